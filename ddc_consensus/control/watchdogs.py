"""Checks on a following robot, for what its certificate assumes and cannot see."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

from ddc_consensus.control.kinematics import Motion

PARTS = 4
"""The parts of a window, each of which must show a larger error than the last."""

EASING = 0.7
"""An error whose last rise is below this share of its largest is settling, not running away."""

LOST_SHARE = 0.5
"""The share of the commanded path by which a sound base may miss it."""

STILL_SHARE = 0.2
"""The share of ``max_stray`` within which a base counts as not having moved."""


class GrowthWatchdog:
    """Notices an error that keeps growing by more than ``threshold`` over ``window`` steps."""

    def __init__(self, window: int, threshold: float) -> None:
        self._part = math.ceil(window / PARTS)
        self._errors: deque[float] = deque(maxlen=PARTS * self._part)
        self._excused: deque[float] = deque(maxlen=PARTS * self._part)
        self._threshold = threshold

    def reset(self) -> None:
        """Begin the window again, as the certificate does not cover this step."""
        self._errors.clear()

    def trips(self, error: float, excused: float = 0.0) -> bool:
        """Take one step's error, and the further growth that a disturbance would explain.

        Peaks must rise steadily, so that a growing swing counts, and the mean must rise by the
        threshold, so that noise does not.
        """
        self._errors.append(error)
        self._excused.append(excused)
        if len(self._errors) < PARTS * self._part:
            return False
        errors, part = list(self._errors), self._part
        growth = (sum(errors[-part:]) - sum(errors[:part])) / part
        if growth <= self._threshold + max(self._excused):
            return False
        peaks = [max(errors[start : start + part]) for start in range(0, len(errors), part)]
        rises = [after - before for before, after in pairwise(peaks)]
        return min(rises) > self._threshold / (2 * len(rises)) and rises[-1] >= EASING * max(rises)


class StrayWatchdog:
    """Notices a base that does not go where it is told, as it would soon be at its limit."""

    def __init__(self, window: float, max_stray: float, stopping_time: float) -> None:
        self._window = window
        self._max_stray = max_stray
        self._stopping_time = stopping_time
        self._history: deque[tuple[float, complex, float, complex, complex]] = deque()
        self._commanded = 0j
        self._path = 0.0
        self._noted_at = 0.0

    def reset(self) -> None:
        """Begin the window again."""
        self._history.clear()

    def note(self, applied: complex, now: float) -> None:
        """Take a step of a hold. The window runs on, or frequent holds would hide a runaway."""
        seconds, self._noted_at = now - self._noted_at, now
        if self._history:
            self._commanded += applied * seconds
            self._path += abs(applied) * seconds

    def trips(self, own: Motion, applied: complex, now: float) -> bool:
        """Take one step's motion, and the input that was applied since the last."""
        history = self._history
        self.note(applied, now)
        strayed = own.point - self._commanded
        history.append((now, strayed, self._path, own.velocity, applied))
        while now - history[0][0] > self._window:
            history.popleft()
        for _, strayed_before, path, velocity, earlier in history:
            change = max(
                abs(own.velocity - velocity), abs(applied - velocity), abs(applied - earlier)
            )
            excused = self._stopping_time * change + LOST_SHARE * (self._path - path)
            if abs(strayed - strayed_before) > self._max_stray + excused:
                return True
        return False


class CreepGuard:
    """Withholds a command that has long had no visible effect.

    A base may ignore small commands, or its odometry may have frozen while it creeps on. The two
    look alike, and zero suits both. A command twice as large gets a new try. The guard waits for
    ``patience`` seconds, so that the stray watchdog can fail a base that is blocked at speed.

    What has proved useless is the mean of the commands tried. The last one may be far larger, and
    too new to have shown, as when the leader sets off after a long rest.
    """

    def __init__(self, period: float, max_stray: float, patience: float) -> None:
        self._period = period
        self._max_stray = max_stray
        self._patience = patience
        self._seen_at = self._unseen = 0j
        self._useless = self._tried_for = self._path = 0.0

    def withholds(self, velocity: complex, own: Motion) -> bool:
        """Take the command of one step, and say whether zero must go out in its place."""
        if abs(own.point - self._seen_at) > STILL_SHARE * self._max_stray:
            self._seen_at = own.point
            self._begin(useless=0.0)
        if abs(velocity) < 2 * self._useless:
            return True
        self._unseen += velocity * self._period
        self._path += abs(velocity) * self._period
        self._tried_for += self._period
        if abs(self._unseen) > self._max_stray and self._tried_for > self._patience:
            self._begin(useless=self._path / self._tried_for)
        return False

    def _begin(self, useless: float) -> None:
        self._unseen, self._path, self._tried_for, self._useless = 0j, 0.0, 0.0, useless
