"""The live page: what it shows, what it may ask for, and the server between. It imports no ROS."""
