"""From a wanted velocity to one that the limits and the obstacles allow."""

from ddc_consensus.avoidance.detour import Detour
from ddc_consensus.avoidance.filter import Fence, SafetyFilter
from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.avoidance.obstacles import Obstacle, ObstacleSource
from ddc_consensus.avoidance.teammates import Teammates
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.vehicles.kinds import vehicle_for
from ddc_consensus.vehicles.vehicle import Vehicle


class Steering:
    """Applies the limits, a detour and the safety filter, and remembers which of them acted.

    A robot that changes its role passes on the team-mates that it has ``known``.
    """

    def __init__(
        self, config: RobotConfig, vehicle: Vehicle, known: Teammates | None = None
    ) -> None:
        min_distance, stopping_time = config.min_distance or 0.0, config.stopping_time
        others = {name: vehicle_for(driver) for name, driver in config.role.others.items()}
        self.teammates = Teammates(config, others, known)
        self._sources: list[ObstacleSource] = [self.teammates]
        self._vehicle = vehicle
        self._leader = config.leader
        self._detour = Detour(vehicle, min_distance, stopping_time)
        capacity = sum(source.capacity for source in self._sources)
        self._filter = SafetyFilter(vehicle, min_distance, stopping_time, capacity)
        self.rest()

    def rest(self) -> None:
        """Note that the robot is told to stand still."""
        self.limit_active = self.filter_active = False
        self.remark = ""
        """What the filter does, for the status."""
        self.blocker = ""
        """The obstacle that is in the way, if any."""

    def unseen(self, own: Motion, now: float) -> tuple[str, ...]:
        """What the robot knows too little of to move."""
        return tuple(name for source in self._sources for name in source.unseen(own.centre, now))

    def follow(
        self, feedback: Array, drift: Array, offset: Array, own: Motion, now: float
    ) -> Array:
        """The command of a robot whose slot lies ``offset`` from the leader, at a ``drift``."""
        obstacles, detour = self._obstacles(now), None
        if obstacles:
            slot = self.teammates.point_of(self._leader) + offset
            detour = self._detour.steer(feedback, own, slot, drift, obstacles)
        wanted = drift + (feedback if detour is None else detour)
        velocity = self._command(wanted, own, obstacles, None)
        if detour is not None and not self.filter_active:
            self.blocker = min(obstacles, key=lambda other: length(other.centre - own.centre)).name
            self.filter_active, self.remark = True, f"it goes round {self.blocker}"
        return velocity

    def excite(self, wanted: Array, fence: Fence, own: Motion, now: float) -> Array:
        """The command of a robot that excites."""
        return self._command(wanted, own, self._obstacles(now), fence)

    def _obstacles(self, now: float) -> list[Obstacle]:
        return [obstacle for source in self._sources for obstacle in source.obstacles(now)]

    def _command(
        self, wanted: Array, own: Motion, obstacles: list[Obstacle], fence: Fence | None
    ) -> Array:
        limited = self._vehicle.limited(wanted, own)
        safe = self._filter.apply(limited, own, obstacles, fence)
        self.limit_active = limited.tolist() != wanted.tolist()
        self.filter_active, self.blocker = bool(safe.cause), safe.cause
        if not safe.feasible:
            self.remark = f"it stands still: no command keeps `min_distance` from {safe.cause}"
        else:
            self.remark = safe.cause and f"the safety filter keeps it from {safe.cause}"
        return safe.velocity
