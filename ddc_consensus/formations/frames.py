"""How a shape moves with its leader: along the team's axes, turning with it, or on its trail.

A frame takes slots (robots, axes), and gives their offsets from the leader's steered point, with
the offsets' velocities. It turns in the plane of the first two axes.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.formations.path import Path
from ddc_consensus.team.shapes import turned

CATCHING_UP = 1.5
"""The rate, in 1/s, at which a turning frame closes in on the leader's heading."""

TURNING_SHARE = 0.9
"""The share of a robot's top speed that a turn may ask for. The rest is left for feedback."""

BESIDE = 0.1
"""Metres behind the leader's centre, up to which a slot has no trail to follow."""


class Lead(NamedTuple):
    """The leader's motion. ``velocity`` is its steered point's, and ``speed`` its centre's."""

    point: Array
    centre: Array
    heading: float
    velocity: Array
    speed: Array
    turn_rate: float


class Placed(NamedTuple):
    """``asked`` are the velocities that the slots would have if no robot had a limit."""

    offsets: Array
    velocities: Array
    asked: Array


class Frame(Protocol):
    """One way for a shape to move."""

    def place(self, slots: Array, tops: Array, lead: Lead, seconds: float) -> Placed:
        """The slots of robots with the top speeds ``tops``, ``seconds`` after the last call."""


class Fixed:
    """The shape keeps to the team's axes."""

    def place(self, slots: Array, tops: Array, lead: Lead, seconds: float) -> Placed:
        """The slots as they are."""
        return Placed(slots, np.zeros_like(slots), np.zeros_like(slots))


class Turning:
    """The shape turns with the leader's heading, but no faster than its outer robots can drive."""

    def __init__(self, heading: float) -> None:
        self._angle, self._rate = heading, 0.0

    def place(self, slots: Array, tops: Array, lead: Lead, seconds: float) -> Placed:
        """The slots, turned."""
        self._angle += self._rate * seconds
        offsets = turned(slots, self._angle)
        swing = np.zeros_like(slots)
        swing[:, 0], swing[:, 1] = -offsets[:, 1], offsets[:, 0]
        lag = math.remainder(lead.heading - self._angle, math.tau)
        low, high = _bearable_rates(swing, tops, lead.velocity)
        self._rate = min(max(lead.turn_rate + CATCHING_UP * lag, low), high)
        return Placed(offsets, self._rate * swing, lead.turn_rate * swing)


class Trail:
    """A slot's x runs back along the leader's path, and its y to the left of that.

    Slots beside the leader, or ahead of it, turn with it.
    """

    def __init__(self, path: Path, heading: float) -> None:
        self._path, self._turning = path, Turning(heading)

    def place(self, slots: Array, tops: Array, lead: Lead, seconds: float) -> Placed:
        """The slots, laid along the path."""
        back = -slots[:, 0] - np.linalg.norm(lead.point - lead.centre)
        behind = back > BESIDE
        placed = Placed(*np.zeros((3, *slots.shape)))
        beside = self._turning.place(slots[~behind], tops[~behind], lead, seconds)
        places, along = self._path.beside(back[behind], slots[behind])
        heights = slots[behind, 2:]  # These are counted from the leader's own.
        velocities = along * self._path.pace(lead.speed[:2]) - lead.velocity[:2]
        velocities = np.hstack([velocities, 0 * heights])
        trailing = np.hstack([places - lead.point[:2], heights]), velocities, velocities
        for whole, turning, own in zip(placed, beside, trailing, strict=True):
            whole[~behind], whole[behind] = turning, own
        return placed


def frame_for(name: str, path: Path, heading: float) -> Frame:
    """The frame of a `formation.frame`, as the leader stands now."""
    if name == "trail":
        return Trail(path, heading)
    return Turning(heading) if name == "turning" else Fixed()


def _bearable_rates(swing: Array, tops: Array, velocity: Array) -> tuple[float, float]:
    """The turn rates ω at which no slot's velocity + ω·swing is too fast. They include zero."""
    speed = float(np.linalg.norm(velocity))
    most = np.maximum(TURNING_SHARE * tops, speed + (1 - TURNING_SHARE) * tops)
    squares = (swing**2).sum(axis=1)
    far = squares > 1e-12
    middle = -(swing[far] @ velocity) / squares[far]
    spread = np.sqrt(middle**2 + (most[far] ** 2 - speed**2) / squares[far])
    return float((middle - spread).max(initial=-np.inf)), float(
        (middle + spread).min(initial=np.inf)
    )
