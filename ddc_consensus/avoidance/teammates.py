"""The other robots of the team, as an obstacle source."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ddc_consensus.avoidance.motion import Body, Motion, length
from ddc_consensus.avoidance.obstacles import Hold, Obstacle, waiting_for
from ddc_consensus.avoidance.sightings import Sightings
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Position

_SKID = 3
"""How many obstacles mark the way that a parked robot may have rolled on."""

_FEW = 8
"""So many team-mates are looked at sooner than chosen among."""

_CROWD = 32
"""The team-mates that a filter has room for at first."""


class Interest(NamedTuple):
    """Which robots can matter to a step, by where they may be within a `stopping_time`.

    They are those that ``circles`` of a centre and a radius may hold, and the ``nearest`` few to a
    point that lies up to ``leeway`` from the robot's centre.
    """

    circles: tuple[tuple[Array, float], ...]
    nearest: int = 1
    leeway: float = 0.0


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
        self.capacity = min(len(bodies), _CROWD) + (_SKID - 1) * len(self._parked)
        self._bodies = bodies
        self._top_speed = max((body.max_speed for body in bodies.values()), default=0.0)
        others = config.role.others.items()
        self._radii = {name: driver.radius_for(config.min_distance) for name, driver in others}
        self._period = config.period
        self._timeout = config.safety.neighbour_timeout
        self._min_distance = config.min_distance or 0.0
        self._stopping_time = config.stopping_time
        self.sightings: Sightings = known.sightings if known else Sightings()
        self._since = self.sightings.count
        self._names: list[str] = [name for name in bodies if known and known.last_motion(name)]
        """Those that it has heard of, and ``_rows`` theirs in the sightings."""
        self._rows = self.sightings.rows(self._names)
        self._unheard = set(bodies).difference(self._names)
        self._last_seen = {
            n: np.split(m.last_seen, 2) for n, m in outside.items() if m.last_seen.size
        }
        self._outside = outside

    def share(self, sightings: Sightings) -> None:
        """Before it has heard anything: take what others add to ``sightings`` as heard too."""
        self.sightings, self._since = sightings, sightings.count

    def stop_sharing(self) -> None:
        """From now on, know only what is added here."""
        self.sightings = copy.deepcopy(self.sightings)

    def add(self, sender: str, message: Position, now: float) -> None:
        """Take a sound position."""
        if body := self._bodies.get(sender):
            self.sightings.add(sender, body.motion(message), now)
            self._catch_up()

    def obstacles(
        self, centre: Array, now: float, interest: Callable[[], Interest] | None = None
    ) -> list[Obstacle]:
        """The robots heard of, or at least those of ``interest``.

        One that has missed a report may have gone anywhere since.
        """
        gone = [name for name in self._outside if self._seen(name) is None]
        gone += [name for name in self._parked if self._seen(name) and not self.sees(name, now)]
        found = [obstacle for name in sorted(gone) for obstacle in self._skid(name)]
        names = self._catch_up()
        if interest is not None and len(names) > _FEW:
            names = self._near(centre, now, interest(), len(gone))
        for name in names:
            if name in gone:
                continue
            motion, seen = self.sightings.last[name]
            foreseen = min(now - seen, 1.5 * self._period)
            doubt = self._bodies[name].max_speed * (now - seen - foreseen)
            place = motion.centre + foreseen * motion.speed
            found.append(Obstacle(name, place, motion.speed, doubt))
        return found

    def gaps(self, points: Array, when: float) -> Array:
        """How far each of ``points`` was from the edge of the nearest robot, just now."""
        known = [(n, *self.sightings.last[n]) for n in self._catch_up() if self.sees(n, when)]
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
        return min(self._catch_up(), key=lambda name: length(self.motion_of(name).centre - point))

    def sees(self, name: str, now: float) -> bool:
        """Whether the filter has a recent position of a robot, or needs none."""
        seen = self._seen(name)
        return name not in self._bodies or (seen is not None and now - seen[1] <= self._timeout)

    def motion_at(self, name: str, now: float) -> Motion | None:
        """A robot's motion, if that came just now."""
        return seen[0] if (seen := self._seen(name)) and seen[1] == now else None

    def motion_of(self, name: str) -> Motion:
        """The last motion of a robot that has been heard of."""
        return self.sightings.last[name][0]

    def last_motion(self, name: str) -> Motion | None:
        """The same, of one that may not have been."""
        return seen[0] if (seen := self._seen(name)) else None

    def hold(self, centre: Array, now: float) -> Hold | None:
        """It waits for robots never heard of, and those so long silent that they could be near."""
        heard = self._catch_up()
        (silent,) = (self.sightings.ages(self._rows, now) > self._timeout).nonzero()
        if not (len(silent) or self._unheard):
            return None
        doubtful = self._unheard.union(heard[index] for index in silent)
        near = {name for name in doubtful if self._may_be_near(name, centre, now)}
        if not near:
            return None
        return waiting_for(tuple(filter(near.__contains__, self._bodies)), "the position of ")

    def _catch_up(self) -> list[str]:
        """The robots heard of, in the order in which they came."""
        serials = self.sightings.serials
        if new := [name for name in self._unheard if serials.get(name, 0) > self._since]:
            self._names += sorted(new, key=serials.__getitem__)
            self._rows = self.sightings.rows(self._names)
            self._unheard.difference_update(new)
        return self._names

    def _seen(self, name: str) -> tuple[Motion, float] | None:
        unheard = name in self._unheard and self.sightings.serials.get(name, 0) <= self._since
        return None if unheard or name not in self._bodies else self.sightings.last[name]

    def _near(self, centre: Array, now: float, interest: Interest, spare: int) -> list[str]:
        """Those that may be of interest, even if ``spare`` robots are then left out.

        One pass over arrays takes less time than a query of a k-d tree, up to a thousand robots.
        """
        names, count = self._names, min(interest.nearest + spare, len(self._names))
        discs = self.sightings.discs(self._rows, now + self._stopping_time, self._top_speed)
        distances, radii = discs.distances(centre), discs.radii
        farthest = np.partition(distances + radii, count - 1)[count - 1]
        near = distances - radii <= farthest + 2 * interest.leeway
        for middle, radius in interest.circles:
            near |= discs.distances(middle) - radii <= radius
        return [names[index] for index in np.flatnonzero(near).tolist()]

    def _may_be_near(self, name: str, centre: Array, now: float) -> bool:
        """Of a robot that is silent."""
        if name in self._parked:
            return False
        if (seen := self._seen(name)) is None:
            return name not in self._outside
        reach = self._bodies[name].max_speed * (now - seen[1] + 4 * self._stopping_time)
        return length((seen[0].centre - centre)[:2]) < self._min_distance + reach

    def _skid(self, name: str) -> Iterator[Obstacle]:
        """A robot that vanished while it moved has rolled on until its time-out ran out."""
        centre, speed = self._last_seen.get(name, (None, None))
        if own := self.last_motion(name):
            same = centre is not None and length(own.centre - centre) < self._min_distance
            centre, speed = (centre, speed) if same else (own.centre, own.speed)
        if centre is not None and speed is not None:
            way = (self._timeout + self._stopping_time) * speed
            shares = np.linspace(0, 1, _SKID if length(way) > self._min_distance / 10 else 1)
            yield from (Obstacle(name, centre + share * way, 0 * speed) for share in shares)
