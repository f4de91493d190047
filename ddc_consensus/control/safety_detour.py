"""Steers round the robots that stand between a robot and its slot.

The filter alone would be safe, but robots that meet head on would wait for each other for ever.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ddc_consensus.control.kinematics import Base, Motion, angle_of, capped, facing
from ddc_consensus.control.safety import Obstacle

BERTH = 1.2
"""The distance at which robots aim to pass, in units of ``min_distance``."""

RIGHT_HAND = 0.5
"""Radians of extra turn that a robot accepts to pass on the right, so that two choose alike."""

RESOLVE = 2.2
"""Radians of extra turn that it accepts to keep to the side that it has chosen."""

MEMORY = 1.5
"""Seconds for which the way must be free before it chooses afresh."""

LEASH = 3.0
"""How many berths a detour may add to the distance from the slot."""


class Detour:
    """Turns a command to the nearest direction in which the way is free."""

    def __init__(self, base: Base, min_distance: float, stopping_time: float) -> None:
        # A centre trails inside the curve of its look-ahead point.
        self._berth = math.hypot(BERTH * min_distance, base.look_ahead)
        self._sight = self._berth + 3 * stopping_time * base.max_speed
        self._brisk = 0.3 * base.max_speed
        self._goes_left = False
        self._nearest = math.inf
        self._blocked_at = -math.inf

    def steer(
        self, wanted: complex, own: Motion, slot: complex, obstacles: Sequence[Obstacle], now: float
    ) -> complex:
        """``wanted``, turned as little as it takes to miss the obstacles this side of ``slot``."""
        if not wanted:
            return wanted
        way, course = abs(slot - own.point), wanted / abs(wanted)
        blocked, drifts = [], []
        for other in obstacles:
            apart, speed = (other.centre - own.point) / course, other.speed / course
            distance = abs(apart)
            berth = min(self._berth, max(0.9 * abs(slot - other.centre), way))
            leads_on = speed.real > max(self._brisk, abs(speed.imag)) and distance > berth
            if 0 < distance < min(self._sight, math.hypot(way, berth)) and not leads_on:
                bearing, half = angle_of(apart), _half_width(distance, berth)
                blocked.append((bearing, half))
                if abs(bearing) < half:
                    drifts.append(speed.imag)
        left, right = _clearance(blocked, 1.0), _clearance(blocked, -1.0)
        if not drifts or min(left, right) >= math.pi:
            return wanted

        if now - self._blocked_at > MEMORY:
            self._goes_left, self._nearest = left + RIGHT_HAND < right, way
        elif abs(left - right) > RESOLVE:
            self._goes_left = left < right
        self._blocked_at, self._nearest = now, min(self._nearest, way)
        if way > self._nearest + LEASH * self._berth:
            return wanted
        # Two robots that each try to pass in front of the other would drive off side by side. So
        # a robot passes behind one that crosses to its left, and waits for one that crosses right.
        if max(drifts) > self._brisk:
            self._goes_left = False
        if self._goes_left:
            return wanted * facing(left)
        if min(drifts) < -self._brisk:
            wanted = capped(wanted, self._brisk / 2)
        return wanted * facing(-right)


def _half_width(distance: float, berth: float) -> float:
    """Half the angle that an obstacle blocks. From within its berth, the way leads outwards."""
    if distance >= berth:
        return math.asin(berth / distance)
    return math.pi / 2 + min(4 * (1 - distance / berth), 1.0)


def _clearance(blocked: list[tuple[float, float]], side: float) -> float:
    """The least turn to one side that leaves every (bearing, half-width) of ``blocked``."""
    bearings = ((side * bearing + lap, half) for bearing, half in blocked for lap in (0, math.tau))
    turn = 0.0
    for start, end in sorted((bearing - half, bearing + half) for bearing, half in bearings):
        if start < turn:
            turn = max(turn, end)
    return turn
