"""Checks on a following robot, for what its certificate assumes and cannot see."""

import math
from collections import deque
from itertools import pairwise

from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.consensus.messages import Array
from ddc_consensus.vehicles.excitation import CANNOT_REVERSE

PARTS = 4
"""The parts of a window, each of which must show a larger error than the last."""

EASING = 0.7
"""An error whose last rise is below this share of its largest is settling, not running away."""

STILL_SHARE = 0.15
"""The share of ``max_stray`` within which a vehicle counts as not having moved."""

GENTLE_TRIES = 3
"""How often ever larger commands are tried on a vehicle that shows no answer, before a firm one."""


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


class CreepGuard:
    """Withholds a command that has had no visible effect.

    A vehicle may ignore small commands, or its odometry may have frozen while it creeps on. The two
    look alike, and zero suits both. A command twice as large gets a new try. Each try may move the
    vehicle unseen, so the last is with a ``firm`` speed, which a sound vehicle is known to answer.

    What has proved useless is the mean of the commands tried. The last one may be far larger, and
    too new to have shown, as when the leader sets off after a long rest.
    """

    def __init__(
        self, period: float, max_stray: float, stopping_time: float, firm: float, zero: Array
    ) -> None:
        self._period = period
        self._still = STILL_SHARE * max_stray
        self._stopping_time = stopping_time
        self._firm = self._finest = firm
        self._zero = self._seen_at = self._useless = self._told = zero
        self._tried_for = 0.0
        self._tries = 0

    @property
    def exhausted(self) -> bool:
        """Whether even a firm command has had no effect."""
        return length(self._useless) >= self._firm

    @property
    def finding(self) -> str:
        """What the last useless command says of the vehicle; empty if there was none."""
        speed, backwards = length(self._useless), _is_forward(-self._useless)
        if backwards and speed >= self._finest:
            return CANNOT_REVERSE
        if not speed or self.exhausted:
            return ""
        return (
            f"it shows no answer to commands of {speed:.2g} m/s: its command steps are too coarse"
            f"{', it cannot reverse' * backwards}, or its odometry has frozen. A higher "
            "`learning.state_cost` gives larger commands"
        )

    def withholds(self, velocity: Array, own: Motion) -> bool:
        """Take the command of one step, and say whether zero must go out in its place."""
        if length(own.point - self._seen_at) > self._still:
            if self._tried_for > self._stopping_time and _is_forward(self._told):
                self._finest = min(self._finest, length(self._told) / self._tried_for)
            self._seen_at, self._tries = own.point, 0
            self._begin(useless=self._zero)
        needed = 2 * length(self._useless) if self._tries < GENTLE_TRIES else math.inf
        if length(velocity) < min(needed, self._firm):
            return True
        self._told = self._told + own.in_body(velocity) * self._period
        self._tried_for += self._period
        # What a sound vehicle would have covered by now, were the commands steady or growing.
        due = length(self._told) - self._stopping_time * length(velocity)
        if due > 2 * self._still and self._tried_for > self._stopping_time:
            self._tries += 1
            self._begin(useless=self._told / self._tried_for)
        return False

    def _begin(self, useless: Array) -> None:
        self._told, self._tried_for, self._useless = self._zero, 0.0, useless


def _is_forward(in_body: Array) -> bool:
    return bool(in_body[0] > length(in_body[1:]))
