"""Where each robot should be, and how that place moves."""
