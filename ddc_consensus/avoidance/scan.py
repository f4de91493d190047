"""What a robot's laser has seen, as an obstacle source."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ddc_consensus.avoidance.obstacles import Hold, Obstacle, coordinates
from ddc_consensus.avoidance.teammates import Teammates
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import BEARINGS, Array, Ranges

SECTORS = 16
"""The filter gets the nearest point in each, and the nearest that moves."""

SIGHT = 2.5
"""Metres beyond its berth within which a robot keeps what it has seen."""

GRAIN = 0.05
"""One point is kept in each square of this side."""

MISMATCH = 0.1
"""Metres by which two scans, or a scan and a team-mate's position, may differ over one thing."""

BLIND = 0.12
"""Metres within which a laser may give no return, even if its `range_min` says 0."""

WALKING = 0.6
"""The speed, in m/s, at which something that moves is taken to come nearer."""

BEFORE, BLUR, FEWEST = 0.3, 4, 3
"""A return has moved if a scan at least so many seconds older saw past it, at every bearing within
so many degrees. It takes so many such returns, as noise makes single ones."""

_ANGLES = math.tau * np.arange(BEARINGS) / BEARINGS
_RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_AROUND = (np.arange(BEARINGS) + np.arange(-BLUR, BLUR + 1)[:, np.newaxis]) % BEARINGS


def named(point: Array) -> str:
    """What a robot calls something that its laser sees."""
    return f"an obstacle at {coordinates(point)}"


class Surroundings:
    """A point stays until a scan sees past it, so what is hidden or too near is not forgotten."""

    capacity = 2 * SECTORS

    def __init__(self, config: RobotConfig) -> None:
        assert config.driver is not None
        self.points = self._moving = np.empty((0, 2))
        """All but team-mates, in the team's frame."""
        self._remembered = self.points
        self._name, self._timeout = config.name, config.driver.scan_timeout
        self._berth, self._stopping_time = config.berth, config.stopping_time
        self._touching = config.berth - 0.75 * config.safety.clearance
        self._centre = np.full(2, np.inf)
        self._earlier: deque[tuple[float, Array, Array]] = deque(maxlen=32)
        self._taken_at, self._fault = -math.inf, ""

    def add(self, message: Ranges, teammates: Teammates, now: float) -> None:
        """Take a sound message."""
        self._fault = message.fault
        if message.fault:
            return
        taken_at, centre, ranges = now - message.age, message.centre, message.ranges
        if taken_at - self._taken_at > self._timeout:  # It may have been carried meanwhile.
            self._earlier.clear()
            self._remembered = np.empty((0, 2))
        self._taken_at = taken_at
        hit = (ranges > 0) & (ranges < self._berth + SIGHT)
        points = centre + ranges[hit, np.newaxis] * _RAYS[hit]
        # What is about to touch the base counts whatever it is, as positions may be wrong.
        touching = np.hypot(*(points - self._centre).T) < self._touching
        gaps = np.where(touching, np.inf, teammates.gaps(points, taken_at))
        moved = self._moved(points, taken_at) & (gaps > 2 * MISMATCH)
        moved &= np.count_nonzero(moved) >= FEWEST
        fixed = points[(gaps > MISMATCH) & ~moved]
        free = np.where(ranges == 0, np.inf, np.nan_to_num(ranges, posinf=np.inf))
        free = free[_AROUND].min(axis=0)  # A ray that grazes a wall has not seen through it.
        self._remembered = _thinned(np.vstack([fixed, self._unrefuted(message, free)]), centre)
        self._moving = points[moved]
        self.points = np.vstack([self._remembered, self._moving])
        self._earlier.append((taken_at, centre, free))

    def obstacles(self, centre: Array, now: float) -> list[Obstacle]:
        """The nearest points."""
        self._centre = centre
        still, berth = np.zeros_like(centre), self._berth
        doubt = WALKING * (now - self._taken_at + self._stopping_time)
        fixed = _nearest_in_sectors(self._remembered, centre, berth + SIGHT / 2)
        moving = _nearest_in_sectors(self._moving, centre, berth + SIGHT)
        return [
            *(Obstacle(named(point), point, still, 0.0, berth) for point in fixed),
            *(Obstacle("something that moves", point, still, doubt, berth) for point in moving),
        ]

    def hold(self, centre: Array, now: float) -> Hold | None:
        """The driver's complaint, or else a scan that is too old."""
        if not self._fault and now - self._taken_at <= self._timeout:
            return None
        silent = f"no scan on /{self._name}/ranges for {self._timeout:g} s (`driver.scan_timeout`)"
        return Hold(self._fault or silent)

    def _moved(self, points: Array, taken_at: float) -> NDArray[np.bool_]:
        for then, centre, free in reversed(self._earlier):
            if taken_at - then >= BEFORE:
                distances, bearings = _polar(points - centre, BEARINGS)
                return np.asarray(distances < free[bearings] - MISMATCH)
        return np.zeros(len(points), dtype=bool)

    def _unrefuted(self, message: Ranges, free: Array) -> Array:
        """The remembered points of which a scan says nothing."""
        distances, bearings = _polar(self._remembered - message.centre, BEARINGS)
        too_near = distances < max(message.range_min, BLIND) + GRAIN
        hidden = (too_near & (message.ranges[bearings] == 0)) | (
            distances > free[bearings] + MISMATCH
        )
        return np.asarray(self._remembered[hidden & (distances < self._berth + SIGHT)])


def _polar(vectors: Array, count: int) -> tuple[Array, NDArray[np.intp]]:
    """Their lengths, and the nearest of ``count`` bearings."""
    x, y = vectors.T
    return np.hypot(x, y), np.rint(np.arctan2(y, x) * (count / math.tau)).astype(int) % count


def _firsts(keys: NDArray[np.generic], distances: Array) -> NDArray[np.intp]:
    """The row of the nearest for each key."""
    order = np.argsort(distances)
    return np.asarray(order[np.unique(keys[order], return_index=True)[1]])


def _thinned(points: Array, centre: Array) -> Array:
    squares = np.floor(points / GRAIN) @ [1, 2**20]
    return np.asarray(points[_firsts(squares, np.hypot(*(points - centre).T))])


def _nearest_in_sectors(points: Array, centre: Array, reach: float) -> Array:
    if not len(points):
        return points
    distances, sectors = _polar(points - centre, SECTORS)
    rows = _firsts(sectors, distances)
    return np.asarray(points[rows[distances[rows] < reach]])
