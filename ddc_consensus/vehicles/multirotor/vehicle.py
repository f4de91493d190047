"""The drone as a vehicle. Its setpoints are along the team's axes until the driver sends them."""

import math

import numpy as np

from ddc_consensus.avoidance.motion import Motion
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Measurement, Position
from ddc_consensus.vehicles.multirotor.kinematics import HOVER, TiltedPose, Velocity
from ddc_consensus.vehicles.multirotor.odometry import DroneTracker
from ddc_consensus.vehicles.vehicle import Vehicle


class Multirotor(Vehicle):
    """It keeps its heading. For all but its frames on the wire, its body counts as level."""

    moves = "fly forward", "fly sideways", "climb"
    stop = HOVER
    longest_stroke = 1.0
    when_deaf = "that it is in offboard or Guided mode, `driver.autopilot`, `driver.cmd_vel`"

    def state(self, pose: TiltedPose, twist: Velocity) -> Array:
        """x, y, z, and their velocities."""
        return np.concatenate([pose.centre, pose.rotation @ twist.linear])

    def tracker(self, config: RobotConfig) -> DroneTracker:
        return DroneTracker(config)

    def motion(self, report: Measurement | Position) -> Motion:
        cos, sin = math.cos(report.heading), math.sin(report.heading)
        point, velocity = report.state[:3], report.state[3:]
        axes = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
        return Motion(point, velocity, point, velocity, axes)

    def setpoint(self, velocity: Array, own: Motion) -> Velocity:
        return Velocity(*velocity.tolist())

    def velocity(self, setpoint: Velocity, own: Motion) -> Array:
        return setpoint.linear

    def twist(self, setpoint: Velocity, velocity: Array) -> Velocity:
        return setpoint

    def leg(self, speed: float, turn_rate: float, climb: float, heading: float) -> Velocity:
        angle = heading * (self.settings.command_frame == "team")
        return Velocity(speed * math.cos(angle), speed * math.sin(angle), climb, turn_rate)

    def limits(self) -> tuple[Array, Array]:
        """An eight-sided prism that lies within ``max_speed``."""
        angles = math.pi * np.arange(4) / 4
        sides = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        return np.vstack([sides, [0, 0, 1]]), np.full(5, self.max_speed / math.sqrt(2.2))
