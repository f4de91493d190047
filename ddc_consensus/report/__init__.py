"""Plots and pages of recorded runs and of fits."""
