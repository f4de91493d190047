"""The check that a vehicle goes where it is told."""

import math
from collections import deque

from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.consensus.messages import Array

LOST_SHARE = 0.5
"""The share of the commanded path by which a sound vehicle may miss it."""


class StrayWatchdog:
    """Notices a vehicle that does not go where it is told, as it would soon be at its limit."""

    def __init__(self, window: float, max_stray: float, stopping_time: float) -> None:
        self._window = window
        self._max_stray = max_stray
        self._stopping_time = stopping_time
        self._history: deque[tuple[float, float, list[float], Array, Array]] = deque()
        self._commanded: Array | float = 0.0
        self._path = 0.0
        self._noted_at = 0.0

    def reset(self) -> None:
        """Begin the window again."""
        self._history.clear()

    def note(self, applied: Array, now: float) -> None:
        """Take a step of a hold. The window runs on, or frequent holds would hide a runaway."""
        seconds, self._noted_at = now - self._noted_at, now
        if self._history:
            self._commanded = self._commanded + applied * seconds
            self._path += length(applied) * seconds

    def trips(self, own: Motion, applied: Array, now: float) -> bool:
        """Take one step's motion, and the input that was applied since the last."""
        history = self._history
        self.note(applied, now)
        strayed = (own.point - self._commanded).tolist()
        history.append((now, self._path, strayed, own.velocity, applied))
        while now - history[0][0] > self._window:
            history.popleft()
        for _, path, strayed_before, velocity, earlier in history:
            beyond = math.dist(strayed, strayed_before) - self._max_stray
            if beyond <= 0:
                continue
            changes = own.velocity - velocity, applied - velocity, applied - earlier
            change = max(map(length, changes))
            if beyond > self._stopping_time * change + LOST_SHARE * (self._path - path):
                return True
        return False
