"""Takes a follower towards a goal nearby: round what is in the way, and in its turn."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ddc_consensus.avoidance.motion import Body, Motion, length
from ddc_consensus.avoidance.obstacles import Obstacle
from ddc_consensus.avoidance.queue import Queue
from ddc_consensus.avoidance.scan import GRAIN
from ddc_consensus.avoidance.ways import Ways
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array

MOVING = 0.02
"""The speed, in m/s, above which something moves."""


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


class Move(NamedTuple):
    """A command. ``before`` names the robot that it queues behind, and perhaps ``waits`` for."""

    velocity: Array
    before: str = ""
    waits: bool = False


class Pursuit:
    """Its only gain is one over ``closing``, which is slow for any base that stops in time."""

    def __init__(self, config: RobotConfig, body: Body) -> None:
        self._body, self._berth, self._turning = body, config.berth, config.stopping_time
        self._min_distance = config.min_distance or 0.0
        self.closing = 2 * config.stopping_time
        """Seconds in which it would make up a distance, if it did not slow down."""
        self.queue = Queue(config.name, self._min_distance, self.closing)
        self.course: Array | None = None
        """The direction that it last took."""

    def head_for(
        self, goals: Iterable[Array], speed: float, seen: Situation, trail: Array | None
    ) -> Move | None:
        """Take the first goal that has a way.

        Given a ``trail``, it lets those ahead on that go first.
        """
        own, ways = seen.own, self._ways(seen, firm=False)
        for goal in goals:
            if (course := ways.course(goal - own.centre)) is not None:
                break
        else:
            return None
        way = goal - own.centre
        speed = min(speed, self._body.max_speed, length(seen.drift) + length(way) / self.closing)
        before, turn = "", None
        if trail is not None:
            turn = self.queue.turn(own.centre, course, seen.mates, trail, seen.now)
        if turn is not None and turn.speed < speed:
            vacant = all(length(mate.centre - goal) > self._min_distance for mate in seen.mates)
            past = self._ways(seen, firm=True).course(way) if turn.passable and vacant else None
            if past is not None:
                course = past
            elif turn.speed < -2 * MOVING:
                return Move(self._backing(turn.before, turn.speed, own), turn.before.name, True)
            else:
                speed, before = turn.speed, turn.before.name
        self.course = course
        if speed < MOVING or length(way) < GRAIN:
            return Move(np.zeros_like(course), before, bool(before))
        return Move(self._body.heading(course, speed, own, self._turning), before)

    def _backing(self, mate: Obstacle, speed: float, own: Motion) -> Array:
        """A base that must turn to go aside only backs."""
        towards = mate.centre - own.centre
        along = own.axes[0] * own.axes[0].dot(towards) if self._body.reach else towards
        return np.asarray(speed * along / max(length(towards), 1e-9))

    def _ways(self, seen: Situation, *, firm: bool) -> Ways:
        """Team-mates that move will have gone on. Those that stand are avoided, ``firm`` or not."""
        mates = [m.centre for m in seen.mates if firm or length(m.speed) < 2 * MOVING]
        points = np.vstack([seen.points, *mates]) - seen.own.centre
        berths = np.full(len(points), self._berth)
        berths[len(seen.points) :] = self._min_distance
        return Ways(points, berths, len(points) if firm else len(seen.points), self.course)
