"""Which processes a team needs, and how they start and end. Nothing here imports ROS."""
