"""Where robots were last heard of, as a table that tells quickly who is near."""

from typing import NamedTuple

import numpy as np

from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.consensus.messages import Array
from ddc_consensus.team.graph import Indices


def _level(point: Array) -> list[float]:
    """A point's x and y. That of a machine with one axis lies on the x axis."""
    return [*point.tolist(), 0.0][:2]


class Discs(NamedTuple):
    """Level discs."""

    x: Array
    y: Array
    radii: Array

    def distances(self, point: Array) -> Array:
        """How far sideways each one's centre is from a point."""
        x, y = _level(point)
        return np.asarray(np.hypot(self.x - x, self.y - y))


class Sightings:
    """Robots that hear the same messages at the same times may share one."""

    def __init__(self) -> None:
        self.count = 0
        """How many positions it has taken."""
        self.last: dict[str, tuple[Motion, float]] = {}
        """Each robot's motion, with its local time of receipt."""
        self.serials: dict[str, int] = {}
        """What ``count`` was after each robot's last position."""
        self._rows: dict[str, int] = {}
        self._table = np.zeros((0, 4))
        """The centre's x and y, its speed, and the time."""

    def add(self, name: str, motion: Motion, now: float) -> None:
        """Take a robot's motion."""
        self.count += 1
        self.last[name], self.serials[name] = (motion, now), self.count
        row = self._rows.setdefault(name, len(self._rows))
        if row == len(self._table):
            self._table = np.resize(self._table, (2 * row + 1, 4))
        self._table[row] = *_level(motion.centre), length(motion.speed), now

    def rows(self, names: list[str]) -> Indices:
        """The rows of robots that have been heard of."""
        return np.array([self._rows[name] for name in names], dtype=int)

    def ages(self, rows: Indices, now: float) -> Array:
        """The seconds since each was heard of."""
        return np.asarray(now - self._table[:, 3].take(rows))

    def discs(self, rows: Indices, when: float, top_speed: float) -> Discs:
        """Discs that hold all that each can reach by then."""
        x, y, speeds, times = self._table.take(rows, axis=0).T
        return Discs(x, y, np.maximum(speeds, top_speed) * (when - times))
