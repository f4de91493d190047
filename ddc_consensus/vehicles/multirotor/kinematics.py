"""Poses and velocities in three dimensions."""

import math
from typing import NamedTuple

import numpy as np

from ddc_consensus.consensus.messages import Array


class Velocity(NamedTuple):
    """ROS's linear.x, linear.y, linear.z and angular.z."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    turn: float = 0.0

    @property
    def linear(self) -> Array:
        """The centre's velocity."""
        return np.array(self[:3])

    def turned(self, rotation: Array) -> "Velocity":
        """The same with its linear part rotated."""
        return Velocity._make([*(rotation.dot(self[:3]) + 0.0).tolist(), self.turn])


class TiltedPose(NamedTuple):
    """A position, and a quaternion of any length."""

    x: float
    y: float
    z: float
    qx: float = 0.0
    qy: float = 0.0
    qz: float = 0.0
    qw: float = 1.0

    @property
    def centre(self) -> Array:
        """The position."""
        return np.array(self[:3])

    @property
    def rotation(self) -> Array:
        """The matrix that takes a vector from the tilted body's axes to the team's."""
        size = math.hypot(*self[3:])
        x, y, z, w = (part / size for part in self[3:])
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        return np.asarray(np.eye(3) + 2 * (w * cross + cross @ cross))

    @property
    def yaw(self) -> float:
        """The way that its nose points, seen from above."""
        x, y, z, w = self[3:]
        return math.atan2(2 * (x * y + w * z), w * w + x * x - y * y - z * z)


HOVER = Velocity()
