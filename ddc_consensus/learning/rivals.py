"""Richer models that are tried against the plain one: a delay, a saturation, a missing state.

A rival counts if it takes away much of what the plain model leaves unexplained, or if that is far
from white. It then names the remedy in a refusal, and a gain has to be stable on it too.
"""

import math
from dataclasses import dataclass

import numpy as np

from ddc_consensus.learning.arrays import Array, column_norms, nonzero, spectral_radius
from ddc_consensus.learning.record import Record
from ddc_consensus.learning.regressors import Fit, regress

EXTRA_DELAY = 6  # steps beyond max_delay that are tried
CLIPPED_SHARES = np.array([0.05, 0.1, 0.2, 0.3, 0.4])  # of an input's values, at each end
EXPLAINS = 0.6  # a rival must shrink some state's residual variance to this share
TRACE = 0.75  # for a delay, past inputs alone must shrink it to this share
NEARLY_AS_GOOD = 1.5  # a simpler rival wins within this factor of the best
WHITENESS_LAGS = range(2, 11)  # white sensor noise itself correlates neighbouring residuals


@dataclass(frozen=True)
class Finding:
    """A likely cause, with its remedy."""

    code: str
    sentence: str


SATURATION = Finding(
    "saturation",
    "The input seems to saturate: large commands have less effect than small ones. Use a smaller "
    "amplitude, or record the input that was really applied.",
)
MISSING_STATE = Finding(
    "missing_state",
    "The residuals are far from white, so there seems to be a missing state. Add what else the "
    "robot remembers, such as a velocity, or use a longer period if a sensor's error repeats.",
)


@dataclass(frozen=True, eq=False)
class Rival:
    """A model for small inputs, whose state is [x(t), u(t − 1), u(t − 2), …, x(t − 1)].

    ``left`` is the share of the plain model's residual variance that it leaves.
    """

    finding: Finding
    left: float
    A: Array
    B: Array

    def rate(self, gain: Array, eigenvalues: Array) -> float:
        """The rate of a gain that knows nothing of the added states."""
        padded = np.pad(gain, ((0, 0), (0, len(self.A) - gain.shape[1])))
        return spectral_radius(self.A + eigenvalues[:, None, None] * (self.B @ padded))


def whiteness(times: Array, residuals: Array) -> float:
    """One less the residuals' largest autocorrelation over WHITENESS_LAGS: 1 is white."""
    residuals = residuals / nonzero(column_norms(residuals))
    largest = 0.0
    for lag in WHITENESS_LAGS:
        apart = times[lag:] - times[:-lag] == lag
        products = (residuals[lag:] * residuals[:-lag])[apart].sum(axis=0)
        largest = max(largest, float(np.abs(products).max()))
    return 1 - largest


def find_rivals(record: Record) -> tuple[Rival, ...]:
    """The rivals that count, with the likeliest first. Usually there are none."""
    lags = record.max_delay + EXTRA_DELAY + 1
    times = record.window(record.steps(1, lags))
    if len(times) < 2 * (2 * record.states.shape[1] + lags * record.inputs.shape[1]):
        return ()
    contest = _Contest(record, times)
    if not contest.noisy.any():
        return ()
    rivals = [*contest.delay(), *contest.saturation(), *contest.missing_state()]
    best = min((rival.left for rival in rivals), default=0.0)

    def size_if_likely(rival: Rival) -> float:
        return len(rival.A) if _nearly_as_good(rival.left, best) else math.inf

    return tuple(sorted(rivals, key=size_if_likely))


def _nearly_as_good(left: float, best: float) -> bool:
    return left <= min(EXPLAINS, NEARLY_AS_GOOD * best + 1e-12)


