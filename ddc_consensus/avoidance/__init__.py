"""The safety filter, detours, and what they avoid."""
