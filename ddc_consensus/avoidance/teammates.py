"""The other robots of the team, as an obstacle source."""

from collections.abc import Mapping

from ddc_consensus.avoidance.motion import Body, Motion, length
from ddc_consensus.avoidance.obstacles import Obstacle
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Position


class Teammates:
    """The last position of every other robot, with its local time of receipt."""

    def __init__(self, config: RobotConfig, bodies: Mapping[str, Body]) -> None:
        self.capacity = len(bodies)
        self._bodies = bodies
        self._period = config.period
        self._timeout = config.safety.neighbour_timeout
        self._min_distance = config.min_distance or 0.0
        self._stopping_time = config.stopping_time
        self._seen: dict[str, tuple[Motion, float]] = {}

    def add(self, sender: str, message: Position, now: float) -> None:
        """Take a sound position."""
        if sender in self._bodies:
            self._seen[sender] = self._bodies[sender].motion(message), now

    def obstacles(self, now: float) -> list[Obstacle]:
        """The robots heard of. One that has missed a report may have gone anywhere since."""
        found = []
        for name, (motion, seen) in self._seen.items():
            foreseen = min(now - seen, 1.5 * self._period)
            doubt = self._bodies[name].max_speed * (now - seen - foreseen)
            centre = motion.centre + foreseen * motion.speed
            found.append(Obstacle(name, centre, motion.speed, doubt))
        return found

    def point_of(self, name: str) -> Array:
        """The last steered point of a robot that has been heard of."""
        return self._seen[name][0].point

    def unseen(self, centre: Array, now: float) -> tuple[str, ...]:
        """The robots never heard of, and those silent for so long that they could be near."""
        return tuple(name for name in self._bodies if self._may_be_near(name, centre, now))

    def _may_be_near(self, name: str, centre: Array, now: float) -> bool:
        if name not in self._seen:
            return True
        motion, seen = self._seen[name]
        reach = self._bodies[name].max_speed * (now - seen + 4 * self._stopping_time)
        silent = now - seen > self._timeout
        return silent and length(motion.centre - centre) < self._min_distance + reach
