"""One robot's phases, steering and watchdogs."""
