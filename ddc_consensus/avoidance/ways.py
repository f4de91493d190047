"""Short ways past points: straight, or with one bend. The robot's centre is the origin."""

import math
from functools import cached_property

import numpy as np

from ddc_consensus.avoidance.motion import length
from ddc_consensus.consensus.messages import Array

COMFORT, DISCOMFORT = 0.15, 4.0
"""Metres beyond its berth at which a robot likes to pass, and the way that each one is worth."""

CROWDING = 8.0
"""The way that it is worth to stay a metre less deep in the berth of a team-mate that may move."""

RESOLVE = 0.08
"""The way that it is worth to stay a radian nearer the last course."""

_ANGLES = math.tau * np.arange(32) / 32
_BENDS = np.multiply.outer(
    [0.25, 0.5, 0.9, 1.5], np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
)
_BENDS = _BENDS.reshape(-1, 2)
_TOUCH = 2e-3


def gaps(points: Array, ends: Array) -> Array:
    """The distances (ends, points) of points from the straight ways to each of ``ends``."""
    along, squares = ends @ points.T, (ends**2).sum(axis=1, keepdims=True) + 1e-12
    shares = (along / squares).clip(0, 1)
    left = (points**2).sum(axis=1) - shares * (2 * along - shares * squares)
    return np.asarray(np.sqrt(left.clip(min=0)))


def first_in_the_way(points: Array, start: Array, end: Array, berth: float) -> Array | None:
    """The nearest point whose berth a straight way enters, or goes deeper into."""
    apart = points - start
    distances = np.hypot(*apart.T)
    entered = gaps(apart, (end - start)[np.newaxis])[0] < np.minimum(berth, distances - 10 * _TOUCH)
    return points[entered][distances[entered].argmin()] if entered.any() else None


class Ways:
    """No way enters the ``berths`` of the first ``firm`` points. Those of the others cost."""

    def __init__(self, points: Array, berths: Array, firm: int, last: Array | None) -> None:
        self._points, self._berths, self._firm, self._last = points, berths, firm, last

    def course(self, goal: Array) -> Array | None:
        """The direction in which the cheapest way to ``goal`` begins, if there is one."""
        if not (distance := length(goal)):
            return None
        straight = self._charges(self._points, goal[np.newaxis])[0]
        if straight < DISCOMFORT * _TOUCH:
            return goal / distance
        bends, first = self._first_legs
        legs = bends - goal
        costs = first + np.hypot(*legs.T) + self._charges(self._points - goal, legs)
        costs = np.append(costs, distance + straight)
        courses = np.vstack([bends, goal])
        courses /= np.hypot(*courses.T)[:, np.newaxis]
        if self._last is not None:
            costs += RESOLVE * np.arccos((courses @ self._last).clip(-1, 1))
        best = costs.argmin()
        return courses[best] if math.isfinite(costs[best]) else None

    @cached_property
    def _first_legs(self) -> tuple[Array, Array]:
        costs = np.hypot(*_BENDS.T) + self._charges(self._points, _BENDS)
        return _BENDS[np.isfinite(costs)], costs[np.isfinite(costs)]

    def _charges(self, points: Array, ends: Array) -> Array:
        """For straight ways from the origin. What is too near already may only come no nearer."""
        firm, berths, distances = self._firm, self._berths, np.hypot(*points.T)
        found = gaps(points, ends)
        depths = np.minimum(berths, distances - _TOUCH) - found
        unease = (np.minimum(berths + COMFORT, distances) - found).max(axis=1, initial=0.0)
        charges = DISCOMFORT * unease + CROWDING * depths[:, firm:].max(axis=1, initial=0.0)
        return np.where(depths[:, :firm].max(axis=1, initial=0.0) > 0, np.inf, charges)
