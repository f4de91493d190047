"""The two kinds of wheeled base."""

import abc
import cmath
import math
from collections.abc import Iterator

import numpy as np

from ddc_consensus.avoidance.motion import Motion
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Measurement, Position
from ddc_consensus.team import Driver
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist, facing, flat
from ddc_consensus.vehicles.planar.odometry import BaseTracker
from ddc_consensus.vehicles.vehicle import Vehicle

_SIDES = [facing(math.pi * (k + 0.5) / 6) for k in range(6)]
"""Normals of a twelve-sided figure that stands in for the circle of ``max_speed``."""

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class WheeledBase(Vehicle):
    """A base that takes twists. Its steered point lies ``reach`` ahead of its centre."""

    stop = ZERO
    _max_sideways: float
    _wheel: complex
    """Its scalar product with a velocity in the body frame is the speed of the right wheel."""

    def __init__(self, settings: Driver, stopping_time: float = math.inf) -> None:
        super().__init__(settings, stopping_time)
        braking = settings.max_turn_acceleration * stopping_time
        self._max_turn_rate = min(settings.max_turn_rate, braking)

    @abc.abstractmethod
    def _body_velocity(self, twist: Twist) -> complex:
        """The steered point's velocity under a twist, in the body frame."""

    def state(self, pose: Pose, twist: Twist) -> Array:
        """The steered point's x, y, vx and vy."""
        heading = facing(pose.yaw)
        return flat(pose.centre + self.reach * heading, self._body_velocity(twist) * heading)

    def tracker(self, config: RobotConfig) -> BaseTracker:
        return BaseTracker(config, self.state)

    def motion(self, report: Measurement | Position) -> Motion:
        cos, sin = math.cos(report.heading), math.sin(report.heading)
        x, y, vx, vy = report.state.tolist()
        forward = vx * cos + vy * sin
        speed = (forward * cos, forward * sin) if self.reach else (vx, vy)
        centre = x - self.reach * cos, y - self.reach * sin
        rows = np.array([*centre, *speed, cos, sin, -sin, cos]).reshape(4, 2)
        return Motion(report.state[:2], report.state[2:], rows[0], rows[1], rows[2:])

    def velocity(self, setpoint: Twist, own: Motion) -> Array:
        return flat(self._body_velocity(setpoint) * _heading(own))

    def twist(self, setpoint: Twist, velocity: Array) -> Twist:
        return setpoint

    def leg(self, speed: float, turn_rate: float, climb: float, heading: float) -> Twist:
        return Twist(speed, 0.0, turn_rate)

    def limited(self, velocity: Array, own: Motion) -> Array:
        velocity = super().limited(velocity, own)
        body = _in_body(velocity, own)
        wheel = abs(body.real) + self._wheel.imag * abs(body.imag)
        excess = max(abs(body.imag) / self._max_sideways, wheel / self.settings.max_wheel_speed)
        return velocity / excess if excess > 1 else velocity

    def clipped(self, setpoint: Twist, own: Motion) -> Twist:
        twist = setpoint._replace(left=0.0) if self.reach else setpoint
        return twist.within(self.settings.max_speed, self.settings.max_turn_rate)

    def ramp_time(self, first: Twist, second: Twist, own: Motion) -> float:
        return max(
            abs(second.linear - first.linear) / self.settings.max_acceleration,
            abs(second.turn - first.turn) / self.settings.max_turn_acceleration,
        )

    def limits(self) -> tuple[Array, Array]:
        sides = [*_SIDES, 1j]
        bounds = [self.max_speed * math.cos(math.pi / 12)] * len(_SIDES) + [self._max_sideways]
        if math.isfinite(self.settings.max_wheel_speed):
            sides += self._wheel / abs(self._wheel), self._wheel.conjugate() / abs(self._wheel)
            bounds += [self.settings.max_wheel_speed / abs(self._wheel)] * 2
        return flat(*sides).reshape(-1, 2), np.array(bounds)

    def strokes(self, stream: np.random.Generator) -> Iterator[Array]:
        direction = 0.0
        while True:
            direction += _GOLDEN_ANGLE + stream.uniform(-0.3, 0.3)
            yield flat(facing(direction))


class Holonomic(WheeledBase):
    """Moves sideways as well as forward, and so is steered at its centre."""

    moves = "drive", "move sideways"

    def __init__(self, settings: Driver, stopping_time: float = math.inf) -> None:
        super().__init__(settings, stopping_time)
        self._max_sideways, self._wheel = self.max_speed, 1 + 1j

    def setpoint(self, velocity: Array, own: Motion) -> Twist:
        body = _in_body(velocity, own)
        return Twist(body.real, body.imag)

    def by_hand(self, forward: float, left: float, turn: float, own: Motion) -> Twist:
        twist: Twist = super().by_hand(forward, left, turn, own)
        return twist._replace(turn=turn * self._max_turn_rate)

    def _body_velocity(self, twist: Twist) -> complex:
        return twist.linear


class DifferentialDrive(WheeledBase):
    """Moves its look-ahead point sideways by turning."""

    moves = "drive", "turn"

    def __init__(self, settings: Driver, stopping_time: float = math.inf) -> None:
        super().__init__(settings, stopping_time)
        self.reach = settings.look_ahead
        self._max_sideways = self.reach * self._max_turn_rate
        self._wheel = complex(1, (settings.wheel_separation or 0.0) / 2 / self.reach)

    def setpoint(self, velocity: Array, own: Motion) -> Twist:
        body = _in_body(velocity, own)
        return Twist(body.real, 0.0, body.imag / self.reach)

    def by_hand(self, forward: float, left: float, turn: float, own: Motion) -> Twist:
        sideways = turn * min(self._max_sideways / self.max_speed, 1.0)
        twist: Twist = super().by_hand(forward, sideways, 0.0, own)
        return twist

    def approaches(self, towards: Array, own: Motion, seconds: float) -> Array:
        """Its centre only goes forward, but one bound also counts what turning adds."""
        swing = seconds * _in_body(own.speed, own).real / self.reach
        return np.asarray(towards * [[[1.0, 0.0]], [[1.0, swing]]])

    def heading(self, direction: Array, speed: float, own: Motion, seconds: float) -> Array:
        """It turns on the spot until it roughly faces that way, and never backs."""
        angle = cmath.phase(_in_body(direction, own))
        forward = speed * max(math.cos(min(1.5 * abs(angle), math.pi)), 0.0)
        return flat(complex(forward, self.reach * angle / seconds) * _heading(own))

    def acceleration_in_words(self, along_axes: Array) -> str:
        return f"{along_axes[0]:.2g} m/s² and {along_axes[1] / self.reach:.2g} rad/s²"

    def way_home(self, own: Motion, home: Motion) -> Array:
        ahead = super().way_home(own, home)[0]
        return np.array([ahead, self.reach * cmath.phase(_heading(home) / _heading(own))])

    def _body_velocity(self, twist: Twist) -> complex:
        return complex(twist.forward, self.reach * twist.turn)


def _heading(own: Motion) -> complex:
    return complex(own.axes.item(0), own.axes.item(1))


def _in_body(vector: Array, own: Motion) -> complex:
    return complex(*vector.tolist()) / _heading(own)
