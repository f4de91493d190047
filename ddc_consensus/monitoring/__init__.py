"""Watching a run and judging it. No robot depends on this."""
