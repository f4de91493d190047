"""Keeps a base's odom frame where localisation says that it is, and refuses poses in doubt."""

import math

import numpy as np

from ddc_consensus.avoidance.motion import FARTHEST
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.vehicles.planar.kinematics import Pose, Twist, wrapped
from ddc_consensus.vehicles.planar.localisation import MEMORY, PoseFilter, RecentOdometry
from ddc_consensus.vehicles.sensing.sensors import Fix
from ddc_consensus.vehicles.topics import Topics

LOST = 0.75
"""The standard deviation, in metres or radians, past which a pose says that the robot is lost."""

FINEST, USUAL, COARSEST = 0.005, 0.03, 0.05
"""The deviations by which poses are weighed, ``USUAL`` if they give none. AMCL's is the spread of
its particles, which is far more than the error of their mean."""

EASING = 1.0
"""The time constant, in seconds, with which the frame follows the estimate."""

CREEP, TURN, SHARE = 0.012, 0.03, 0.15
"""It moves no faster than these m/s and rad/s, plus this share of the base's own motion. So no
watchdog takes it for a base that strays, and a base that stands still counts as standing."""

STOOD = 0.05
"""Metres and radians within which a base has not moved since its odometry began."""

OVERDUE = 1.5
"""Metres from the last pose past which localisation is taken to have fallen silent."""

UNSEEN_WAY = 0.15
"""How far off a pose from before the driver's start may be, as AMCL ignores small moves."""


class Correction:
    """``frame`` is the pose of the odom frame in the team's."""

    def __init__(self, config: RobotConfig, origin: Pose, odometry: RecentOdometry) -> None:
        assert config.driver is not None
        self.frame = origin
        self._settings, self._odometry = config.driver, odometry
        self._topics = Topics(config.name, config.driver)
        self._placed = config.origin_given
        self._problem = ""
        self._filter: PoseFilter | None = None
        self._first: Pose | None = None
        self._early: Fix | None = None
        """A pose that has come before the odometry of its time."""
        self._leap: tuple[Pose, str] | None = None
        """The frame that a correction too large to make would give, and that one's size."""
        self._used: Fix | None = None
        self._fixed_at: Pose | None = None
        """The odometry at the last pose."""
        self._stood = True

    @property
    def leap(self) -> str:
        """The size of a correction that waits to be accepted, in words."""
        return self._leap[1] if self._leap else ""

    @property
    def fault(self) -> str:
        """Why the base's place is not known."""
        if self._leap:
            return self._topics.leapt(self.leap)
        return self._problem or ("" if self._placed else self._topics.no_fix())

    @property
    def overdue(self) -> bool:
        """Whether the base has gone a long way since the last pose."""
        if self._fixed_at is None or not self._odometry.samples:
            return False
        return abs(self._odometry.samples[-1][1].centre - self._fixed_at.centre) > OVERDUE

    def moved(self, before: Pose | None) -> None:
        """Take the newest odometry. ``before`` is the last pose, if it has since been reset."""
        stamp, odom = self._odometry.samples[-1]
        if before is not None:
            self.frame = before.within(self.frame).as_frame_for(odom)
            if self._leap:
                self._leap = before.within(self._leap[0]).as_frame_for(odom), self.leap
            self._filter = self._first = self._fixed_at = None
            self._stood = True
        self._first, self._fixed_at = self._first or odom, self._fixed_at or odom
        self._stood &= max(map(abs, odom.seen_from(self._first))) < STOOD
        self._filter = self._filter or PoseFilter(odom.within(self.frame), odom)
        self._filter.move(stamp, odom)
        if (early := self._early) is not None:
            self._early = None
            self.add(early)

    def add(self, fix: Fix) -> None:
        """Take a pose from localisation."""
        if not self._odometry.samples:
            self._early = fix
            return
        fix = fix._replace(variances=tuple(round(each, 9) for each in fix.variances))  # As -1e-12
        newest = self._odometry.samples[-1][0]
        stamp = fix.stamp if fix.stamp and newest else newest
        age = newest - stamp
        timely = min(age, 0.0) if self._stood else age
        late = self._topics.out_of_time(self._topics.localisation, timely, MEMORY)
        self._problem = self._unsound(fix) or late
        self._early = fix if late and age < 0 else None  # The odometry may only have stalled.
        if self._problem or fix == self._used:
            return
        pose, odom = Pose(*fix.pose), self._odometry.at(stamp)
        self._used, self._fixed_at = fix, odom
        step = pose.seen_from(odom.within(self.frame))
        distance, turn = abs(step.centre), abs(step.yaw)
        large = distance > self._settings.max_jump or turn > self._settings.max_heading_jump
        if not self._placed:
            self._begin(pose.as_frame_for(odom))
        elif large or self._leap:
            self._leap = pose.as_frame_for(odom), f"{distance:.2f} m and {turn:.2f} rad"
        elif self._filter is not None:
            given = np.sqrt(fix.variances)
            deviations = np.where(given > 0, given.clip(FINEST, COARSEST), USUAL)
            self._filter.correct(stamp, odom, pose, deviations + UNSEEN_WAY * (age > MEMORY))

    def accept(self) -> None:
        """Make the large correction that is waiting, at once."""
        if self._leap:
            self._begin(self._leap[0])

    def ease(self, seconds: float, twist: Twist) -> None:
        """Move the frame a little, so that the base comes nearer to the estimate."""
        if self._filter is None or self.fault or not self._odometry.samples:
            return
        odom = self._odometry.samples[-1][1]
        pose, estimate = odom.within(self.frame), self._filter.pose
        share, speed = -math.expm1(-seconds / EASING), abs(twist.linear)
        way, turn = share * (estimate.centre - pose.centre), wrapped(estimate.yaw - pose.yaw)
        step = Twist(way.real, way.imag, share * turn).within(
            (CREEP + SHARE * speed) * seconds, (TURN + SHARE * (speed + abs(twist.turn))) * seconds
        )
        eased = Pose(pose.x + step.forward, pose.y + step.left, pose.yaw + step.turn)
        self.frame = eased.as_frame_for(odom)

    def _begin(self, frame: Pose) -> None:
        self.frame, self._placed, self._leap, self._filter = frame, True, None, None
        if self._odometry.samples:
            odom = self._odometry.samples[-1][1]
            self._filter = PoseFilter(odom.within(frame), odom)
            self._filter.doubt(UNSEEN_WAY)

    def _unsound(self, fix: Fix) -> str:
        topic, wanted = self._topics.localisation, self._settings.map_frame
        if fix.frame.lstrip("/") != wanted.lstrip("/"):
            return self._topics.other_frame(fix.frame)
        if not all(abs(value) < FARTHEST for value in fix.pose):
            return self._topics.unusable(topic)
        if not all(0 <= variance <= LOST**2 for variance in fix.variances):
            return self._topics.lost(fix.variances, LOST)
        return ""
