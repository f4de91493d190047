"""A base's poses and twists, some of them missing or absurd, as states."""

import math
from collections import deque
from collections.abc import Callable

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.vehicles.planar.correction import Correction
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist, facing, odom_frame, wrapped
from ddc_consensus.vehicles.planar.localisation import RecentOdometry
from ddc_consensus.vehicles.sensing.odometry import Sizes, Tracker
from ddc_consensus.vehicles.sensing.sensors import Fix

ABSURD_SPEED = 2.0
"""A reported twist this many times the limits gives way to the one that the poses show."""

SAME_PLACE, SAME_HEADING = 0.1, 0.2
"""Metres and radians within which a first pose is taken to be the robot's `origin`."""


class BaseTracker(Tracker):
    """Takes poses in the base's own frame. Without a twist, the recent poses give the velocity."""

    twist: Twist

    def __init__(self, config: RobotConfig, state: Callable[[Pose, Twist], Array]) -> None:
        super().__init__(config, ZERO)
        settings = self._settings
        self._jumps["rad"] = settings.max_heading_jump
        self._state = state
        self._period = config.period
        self._origin = odom_frame(settings, config.origin)
        self._doubts_frame = settings.odom_frame is None and not config.shares_origin
        self._recent: deque[tuple[float, complex, float]] = deque(maxlen=512)
        self._unreported = {0, 1 if settings.type == "holonomic" else 2}
        """The parts of the twist that have only ever been zero, as some bases leave them."""
        self._odometry = RecentOdometry()
        self._correction = Correction(config, self._origin, self._odometry)
        self._before_reset: Pose | None = None

    def locate(self, now: float) -> tuple[Array, float]:
        pose = frame = self._correction.frame
        if self.pose is not None:
            pose = self.pose.after(self.twist, self._age(now)).within(frame)
        return self._state(pose, self.twist), pose.yaw

    def accept_jump(self) -> None:
        """Under localisation a jump is the odometry's alone, and the base is where it was."""
        self._before_reset = self.pose or self._before_reset
        self._odometry.samples.clear()
        super().accept_jump()

    def pose_at(self, stamp: float, now: float) -> tuple[Pose, float] | None:
        """Without stamps, a message counts as taken on arrival."""
        since = now - self.received
        if since > self._settings.odom_timeout or self.lost:
            return None
        newest = self._odometry.samples[-1][0]
        ahead = stamp - newest if stamp and newest else since
        pose = self._odometry.at(newest + ahead).after(self.twist, min(max(ahead, 0.0), since))
        return pose.within(self._correction.frame), since - ahead

    def localise(self, fix: Fix) -> None:
        self._correction.add(fix)

    def correct(self, seconds: float) -> None:
        self._correction.ease(seconds, self.twist)

    @property
    def leap(self) -> str:
        return self._correction.leap

    @property
    def lost(self) -> str:
        return self._correction.fault if self._settings.localisation else ""

    @property
    def uncorrected(self) -> bool:
        return self._correction.overdue

    def accept_leap(self) -> None:
        self._correction.accept()

    def _stamped(self, stamp: float) -> None:
        self._odometry.add(stamp, self.pose)
        if self._settings.localisation:
            self._correction.moved(self._before_reset)
        self._before_reset = None

    def _apart(self, first: Pose, second: Pose) -> Sizes:
        return abs(second.centre - first.centre), abs(wrapped(second.yaw - first.yaw))

    def _speeds(self, twist: Twist) -> Sizes:
        return abs(twist.linear), abs(twist.turn)

    def _trusted(self, pose: Pose, twist: Twist | None, now: float, *, joined: bool) -> Twist:
        if self._doubts_frame:
            self._doubts_frame = False
            if self._same(pose, self._origin) and not self._same(pose, Pose(0.0, 0.0, 0.0)):
                self.counted_twice = pose.x, pose.y
        if not joined:
            self._recent.clear()
        self._remember(pose, now)
        return self._completed(pose, twist)

    def _same(self, first: Pose, second: Pose) -> bool:
        distance, angle = self._apart(first, second)
        return distance < SAME_PLACE and angle < SAME_HEADING

    def _completed(self, pose: Pose, twist: Twist | None) -> Twist:
        if twist is None or not self._is_sane(twist):
            return self._fitted(pose)
        if self._unreported:
            self._unreported = {part for part in self._unreported if not twist[part]}
            pairs = enumerate(zip(twist, self._fitted(pose), strict=True))
            return Twist(*(pair[part in self._unreported] for part, pair in pairs))
        return twist

    def _is_sane(self, twist: Twist) -> bool:
        fastest = ABSURD_SPEED * self._settings.max_speed
        fastest_turn = ABSURD_SPEED * self._settings.max_turn_rate
        return math.hypot(twist.forward, twist.left) <= fastest and abs(twist.turn) <= fastest_turn

    def _remember(self, pose: Pose, now: float) -> None:
        recent = self._recent
        yaw = recent[-1][2] + wrapped(pose.yaw - recent[-1][2]) if recent else pose.yaw
        recent.append((now, pose.centre, yaw))
        while len(recent) > 2 and now - recent[1][0] >= 0.9 * self._period:
            recent.popleft()

    def _fitted(self, pose: Pose) -> Twist:
        """The slope of a line through the poses of the last period."""
        recent = self._recent
        if recent[-1][0] - recent[0][0] < self._period / 2:
            return self.twist
        middle = sum(sample[0] for sample in recent) / len(recent)
        spread = sum((time - middle) ** 2 for time, _, _ in recent)
        _, start, first_yaw = recent[0]
        speed = sum((time - middle) * (centre - start) for time, centre, _ in recent) / spread
        turn = sum((time - middle) * (yaw - first_yaw) for time, _, yaw in recent) / spread
        body = speed / facing(pose.yaw - turn * (recent[-1][0] - middle))
        return Twist(body.real, body.imag, turn)
