"""Who goes first on the leader's trail. Every robot works it out alike, from positions alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddc_consensus.avoidance.motion import length
from ddc_consensus.avoidance.obstacles import Obstacle
from ddc_consensus.consensus.messages import Array

GAP = 1.9
"""The distance kept to a robot that goes first, in units of ``min_distance``."""

ASIDE = 0.5
"""The metres back along the trail that count as much as one beside it."""

TIE = 0.1
"""Metres by which the first of all names is favoured over the last, so that there is no tie."""

PATIENCE, STEP = 5.0, 0.1
"""A robot that has not gone so many metres in so many seconds stands, and may be passed."""


class Turn(NamedTuple):
    """The speed that is left to a robot by the one ``before`` it; negative to make room."""

    speed: float
    before: Obstacle
    passable: bool


class Queue:
    """``seconds`` is the time in which a robot makes up a wrong gap."""

    def __init__(self, name: str, min_distance: float, seconds: float) -> None:
        self.gap = GAP * min_distance
        self._name, self._seconds = name, seconds
        self._stands: dict[str, tuple[Array, float]] = {}

    def note(self, mates: Sequence[Obstacle], now: float) -> None:
        """Call at every step, to know who stands."""
        for mate in {mate.name: mate for mate in mates}.values():
            known = self._stands.get(mate.name)
            if known is None or length(mate.centre - known[0]) > STEP:
                self._stands[mate.name] = mate.centre, now

    def turn(
        self, centre: Array, course: Array, mates: Sequence[Obstacle], trail: Array, now: float
    ) -> Turn | None:
        """How a robot on a ``course`` must give way, if at all. ``trail`` has the way back too."""
        near = [mate for mate in mates if length(mate.centre - centre) < 2 * self.gap]
        if not near:
            return None
        names = sorted({self._name, *self._stands})
        places = np.array([centre, *(mate.centre for mate in near)])
        aside = np.linalg.norm(places[:, np.newaxis] - trail[:, :2], axis=2)
        rows = aside.argmin(axis=1)
        along = trail[np.maximum(rows - 1, 0), :2] - trail[np.maximum(rows, 1), :2]
        along /= np.maximum(np.hypot(*along.T), 1e-9)[:, np.newaxis]
        back = trail[rows, 2] - ((places - trail[rows, :2]) * along).sum(axis=1)
        ranks = [names.index(name) / len(names) for name in (self._name, *(m.name for m in near))]
        own, *others = (back + ASIDE * aside.min(axis=1) + TIE * np.array(ranks)).tolist()
        turns = [
            Turn(
                length(mate.speed) + (length(mate.centre - centre) - self.gap) / self._seconds,
                mate,
                now - self._stands[mate.name][1] > PATIENCE,
            )
            for mate, key in zip(near, others, strict=True)
            if key < own and course.dot(mate.centre - centre) > 0
        ]
        return min(turns, key=lambda turn: turn.speed, default=None)
