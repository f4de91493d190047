"""Who has a drone: its pilot, or we. Standard messages do not say, so its motion must."""

from collections import deque

import numpy as np

from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.vehicles.stray import StrayWatchdog

SETTLING = 2.0
"""Seconds for which a drone must hover, before it is steered."""

WANDER, SAG = 0.5, 0.2
"""Metres that it may move in that time, sideways and in height. A take-off is quicker."""

UNSEEN = 1.0
"""Seconds of doubtful odometry after which its pilot may have landed it."""


class Custody:
    """A drone is ``ours`` from when it hovers above `min_height`, until it sinks or strays."""

    def __init__(self, config: RobotConfig) -> None:
        self.ours = False
        safety = config.safety
        self._stray = StrayWatchdog(safety.growth_window, safety.max_stray, config.stopping_time)
        self._recent: deque[Array] = deque(maxlen=round(SETTLING / config.period) + 1)
        self._seen_at = 0.0

    def lose_sight(self, now: float) -> None:
        """Note that its odometry is in doubt."""
        self._stray.reset()
        self._recent.clear()
        self.ours &= now - self._seen_at <= UNSEEN

    def give_up(self) -> None:
        """Leave it to its pilot, until it hovers again."""
        self.ours = False
        self._stray.reset()
        self._recent.clear()

    def step(self, own: Motion, applied: Array, now: float, *, low: bool) -> None:
        """Take a step's motion, and the velocity that was commanded since the last."""
        self._seen_at = now
        if low or (self.ours and self._stray.trips(own, applied, now)):
            self.give_up()
        elif not self.ours:
            self._recent.append(own.centre)
            moved = np.ptp(self._recent, axis=0)
            whole = len(self._recent) == self._recent.maxlen
            self.ours = bool(whole and length(moved[:2]) < WANDER and moved[2] < SAG)
