"""CSV files, and other tables in text."""
