"""Gets a follower past what its laser sees: along the leader's trail, and back to its slot.

Where the leader has driven there is a way, so nothing has to be planned beyond the next bend.
Like a detour, this takes the place of the law for as long as it lasts. A trail's rows are places
from the leader back, each with its way from the leader.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ddc_consensus.avoidance.motion import Body, Motion, capped, length
from ddc_consensus.avoidance.pursuit import MOVING, Move, Pursuit, Situation
from ddc_consensus.avoidance.scan import named
from ddc_consensus.avoidance.ways import first_in_the_way, gaps
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.formations.path import Path

FORESIGHT = 0.7
"""Metres ahead of a moving slot that must be free."""

ARRIVED = 0.2
"""Metres from its slot, and from where its neighbours want it, within which the law resumes."""

NEAR = 2.2
"""Metres up to which a robot looks for a way with a bend to its slot."""

SPACING, LONGEST = 0.1, 50.0
"""Metres between the trail's rows, and the most of it that is followed."""

GOALS = 8, 14, 20, 4, 0, -6, -12
"""The rows that a robot tries to head for in turn, counted from its own towards the leader."""

LEEWAY = 0.03
"""Metres by which a place may lie within a berth and still count as free, as scans are noisy."""

THIN = 0.11
"""A line of sight that passes a point more closely than this may lead through a wall."""

SETTLED = 15.0
"""Seconds for which a leader must stand, before a follower takes a slot that is hidden from it."""

RESOLVE = 3.0
"""Seconds for which a robot goes on by itself, once the law or a detour has led at a wall."""

PROGRESS = 0.3
"""Metres along the trail, or twice as many towards it, that show a robot not to be stuck."""

Alternative = Callable[[], Array | None]
"""Gives a detour's velocity, if there is one. That is slow, so it is asked for only if needed."""


class Passing(NamedTuple):
    """A move, what a robot says of it, and the metres of way that it still lacks."""

    move: Move
    remark: str
    blocker: str
    lacks: float


