"""A driver's picture of its base, from samples at any rate, and when not to trust it."""

from __future__ import annotations

import math
from collections import deque

from ddc_consensus.team import Driver
from ddc_consensus.vehicles.planar.kinematics import FARTHEST, ZERO, Pose, Twist, facing, wrapped

SPIKE_SHARE = 0.2
"""A sample this share of a jump away from its forecast counts only once the next bears it out."""

ABSURD_SPEED = 2.0
"""A reported twist this many times the limits gives way to the one that the poses show."""


class Tracker:
    """Takes poses in the base's own frame, with their local time of receipt."""

    def __init__(self, settings: Driver, period: float, stopping_time: float) -> None:
        self.pose: Pose | None = None
        """The last trusted sample."""
        self.twist = ZERO
        self.received = -math.inf
        self.interval = period
        """The usual time between samples."""
        self.jump = ""
        """How far the pose has jumped, in words, until it is accepted."""
        self.unusable = False
        """The last sample held a number that is not finite."""
        self.shifts = 0
        """Counts the discontinuities that were let through."""
        self._settings = settings
        self._period = period
        self._coasting = settings.odom_timeout + stopping_time
        self._suspect: tuple[Pose, float] | None = None
        self._recent: deque[tuple[float, complex, float]] = deque(maxlen=512)
        self._fastest = self._fastest_turn = 0.0
        self._lateness = 0.0
        self._unreported = {0, 1 if settings.type == "holonomic" else 2}
        """The parts of the twist that have only ever been zero, as some bases leave them."""

    def expect(self, command: Twist) -> None:
        """Note a command, which may move the base between samples."""
        self._fastest = max(self._fastest, abs(command.linear))
        self._fastest_turn = max(self._fastest_turn, abs(command.turn))

    def add(self, pose: Pose, twist: Twist | None, now: float) -> None:
        """Take a sample. Without a twist, the velocity comes from the recent poses."""
        self.unusable = not all(abs(value) < FARTHEST for value in pose)
        if self.unusable or self.jump:
            return
        if self.pose is not None:
            surprise = self._surprise(self.pose, pose, now - self.received)
            if surprise > SPIKE_SHARE:
                if self._suspect is None:
                    self._suspect = pose, now
                    return
                suspect, seen = self._suspect
                if self._surprise(suspect, pose, now - seen) > SPIKE_SHARE and surprise <= 1:
                    self._suspect = pose, now
                    return
                if surprise > 1:
                    distance, angle = _apart(self.pose, pose)
                    self.jump = f"{distance:.2f} m and {angle:.2f} rad"
                    return
                self._recent.clear()
                self.shifts += 1
            pause = min(now - self.received, self._settings.odom_timeout)
            self._lateness = max(self._lateness / 2, pause - self.interval)
            self.interval += 0.1 * (pause - self.interval)
        self._remember(pose, now)
        self.pose, self.received, self._suspect = pose, now, None
        self.twist = self._completed(pose, twist)
        self._fastest, self._fastest_turn = abs(self.twist.linear), abs(self.twist.turn)

    def accept_jump(self) -> None:
        """Trust the next sample, wherever it is."""
        self.pose, self.twist, self.jump, self._suspect = None, ZERO, "", None
        self.received = -math.inf
        self._recent.clear()

    def pose_at(self, now: float) -> Pose:
        """The last trusted pose, carried forward by its age unless it is stale."""
        assert self.pose is not None
        return self.pose.after(self.twist, min(now - self.received, self._settings.odom_timeout))

    def _surprise(self, before: Pose, pose: Pose, seconds: float) -> float:
        """The movement that neither speed nor commands explain, as a share of a jump.

        A sample that came after a pause may have been held up, and so be older than it seems.
        """
        settings, seconds = self._settings, min(seconds + self._lateness, self._coasting)
        distance, angle = _apart(before, pose)
        return max(
            (distance - self._fastest * seconds) / settings.max_jump,
            (angle - self._fastest_turn * seconds) / settings.max_heading_jump,
        )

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


def _apart(first: Pose, second: Pose) -> tuple[float, float]:
    return abs(second.centre - first.centre), abs(wrapped(second.yaw - first.yaw))
