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

_ANGLES = np.tile(math.tau * np.arange(32) / 32, 4)
_COURSES = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_LENGTHS = np.repeat([0.25, 0.5, 0.9, 1.5], 32)
_BENDS = _LENGTHS[:, np.newaxis] * _COURSES
_TOUCH = 2e-3


def gaps(points: Array, ends: Array) -> Array:
    """The distances (ends, points) of points from the straight ways to each of ``ends``."""
    lengths = np.maximum(np.hypot(*ends.T), 1e-9)
    # Most of a step's time goes here. Single precision halves it, and errs by a millimetre.
    # Working in place spares the allocations, which cost as much as the arithmetic.
    near, lengths = points.astype(np.float32), lengths.astype(np.float32)
    along = near @ (ends.T / lengths).astype(np.float32)
    reached = np.maximum(along, 0)
    np.minimum(reached, lengths, out=reached)
    along *= -2
    along += reached
    along *= reached
    along += (near * near).sum(axis=1, keepdims=True)
    return np.asarray(np.sqrt(np.abs(along, out=along), out=along)).T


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
        best, charge = goal / distance, self._charges(self._points, goal[np.newaxis])[0]
        if charge < DISCOMFORT * _TOUCH:
            return best
        cheapest, legs = distance + charge + self._turns(best), _BENDS - goal
        costs = self._first_legs + np.hypot(*legs.T)
        if len(rows := np.flatnonzero(costs < cheapest)):
            costs = costs[rows] + self._charges(self._points - goal, legs[rows])
            if costs.min() < cheapest:
                return np.asarray(_COURSES[rows[costs.argmin()]])
        return best if math.isfinite(cheapest) else None

    @cached_property
    def _first_legs(self) -> Array:
        return np.asarray(_LENGTHS + self._turns(_COURSES) + self._charges(self._points, _BENDS))

    def _turns(self, courses: Array) -> Array | float:
        if self._last is None:
            return 0.0
        return np.asarray(RESOLVE * np.arccos((courses @ self._last).clip(-1, 1)))

    def _charges(self, points: Array, ends: Array) -> Array:
        """For straight ways from the origin. What is too near already may only come no nearer."""
        firm, berths, distances = self._firm, self._berths, np.hypot(*points.T)
        if len(ends) > 1:
            near = distances < np.hypot(*ends.T).max() + berths + COMFORT
            points, berths, distances = points[near], berths[near], distances[near]
            firm = int(np.count_nonzero(near[:firm]))
        found = gaps(points, ends).T
        limits = np.minimum([berths, berths + COMFORT], [distances - _TOUCH, distances])
        berth, comfort = limits.astype(found.dtype)[:, :, np.newaxis]
        unease = (comfort - found).max(axis=0, initial=0.0)
        depths = np.subtract(berth, found, out=found)
        charges = DISCOMFORT * unease + CROWDING * depths[firm:].max(axis=0, initial=0.0)
        return np.where(depths[:firm].max(axis=0, initial=0.0) > 0, np.inf, charges)
