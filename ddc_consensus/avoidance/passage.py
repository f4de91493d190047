"""Gets a follower past what its laser sees: along the leader's trail, and back to its slot.

Where the leader has driven there is a way, so nothing has to be planned beyond the next bend.
Like a detour, this takes the place of the law for as long as it lasts.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ddc_consensus.avoidance.motion import Body, Motion, capped, length
from ddc_consensus.avoidance.obstacles import Obstacle
from ddc_consensus.avoidance.queue import Queue
from ddc_consensus.avoidance.scan import GRAIN, named
from ddc_consensus.avoidance.ways import Ways, first_in_the_way, gaps
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.formations.path import Path

FORESIGHT = 0.7
"""Metres ahead of a moving slot that must be free."""

MOVING = 0.02
"""The speed, in m/s, above which a slot or a leader moves."""

ARRIVED = 0.2
"""Metres from its slot, and from where its neighbours want it, within which the law resumes."""

NEAR = 2.2
"""Metres up to which a robot looks for a way with a bend to its slot."""

GOALS = 0.8, 1.4, 2.0, 0.4, 0.0, -0.6, -1.2
"""The places that it tries to head for in turn, in metres along the trail from its own."""

SPACING, LONGEST = 0.1, 50.0
"""Metres between the trail's points, and the most of it that is followed."""

LEEWAY = 0.03
"""Metres by which a place may lie within a berth and still count as free, as scans are noisy."""

THIN = 0.09
"""A line of sight that passes a point more closely than this may lead through a wall."""

SETTLED = 15.0
"""Seconds for which a leader must stand, before a follower takes a slot that is hidden from it."""

PROGRESS = 0.3
"""Metres along the trail that show a robot not to be stuck."""


class Situation(NamedTuple):
    """One step of a follower. ``apart`` is how far it is from where its neighbours want it."""

    own: Motion
    slot: Array
    drift: Array
    apart: Array
    leader: Motion
    mates: Sequence[Obstacle]
    points: Array
    now: float


class Passing(NamedTuple):
    """A command, what a robot says of it, and the metres of way that it still lacks.

    ``before`` names the robot that it queues behind, if any.
    """

    velocity: Array
    remark: str
    blocker: str
    lacks: float
    before: str = ""


