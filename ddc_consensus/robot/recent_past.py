"""A real-time robot's stacked state, and whether its past samples are a period apart."""

import math

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Measurement

LONGEST_STEP = 1.5
"""Periods between two measurements, past which a skipped number means a missing sample. A driver
also skips one for a step whose timing is merely too uneven to learn from."""


class RecentPast:
    """``stacked`` is what the robot steers by and shares. Under history, a gap empties it."""

    def __init__(self, config: RobotConfig) -> None:
        self._config, self._memory = config, config.memory
        self.stacked = np.zeros(config.width)
        self._lacking = config.memory.history
        self._last: tuple[int, float] | None = None
        self._positions = np.flatnonzero(config.memory.columns[1] < config.inputs)

    @property
    def refilling(self) -> bool:
        """Whether some of its past states are yet to be measured."""
        return self._lacking > 0

    def add(self, message: Measurement, now: float) -> None:
        """Take a measurement. Somebody may carry a follower that is stopped."""
        config, memory = self._config, self._memory
        state = message.state[: config.states]
        step, then = self._last or (-math.inf, -math.inf)
        prompt = now - then <= LONGEST_STEP * config.period
        joined = message.step == step + 1 or (message.step == step + 2 and prompt)
        if memory.history and not joined:
            self.stacked, self._lacking = memory.at_rest(state), memory.history
        else:
            self.stacked = memory.after(self.stacked, message.applied_input, state)
            self._lacking = max(self._lacking - 1, 0)
        doubtful = message.fault or (message.stopped and not config.is_leader)
        self._last = None if doubtful else (message.step, now)

    def brought_up_to_date(self, heard: Array, ages: Array) -> Array:
        """Others' stacked states (robots, width), moved on by what they cover in ``ages`` seconds.

        All of a robot's past positions move alike, so they still show how it was moving.
        """
        config, axes = self._config, self._config.inputs
        if config.states > axes:
            velocities = heard[:, axes : config.states]
        else:
            travel = heard[:, :axes] - heard[:, self._positions[-axes:]]
            velocities = travel / (self._memory.history * config.period)
        moved = heard.copy()
        moved[:, self._positions] += np.tile(ages[:, None] * velocities, 1 + self._memory.history)
        return moved
