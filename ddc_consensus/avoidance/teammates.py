"""The other robots of the team, as an obstacle source."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ddc_consensus.avoidance.motion import Body, Motion, length
from ddc_consensus.avoidance.obstacles import Hold, Obstacle, waiting_for
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Position

_SKID = 3
"""How many obstacles mark the way that a parked robot may have rolled on."""


class Teammates:
    """The last position of every other robot, with its local time of receipt.

    One that is parked outside the team may fall silent, and then stays where it was last seen.
    """

    def __init__(
        self,
        config: RobotConfig,
        bodies: Mapping[str, Body],
        known: Teammates | None = None,
    ) -> None:
        outside = config.role.outside
        self._parked = {name for name, member in outside.items() if member.standing.parked}
        self.capacity = len(bodies) + (_SKID - 1) * len(self._parked)
        self._bodies = bodies
        others = config.role.others.items()
        self._radii = {name: driver.radius_for(config.min_distance) for name, driver in others}
        self._period = config.period
        self._timeout = config.safety.neighbour_timeout
        self._min_distance = config.min_distance or 0.0
        self._stopping_time = config.stopping_time
        seen = known._seen if known else {}
        self._seen: dict[str, tuple[Motion, float]] = {n: seen[n] for n in bodies if n in seen}
        self._last_seen = {
            n: np.split(m.last_seen, 2) for n, m in outside.items() if m.last_seen.size
        }
        self._outside = outside

    def add(self, sender: str, message: Position, now: float) -> None:
        """Take a sound position."""
        if sender in self._bodies:
            self._seen[sender] = self._bodies[sender].motion(message), now

    def obstacles(self, centre: Array, now: float) -> list[Obstacle]:
        """The robots heard of. One that has missed a report may have gone anywhere since."""
        gone = [name for name in self._outside if name not in self._seen]
        gone += [name for name in self._parked if name in self._seen and not self.sees(name, now)]
        found = [obstacle for name in sorted(gone) for obstacle in self._skid(name)]
        for name, (motion, seen) in self._seen.items():
            if name in gone:
                continue
            foreseen = min(now - seen, 1.5 * self._period)
            doubt = self._bodies[name].max_speed * (now - seen - foreseen)
            place = motion.centre + foreseen * motion.speed
            found.append(Obstacle(name, place, motion.speed, doubt))
        return found

    def gaps(self, points: Array, when: float) -> Array:
        """How far each of ``points`` was from the edge of the nearest robot, just now."""
        known = [(name, *seen) for name, seen in self._seen.items() if self.sees(name, when)]
        if not known:
            return np.full(len(points), np.inf)
        rows = np.array(
            [
                [*m.centre.tolist(), *m.speed.tolist(), when - at, self._radii[n]]
                for n, m, at in known
            ]
        )
        centres = rows[:, :2] + rows[:, 4:5] * rows[:, 2:4]
        x, y = points[:, 0] - centres[:, :1], points[:, 1] - centres[:, 1:]
        return np.asarray((np.sqrt(x * x + y * y) - rows[:, 5:]).min(axis=0))

    def nearest(self, point: Array) -> str:
        """The robot that was last heard of nearest to a point."""
        return min(self._seen, key=lambda name: length(self._seen[name][0].centre - point))

    def sees(self, name: str, now: float) -> bool:
        """Whether the filter has a recent position of a robot, or needs none."""
        return name not in self._bodies or (
            name in self._seen and now - self._seen[name][1] <= self._timeout
        )

    def motion_at(self, name: str, now: float) -> Motion | None:
        """A robot's motion, if that came just now."""
        return self._seen[name][0] if name in self._seen and self._seen[name][1] == now else None

    def motion_of(self, name: str) -> Motion:
        """The last motion of a robot that has been heard of."""
        return self._seen[name][0]

    def last_motion(self, name: str) -> Motion | None:
        """The same, of one that may not have been."""
        return self._seen[name][0] if name in self._seen else None

    def hold(self, centre: Array, now: float) -> Hold | None:
        """It waits for robots never heard of, and those so long silent that they could be near."""
        names = tuple(name for name in self._bodies if self._may_be_near(name, centre, now))
        return waiting_for(names, "the position of ") if names else None

    def _may_be_near(self, name: str, centre: Array, now: float) -> bool:
        if name in self._parked:
            return False
        if name not in self._seen:
            return name not in self._outside
        motion, seen = self._seen[name]
        reach = self._bodies[name].max_speed * (now - seen + 4 * self._stopping_time)
        silent = now - seen > self._timeout
        return silent and length((motion.centre - centre)[:2]) < self._min_distance + reach

    def _skid(self, name: str) -> Iterator[Obstacle]:
        """A robot that vanished while it moved has rolled on until its time-out ran out."""
        centre, speed = self._last_seen.get(name, (None, None))
        if name in self._seen:
            own = self._seen[name][0]
            same = centre is not None and length(own.centre - centre) < self._min_distance
            centre, speed = (centre, speed) if same else (own.centre, own.speed)
        if centre is not None and speed is not None:
            way = (self._timeout + self._stopping_time) * speed
            shares = np.linspace(0, 1, _SKID if length(way) > self._min_distance / 10 else 1)
            yield from (Obstacle(name, centre + share * way, 0 * speed) for share in shares)
