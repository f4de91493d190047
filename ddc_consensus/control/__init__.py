"""One robot's behaviour. No clock, socket or file: time and samples are arguments."""
