"""The set of linear models that fit a robot's data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.learning.algebra.stacks import alike, require_single
from ddc_consensus.learning.arrays import (
    Array,
    complete_rows,
    nonzero,
    outer,
    spectral_radii,
    transposed,
)
from ddc_consensus.learning.fit.long_model import LongFits
from ddc_consensus.learning.fit.record import Record, as_columns
from ddc_consensus.learning.fit.regressors import unknown_signals
from ddc_consensus.learning.fit.structure import Finding, find_misfit

OPENING = 10_000  # rows within which a state is expected to have moved
SCALE_HORIZON = 10  # steps of excitation whose effect is taken as a state's natural size


@dataclass(frozen=True, eq=False)
class ScaledModel:
    """A model set in natural units, which do not depend on the user's.

    x = state_scale · x̃ and u = input_scale · ũ, entry by entry. A stack has a leading axis.
    """

    A: Array
    B: Array
    spread: Array
    sensitivity: Array
    state_scale: Array
    input_scale: Array

    @classmethod
    def stacked(cls, models: Sequence["ScaledModel"]) -> "ScaledModel":
        """The stack of models that have one shape."""
        return cls(*map(np.array, zip(*(vars(each).values() for each in models), strict=True)))

    def gain_from_user(self, gain: Array) -> Array:
        """Convert a gain from the user's units."""
        return np.asarray(gain * self.state_scale[..., None, :] / self.input_scale[..., None])

    def gain_to_user(self, gain: Array) -> Array:
        """Convert a gain to the user's units."""
        return np.asarray(gain / self.state_scale[..., None, :] * self.input_scale[..., None])

    def costs_from_user(self, state_cost: Array, input_cost: Array) -> tuple[Array, Array]:
        """Convert Q and R from the user's units."""
        return state_cost * outer(self.state_scale), input_cost * outer(self.input_scale)

    def closed(self, gain: Array, eigenvalues: Array) -> Array:
        """The best fit's A + ηBK (..., η, n, n), for each η of a list."""
        A, push = self.A[..., None, :, :], (self.B @ gain)[..., None, :, :]
        return np.asarray(A + eigenvalues[:, None, None] * push)

    def nominal(self) -> "ScaledModel":
        """The set that holds only the best fit."""
        return replace(self, spread=self.spread[:, :0], sensitivity=self.sensitivity[:0])

    def leading(self, size: int) -> "ScaledModel":
        """The set on the first ``size`` states, which the others must not act on."""
        return replace(
            self,
            A=self.A[:size, :size],
            B=self.B[:size],
            spread=self.spread[:size],
            sensitivity=np.delete(self.sensitivity, np.s_[size : len(self.A)], axis=1),
            state_scale=self.state_scale[:size],
        )

    def widened(self, factor: float) -> "ScaledModel":
        """The set that reaches ``factor`` times as far from the best fit."""
        return replace(self, spread=factor * self.spread)


