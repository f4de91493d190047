"""From a wanted velocity to one that the limits and the obstacles allow."""

import functools

import numpy as np

from ddc_consensus.avoidance.arena import EDGE, FLOOR, ArenaEdges, Floor
from ddc_consensus.avoidance.detour import Detour
from ddc_consensus.avoidance.filter import FENCE, Fence, SafetyFilter
from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.avoidance.obstacles import Hold, Obstacle, ObstacleSource
from ddc_consensus.avoidance.passage import Passage, Passing
from ddc_consensus.avoidance.pursuit import Situation
from ddc_consensus.avoidance.scan import UNSEEN, Surroundings
from ddc_consensus.avoidance.teammates import Interest, Teammates
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Position, Ranges
from ddc_consensus.vehicles.kinds import vehicle_for
from ddc_consensus.vehicles.vehicle import Vehicle


class Steering:
    """Applies a passage or a detour, the limits and the safety filter, and notes which acted."""

    def __init__(self, config: RobotConfig, vehicle: Vehicle) -> None:
        self._vehicle, self._leader = vehicle, config.leader
        self._stopping_time = config.stopping_time
        self._arena = config.arena and ArenaEdges(config.arena, config.berth, config.stopping_time)
        self._floor = Floor(config) if config.flies else None
        self._surroundings = Surroundings(config) if config.scans else None
        self._passage = None
        if config.scans:
            self._passage = Passage(
                config, vehicle, self._arena.nearest if self._arena else np.copy
            )
        self.take_role(config, None)

    def take_role(self, config: RobotConfig, known: Teammates | None) -> None:
        """Keep clear of the team-mates of a new role. What it has seen of others stays."""
        vehicle, stopping_time = self._vehicle, config.stopping_time
        others = {name: vehicle_for(driver) for name, driver in config.role.others.items()}
        self.teammates = Teammates(config, others, known)
        self._outsiders = config.role.outside
        self._offset = config.role.offset
        sources = self._surroundings, self._arena, self._floor
        self._others: list[ObstacleSource] = [source for source in sources if source]
        capacity = sum(source.capacity for source in (self.teammates, *self._others))
        self._detour = Detour(vehicle, config.min_distance or 0.0, stopping_time)
        self._filter = SafetyFilter(vehicle, config.min_distance or 0.0, stopping_time, capacity)
        self.rest()

    def rest(self) -> None:
        """Note that the robot is told to stand still."""
        self.limit_active = self.filter_active = False
        self.remark = ""
        """What the filter does, for the status."""
        self.blocker = ""
        """The obstacle that is in the way, if any."""
        self.lacks = 0.0
        """Metres that the robot would make up if the leader waited."""
        self.advanced = False
        """It gets on in a passage, so its distance from its slot says nothing."""

    def add_position(self, sender: str, message: Position, now: float) -> None:
        """Take a team-mate's sound position."""
        self.teammates.add(sender, message, now)
        if self._passage and sender == self._leader:
            self._passage.see_leader(self.teammates.motion_of(sender))

    def add_ranges(self, message: Ranges, now: float) -> None:
        """Take a sound scan."""
        if self._surroundings is not None:
            self._surroundings.add(message, self.teammates, now)

    def hold(self, own: Motion, now: float, *, follows: bool) -> Hold | None:
        """Why the robot knows too little to move, or has nowhere to go, if that is so."""
        holds = (source.hold(own.centre, now) for source in (*self._others, self.teammates))
        hold = next(filter(None, holds), None)
        leader = self.teammates.last_motion(self._leader)
        if hold or not (follows and self._floor and leader):
            return hold
        return self._floor.hold_for(leader.point + self._offset[: len(leader.point)])

    def follow(
        self, feedback: Array, drift: Array, offset: Array, apart: Array, own: Motion, now: float
    ) -> Array:
        """The command of a robot whose slot lies ``offset`` from the leader, at a ``drift``.

        ``apart`` is how far it is from where its neighbours want it.
        """
        detour, leader = None, self.teammates.last_motion(self._leader)
        if leader is None:
            mates = self.teammates.obstacles(own.centre, now)
        else:
            slot = leader.point + offset

            def interest() -> Interest:
                return self._detour.interest(own, self._filter.sight(own), slot, drift)

            # A queue at a gap is ordered by all that take part, however far they are.
            mates = self.teammates.obstacles(own.centre, now, None if self._passage else interest)
            go_round = functools.cache(
                lambda: self._detour.steer(feedback, own, slot, drift, mates)
            )
            if self._passage and self._surroundings:
                points = self._surroundings.points
                seen = Situation(own, slot, drift, apart, leader, mates, points, now)
                passing, self.advanced = self._passage.steer(seen, go_round), self._passage.advanced
                if passing is not None:
                    return self._pass(passing, own, mates, now)
            detour = go_round()
        wanted = drift + (feedback if detour is None else detour)
        inside = self._arena.along(wanted, own.point) if self._arena else wanted
        above = self._floor.along(inside, own.point) if self._floor else inside
        velocity = self._command(above, own, mates, None, now)
        aim = own.point - apart
        self.lacks = length((self._arena.nearest(aim) if self._arena else aim) - own.point)
        if inside.tolist() != wanted.tolist() and not self.filter_active:
            self._note(EDGE, f"it keeps from {EDGE}")
        if above.tolist() != inside.tolist() and not self.filter_active:
            self._note(FLOOR, f"it keeps from {FLOOR}")
        if detour is not None and not self.filter_active:
            name = min(mates, key=lambda other: length(other.centre - own.centre)).name
            self._note(name, f"it goes round {name}")
        return velocity

    def excite(self, wanted: Array, fence: Fence, own: Motion, now: float) -> Array:
        """The command of a robot that excites."""
        centre, sight = own.centre, self._filter.sight
        mates = self.teammates.obstacles(centre, now, lambda: Interest(((centre, sight(own)),)))
        return self._command(wanted, own, mates, fence, now)

    def _pass(self, passing: Passing, own: Motion, mates: list[Obstacle], now: float) -> Array:
        wanted, before, _ = passing.move
        velocity = self._command(wanted, own, mates, None, now)
        stopped = length(velocity) < length(wanted) / 4
        self._note((stopped and self.blocker) or passing.blocker, passing.remark)
        queued = before and before not in self._outsiders
        self.lacks = 0.0 if queued else passing.lacks  # Whoever is first in the queue will tell.
        return velocity

    def _note(self, blocker: str, remark: str) -> None:
        self.filter_active, self.blocker, self.remark = True, blocker, remark

    def _command(
        self, wanted: Array, own: Motion, mates: list[Obstacle], fence: Fence | None, now: float
    ) -> Array:
        others = [each for source in self._others for each in source.obstacles(own.centre, now)]
        if self._surroundings and fence is None:  # Excitation must back up, within its fence.
            others += self._surroundings.unseen(own.centre)
        limited = self._vehicle.limited(wanted, own)
        safe = self._filter.apply(limited, own, [*mates, *others], fence)
        if safe.cause == UNSEEN and (speed := length(limited)) > self._vehicle.max_speed / 4:
            turning = self._vehicle.heading(limited / speed, speed, own, self._stopping_time)
            turning = self._vehicle.limited(turning, own)  # So that it comes to see where it goes.
            safe = self._filter.apply(turning, own, [*mates, *others])._replace(cause=UNSEEN)
        self.limit_active = limited.tolist() != wanted.tolist()
        self.filter_active, self.blocker = bool(safe.cause), safe.cause
        if safe.cause == FENCE:
            kept = "the safety filter keeps it" if safe.feasible else "it stands still to stay"
            self.remark = f"{kept} within {FENCE}"
        elif not safe.feasible:
            self.remark = f"it stands still: no command keeps `min_distance` from {safe.cause}"
        else:
            self.remark = safe.cause and f"the safety filter keeps it from {safe.cause}"
        return safe.velocity
