"""The plots, drawn with Matplotlib. That is slow to load, so import them only to draw."""
