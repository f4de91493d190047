"""A first team file, for a kind of robot or for the robots that are running."""
