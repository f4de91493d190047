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
        self._leader = briefing.leader
        self._offset = complex(*briefing.offset[:2].tolist())
        self._detour = Detour(base, min_distance, stopping_time)
        self._filter = SafetyFilter(base, min_distance, stopping_time, len(briefing.others))
        self.rest()

    def rest(self) -> None:
        """Note that the robot is told to stand still."""
        self.limit_active = self.filter_active = False
        self.remark = ""
        """What the filter does, for the status."""

    def command(
        self, wanted: complex, own: Motion, now: float, fence: Fence | None = None
    ) -> complex:
        """The command of a robot on its way to its slot, or of one that excites in a ``fence``."""
        obstacles, turned = self.surroundings.obstacles(now), wanted
        if obstacles and fence is None:
            slot = self.surroundings.point_of(self._leader) + self._offset
            turned = self._detour.steer(wanted, own, slot, obstacles, now)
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
