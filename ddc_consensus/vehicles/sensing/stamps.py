"""Notices odometry that falls behind, or whose stamps run at another pace than our clock."""

import math

DRIFT, SIMULATOR_DRIFT = 0.002, 0.05
"""Seconds a second that a base's clock may lose unnoticed, and those that a simulator's may."""

FAST = 1.1
"""A pace above this, over two spans in a row, is no backlog that clears."""

SPAN = 2.0
"""Seconds over which the pace is measured."""

JUMP = 1.0
"""Seconds by which a stamp must leap ahead to count as a clock that was set."""


class Stamps:
    """Compares stamps with times of receipt. Neither a constant offset nor a set clock counts."""

    def __init__(self, timeout: float) -> None:
        self.simulator = False
        """A simulator seems to be running, whose clock may pause."""
        self.wrong_pace: float | None = None
        """The stamps' seconds for each of ours, while they cannot be trusted."""
        self._timeout = timeout
        self._last: tuple[float, float] | None = None
        self._step = math.inf
        self.forgive()

    def forgive(self) -> None:
        """Take the present delay as the usual one."""
        self.wrong_pace = None
        self._late = self._theirs = self._ours = self._late_for = 0.0
        self._fast_spans = 0

    def add(self, stamp: float, now: float) -> None:
        """Take a sample's stamp. Stamps count only once they have been seen to advance."""
        last, self._last = self._last, (stamp, now)
        if last is None:
            return
        theirs, ours = stamp - last[0], now - last[1]
        paused = self.simulator and ours > self._timeout
        if theirs > ours + JUMP:  # A clock that was set, or the end of a stall.
            self._late = 0.0
        if not 0 <= theirs <= ours + JUMP or paused:
            return
        if theirs:
            self._step = min(self._step, theirs)
        if math.isinf(self._step):
            return
        drift = SIMULATOR_DRIFT if self.simulator else DRIFT
        self._late = max(self._late + ours * (1 - drift) - theirs, 0.0)
        self._late_for = self._late_for + ours if self._late else 0.0
        self._theirs, self._ours = self._theirs + theirs, self._ours + ours
        if self._ours >= SPAN + 20 * self._step:
            pace = self._theirs / self._ours
            self._fast_spans = self._fast_spans + 1 if pace > FAST else 0
            self._theirs = self._ours = 0.0
            if self._fast_spans == 2:
                self.wrong_pace = pace
        late = self._late - self._step  # Coarse stamps stand still between their steps.
        if late > self._timeout and self.wrong_pace is None:
            self.wrong_pace = max(1 - drift - self._late / self._late_for, 0.0)
        elif late < self._timeout / 2 and self._fast_spans < 2:
            self.wrong_pace = None
