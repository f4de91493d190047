"""Wheeled bases with `odom` and `cmd_vel`."""
