"""The nodes of a running team."""
