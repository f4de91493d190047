"""How a base's pose and twist relate to its look-ahead point.

Vectors in the plane are complex numbers, so that a rotation is a product. In the body frame the
real axis points forward and the imaginary axis to the left.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.team import Driver

FARTHEST = 1e9
"""No real position or speed is this large, and arithmetic below it cannot overflow."""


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


ZERO = Twist()


def odom_frame(settings: Driver, origin: Array) -> Pose:
    """The pose, in the team's frame, from which a base's odometry is counted."""
    return Pose(0.0, 0.0, 0.0) if settings.odom_frame == "team" else Pose(*origin.tolist())


def facing(yaw: float) -> complex:
    """The unit vector at an angle."""
    return complex(math.cos(yaw), math.sin(yaw))


def angle_of(vector: complex) -> float:
    """The angle of a vector."""
    return math.atan2(vector.imag, vector.real)


def wrapped(angle: float) -> float:
    """The same angle between -π and π."""
    return math.remainder(angle, math.tau)


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """The yaw of a quaternion of any length; NaN for one that is all zeros or not finite."""
    if not 0 < x * x + y * y + z * z + w * w < math.inf:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def dot(first: complex, second: complex) -> float:
    """The scalar product of two vectors."""
    return first.real * second.real + first.imag * second.imag


def capped(vector: complex, length: float) -> complex:
    """The vector, shortened to ``length`` if it is longer."""
    size = math.hypot(vector.real, vector.imag)
    return vector * (length / size) if size > length else vector


def flat(*vectors: complex) -> Array:
    """Vectors as a message's array."""
    return np.array([part for vector in vectors for part in (vector.real, vector.imag)])


class Motion(NamedTuple):
    """A base in the team's frame. ``heading`` is a unit vector; ``speed`` is the centre's."""

    point: complex
    velocity: complex
    centre: complex
    speed: complex
    heading: complex


class Base:
    """The geometry and limits of one base. A holonomic one is steered at its centre.

    It is driven no faster than it can brake from within ``stopping_time``.
    """

    def __init__(self, settings: Driver, stopping_time: float = math.inf) -> None:
        self._settings = settings
        self.holonomic = settings.type == "holonomic"
        self.look_ahead = 0.0 if self.holonomic else settings.look_ahead
        self.max_speed = min(settings.max_speed, settings.max_acceleration * stopping_time)
        self.max_sideways = self.max_speed
        self.max_wheel_speed = settings.max_wheel_speed
        self.wheel = 1 + 1j
        """Its scalar product with a velocity in the body frame is the speed of the right wheel."""
        if not self.holonomic:
            turn_rate = min(settings.max_turn_rate, settings.max_turn_acceleration * stopping_time)
            self.max_sideways = self.look_ahead * turn_rate
            self.wheel = complex(1, (settings.wheel_separation or 0.0) / 2 / self.look_ahead)

    def limited(self, velocity: complex, heading: complex) -> complex:
        """A velocity of the look-ahead point, slowed to the limits with its direction kept."""
        velocity = capped(velocity, self.max_speed)
        body = velocity / heading
        wheel = abs(body.real) + self.wheel.imag * abs(body.imag)
        excess = max(abs(body.imag) / self.max_sideways, wheel / self.max_wheel_speed)
        return velocity / excess if excess > 1 else velocity

    def clipped(self, twist: Twist) -> Twist:
        """What a base with these limits makes of somebody else's command."""
        settings = self._settings
        linear = capped(twist.linear if self.holonomic else twist.forward, settings.max_speed)
        turn = min(max(twist.turn, -settings.max_turn_rate), settings.max_turn_rate)
        return Twist(linear.real, linear.imag, turn)

    def ramped(self, twist: Twist, last: Twist, seconds: float) -> Twist:
        """The twist that the acceleration limits allow on the straight way from ``last``."""
        settings = self._settings
        needed = max(
            abs(twist.linear - last.linear) / settings.max_acceleration,
            abs(twist.turn - last.turn) / settings.max_turn_acceleration,
        )
        if needed <= seconds:
            return twist
        return Twist(*(a + (b - a) * seconds / needed for a, b in zip(last, twist, strict=True)))

    def twist(self, velocity: complex, heading: complex) -> Twist:
        """The twist that gives the look-ahead point a velocity."""
        if not velocity:
            return ZERO
        body = velocity / heading
        if self.holonomic:
            return Twist(body.real, body.imag)
        return Twist(body.real, 0.0, body.imag / self.look_ahead)

    def velocity(self, twist: Twist, heading: complex) -> complex:
        """The look-ahead point's velocity under a twist."""
        left = twist.left if self.holonomic else self.look_ahead * twist.turn
        return complex(twist.forward, left) * heading

    def state(self, pose: Pose, twist: Twist) -> Array:
        """The look-ahead point's x, y, vx and vy."""
        heading = facing(pose.yaw)
        return flat(pose.centre + self.look_ahead * heading, self.velocity(twist, heading))

    def motion(self, state: Array, yaw: float) -> Motion:
        """Recover the base from a state and a yaw."""
        x, y, vx, vy = state[:4].tolist()
        point, velocity, heading = complex(x, y), complex(vx, vy), facing(yaw)
        speed = velocity if self.holonomic else dot(velocity, heading) * heading
        return Motion(point, velocity, point - self.look_ahead * heading, speed, heading)
