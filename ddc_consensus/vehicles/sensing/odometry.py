"""A driver's picture of its machine, from samples at any rate, and when not to trust it."""

import math
from typing import Any

import numpy as np

from ddc_consensus.avoidance.motion import FARTHEST
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.vehicles.sensing.sensors import Fix

SPIKE_SHARE = 0.2
"""A sample this share of a jump away from its forecast counts only once the next bears it out."""

Sizes = tuple[float, ...]
"""One size for each way in which a pose can jump."""


class Tracker:
    """Takes poses and twists, which are tuples of floats, with their local time of receipt.

    As it stands they are a position counted from `origin` and a velocity, along the team's axes.
    For others, override ``locate``, ``_apart``, ``_speeds`` and ``_jumps``.
    """

    def __init__(self, config: RobotConfig, at_rest: Any) -> None:
        assert config.driver is not None
        self.pose: Any = None
        """The last trusted sample."""
        self.twist = self._at_rest = at_rest
        self.received = -math.inf
        self.interval = config.period
        """The usual time between samples."""
        self.jump = ""
        """How far the pose has jumped, in words, until it is accepted."""
        self.unusable = False
        """The last sample held a number that is not finite."""
        self.shifts = 0
        """Counts the discontinuities that were let through."""
        self.counted_twice: tuple[float, ...] = ()
        """A first position that shows the odometry to include `origin` already."""
        self._config, self._settings = config, config.driver
        self._jumps = {"m": config.driver.max_jump}
        """The unit and the limit of each of the ``Sizes``."""
        self._suspect: tuple[Any, float] | None = None
        self._fastest = self._speeds(at_rest)
        self._lateness = 0.0

    def expect(self, twist: Any) -> None:
        """Note the twist that a command asks for, which may move the machine between samples."""
        self._fastest = tuple(map(max, self._fastest, self._speeds(twist)))

    def add(self, pose: Any, twist: Any, now: float, stamp: float = 0.0) -> None:
        """Take a sample."""
        self.unusable = not all(abs(value) < FARTHEST for value in pose)
        if self.unusable or self.jump:
            return
        shifted = False
        if self.pose is not None:
            surprise = self._surprise(self.pose, pose, now - self.received)
            if shifted := surprise > SPIKE_SHARE:
                if self._suspect is None:
                    self._suspect = pose, now
                    return
                suspect, seen = self._suspect
                if self._surprise(suspect, pose, now - seen) > SPIKE_SHARE and surprise <= 1:
                    self._suspect = pose, now
                    return
                if surprise > 1:
                    sizes = zip(self._apart(self.pose, pose), self._jumps, strict=True)
                    self.jump = " and ".join(f"{size:.2f} {unit}" for size, unit in sizes)
                    return
                self.shifts += 1
            pause = min(now - self.received, self._settings.odom_timeout)
            self._lateness = max(self._lateness / 2, pause - self.interval)
            self.interval += 0.1 * (pause - self.interval)
        self.twist = self._trusted(pose, twist, now, joined=self.pose is not None and not shifted)
        self.pose, self.received, self._suspect = pose, now, None
        self._fastest = self._speeds(self.twist)
        self._stamped(stamp)

    def accept_jump(self) -> None:
        """Trust the next sample, wherever it is."""
        self.pose, self.twist, self.jump, self._suspect = None, self._at_rest, "", None
        self.received = -math.inf

    def locate(self, now: float) -> tuple[Array, float]:
        """The state in the team's frame, and the ``heading`` of the driver's messages."""
        velocity = np.array(self.twist)
        position = self._config.origin[: len(velocity)]
        if self.pose is not None:
            position = position + self.pose + self._age(now) * velocity
        return np.concatenate([position, velocity]), 0.0

    # A machine with a laser or with localisation overrides these.

    def pose_at(self, stamp: float, now: float) -> tuple[Any, float] | None:
        """The pose in the team's frame at a sensor's stamp, and that stamp's age, if known."""
        return None

    def localise(self, fix: Fix) -> None:
        """Take a pose from localisation."""

    def correct(self, seconds: float) -> None:
        """Make the part of the corrections that is due after so long."""

    @property
    def leap(self) -> str:
        """How far localisation would move the pose, in words, while that is too far to do."""
        return ""

    @property
    def lost(self) -> str:
        """Why localisation leaves its place in doubt."""
        return ""

    @property
    def uncorrected(self) -> bool:
        """Whether it has gone a long way with no word from localisation."""
        return False

    def accept_leap(self) -> None:
        """Take the pose that localisation gives."""

    def _stamped(self, stamp: float) -> None:
        """Take the stamp of a pose that has just been trusted."""

    def _age(self, now: float) -> float:
        """Seconds by which the last pose is carried forward. A stale one goes no further."""
        return min(now - self.received, self._settings.odom_timeout)

    def _trusted(self, pose: Any, twist: Any, now: float, *, joined: bool) -> Any:
        """The twist for a trusted pose, which is ``joined`` to the last unless it shifted."""
        return twist

    def _apart(self, first: Any, second: Any) -> Sizes:
        return (math.dist(first, second),)

    def _speeds(self, twist: Any) -> Sizes:
        return (math.hypot(*twist),)

    def _surprise(self, before: Any, pose: Any, seconds: float) -> float:
        """The movement that neither speed nor commands explain, as a share of a jump.

        A sample that came after a pause may have been held up, and so be older than it seems.
        """
        coasting = self._settings.odom_timeout + self._config.stopping_time
        seconds = min(seconds + self._lateness, coasting)
        ways = zip(self._apart(before, pose), self._fastest, self._jumps.values(), strict=True)
        return max((size - fastest * seconds) / jump for size, fastest, jump in ways)