class _Contest:
    """The plain model's fits to a window of the record, and each kind of rival's."""

    def __init__(self, record: Record, times: Array) -> None:
        self.record, self.times = record, times
        self.targets = record.targets(times)
        self.states = record.states[times][:, record.moving]
        self.history = record.past_inputs(times, 0, record.max_delay + EXTRA_DELAY + 1)
        self.instruments = np.hstack([record.states[times - 1][:, record.moving], self.history])
        self.plain = self._fit(self._inputs(0))
        self.unbiased = self._fit(self._inputs(0), instruments=self.instruments)
        self.noisy = self.plain.variances > 1e-20 * (self.targets**2).mean(axis=0)

    def delay(self) -> list[Rival]:
        """The shortest delay that explains about as much as any.

        Past inputs also help a fit to see through sensor noise. Only a delay leaves their trace in
        what the instruments' fit does not explain.
        """
        traced = regress(self.unbiased.residuals, self.history).variances
        if (traced > TRACE * self.unbiased.variances)[self.noisy].all():
            return []
        rivals = []
        for extra in range(1, EXTRA_DELAY + 1):
            fit = self._fit(self._inputs(extra), instruments=self.instruments)
            longer = self.record.max_delay + extra
            sentence = f"The input seems to act after a delay: try `max_delay: {longer}`."
            rivals.append(self._rival(Finding("delay", sentence), self._left(fit), *fit.blocks))
        best = min(rival.left for rival in rivals)
        return [rival for rival in rivals if _nearly_as_good(rival.left, best)][:1]

    def saturation(self) -> list[Rival]:
        """The inputs beside their clipped copies; for small inputs the two effects add up."""
        inputs = self._inputs(0)
        limits = np.quantile(inputs, np.c_[CLIPPED_SHARES, 1 - CLIPPED_SHARES], axis=0)
        fit = min((self._fit(inputs, np.clip(inputs, *limit)) for limit in limits), key=self._left)
        if self._left(fit) > EXPLAINS:
            return []
        on_states, on_inputs, on_clipped = fit.blocks
        return [self._rival(SATURATION, self._left(fit), on_states, on_inputs + on_clipped)]

    def missing_state(self) -> list[Rival]:
        """For residuals that are not white: a robot that remembers x(t − 1), and one whose sensor
        does, which leaves only the inputs as instruments."""
        colour = 1 - whiteness(self.times, self.unbiased.residuals[:, self.noisy])
        if colour <= max(0.2, 4 / math.sqrt(len(self.times))):
            return []
        states, positions = self.record.states, list(self.record.positions)
        memory = states[self.times - 1]
        memory[:, positions] -= states[self.times][:, positions]
        fit = self._fit(self._inputs(1), memory)
        rivals = [self._rival(MISSING_STATE, self._left(fit), *fit.blocks)]
        if self.states.shape[1] <= EXTRA_DELAY:
            fit = self._fit(self._inputs(0), instruments=self.history)
            rivals.append(self._rival(MISSING_STATE, self._left(fit), *fit.blocks))
        return rivals

    def _inputs(self, extra_delay: int) -> Array:
        lags = self.record.max_delay + extra_delay + 1
        return self.history[:, : lags * self.record.inputs.shape[1]]

    def _fit(self, *regressors: Array, instruments: Array | None = None) -> Fit:
        return regress(self.targets, self.states, *regressors, instruments=instruments)

    def _left(self, fit: Fit) -> float:
        return float((fit.variances[self.noisy] / self.plain.variances[self.noisy]).min())

    def _rival(
        self,
        finding: Finding,
        left: float,
        on_states: Array,
        on_inputs: Array,
        on_memory: Array | None = None,
    ) -> Rival:
        """Assemble the coefficients on x(t), on [u(t), u(t − 1), …] and on x(t − 1)."""
        states, inputs = len(on_states), self.record.inputs.shape[1]
        delayed = on_inputs.shape[1] - inputs
        on_memory = np.zeros((states, states)) if on_memory is None else on_memory
        moving = np.eye(states)[self.record.moving]
        positions = np.eye(states) - moving.T @ moving
        now = on_states @ moving + positions - on_memory @ positions
        A = np.zeros((2 * states + delayed,) * 2)
        A[:states] = np.hstack([now, on_inputs[:, inputs:], on_memory])
        A[states:-states, states:-states] = np.eye(delayed, k=-inputs)
        A[-states:, :states] = np.eye(states)
        B = np.vstack([on_inputs[:, :inputs], np.eye(delayed, inputs), np.zeros((states, inputs))])
        return Rival(finding, left, A, B)
