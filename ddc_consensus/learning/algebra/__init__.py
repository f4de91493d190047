"""Linear algebra for one robot, or for a stack of robots along a leading axis."""