class Passage:
    """``allowed`` gives the nearest places at which a centre may be."""

    def __init__(self, config: RobotConfig, body: Body, allowed: Callable[[Array], Array]) -> None:
        self.active = False
        self.advanced = False
        """The last step has shown that it gets on, however far it is from its slot."""
        self._reach, self._allowed = body.reach, allowed
        self._berth, self._min_distance = config.berth, config.min_distance or 0.0
        self._pursuit = Pursuit(config, body)
        self._gap = self._pursuit.queue.gap
        self._path: Path | None = None
        self._farthest = self._driven_at = self._walled_at = -math.inf
        self._period = config.period
        self._decided: tuple[Situation, Passing | None] | None = None

    def see_leader(self, leader: Motion) -> None:
        """Take each of the leader's positions, in a hold too."""
        heading = math.atan2(leader.axes[0, 1], leader.axes[0, 0])
        self._path = self._path or Path(leader.centre, heading)
        self._path.extend(leader.centre, heading)

    def steer(self, seen: Situation, detour: Alternative) -> Passing | None:
        """None while the law may steer, or the ``detour`` that would take its place.

        A step that has had to take in a scan goes on as the one before decided, so that no step
        does both. The filter, which follows, always has the newest scan.
        """
        if self._decided is not None:
            then, passing = self._decided
            if then.points is not seen.points and seen.now - then.now < 1.5 * self._period:
                if passing is None:
                    return None
                velocity = seen.own.in_team(then.own.in_body(passing.move.velocity))
                return passing._replace(move=passing.move._replace(velocity=velocity))
        self._decided = seen, self._decide(seen, detour)
        return self._decided[1]

    def _decide(self, seen: Situation, detour: Alternative) -> Passing | None:
        self._pursuit.queue.note(seen.mates, seen.now)
        if length(seen.leader.speed) > MOVING:
            self._driven_at = seen.now
        passing = self._passing(seen, self._path, detour) if self._path else None
        if passing is None:
            self.advanced, self._farthest, self._pursuit.course = self.active, -math.inf, None
        self.active = passing is not None
        if passing is not None and passing.move.waits:
            name = passing.move.before
            return passing._replace(remark=f"it waits for {name}", blocker=name)
        return passing

    def _passing(self, seen: Situation, path: Path, detour: Alternative) -> Passing | None:
        if not len(seen.points):
            return None
        trail, seat = path.recent(SPACING, LONGEST), self._seat(seen)
        shut = self._shuts(seat, seen, trail)
        between = first_in_the_way(seen.points, seen.own.centre, seat, self._berth)
        cause = between if shut is None else shut
        if cause is None and not self._needed(seen, seat, detour):
            return None
        row = self._own_row(seen, trail)
        covered = path.length - trail[row, 2] - length(trail[row, :2] - seen.own.centre) / 2
        self.advanced = covered > self._farthest + PROGRESS
        self._farthest = covered if self.advanced else self._farthest
        to_slot = self._to_slot(seen, seat, between, trail) if shut is None else None
        return to_slot or self._on_trail(seen, trail, row, cause)

    def _seat(self, seen: Situation) -> Array:
        """Where the centre is once the steered point is on the slot."""
        way = seen.slot - seen.own.centre
        if (speed := length(seen.drift)) > MOVING:
            way = seen.drift / speed * self._reach
        return self._allowed(seen.slot - capped(way, self._reach))

    def _shuts(self, seat: Array, seen: Situation, trail: Array) -> Array | None:
        """A point that the slot lies at or will soon reach, or that hides it from the trail."""
        points, speed = seen.points, length(seen.drift)
        moves = speed > MOVING
        way = seen.drift * (FORESIGHT / speed) if moves else self._allowed(seen.slot) - seat
        found = gaps(points - seat, way[np.newaxis])[0]
        if found.min() < self._berth - LEEWAY * (not (moves and self.active)):
            return np.asarray(points[found.argmin()])
        if seen.now - self._driven_at > SETTLED:
            return None
        start, row = seat + way, self._place(seat + way, seen, trail)
        coming = trail[max(row - GOALS[1], 0) : row + 1 : 2, :2]
        if gaps(points - start, coming - start).min(axis=1).max() >= THIN:
            return None
        return first_in_the_way(points, start, trail[row, :2], THIN)

    def _needed(self, seen: Situation, seat: Array, detour: Alternative) -> bool:
        """Whether it takes over or goes on beside a wall, though the way to its slot is free."""
        own, points = seen.own, seen.points
        room = float(np.hypot(*(points - own.centre).T).min()) - self._berth
        if room > self._gap / (1 if self.active else 2):
            return False
        dragged = length(seen.apart - (own.point - seen.slot)) > ARRIVED
        unfinished = self.active and (dragged or length(seat - own.centre) > ARRIVED)
        if seen.now - self._driven_at < SETTLED and (unfinished or detour() is not None):
            return True  # There may be a queue, in which it must not pass.
        if seen.now - self._walled_at < RESOLVE:
            return True
        round_about = detour()
        way = -seen.apart * dragged if round_about is None else round_about * self._pursuit.closing
        if first_in_the_way(points, own.centre, own.centre + way, self._berth) is not None:
            self._walled_at = seen.now  # Neither a detour nor the law knows of walls.
        return seen.now == self._walled_at

    def _to_slot(
        self, seen: Situation, seat: Array, between: Array | None, trail: Array
    ) -> Passing | None:
        own, remark, closing = seen.own, "it returns to its slot", self._pursuit.closing
        distance, blocker = length(seat - own.centre), "" if between is None else named(between)
        mates = np.array([mate.centre for mate in seen.mates])
        free = first_in_the_way(mates, own.centre, seat, self._min_distance) is None
        if between is None and free and distance < 1.5 * ARRIVED:
            self.advanced |= distance < ARRIVED
            way = self._allowed(seen.slot) - own.point
            return Passing(Move(seen.drift + way / closing), remark, "", distance)
        if between is not None and distance > NEAR:
            return None
        queues = between is not None or (not free and seen.now - self._driven_at < SETTLED)
        goal, speed = own.centre + capped(seat - own.centre, NEAR), length(seen.drift)
        move = self._pursuit.head_for(
            [goal], speed + distance / closing, seen, trail if queues else None
        )
        return move and Passing(move, remark, blocker, distance)

    def _on_trail(self, seen: Situation, trail: Array, row: int, cause: Array | None) -> Passing:
        place = self._place(seen.slot, seen, trail)
        if row > place:  # What narrows the trail most is what stops it.
            coming = trail[max(place, row - GOALS[1]) : row + 1, np.newaxis, :2] - seen.points
            widths = np.hypot(coming[..., 0], coming[..., 1]).min(axis=0)
            cause = seen.points[widths.argmin()] if widths.min() < self._berth else cause
        lacks, pace = (row - place) * SPACING, length(seen.leader.speed)
        aside = max(length(trail[row, :2] - seen.own.centre) - ARRIVED, 0.0) * (lacks > -ARRIVED)
        speed, move = pace + (lacks + aside) / self._pursuit.closing, None
        if speed > MOVING and trail[row, 2] > self._gap / 2:  # Else it lets the leader pass first.
            last = min(max(place - GOALS[0] * (pace > MOVING), 0), row)
            goals = self._goals(seen, trail, row, last)
            move = self._pursuit.head_for(goals, speed, seen, trail)
        short, end = max(lacks, 0.0) + aside * (move is None), self._allowed(trail[place, :2])
        if end.tolist() != trail[place, :2].tolist():  # Waiting would not bring it out there.
            short = length(end - seen.own.centre)
        return Passing(
            move or Move(np.zeros_like(seen.drift)),
            "it falls in on the leader's trail",
            "" if cause is None else named(cause),
            short,
        )

    def _place(self, slot: Array, seen: Situation, trail: Array) -> int:
        """The row that stands in for a slot. It is always behind the leader."""
        first = min(math.ceil(self._gap / SPACING), len(trail) - 1)
        count = math.ceil(1.5 * length(slot - seen.leader.centre) / SPACING) + 1
        return first + int(np.hypot(*(trail[first : first + count, :2] - slot).T).argmin())

    def _own_row(self, seen: Situation, trail: Array) -> int:
        """The nearest row that no wall hides. Of two stretches that are as near, the newer."""
        apart = trail[:, :2] - seen.own.centre
        distances = np.hypot(*apart.T)
        rows = np.flatnonzero(distances < distances.min() + NEAR)
        rows = rows[np.argsort(distances[rows] + 0.05 * trail[rows, 2])]
        for tried in rows[:1], rows[:: len(rows) // 40 + 1]:
            visible = gaps(seen.points - seen.own.centre, apart[tried]).min(axis=1) >= THIN
            if visible.any():
                return int(tried[visible.argmax()])
        return int(rows[0])

    def _goals(self, seen: Situation, trail: Array, row: int, last: int) -> Iterator[Array]:
        """The leader may have passed a wall more closely than a follower may."""
        for each in dict.fromkeys(min(max(row - rows, last), len(trail) - 1) for rows in GOALS):
            goal = self._allowed(trail[each, :2])
            away = goal - seen.points
            nearest = away[np.hypot(*away.T).argmin()]
            if 0 < (gap := length(nearest)) < self._berth:
                goal = goal + nearest * (self._berth / gap - 1)
            if np.hypot(*(goal - seen.points).T).min() >= self._berth - LEEWAY:
                yield goal
