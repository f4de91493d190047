"""Where a base is by its odometry and its late, noisy fixes: an extended Kalman filter.

Besides the pose it estimates how the odometry errs, so that fixes need only correct the rest, and
their noise averages out. Its state is that at the last fix. Later odometry waits for the next.
"""

import cmath
import math
from collections import deque

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.vehicles.planar.kinematics import Pose, facing, wrapped

MEMORY = 10.0
"""Seconds of odometry that are kept, and so the most by which a fix may be late."""

SPACING = 0.03
"""Seconds between the samples that are kept."""

_FIRST_DEVIATIONS = [0.05, 0.05, 0.05, 0.05, 0.01, 0.05, 0.05]
"""Of x, y and yaw; of the shares of way ahead, sideways and turned; and of the veer in rad/m."""

_PER_METRE = np.diag(np.square([0.01, 0.01, 0.01, 0.003, 0.003, 0.0, 0.003]))
_PER_RADIAN = np.diag(np.square([0.003, 0.003, 0.01, 0.0, 0.0, 0.003, 0.0]))
"""The variances that the state gains as the base moves."""

_WORST_ERROR = 0.25
_MOST_KEPT = MEMORY / SPACING + 2


class RecentOdometry:
    """A base's poses in its own frame, with their stamps."""

    def __init__(self) -> None:
        self.samples: deque[tuple[float, Pose]] = deque()

    def add(self, stamp: float, pose: Pose) -> None:
        """Take the newest pose. One whose stamp has gone back begins the record again."""
        samples = self.samples
        while samples and samples[-1][0] >= stamp:
            samples.pop()
        if len(samples) > 1 and samples[-1][0] - samples[-2][0] < SPACING:
            samples.pop()
        samples.append((stamp, pose))
        while stamp - samples[0][0] > MEMORY:
            samples.popleft()

    def at(self, stamp: float) -> Pose:
        """The pose at a time, or the nearest that is known."""
        later, after = self.samples[-1]
        for earlier, before in reversed(self.samples):
            if earlier <= stamp:
                share = (stamp - earlier) / (later - earlier) if later > earlier else 0.0
                return before.towards(after, share)
            later, after = earlier, before
        return after


class PoseFilter:
    """Begins with the base at ``pose`` in the team's frame, while its odometry reads ``odom``."""

    def __init__(self, pose: Pose, odom: Pose) -> None:
        self._state = np.array([*pose, 0.0, 0.0, 0.0, 0.0])
        self._covariance = np.diag(np.square(_FIRST_DEVIATIONS))
        self._odom = odom
        self._waiting: deque[tuple[float, Pose]] = deque()
        self.pose = pose
        """The estimate at the newest odometry."""

    def move(self, stamp: float, odom: Pose) -> None:
        """Take the newest odometry."""
        waiting = self._waiting
        self.pose = self._moved(self.pose, waiting[-1][1] if waiting else self._odom, odom)
        if len(waiting) > 1 and 0 < waiting[-1][0] - waiting[-2][0] < SPACING:
            waiting.pop()
        waiting.append((stamp, odom))
        while waiting and not (0 <= stamp - waiting[0][0] <= MEMORY and len(waiting) <= _MOST_KEPT):
            self._predict(waiting.popleft()[1])

    def correct(self, stamp: float, odom: Pose, fix: Pose, deviations: Array) -> None:
        """Take a fix for the time at which the odometry read ``odom``."""
        while self._waiting and self._waiting[0][0] <= stamp:
            self._predict(self._waiting.popleft()[1])
        self._predict(odom)
        state, covariance = self._state, self._covariance
        surprise = np.array([fix.x - state[0], fix.y - state[1], wrapped(fix.yaw - state[2])])
        spread = covariance[:3, :3] + np.diag(deviations**2)
        gain = np.linalg.solve(spread, covariance[:3]).T
        state += gain @ surprise
        state[3:] = state[3:].clip(-_WORST_ERROR, _WORST_ERROR)
        self._covariance = covariance - gain @ spread @ gain.T
        self.pose = Pose(*state[:3].tolist())
        for _, later in self._waiting:
            self.pose, odom = self._moved(self.pose, odom, later), later

    def doubt(self, deviation: float) -> None:
        """Note that the pose may be off by this many metres and radians."""
        self._covariance[:3, :3] += deviation**2 * np.eye(3)

    def _moved(self, pose: Pose, start: Pose, end: Pose) -> Pose:
        ahead, aside, turns, veers = self._state[3:].tolist()
        step = end.seen_from(start)
        centre = pose.centre + step.centre * complex(1 + ahead, aside) * facing(pose.yaw)
        yaw = pose.yaw + (1 + turns) * step.yaw + veers * step.x
        return Pose(centre.real, centre.imag, wrapped(yaw))

    def _predict(self, odom: Pose) -> None:
        before, step = Pose(*self._state[:3].tolist()), odom.seen_from(self._odom)
        after = self._moved(before, self._odom, odom)
        way, true_way = step.centre * cmath.rect(1, before.yaw), after.centre - before.centre
        slope = np.eye(len(self._state))
        slope[0, 2:5] = -true_way.imag, way.real, -way.imag
        slope[1, 2:5] = true_way.real, way.imag, way.real
        slope[2, 5:] = step.yaw, step.x
        gained = math.hypot(step.x, step.y) * _PER_METRE + abs(step.yaw) * _PER_RADIAN
        self._covariance = slope @ self._covariance @ slope.T + gained
        self._state[:3], self._odom = after, odom
