"""The past samples that a driver sends with each measurement, for a gain with history."""

import math

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array

SHORTEST_STEP, LONGEST_STEP = 0.5, 1.5
"""Periods between two samples. A longer step is a gap. A shorter one gives no new sample: it is a
report from a world whose time stands still."""


class RecentPast:
    """The stacked state since the last gap."""

    def __init__(self, config: RobotConfig) -> None:
        self._memory, self._period = config.memory, config.period
        self._stacked = np.zeros(config.width)
        self._steps = 0
        self._sampled_at = -math.inf

    def forget(self) -> None:
        """Note that the last state cannot be trusted."""
        self._sampled_at, self._steps = -math.inf, 0

    def add(self, state: Array, applied: Array, now: float) -> None:
        """Take a state, and the input that led to it."""
        memory, periods = self._memory, (now - self._sampled_at) / self._period
        if periods >= SHORTEST_STEP:
            self._stacked = memory.after(self._stacked, applied, state[: memory.states])
            self._steps = self._steps + 1 if periods <= LONGEST_STEP else 0
            self._sampled_at = now

    def shift(self, way: Array) -> None:
        """Move every position, as a correction has moved the present one. So it shows no speed."""
        signals = self._memory.columns[1]
        positions = signals < len(way)
        self._stacked = self._stacked + np.where(positions, way[signals * positions], 0.0)

    @property
    def stacked(self) -> Array | None:
        """The stacked state, once it is whole."""
        return self._stacked if self._steps >= max(self._memory.depth, 1) else None

    def appended_to(self, state: Array) -> Array:
        """A state with the past part of the stacked one, once that is whole."""
        memory = self._memory
        if not 0 < memory.history <= self._steps:
            return state
        return np.concatenate([state, self._stacked[memory.states :]])
