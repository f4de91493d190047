"""Poses and twists in the plane.

Vectors in the plane are complex numbers, so that a rotation is a product. In the body frame the
real axis points forward and the imaginary axis to the left.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.team import Driver


class Pose(NamedTuple):
    """A base's centre in metres, and its yaw in radians."""

    x: float
    y: float
    yaw: float

    @property
    def centre(self) -> complex:
        """The position as a vector."""
        return complex(self.x, self.y)

    def within(self, frame: Pose) -> Pose:
        """This pose, given relative to ``frame``, in the frame that ``frame`` is given in."""
        centre = frame.centre + self.centre * facing(frame.yaw)
        return Pose(centre.real, centre.imag, wrapped(frame.yaw + self.yaw))

    def seen_from(self, frame: Pose) -> Pose:
        """The reverse of ``within``."""
        centre = (self.centre - frame.centre) / facing(frame.yaw)
        return Pose(centre.real, centre.imag, wrapped(self.yaw - frame.yaw))

    def as_frame_for(self, pose: Pose) -> Pose:
        """The frame ``within`` which ``pose`` is this one."""
        return Pose(0.0, 0.0, 0.0).seen_from(pose).within(self)

    def towards(self, other: Pose, share: float) -> Pose:
        """The pose that lies this share of the way to another."""
        centre = self.centre + share * (other.centre - self.centre)
        turn = share * wrapped(other.yaw - self.yaw)
        return Pose(centre.real, centre.imag, wrapped(self.yaw + turn))

    def after(self, twist: Twist, seconds: float) -> Pose:
        """Where a constant twist leads."""
        half = twist.turn * seconds / 2
        chord = seconds * (math.sin(half) / half if half else 1.0)
        centre = self.centre + chord * twist.linear * facing(self.yaw + half)
        return Pose(centre.real, centre.imag, wrapped(self.yaw + 2 * half))


class Twist(NamedTuple):
    """A base's velocity in its body frame: ROS's linear.x, linear.y and angular.z."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0

    @property
    def linear(self) -> complex:
        """The centre's velocity as a vector."""
        return complex(self.forward, self.left)

    def within(self, speed: float, turn_rate: float) -> Twist:
        """This twist, with its speed and its turn rate each cut to a limit."""
        size = math.hypot(self.forward, self.left)
        share = speed / size if size > speed else 1.0
        turn = min(max(self.turn, -turn_rate), turn_rate)
        return Twist(share * self.forward, share * self.left, turn)


ZERO = Twist()


def odom_frame(settings: Driver, origin: Array) -> Pose:
    """The pose, in the team's frame, from which a base's odometry is counted."""
    return Pose(0.0, 0.0, 0.0) if settings.odom_frame == "team" else Pose(*origin.tolist())


def facing(yaw: float) -> complex:
    """The unit vector at an angle."""
    return complex(math.cos(yaw), math.sin(yaw))


def wrapped(angle: float) -> float:
    """The same angle between -π and π."""
    return math.remainder(angle, math.tau)


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """The yaw of a quaternion of any length; NaN for one that is all zeros or not finite."""
    if not 0 < x * x + y * y + z * z + w * w < math.inf:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def flat(*vectors: complex) -> Array:
    """Vectors as a message's array."""
    return np.array([part for vector in vectors for part in (vector.real, vector.imag)])
