"""The driver, and what differs between machines."""
