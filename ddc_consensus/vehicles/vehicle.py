"""What differs between machines. A new kind is one subclass of ``Vehicle``."""

import abc
import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ddc_consensus.avoidance.motion import Motion, capped, length
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Measurement, Position
from ddc_consensus.team import Driver
from ddc_consensus.vehicles.sensing.odometry import Tracker

Setpoint = Any
"""A named tuple of floats, in the machine's own terms: what goes out on its ``cmd_vel``."""


class Vehicle(abc.ABC):
    """A machine whose state is a point's position and velocity, and whose input is a velocity.

    The defaults suit one that is steered at its centre, and moves alike along each of the team's
    axes. It is driven no faster than it can brake from within ``stopping_time``.
    """

    moves: ClassVar[tuple[str, ...]]
    """For each of its axes, a verb for moving along it, as in "it ignores commands to turn"."""
    stop: ClassVar[Setpoint]
    reach = 0.0
    longest_stroke = 0.5
    """Seconds for which its excitation goes one way before it first turns back."""
    when_deaf = "that its motors are on, `driver.type`, `driver.cmd_vel`"
    """What to check if it ignores its commands."""

    def __init__(self, settings: Driver, stopping_time: float = math.inf) -> None:
        self.settings = settings
        self.max_speed = min(settings.max_speed, settings.max_acceleration * stopping_time)
        self.still = np.zeros(len(self.moves))
        """A velocity of zero."""

    # What is the state?

    def state(self, pose: Any, twist: Any) -> Array:
        """The steered point's position and velocity, from a pose in the team's frame."""
        return np.concatenate([pose, twist])

    def tracker(self, config: RobotConfig) -> Tracker:
        """What makes states of its odometry."""
        return Tracker(config, self.still)

    def motion(self, report: Measurement | Position) -> Motion:
        """The motion that its driver has reported."""
        point, velocity = np.split(report.state, 2)
        return Motion(point, velocity, point, velocity, np.eye(len(point)))

    # Which commands are possible?

    @abc.abstractmethod
    def setpoint(self, velocity: Array, own: Motion) -> Setpoint:
        """The setpoint that gives the steered point a velocity."""

    @abc.abstractmethod
    def velocity(self, setpoint: Setpoint, own: Motion) -> Array:
        """The steered point's velocity under a setpoint."""

    def twist(self, setpoint: Setpoint, velocity: Array) -> Any:
        """What its odometry shows once it obeys a setpoint, which stands for ``velocity``."""
        return velocity

    def leg(self, speed: float, turn_rate: float, climb: float, heading: float) -> Setpoint:
        """What its pilot sends for a leg of `drive`, once the turns add up to ``heading``."""
        own = self.motion(Position("", np.tile(self.still, 2), 0.0))
        return self.setpoint(speed * own.axes[0], own)

    def by_hand(self, forward: float, left: float, turn: float, own: Motion) -> Setpoint:
        """The setpoint, within the limits, for a stick's shares of them."""
        shares = np.array([forward, left, 0.0])[: len(self.moves)]
        return self.setpoint(self.limited(self.max_speed * shares @ own.axes, own), own)

    def limited(self, velocity: Array, own: Motion) -> Array:
        """A command, slowed to the limits with its direction kept."""
        return capped(velocity, self.max_speed)

    def clipped(self, setpoint: Setpoint, own: Motion) -> Setpoint:
        """What a machine with these limits makes of somebody else's setpoint."""
        return self.setpoint(self.limited(self.velocity(setpoint, own), own), own)

    def ramp_time(self, first: Setpoint, second: Setpoint, own: Motion) -> float:
        """Seconds that the acceleration limits need from one setpoint to another."""
        change = self.velocity(second, own) - self.velocity(first, own)
        return length(change) / self.settings.max_acceleration

    def limits(self) -> tuple[Array, Array]:
        """The largest box of commands within ``max_speed``."""
        axes = len(self.moves)
        return np.eye(axes), np.full(axes, self.max_speed / math.sqrt(axes))

    def approaches(self, towards: Array, own: Motion, seconds: float) -> Array:
        """Its centre goes where it is told."""
        return towards[np.newaxis]

    def heading(self, direction: Array, speed: float, own: Motion, seconds: float) -> Array:
        """It need not turn first."""
        return speed * direction

    def acceleration_in_words(self, along_axes: Array) -> str:
        """The steered point's largest accelerations, in the units of the settings."""
        return f"{along_axes.max():.2g} m/s²"

    # How does it excite?

    def strokes(self, stream: np.random.Generator) -> Iterator[Array]:
        """Unit vectors in the body frame, without end, that soon cover every direction."""
        while True:
            stroke = stream.standard_normal(len(self.moves))
            yield stroke / length(stroke)

    def way_home(self, own: Motion, home: Motion) -> Array:
        """How far to move the steered point along each body axis, to get back to ``home``."""
        return own.in_body(home.centre - own.centre)
