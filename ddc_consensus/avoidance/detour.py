"""Steers round the robots that stand in a robot's way.

The filter alone would be safe, but robots that meet head on would wait for each other for ever.
Turning the law's command aside is not enough either: linked robots pull each other along, and
drive off side by side. So a robot that is blocked takes the shortest way round to its slot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ddc_consensus.avoidance.filter import Obstacle
from ddc_consensus.vehicles.planar.kinematics import Base, Motion, capped, dot

Points = NDArray[np.complex128]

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

_CORNERS = np.exp(1j * math.tau * np.arange(8) / 8) / math.cos(math.pi / 8)
"""An octagon round the unit circle. Ways lead from corner to corner."""

_AROUND = np.exp(1j * math.tau * np.arange(24) / 24)
_LEGS = 6


class Detour:
    """Takes over when the law's command leads into another robot, until the way is free."""

    def __init__(self, base: Base, min_distance: float, stopping_time: float) -> None:
        self._base = base
        self._min_distance = min_distance
        self._stopping_time = stopping_time
        self._berth = BERTH * min_distance
        self._sight = self._berth + 2 * stopping_time * base.max_speed
        self._course = 0j
        """The direction of the detour under way; zero if there is none."""

    def steer(
        self,
        wanted: complex,
        own: Motion,
        slot: complex,
        drift: complex,
        obstacles: Sequence[Obstacle],
    ) -> complex | None:
        """A velocity to take the place of ``wanted``, or None if its way is free.

        ``drift`` is the velocity of the whole formation, and the other two are relative to it.
        """
        last, self._course = self._course, 0j
        way = slot - own.point
        if abs(way) < self._berth / 8 or not wanted:
            return None
        # From here on the base's centre is the origin, as it is centres that must stay apart.
        places = [
            o.centre - own.centre + self._stopping_time * (o.speed - drift) for o in obstacles
        ]
        goal = self._goal(slot - own.centre, places)
        discs = [
            (place, min(self._berth, max(abs(place - goal), self._min_distance)))
            for place in sorted(places, key=abs)[:NEAREST]
        ]
        obstructed = _is_blocked(goal, discs)
        ahead = wanted / abs(wanted) * min(abs(way), self._sight)
        if not (last and obstructed) and not _is_blocked(ahead, discs):
            return None

        course = self._first_leg(goal, discs, last) if obstructed else way / abs(way)
        for place, radius in discs:
            if 0 < abs(place) < radius:
                course -= 2 * place * (1 / abs(place) - 1 / radius)
        self._course = course / abs(course) if course else 0j
        return self._course * min(self._base.max_speed, abs(way) / self._stopping_time)

    def _goal(self, slot: complex, places: list[complex]) -> complex:
        """The nearest place for the centre that puts the point on ``slot``, and that is free.

        Two robots that each head for a place that the other has taken would never pass.
        """
        nearest = slot - capped(slot, self._base.look_ahead)
        if min(abs(place - nearest) for place in places) >= self._min_distance:
            return nearest
        goals = slot + self._base.look_ahead * _AROUND
        gaps = np.abs(goals[:, np.newaxis] - places)
        best = np.argmin(np.abs(goals) + INTRUSION * np.maximum(self._berth - gaps, 0).sum(axis=1))
        free = gaps[best].min() >= self._min_distance and goals[best]
        return complex(goals[best]) if free else nearest

    def _first_leg(
        self, goal: complex, discs: list[tuple[complex, float]], last: complex
    ) -> complex:
        """The direction in which the cheapest way from the origin to ``goal`` begins."""
        places, radii = (np.array(column) for column in zip(*discs, strict=True))
        corners = (places[:, np.newaxis] + radii[:, np.newaxis] * _CORNERS).ravel()
        free = (np.abs(corners[:, np.newaxis] - places) >= radii).all(axis=1)
        stops = np.append(corners[free & (np.abs(corners) > self._berth / 4)], goal)
        costs = _costs(np.append(stops, 0j), stops, places, radii)
        between, first = costs[:-1], costs[-1]
        remaining = between[:, -1]
        for _ in range(_LEGS):
            remaining = np.minimum(remaining, (between + remaining).min(axis=1))
        remaining[-1] = 0.0
        leaning = RIGHT_HAND * np.sin(np.angle(stops / goal))
        if last:
            leaning += RESOLVE * np.abs(np.angle(stops / last))
        best = complex(stops[np.argmin(first + remaining + self._berth * leaning)])
        return best / abs(best)


def _is_blocked(end: complex, discs: list[tuple[complex, float]]) -> bool:
    """Whether the straight way from the origin to ``end`` leads into a disc, or deeper in."""
    for place, radius in discs:
        along = dot(place, end)
        if along > 0 and abs(place - end * min(along / dot(end, end), 1.0)) < 0.99 * radius:
            return True
    return False


def _costs(
    starts: Points, ends: Points, places: Points, radii: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The length of each straight leg (starts, ends), with a charge for entering a disc."""
    legs = ends - starts[:, np.newaxis]
    lengths = np.abs(legs)
    # Each disc's centre in the frame of each leg: (discs, starts, ends).
    seen = (places[:, np.newaxis] - starts)[..., np.newaxis] * np.exp(-1j * np.angle(legs))
    beyond = seen.real - np.minimum(np.maximum(seen.real, 0.0), lengths)
    depths = radii[:, np.newaxis, np.newaxis] - np.sqrt(beyond**2 + seen.imag**2)
    costs: NDArray[np.float64] = lengths + INTRUSION * np.maximum(depths, 0.0).sum(axis=0)
    return costs
