"""Steers round the robots that stand between a robot and its slot.

The filter alone would be safe, but robots that meet head on would wait for each other for ever.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ddc_consensus.control.kinematics import Base, Motion, angle_of, dot, facing
from ddc_consensus.control.safety import Obstacle

BERTH = 1.25
"""The distance at which robots aim to pass, in units of ``min_distance``."""

HABIT = 0.5
"""Radians of extra turn that a robot accepts to keep to its side, at first the right."""


class Detour:
    """Turns a command to the nearest direction in which the way is free."""

    def __init__(self, base: Base, min_distance: float, stopping_time: float) -> None:
        # A centre trails inside the curve of its look-ahead point.
        self._berth = math.hypot(BERTH * min_distance, base.look_ahead)
        self._sight = self._berth + 4 * stopping_time * base.max_speed
        self._side = -1.0

    def steer(
        self, wanted: complex, own: Motion, goal: complex, obstacles: Sequence[Obstacle]
    ) -> complex:
        """``wanted``, turned as little as it takes to miss the obstacles this side of ``goal``."""
        blocked = []
        way = goal - own.point
        for other in obstacles:
            apart = other.centre - own.point
            distance = abs(apart)
            if not (wanted and 0 < distance < self._sight) or dot(way - apart, way) <= 0:
                continue
            berth = min(self._berth, abs(goal - other.centre))
            half = math.asin(min(berth / distance, 1.0))
            blocked.append((angle_of(apart / wanted), half))
        left, right = _clearance(blocked, 1.0), _clearance(blocked, -1.0)
        if not left and not right:
            self._side = -1.0
            return wanted
        if min(left, right) > math.pi:
            return wanted
        self._side = 1.0 if left - self._side * HABIT < right else -1.0
        return wanted * facing(left if self._side > 0 else -right)


def _clearance(blocked: list[tuple[float, float]], side: float) -> float:
    """The least turn to one side that leaves every (bearing, half-width) of ``blocked``."""
    turn = 0.0
    for start, end in sorted((side * b - half, side * b + half) for b, half in blocked):
        if start < turn:
            turn = max(turn, end)
    return turn
