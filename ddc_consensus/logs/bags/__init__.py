"""ROS bags, read with no ROS installed."""
