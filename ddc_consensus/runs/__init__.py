"""Recorded runs, out and in."""