class Passage:
    """``allowed`` gives the nearest places at which a centre may be."""

    def __init__(self, config: RobotConfig, body: Body, allowed: Callable[[Array], Array]) -> None:
        self.advanced = False
        """The last step has shown that it gets on, however far it is from its slot."""
        self._body, self._allowed = body, allowed
        self._berth, self._min_distance = config.berth, config.min_distance or 0.0
        self._turning, self._closing = config.stopping_time, 2 * config.stopping_time
        self._queue = Queue(config.name, self._min_distance, self._closing)
        self._path: Path | None = None
        self._active = False
        self._course: Array | None = None
        self._farthest = self._driven_at = -math.inf

    def see_leader(self, leader: Motion) -> None:
        """Take each of the leader's positions, in a hold too."""
        heading = math.atan2(leader.axes[0, 1], leader.axes[0, 0])
        self._path = self._path or Path(leader.centre, heading)
        self._path.extend(leader.centre, heading)

    def steer(self, seen: Situation, *, crowded: bool) -> Passing | None:
        """None while the law may steer. ``crowded``: a team-mate is in its way."""
        own, points, self.advanced = seen.own, seen.points, False
        self._queue.note(seen.mates, seen.now)
        if length(seen.leader.speed) > MOVING:
            self._driven_at = seen.now
        if self._path is None or not (self._active or len(points)):
            return None
        trail = self._path.recent(SPACING, LONGEST)
        seat = self._seat(seen)
        shut = self._shuts(seat, seen, trail)
        between = first_in_the_way(points, own.centre, seat, self._berth)
        if shut is None and between is None and not self._needed(seen, seat, crowded=crowded):
            self.advanced, self._active = self._active, False
            self._course, self._farthest = None, -math.inf
            return None
        self._active, row = True, self._own_row(seen, trail)
        if (covered := self._path.length - trail[row, 2]) > self._farthest + PROGRESS:
            self._farthest, self.advanced = covered, True
        if shut is None and (passing := self._to_slot(seen, seat, between, trail)):
            return passing
        return self._on_trail(seen, trail, row, shut if shut is not None else between)

    def _seat(self, seen: Situation) -> Array:
        """Where the centre is once the steered point is on the slot."""
        way = seen.slot - seen.own.centre
        if (speed := length(seen.drift)) > MOVING:
            way = seen.drift / speed * self._body.reach
        return self._allowed(seen.slot - capped(way, self._body.reach))

    def _shuts(self, seat: Array, seen: Situation, trail: Array) -> Array | None:
        """A point that the slot lies at or will soon reach, or that cuts it off from the trail."""
        points, speed = seen.points, length(seen.drift)
        if not len(points):
            return None
        ahead = seen.drift * (FORESIGHT / speed if speed > MOVING else 0.0)
        way = ahead if ahead.any() else self._allowed(seen.slot) - seat
        found = gaps(points - seat, way[np.newaxis])[0]
        if found.min() < self._berth - LEEWAY * (not ahead.any() or not self._active):
            return np.asarray(points[found.argmin()])
        if seen.now - self._driven_at > SETTLED:
            return None
        start, row = seat + ahead, self._place(seat + ahead, seen, trail)
        coming = trail[max(row - round(GOALS[1] / SPACING), 0) : row + 1 : 2, :2]
        if gaps(points - start, coming - start).min(axis=1).max() >= THIN:
            return None
        return first_in_the_way(points, start, trail[row, :2], THIN)

    def _needed(self, seen: Situation, seat: Array, *, crowded: bool) -> bool:
        """Whether it takes over, or goes on, though the way to its slot is free of walls."""
        own, points = seen.own, seen.points
        dragged = length(seen.apart - (own.point - seen.slot)) > ARRIVED
        if self._active:
            return dragged or length(seat - own.centre) > ARRIVED
        if crowded:  # A detour knows nothing of walls.
            return bool(np.hypot(*(points - own.centre).T).min() < self._berth + self._queue.gap)
        aim = own.centre - seen.apart
        return dragged and first_in_the_way(points, own.centre, aim, self._berth) is not None

    def _to_slot(
        self, seen: Situation, seat: Array, between: Array | None, trail: Array
    ) -> Passing | None:
        own, remark = seen.own, "it returns to its slot"
        distance, blocker = length(seat - own.centre), "" if between is None else named(between)
        mates = np.array([mate.centre for mate in seen.mates])
        free = first_in_the_way(mates, own.centre, seat, self._min_distance) is None
        if between is None and free and distance < 1.5 * ARRIVED:
            self.advanced, self._course = self.advanced or distance < ARRIVED, None
            way = self._allowed(seen.slot) - own.point
            return Passing(seen.drift + way / self._closing, remark, "", distance)
        if between is not None and distance > NEAR:
            return None
        speed = length(seen.drift) + distance / self._closing
        goal = own.centre + capped(seat - own.centre, NEAR)
        wished = Passing(own.point, remark, blocker, distance)
        return self._head_for(
            [goal], speed, wished, seen, trail, gives_way=not free or bool(blocker)
        )

    def _on_trail(self, seen: Situation, trail: Array, row: int, cause: Array | None) -> Passing:
        own, still = seen.own, np.zeros_like(seen.drift)
        place = self._place(seen.slot, seen, trail)
        aside, pace = length(trail[row, :2] - own.centre), length(seen.leader.speed)
        lacks = (row - place) * SPACING
        if len(seen.points) and row > place:  # What narrows the trail most is what stops it.
            coming = trail[max(place, row - round(GOALS[1] / SPACING)) : row + 1, np.newaxis, :2]
            widths = np.linalg.norm(coming - seen.points, axis=2).min(axis=0)
            cause = seen.points[widths.argmin()] if widths.min() < self._berth else cause
        blocker = "" if cause is None else named(cause)
        waits = Passing(still, "it falls in on the leader's trail", blocker, max(lacks, 0.0))
        if trail[row, 2] < self._queue.gap / 2:  # It is beside the leader, and lets it pass.
            return waits
        speed = pace + (lacks + max(aside - ARRIVED, 0.0) * (lacks > -ARRIVED)) / self._closing
        if speed < MOVING:
            return waits
        last = max(place - round(GOALS[0] / SPACING) * (pace > MOVING), 0)
        goals = self._goals(seen, trail, row, min(last, row))
        return self._head_for(goals, speed, waits, seen, trail, gives_way=True) or waits

    def _place(self, slot: Array, seen: Situation, trail: Array) -> int:
        """The row of the trail that stands in for a slot. It is always behind the leader."""
        first = min(math.ceil(self._queue.gap / SPACING), len(trail) - 1)
        count = math.ceil(1.5 * length(slot - seen.leader.centre) / SPACING) + 1
        return first + int(np.hypot(*(trail[first : first + count, :2] - slot).T).argmin())

    def _own_row(self, seen: Situation, trail: Array) -> int:
        """The nearest row that no wall hides. Of two stretches that are as near, the newer."""
        apart = trail[:, :2] - seen.own.centre
        distances = np.hypot(*apart.T)
        near = np.flatnonzero(distances < distances.min() + GOALS[2])
        near = near[:: len(near) // 40 + 1]
        if len(seen.points):
            hidden = gaps(seen.points - seen.own.centre, apart[near]).min(axis=1) < THIN
            if not hidden.all():
                distances[np.delete(np.arange(len(trail)), near[~hidden])] = np.inf
        return int((distances + 0.05 * trail[:, 2]).argmin())

    def _goals(self, seen: Situation, trail: Array, row: int, last: int) -> Iterator[Array]:
        rows = (min(max(row - round(way / SPACING), last), len(trail) - 1) for way in GOALS)
        for each in dict.fromkeys(rows):
            goal = self._allowed(trail[each, :2])
            if len(seen.points):  # The leader may have passed more closely than it may.
                away = goal - seen.points
                nearest = away[np.hypot(*away.T).argmin()]
                if 0 < (gap := length(nearest)) < self._berth:
                    goal = goal + nearest * (self._berth / gap - 1)
                if np.hypot(*(goal - seen.points).T).min() < self._berth - LEEWAY:
                    continue
            yield goal

    def _head_for(
        self,
        goals: Iterator[Array] | list[Array],
        speed: float,
        wished: Passing,
        seen: Situation,
        trail: Array,
        *,
        gives_way: bool,
    ) -> Passing | None:
        """Take the first goal that has a way, and give way to whoever goes first."""
        own, ways = seen.own, self._ways(seen, firm=False)
        for goal in goals:
            if (course := ways.course(goal - own.centre)) is not None:
                break
        else:
            return None
        distance = length(goal - own.centre)
        speed = min(speed, self._body.max_speed, length(seen.drift) + distance / self._closing)
        turn = self._queue.turn(own.centre, course, seen.mates, trail, seen.now)
        if gives_way and turn is not None and turn.speed < speed:
            past = self._ways(seen, firm=True).course(goal - own.centre) if turn.passable else None
            if past is not None:
                course = past
            else:
                speed, name = turn.speed, turn.before.name
                wished = wished._replace(before=name)
                if speed < MOVING:
                    wished = wished._replace(remark=f"it waits for {name}", blocker=name)
                if speed < -2 * MOVING:
                    towards = turn.before.centre - own.centre
                    back = own.axes[0] * own.axes[0].dot(towards) if self._body.reach else towards
                    return wished._replace(velocity=speed * back / max(length(towards), 1e-9))
        self._course = course
        if speed < MOVING or distance < GRAIN:
            return wished._replace(velocity=np.zeros_like(course))
        return wished._replace(velocity=self._body.heading(course, speed, own, self._turning))

    def _ways(self, seen: Situation, *, firm: bool) -> Ways:
        """Team-mates that move will have gone on. Those that stand are avoided, ``firm`` or not."""
        centre = seen.own.centre
        mates = [m.centre for m in seen.mates if firm or length(m.speed) < 2 * MOVING]
        points = np.vstack([seen.points, *mates]) - centre
        berths = np.full(len(points), self._berth)
        berths[len(seen.points) :] = self._min_distance
        return Ways(points, berths, len(points) if firm else len(seen.points), self._course)
