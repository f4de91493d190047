"""From a wanted velocity to one that the limits and the other robots allow."""

from __future__ import annotations

from ddc_consensus.avoidance.detour import Detour
from ddc_consensus.avoidance.filter import Fence, Obstacle, SafetyFilter
from ddc_consensus.avoidance.teammates import Surroundings
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.vehicles.planar.kinematics import Base, Motion


class Steering:
    """Applies the limits, a detour and the safety filter, and remembers which of them acted."""

    def __init__(self, config: RobotConfig, base: Base) -> None:
        min_distance, stopping_time = config.min_distance or 0.0, config.stopping_time
        self.surroundings = Surroundings(config)
        self._base = base
        self._leader = config.leader
        self._offset = complex(*config.role.offset[:2].tolist())
        self._detour = Detour(base, min_distance, stopping_time)
        self._filter = SafetyFilter(base, min_distance, stopping_time, len(config.role.others))
        self.rest()

    def rest(self) -> None:
        """Note that the robot is told to stand still."""
        self.limit_active = self.filter_active = False
        self.remark = ""
        """What the filter does, for the status."""
        self.blocker = ""
        """The robot that is in the way, if any."""

    def follow(self, feedback: complex, leader_input: complex, own: Motion, now: float) -> complex:
        """The command of a robot that follows."""
        obstacles, detour = self.surroundings.obstacles(now), None
        if obstacles:
            slot = self.surroundings.point_of(self._leader) + self._offset
            detour = self._detour.steer(feedback, own, slot, leader_input, obstacles)
        wanted = leader_input + (feedback if detour is None else detour)
        velocity = self._command(wanted, own, obstacles, None)
        if detour is not None and not self.filter_active:
            self.blocker = min(obstacles, key=lambda other: abs(other.centre - own.centre)).name
            self.filter_active, self.remark = True, f"it goes round {self.blocker}"
        return velocity

    def excite(self, wanted: complex, fence: Fence, own: Motion, now: float) -> complex:
        """The command of a robot that excites."""
        return self._command(wanted, own, self.surroundings.obstacles(now), fence)

    def _command(
        self, wanted: complex, own: Motion, obstacles: list[Obstacle], fence: Fence | None
    ) -> complex:
        limited = self._base.limited(wanted, own.heading)
        safe = self._filter.apply(limited, own, obstacles, fence)
        self.limit_active, self.filter_active = limited != wanted, bool(safe.cause)
        self.blocker = safe.cause
        if not safe.feasible:
            self.remark = f"it stands still: no command keeps `min_distance` from {safe.cause}"
        else:
            self.remark = safe.cause and f"the safety filter keeps it from {safe.cause}"
        return safe.velocity
