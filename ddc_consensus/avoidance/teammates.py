"""What a robot knows of where the other bases are."""

from __future__ import annotations

from ddc_consensus.avoidance.filter import Obstacle
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Position
from ddc_consensus.vehicles.planar.kinematics import Base, Motion


class Surroundings:
    """The last position of every other robot, with its local time of receipt."""

    def __init__(self, config: RobotConfig) -> None:
        self._bases = {name: Base(settings) for name, settings in config.role.others.items()}
        self._period = config.period
        self._timeout = config.safety.neighbour_timeout
        self._min_distance = config.min_distance or 0.0
        self._stopping_time = config.stopping_time
        self._seen: dict[str, tuple[Motion, float]] = {}

    def add(self, sender: str, message: Position, now: float) -> None:
        """Take a sound position."""
        if sender in self._bases:
            self._seen[sender] = self._bases[sender].motion(message.state, message.heading), now

    def obstacles(self, now: float) -> list[Obstacle]:
        """The bases heard of. One that has missed a report may have gone anywhere since."""
        found = []
        for name, (motion, seen) in self._seen.items():
            foreseen = min(now - seen, 1.5 * self._period)
            doubt = self._bases[name].max_speed * (now - seen - foreseen)
            centre = motion.centre + foreseen * motion.speed
            found.append(Obstacle(name, centre, motion.speed, doubt))
        return found

    def point_of(self, name: str) -> complex:
        """The last look-ahead point of a robot that has been heard of."""
        return self._seen[name][0].point

    def unaccounted(self, centre: complex, now: float) -> tuple[str, ...]:
        """The robots never heard of, and those silent for so long that they could be near."""
        return tuple(name for name in self._bases if self._may_be_near(name, centre, now))

    def _may_be_near(self, name: str, centre: complex, now: float) -> bool:
        if name not in self._seen:
            return True
        motion, seen = self._seen[name]
        reach = self._bases[name].max_speed * (now - seen + 4 * self._stopping_time)
        near = abs(motion.centre - centre) < self._min_distance + reach
        return near and now - seen > self._timeout