@dataclass(frozen=True, eq=False)
class Model:
    """Every x⁺ = Θ [x; u] + constant with Θ = [A B] + spread · Δ · sensitivity and ‖Δ‖ ≤ 1.

    This is (Θ − Θ̂) M (Θ − Θ̂)ᵀ ⪯ S, with S = spread · spreadᵀ and M⁻¹ = sensitivityᵀ · sensitivity.
    Both factors are empty for exact data. ``A``, ``B`` and ``constant`` are on the stacked state
    of ``record.memory``. Without history, the first ``delay`` past inputs may act on the robot.
    ``samples`` counts the steps that were fitted. Noisy data also give the ``long`` models, and
    ``shorter`` makes their next set with less delay.
    """

    A: Array
    B: Array
    constant: Array
    spread: Array
    sensitivity: Array
    samples: int
    record: Record
    delay: int
    assumptions: tuple[str, ...]
    holdout_fit: float | None = None
    whiteness: float | None = None
    long: LongFits | None = None
    shorter: Callable[[], "Model | None"] | None = None

    def unstacked(self) -> list["Model"]:
        """Each robot's model of a stack, which is of exact data."""
        models = []
        for robot, scaled in enumerate(zip(*vars(self.scaled).values(), strict=True)):
            own = self.A[robot], self.B[robot], self.constant[robot], self.spread, self.sensitivity
            model = Model(*own, self.samples, self.record.of(robot), self.delay, self.assumptions)
            vars(model)["scaled"] = ScaledModel(*scaled)
            models.append(model)
        return models

    @property
    def exact(self) -> bool:
        """Whether the data leave just one model."""
        return self.spread.size == 0

    @cached_property
    def misfit(self) -> Finding | None:
        """Why noisy data are far from first-order, if they are."""
        return find_misfit(self.record, self.long)

    def and_shorter(self) -> Iterator["Model"]:
        """This set, and then those with less and less delay."""
        model: Model | None = self
        while model is not None:
            yield model
            model = model.shorter() if model.shorter else None

    def padded(self, record: Record) -> "Model":
        """The same set on the state of a record with a larger ``max_delay``."""
        size, states = len(self.A), record.states.shape[1]
        A, B = record.memory.shift()
        A[:states, :size], B[:states], more = self.A[:states], self.B[:states], len(A) - size
        return replace(
            self,
            A=A,
            B=B,
            constant=np.pad(self.constant, (0, more)),
            spread=np.pad(self.spread, ((0, more), (0, 0))),
            sensitivity=np.insert(self.sensitivity, [size] * more, 0.0, axis=1),
            record=record,
        )

    @property
    def gaps(self) -> int:
        """The number of rows with a missing value."""
        return self.record.gaps

    @property
    def spikes(self) -> int:
        """The number of absurd values that were treated as gaps."""
        return self.record.spikes

    def predict(self, states: ArrayLike, inputs: ArrayLike) -> Array:
        """Predict one step ahead. Row t of the result (T, n) is x(t) as seen from step t − 1.

        Rows that cannot be predicted (the first, and those after a gap) are NaN.
        """
        state_table, input_table = as_columns(states, inputs)
        record = replace(self.record, states=state_table, inputs=input_table)
        times = np.arange(record.memory.depth, len(state_table) - 1)
        following = record.signals(times) @ np.hstack([self.A, self.B]).T + self.constant
        predicted = np.full(state_table.shape, np.nan)
        predicted[times + 1] = following[:, : state_table.shape[1]]
        return predicted

    def is_surprised(self, state: Array, applied: Array, following: Array) -> bool:
        """Whether one step lies far beyond both the set and the noise of the record."""
        count = self.record.states.shape[1]
        signals, both = np.concatenate([state, applied]), np.hstack([self.A, self.B])[:count]
        missed = np.abs(following[:count] - both @ signals - self.constant[:count])
        reach = np.linalg.norm(self.sensitivity @ signals)
        doubt = self._largest_misses + reach * np.linalg.norm(self.spread[:count], axis=1)
        return bool((missed > 3 * doubt + 1e-6 * np.abs(both) @ np.abs(signals)).any())

    @cached_property
    def _largest_misses(self) -> Array:
        states = self.record.states
        misses = np.abs(self.predict(states, self.record.inputs) - states)
        return np.asarray(np.nan_to_num(misses).max(axis=0))

    def holds_offset(self, offset: ArrayLike) -> bool:
        """Whether some model of the set has A h = h, for a robot at rest at the offset h."""
        scaled = self.scaled
        shift = self.record.memory.at_rest(np.asarray(offset, dtype=float)) / scaled.state_scale
        drift = (scaled.A @ shift[..., None])[..., 0] - shift
        round_off = 1e-7 * np.linalg.norm(shift, axis=-1)
        if alike(np.linalg.norm(drift, axis=-1) <= round_off):
            return True
        require_single(self.A)
        slack = np.linalg.norm(scaled.sensitivity[:, : len(shift)] @ shift)
        allowed = np.hstack([slack * scaled.spread, round_off * np.eye(len(shift))])
        return bool(np.linalg.norm(np.linalg.pinv(allowed) @ drift) <= 1)

    @cached_property
    def scaled(self) -> ScaledModel:
        """The set in units of the recorded inputs' size, and of how far those move each state."""
        record, memory = self.record, self.record.memory
        columns = (record.inputs[..., :-1, index : index + 1] for index in range(memory.inputs))
        spreads = [each[..., complete_rows(each), 0].std(axis=-1) for each in columns]
        input_scale = nonzero(np.stack(spreads, axis=-1))
        tamed = self.A / np.maximum(1.0, spectral_radii(self.A))[..., None, None]
        responses = [self.B * input_scale[..., None, :]]
        for _ in range(max(SCALE_HORIZON, memory.width)):
            responses.append(tamed @ responses[-1])
        reached = np.linalg.norm(np.concatenate(responses, -1)[..., : memory.states, :], axis=-1)
        # A state that the input cannot reach takes its size from its own first moves.
        moves = np.abs(np.diff(record.states[..., :OPENING, :], axis=-2))
        moved = moves.sum(axis=-1, keepdims=True) > 0
        opening = moved & (moved.cumsum(axis=-2) <= 2 * memory.width)
        floor = 1e-3 * np.where(opening, moves, 0.0).max(axis=-2, initial=0.0)
        scales = np.concatenate([nonzero(np.maximum(reached, floor)), input_scale], axis=-1)
        state_scale = scales[..., memory.columns[1]]
        both = np.concatenate([state_scale, input_scale], axis=-1)
        return ScaledModel(
            A=self.A * state_scale[..., None, :] / state_scale[..., None],
            B=self.B * input_scale[..., None, :] / state_scale[..., None],
            spread=self.spread / state_scale[..., None],
            sensitivity=self.sensitivity * both[..., None, :],
            state_scale=state_scale,
            input_scale=input_scale,
        )


def assemble(
    record: Record, solution: Array, error: tuple[Array, Array], samples: int, *assumptions: str
) -> Model:
    """Add what is known without data: the positions' columns and the delay states' rows.

    ``solution`` (1 + m, n) regresses the targets on a constant and the m ``unknown_signals``, and
    ``error`` is its spread and its sensitivity.
    """
    selection, (spread, sensitivity) = unknown_signals(record), error
    state_count, size = record.memory.states, record.memory.width
    delayed = size - state_count
    robots = solution.shape[:-2]
    both = np.tile(np.hstack(record.memory.shift()), (*robots, 1, 1))
    both[..., :state_count, :] = transposed(solution[..., 1:, :]) @ selection
    for index in record.positions:
        both[..., index, index] += 1
    return Model(
        A=both[..., :size].copy(),
        B=both[..., size:].copy(),
        constant=np.concatenate([solution[..., 0, :], np.zeros((*robots, delayed))], axis=-1),
        spread=np.vstack([spread, np.zeros((delayed, spread.shape[1]))]),
        sensitivity=sensitivity @ selection,
        samples=samples,
        record=record,
        delay=record.max_delay,
        assumptions=assumptions,
    )
