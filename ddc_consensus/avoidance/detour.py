"""Steers round the robots that stand in a robot's way.

The filter alone would be safe, but robots that meet head on would wait for each other for ever.
Turning the law's command aside is not enough either: linked robots pull each other along, and
drive off side by side. So a robot that is blocked takes the shortest way round to its slot.
Ways are planned along the first two axes, which lie level.
"""

import math
from collections.abc import Sequence

import numpy as np

from ddc_consensus.avoidance.motion import Body, Motion, capped, length
from ddc_consensus.avoidance.obstacles import Obstacle
from ddc_consensus.avoidance.teammates import Interest
from ddc_consensus.consensus.messages import Array

BERTH = 1.3
"""The distance at which robots aim to pass, in units of ``min_distance``."""

NEAREST = 5
"""How many robots a way is planned round."""

INTRUSION = 40.0
"""Metres of way that a robot accepts to stay one metre less deep in a berth."""

RIGHT_HAND = 1.0
"""Berths of way that it accepts for each radian further right, so that two choose alike."""

RESOLVE = 1.0
"""Berths of way that it accepts for each radian nearer its last course. With less than
``RIGHT_HAND``, a robot whose way leads left would keep turning back."""

_ANGLES = math.tau * np.arange(24) / 24
_AROUND = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_CORNERS = _AROUND[::3] / math.cos(math.pi / 8)
"""An octagon round the unit circle. Ways lead from corner to corner."""

_LEGS = 6


class Detour:
    """Takes over when the law's command leads into another robot, until the way is free."""

    def __init__(self, body: Body, min_distance: float, stopping_time: float) -> None:
        self._body = body
        self._min_distance = min_distance
        self._stopping_time = stopping_time
        self._berth = BERTH * min_distance
        self._sight = self._berth + 2 * stopping_time * body.max_speed
        self._course: Array | None = None
        """The direction of the detour under way."""

    def interest(self, own: Motion, sight: float, slot: Array, drift: Array) -> Interest:
        """The robots that a way to ``slot`` can depend on, and those within ``sight``."""
        leeway = self._stopping_time * length(drift)
        at_slot = slot, self._berth + self._body.reach + leeway
        return Interest(((own.centre, sight), at_slot), NEAREST, leeway)

    def steer(
        self, wanted: Array, own: Motion, slot: Array, drift: Array, obstacles: Sequence[Obstacle]
    ) -> Array | None:
        """A velocity to take the place of ``wanted``, or None if its way is free.

        ``drift`` is the velocity of the whole formation, and the other two are relative to it.
        """
        last, self._course = self._course, None
        way, level = (slot - own.point)[:2], wanted[:2]
        distance = length(way)
        if distance < self._berth / 8 or not length(level) or len(way) < 2:
            return None
        # From here on the robot's centre is the origin, as it is centres that must stay apart.
        centres, speeds = np.array([(o.centre, o.speed) for o in obstacles]).swapaxes(0, 1)
        places = (centres - own.centre + self._stopping_time * (speeds - drift))[:, :2]
        goal = self._goal((slot - own.centre)[:2], places)
        places = places[np.argsort(_lengths(places), kind="stable")[:NEAREST]]
        radii = np.minimum(self._berth, np.maximum(_lengths(places - goal), self._min_distance))
        obstructed = _is_blocked(goal, places, radii)
        ahead = level / length(level) * min(distance, self._sight)
        if not (last is not None and obstructed) and not _is_blocked(ahead, places, radii):
            return None

        course = self._first_leg(goal, places, radii, last) if obstructed else way / distance
        for place, radius in zip(places, radii, strict=True):
            if 0 < length(place) < radius:
                course -= 2 * place * (1 / length(place) - 1 / radius)
        if length(course):
            course = self._course = course / length(course)
        speed = min(self._body.max_speed, distance / self._stopping_time)
        return np.concatenate([course * speed, wanted[2:]])

    def _goal(self, slot: Array, places: Array) -> Array:
        """The nearest place for the centre that puts the point on ``slot``, and that is free.

        Two robots that each head for a place that the other has taken would never pass.
        """
        nearest = slot - capped(slot, self._body.reach)
        if _lengths(places - nearest).min() >= self._min_distance:
            return nearest
        goals = slot + self._body.reach * _AROUND
        gaps = _lengths(goals[:, np.newaxis] - places)
        intrusions = np.maximum(self._berth - gaps, 0).sum(axis=1)
        best = np.argmin(_lengths(goals) + INTRUSION * intrusions)
        return (
            goals[best] if gaps[best].min() >= self._min_distance and goals[best].any() else nearest
        )

    def _first_leg(self, goal: Array, places: Array, radii: Array, last: Array | None) -> Array:
        """The direction in which the cheapest way from the origin to ``goal`` begins."""
        corners = (places[:, np.newaxis] + np.multiply.outer(radii, _CORNERS)).reshape(-1, 2)
        free = (_lengths(corners[:, np.newaxis] - places) >= radii).all(axis=1)
        stops = np.vstack([corners[free & (_lengths(corners) > self._berth / 4)], goal])
        costs = _costs(np.vstack([stops, [0, 0]]), stops, places, radii)
        between, first = costs[:-1], costs[-1]
        remaining = between[:, -1]
        for _ in range(_LEGS):
            remaining = np.minimum(remaining, (between + remaining).min(axis=1))
        remaining[-1] = 0.0
        leaning = RIGHT_HAND * np.sin(_turns(goal, stops))
        if last is not None:
            leaning += RESOLVE * np.abs(_turns(last, stops))
        best: Array = stops[np.argmin(first + remaining + self._berth * leaning)]
        return best / length(best)


def _lengths(vectors: Array) -> Array:
    x, y = vectors[..., 0], vectors[..., 1]
    return np.asarray(np.sqrt(x * x + y * y))


def _turns(start: Array, ends: Array) -> Array:
    """The angle to the left from one vector to each of several."""
    return np.asarray(np.arctan2(ends @ [-start[1], start[0]], ends @ start))


def _is_blocked(end: Array, places: Array, radii: Array) -> bool:
    """Whether the straight way from the origin to ``end`` leads into a disc, or deeper in."""
    for place, along, radius in zip(places, places.dot(end).tolist(), radii.tolist(), strict=True):
        if along > 0 and length(place - end * min(along / end.dot(end), 1.0)) < 0.99 * radius:
            return True
    return False


def _costs(starts: Array, ends: Array, places: Array, radii: Array) -> Array:
    """The length of each straight leg (starts, ends), with a charge for entering a disc."""
    legs = ends - starts[:, np.newaxis]
    lengths = _lengths(legs)
    seen = places - starts[:, np.newaxis]
    # How far along each leg each disc lies, and how far from it: (starts, discs, ends).
    along = seen @ legs.swapaxes(1, 2) / np.maximum(lengths, 1e-300)[:, np.newaxis]
    reached = np.minimum(np.maximum(along, 0.0), lengths[:, np.newaxis])
    squares = (seen * seen).sum(axis=2, keepdims=True) - reached * (2 * along - reached)
    depths = np.maximum(radii[:, np.newaxis] - np.sqrt(np.abs(squares)), 0.0)
    return np.asarray(lengths + INTRUSION * depths.sum(axis=1))
