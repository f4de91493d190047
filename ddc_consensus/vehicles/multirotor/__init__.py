"""Drones under an autopilot that takes velocities."""
