"""The plots, drawn with Matplotlib."""
