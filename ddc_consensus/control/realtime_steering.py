"""From a wanted velocity to one that the limits and the other robots allow."""

from __future__ import annotations

from ddc_consensus.control.briefing import Briefing
from ddc_consensus.control.kinematics import Base, Motion
from ddc_consensus.control.safety import Fence, SafetyFilter
from ddc_consensus.control.safety_detour import Detour
from ddc_consensus.control.safety_surroundings import Surroundings


class Steering:
    """Applies the limits, a detour and the safety filter, and remembers which of them acted."""

    def __init__(self, briefing: Briefing, base: Base, stopping_time: float) -> None:
        min_distance = briefing.min_distance or 0.0
        self.surroundings = Surroundings(briefing, stopping_time)
        self._base = base
        self._detour = Detour(base, min_distance, stopping_time)
        self._filter = SafetyFilter(base, min_distance, stopping_time, len(briefing.others))
        self.rest()

    def rest(self) -> None:
        """Note that the robot is told to stand still."""
        self.limit_active = self.filter_active = False
        self.remark = ""
        """What the filter does, for the status."""

    def towards(self, goal: complex, wanted: complex, own: Motion, now: float) -> complex:
        """The command of a robot on its way to ``goal``."""
        return self._command(wanted, own, now, goal, None)

    def within(self, fence: Fence, wanted: complex, own: Motion, now: float) -> complex:
        """The command of a robot that excites."""
        return self._command(wanted, own, now, None, fence)

    def _command(
        self, wanted: complex, own: Motion, now: float, goal: complex | None, fence: Fence | None
    ) -> complex:
        obstacles = self.surroundings.obstacles(now)
        turned = wanted if goal is None else self._detour.steer(wanted, own, goal, obstacles)
        limited = self._base.limited(turned, own.heading)
        safe = self._filter.apply(limited, own, obstacles, fence)
        self.limit_active = limited != turned
        self.filter_active = bool(safe.cause) or turned != wanted
        if not safe.feasible:
            self.remark = f"it stands still: no command keeps `min_distance` from {safe.cause}"
        elif safe.cause:
            self.remark = f"the safety filter keeps it from {safe.cause}"
        else:
            self.remark = "it goes round another robot" if self.filter_active else ""
        return safe.velocity
