"""Gains that remember: the stacked model, its gain, and what stands in for a proof."""
