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
"""The filter gets the nearest point of each kind in each."""

SIGHT = 2.5
"""Metres beyond its berth within which a robot keeps what it has seen; a fast one keeps more."""

GRAIN, CLOSE = 0.05, 0.6
"""One point is kept in each square of this side; in each of twice that, past so many metres."""

MISMATCH = 0.1
"""Metres by which two scans, or a scan and a team-mate's position, may differ over one thing."""

FORGOTTEN = 20.0
"""Seconds for which a hidden point is kept, unless the robot could soon reach it."""

BLIND = 0.12
"""Metres within which a laser may give no return, even if its `range_min` says 0."""

WALKING = 0.6
"""The speed, in m/s, at which something that moves is taken to come nearer."""

BEFORE, BLUR, FEWEST = 0.3, 4, 3
"""A return has moved if a scan at least so many seconds older saw past it, at every bearing within
so many degrees. It takes so many such returns, as noise makes single ones."""

LINGER = 1.0
"""Seconds for which what has moved is still kept from, as it may only be behind something."""

UNSEEN = "what its laser cannot see"

_ANGLES = math.tau * np.arange(BEARINGS) / BEARINGS
_RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_AROUND = (np.arange(BEARINGS) + np.arange(-BLUR, BLUR + 1)[:, np.newaxis]) % BEARINGS
_MIDDLES = np.arange(SECTORS) * BEARINGS // SECTORS
_SPANS = (
    _MIDDLES + np.arange(BEARINGS // SECTORS)[:, np.newaxis] - BEARINGS // SECTORS // 2
) % BEARINGS


def named(point: Array) -> str:
    """What a robot calls something that its laser sees."""
    return f"an obstacle at {coordinates(point)}"


class Surroundings:
    """A point stays until a scan sees past it, so what is hidden or too near is not forgotten."""

    capacity = 4 * SECTORS

    def __init__(self, config: RobotConfig) -> None:
        assert config.driver is not None
        self.points = np.empty((0, 2))
        """All but team-mates, in the team's frame."""
        self._remembered = self._moving = np.empty((0, 3))
        """Those that stand and those that move, each with the time at which it was seen."""
        self._mates: list[Obstacle] = []
        self._name, self._timeout = config.name, config.driver.scan_timeout
        self._berth, self._stopping_time = config.berth, config.stopping_time
        self._braking = 4 * config.stopping_time * config.driver.max_speed
        """Past this many metres of room, the filter allows any speed."""
        self._sight = config.berth + max(SIGHT, 2 * self._braking)
        radius = config.driver.radius_for(config.min_distance)
        self._halfway = max((config.min_distance or 0.0) / 2, radius)
        self._earlier: deque[tuple[float, Array, Array]] = deque(maxlen=32)
        self._taken_at, self._fault = -math.inf, ""
        self._blind, self._leeway = np.zeros(BEARINGS, dtype=bool), config.safety.clearance / 2
        self._anchor = np.zeros(2)
        """Where it last went a way that its laser covers."""

    def add(self, message: Ranges, teammates: Teammates, now: float) -> None:
        """Take a sound message."""
        self._fault = message.fault or self._blankness(message)
        if self._fault:
            return
        taken_at, centre, ranges = now - message.age, message.centre, message.ranges
        self._taken_at = taken_at
        hit = (ranges > 0) & (ranges < self._sight)
        points = centre + ranges[hit, np.newaxis] * _RAYS[hit]
        gaps = teammates.gaps(points, taken_at)
        # A team-mate's returns matter only once it is much nearer than its position says.
        close = _nearest_in_sectors(points[gaps <= MISMATCH], centre, self._halfway + GRAIN)
        self._mates = [Obstacle(teammates.nearest(p), p, 0 * p, 0.0, self._halfway) for p in close]
        moved = self._moved(points, taken_at) & (gaps > 2 * MISMATCH)
        moved &= np.count_nonzero(moved) >= FEWEST
        dated = np.column_stack([points, np.full(len(points), taken_at)])
        lingering = self._moving[self._moving[:, 2] > taken_at - LINGER]
        self._moving = np.vstack([dated[moved], lingering])
        # A ray that grazes a wall has not seen through it, so its neighbours must agree.
        free = np.fmax(np.where(ranges == 0, np.inf, ranges), 0.0)[_AROUND].min(axis=0)
        fresh = dated[(gaps > MISMATCH) & ~moved]
        self._remembered = _thinned(np.vstack([fresh, self._unrefuted(message, free)]), centre)
        self.points = np.vstack([self._remembered[:, :2], points[moved]])
        self._earlier.append((taken_at, centre, free))
        self._blind = np.isnan(ranges)

    def obstacles(self, centre: Array, now: float) -> list[Obstacle]:
        """The nearest points."""
        still, berth, reach = np.zeros_like(centre), self._berth, self._berth + self._braking
        doubt = WALKING * (now - self._taken_at + self._stopping_time)
        fixed = _nearest_in_sectors(self._remembered[:, :2], centre, reach)
        moving = _nearest_in_sectors(self._moving[:, :2], centre, reach + doubt)
        return [
            *(Obstacle(named(point), point, still, 0.0, berth) for point in fixed),
            *(Obstacle("something that moves", point, still, doubt, berth) for point in moving),
            *self._mates,
        ]

    def unseen(self, centre: Array) -> list[Obstacle]:
        """What keeps it from going more than a little into the sectors that have no ray."""
        if not self._blind.any():
            self._anchor = centre
            return []
        distance, bearing = _polar((centre - self._anchor)[np.newaxis], BEARINGS)
        if not self._blind[bearing[0]] or distance[0] > self._berth:
            self._anchor = centre
        rays = _RAYS[_MIDDLES[self._blind[_SPANS].all(axis=0)]]
        berth = self._sight - self._leeway
        return [Obstacle(UNSEEN, self._anchor + self._sight * r, 0 * r, 0.0, berth) for r in rays]

    def hold(self, centre: Array, now: float) -> Hold | None:
        """The driver's complaint, or else a scan that is too old."""
        if not self._fault and now - self._taken_at <= self._timeout:
            return None
        silent = f"no scan on /{self._name}/ranges for {self._timeout:g} s (`driver.scan_timeout`)"
        return Hold(self._fault or silent)

    def _blankness(self, message: Ranges) -> str:
        """A laser that has failed may give nothing but zeros, as if all were clear."""
        if (message.ranges > 0).any():
            return ""
        distances, bearings = _polar(self._remembered[:, :2] - message.centre, BEARINGS)
        due = distances > max(message.range_min, BLIND) + MISMATCH
        if not (missed := self._remembered[due & (message.ranges[bearings] == 0), :2]).size:
            return ""
        return (
            f"its laser gives no return at all, though there was {named(missed[0])}. Check the "
            "laser. If all is truly clear, let it see anything for a moment"
        )

    def _moved(self, points: Array, taken_at: float) -> NDArray[np.bool_]:
        for then, centre, free in reversed(self._earlier):
            if BEFORE <= taken_at - then <= BEFORE + self._timeout:
                distances, bearings = _polar(points - centre, BEARINGS)
                return np.asarray(distances < free[bearings] - MISMATCH)
        return np.zeros(len(points), dtype=bool)

    def _unrefuted(self, message: Ranges, free: Array) -> Array:
        """The remembered points of which a scan says nothing."""
        distances, bearings = _polar(self._remembered[:, :2] - message.centre, BEARINGS)
        too_near = distances < max(message.range_min, BLIND) + GRAIN
        hidden = too_near & (message.ranges[bearings] == 0)
        hidden |= distances > free[bearings] + MISMATCH
        recent = self._remembered[:, 2] > self._taken_at - FORGOTTEN
        kept = distances < np.where(recent, self._sight, self._berth + self._braking / 2)
        return np.asarray(self._remembered[hidden & kept])


def _polar(vectors: Array, count: int) -> tuple[Array, NDArray[np.intp]]:
    """Their lengths, and the nearest of ``count`` bearings."""
    x, y = vectors.T
    return np.hypot(x, y), np.rint(np.arctan2(y, x) * (count / math.tau)).astype(int) % count


def _nearest_of_each(keys: NDArray[np.generic], distances: Array) -> NDArray[np.intp]:
    """The row of the nearest for each key."""
    order = np.lexsort((distances, keys))
    first = np.ones(len(order), dtype=bool)
    first[1:] = keys[order[1:]] != keys[order[:-1]]
    return order[first]


def _thinned(points: Array, centre: Array) -> Array:
    distances = np.hypot(*(points[:, :2] - centre).T)
    sides = 1 + (distances > CLOSE)
    x, y = np.floor(points[:, :2].T / (GRAIN * sides)) * sides
    return np.asarray(points[_nearest_of_each(2 * x + 2**20 * y + sides, distances)])


def _nearest_in_sectors(points: Array, centre: Array, reach: float) -> Array:
    near: Array = points[np.hypot(*(points - centre).T) < reach] if len(points) else points
    if not len(near):
        return near
    distances, sectors = _polar(near - centre, SECTORS)
    return np.asarray(near[_nearest_of_each(sectors, distances)])
