"""The samples that a robot gathers while it excites."""

from typing import NamedTuple

import numpy as np

from ddc_consensus.consensus.messages import Array, Measurement


class Samples(NamedTuple):
    """States (T, n) and the inputs (T, p) applied from each on. NaN marks a gap."""

    states: Array
    inputs: Array


class Recording:
    """Pairs each measured state with the input that the next measurement says was applied."""

    def __init__(self) -> None:
        self._states: list[Array] = []
        self._inputs: list[Array] = []
        self._next_step: int | None = None
        self.count = 0
        """Whole steps recorded so far."""

    def add(self, measurement: Measurement) -> None:
        """Record one measurement. One that does not follow the last leaves a gap."""
        if measurement.step == self._next_step:
            self._inputs[-1] = measurement.applied_input
            self.count += 1
        self._states.append(measurement.state)
        self._inputs.append(np.full(measurement.applied_input.size, np.nan))
        self._next_step = measurement.step + 1

    def samples(self) -> Samples:
        """Everything recorded."""
        return Samples(np.array(self._states), np.array(self._inputs))
