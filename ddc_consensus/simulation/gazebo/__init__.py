"""A team as a Gazebo world. Nothing here imports ROS or Gazebo."""
