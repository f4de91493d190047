"""How a running team goes from one revision to the next: all of it, or none."""
