"""What a gain's columns stand for, and how a robot keeps them up to date."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ddc_consensus.learning.arrays import Array

MAX_HISTORY = 20
USUAL_HISTORY = 6


@dataclass(frozen=True)
class Memory:
    """The stacked state: x(t), u(t − 1 … max_delay), x(t − 1 … history), then any older inputs.

    Arrays may have leading batch axes.

    >>> Memory(1, 1, max_delay=1, history=2).names(["x"], ["u"])
    ('x', 'u(t-1)', 'x(t-1)', 'x(t-2)', 'u(t-2)')
    """

    states: int
    inputs: int
    max_delay: int = 0
    history: int = 0

    @property
    def depth(self) -> int:
        """The age of its oldest entry, in steps."""
        return max(self.max_delay, self.history)

    @property
    def width(self) -> int:
        """The length of the stacked state, and so of a gain's row."""
        return self.states * (1 + self.history) + self.inputs * self.depth

    @property
    def judged(self) -> int:
        """How many leading entries count in a robot's error: those that history did not add."""
        return self.states + self.inputs * self.max_delay

    @cached_property
    def blocks(self) -> tuple[tuple[int, bool], ...]:
        """The lag of each state and input in turn, and whether it is an input."""
        return (
            (0, False),
            *((lag, True) for lag in range(1, self.max_delay + 1)),
            *((lag, False) for lag in range(1, self.history + 1)),
            *((lag, True) for lag in range(self.max_delay + 1, self.history + 1)),
        )

    @cached_property
    def columns(self) -> tuple[Array, Array]:
        """Each entry's lag, and its index in s = [x; u]."""
        indices = range(self.states), range(self.states, self.states + self.inputs)
        entries = [(lag, each) for lag, is_input in self.blocks for each in indices[is_input]]
        lags, signals = np.array(entries).T
        return lags, signals

    def at_rest(self, state: Array) -> Array:
        """The stacked state of a robot that has always been there, with no input."""
        no_input = np.zeros((*state.shape[:-1], self.inputs))
        return np.concatenate([state, no_input], axis=-1).take(self.columns[1], axis=-1)

    def after(self, stacked: Array, applied: Array, state: Array) -> Array:
        """The stacked state one step on, when ``applied`` has led to ``state``."""
        if not self.depth:
            return state
        return np.concatenate([state, stacked, applied], axis=-1).take(self._sources, axis=-1)

    def shift(self) -> tuple[Array, Array]:
        """A and B of the stacked state, with zeros in the rows of x(t + 1)."""
        both = np.eye(self.states + self.width + self.inputs)[self._sources, self.states :]
        return both[:, : self.width], both[:, self.width :]

    def by_lag(self, gain: Array) -> Array:
        """A gain's weights (lags, rows, n + p) on s(t), s(t − 1), …."""
        taps = np.zeros((1 + self.depth, len(gain), self.states + self.inputs))
        taps[self.columns[0], :, self.columns[1]] = gain.T
        return taps

    def by_column(self, taps: Array) -> Array:
        """Weights (lags, rows, n + p) as a matrix on the stacked state and then u(t)."""
        lags, signals = self.columns
        return np.hstack([taps[lags, :, signals].T, taps[0, :, self.states :]])

    def names(self, states: Sequence[str], inputs: Sequence[str]) -> tuple[str, ...]:
        """A name for each entry."""
        given = *states, *inputs
        pairs = zip(*self.columns, strict=True)
        return tuple(given[signal] + (f"(t-{lag})" if lag else "") for lag, signal in pairs)

    @cached_property
    def _sources(self) -> Array:
        """Where each entry comes from, in [x(t + 1), the stacked state, u(t)]."""
        entries = list(zip(*(each.tolist() for each in self.columns), strict=True))
        coming = [(-1, signal) for signal in range(self.states)]
        applied = [(0, self.states + signal) for signal in range(self.inputs)]
        place = {entry: index for index, entry in enumerate(coming + entries + applied)}
        return np.array([place[lag - 1, signal] for lag, signal in entries])


memory_of = lru_cache(Memory)
"""A Memory that records share, so that its tables are made once."""
