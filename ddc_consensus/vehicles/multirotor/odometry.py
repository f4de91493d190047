"""A drone's poses, and twists in its tilted body frame, as states."""

import math
from collections import deque

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.vehicles.multirotor.kinematics import HOVER, TiltedPose, Velocity
from ddc_consensus.vehicles.sensing.odometry import Sizes, Tracker
from ddc_consensus.vehicles.topics import Topics

FASTEST = 100.0
"""A reported speed above this, in m/s, gives way to the one that the poses show."""

SAME_PLACE = 0.3
"""Metres within which a first pose is taken to be above the drone's `origin`."""

FROZEN, FLAT = 0.1, 0.5
"""Metres that it is told or said to go, with the very same position or the very same height,
before its odometry counts as frozen."""


class DroneTracker(Tracker):
    """Its ``twist`` is along the team's axes. Without one, the recent poses give the velocity."""

    twist: Velocity

    def __init__(self, config: RobotConfig) -> None:
        super().__init__(config, HOVER)
        self._origin = config.origin * (self._settings.odom_frame != "team")
        self._doubts_frame = self._settings.odom_frame is None and not config.shares_origin
        self._recent: deque[tuple[float, Array]] = deque(maxlen=512)
        self.newest_height = math.nan
        """The z of the last sample in the team's frame, even after a jump."""
        self._told, self._unseen, self._unseen_climb = HOVER, 0.0, 0.0

    def expect(self, twist: Velocity) -> None:
        super().expect(twist)
        self._told = twist

    @property
    def lost(self) -> str:
        """A drone that is steered by a frozen position would fly on for ever."""
        if self._unseen < FROZEN and abs(self._unseen_climb) < FLAT:
            return ""
        what = "position" if self._unseen >= FROZEN else "height"
        odom = Topics(self._config.name, self._settings).odom
        return f"{odom} has frozen: it repeats one {what}. Check what publishes it"

    def add(self, pose: TiltedPose, twist: Velocity | None, now: float, stamp: float = 0.0) -> None:
        """A quaternion of zeros gives no frame for the twist."""
        if not math.hypot(*pose[3:]) > 1e-6:
            pose = pose._replace(qw=math.nan)
        self.newest_height = pose.z + float(self._origin[2])
        super().add(pose, twist, now, stamp)

    def locate(self, now: float) -> tuple[Array, float]:
        if self.pose is None:
            return np.concatenate([self._origin, np.zeros(3)]), 0.0
        velocity = self.twist.linear
        position = self._origin + self.pose.centre + self._age(now) * velocity
        return np.concatenate([position, velocity]), self.pose.yaw

    def _apart(self, first: TiltedPose, second: TiltedPose) -> Sizes:
        return (math.dist(first[:3], second[:3]),)

    def _speeds(self, twist: Velocity) -> Sizes:
        return (math.hypot(*twist[:3]),)

    def _trusted(
        self, pose: TiltedPose, twist: Velocity | None, now: float, *, joined: bool
    ) -> Velocity:
        if self._doubts_frame:
            self._doubts_frame = False
            if math.dist(pose[:2], self._origin[:2]) < SAME_PLACE < math.hypot(*pose[:2]):
                self.counted_twice = pose.x, pose.y
        seconds = min(now - self.received, self._settings.odom_timeout)
        speed = max(*self._speeds(self._told), *self._speeds(self.twist))
        same = joined and pose[:3] == self.pose[:3], joined and pose.z == self.pose.z
        self._unseen = (self._unseen + seconds * speed) * same[0]
        self._unseen_climb = (self._unseen_climb + seconds * self._told.z) * same[1]
        recent, period = self._recent, self._config.period
        if not joined:
            recent.clear()
        recent.append((now, pose.centre))
        while len(recent) > 2 and now - recent[1][0] >= 0.9 * period:
            recent.popleft()
        if twist is not None and math.hypot(*twist) < FASTEST:
            return twist.turned(pose.rotation)
        then, before = recent[0]
        if now - then < period / 2:
            return self.twist
        return Velocity(*((pose.centre - before) / (now - then)).tolist())
