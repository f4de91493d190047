"""Why data cannot support a certificate, and which remedy fits.

A delay, a saturated input and a missing state are each tried as a rival explanation.
One is named if it takes away much of what the plain model leaves unexplained.
"""

import math
from dataclasses import dataclass

import numpy as np

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.arrays import Array, column_norms, nonzero, spectral_radius
from ddc_consensus.learning.record import Record

WINDOW = 2000  # the most steps that a diagnosis looks at
EXTRA_DELAY = 6  # steps beyond max_delay that are tried
CLIPPED_SHARES = (0.05, 0.1, 0.2, 0.3, 0.4)  # of an input's values, at each end
EXPLAINS = 0.6  # a rival must shrink some state's residual variance to this share
NEARLY_AS_GOOD = 1.5  # a simpler rival wins within this factor of the best
WHITENESS_LAGS = range(2, 11)  # white sensor noise itself correlates neighbouring residuals
WEAK_RESPONSE = 3.0  # the input's effect over the noise, below which the amplitude is to blame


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
    "The residuals are far from white, so a state seems to be missing. Add what else the robot "
    "remembers, such as a velocity.",
)


@dataclass(frozen=True, eq=False)
class Rival:
    """A richer model for small inputs. Its state is [x(t), u(t − 1), u(t − 2), …, x(t − 1)]."""

    finding: Finding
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


def best_rival(record: Record) -> Rival | None:
    """The delay, saturation or missing state that explains the residuals, if one does."""
    delay, input_count = record.max_delay, record.inputs.shape[1]
    longest = delay + EXTRA_DELAY
    times = record.steps(1, longest + 1)[:WINDOW]
    if len(times) < 2 * (2 * record.states.shape[1] + (longest + 1) * input_count):
        return None
    moving, targets = record.moving, record.targets(times)
    states, previous = record.states[times][:, moving], record.states[times - 1]
    history = record.past_inputs(times, 0, longest + 1)
    inputs = history[:, : (delay + 1) * input_count]
    plain = _regress(targets, states, inputs)
    noisy = plain.variances > 1e-20 * (targets**2).mean(axis=0)
    if not noisy.any():
        return None

    def left(fit: _Fit, baseline: _Fit = plain) -> float:
        return float((fit.variances[noisy] / baseline.variances[noisy]).min())

    rivals: list[tuple[float, Rival]] = []  # the simplest first
    no_memory = np.zeros((targets.shape[1],) * 2)
    if left(_regress(targets, states, history)) <= EXPLAINS:
        # Past inputs also help least squares to see through sensor noise; instruments are not fooled.
        instruments = np.hstack([previous[:, moving], history])
        unbiased = _regress(targets, states, inputs, instruments=instruments)
        for longer in range(delay + 1, longest + 1):
            lagged = history[:, : (longer + 1) * input_count]
            fit = _regress(targets, states, lagged, instruments=instruments)
            share = max(left(fit, unbiased), left(_regress(targets, states, lagged)))
            sentence = f"The input seems to act after a delay: try `max_delay: {longer}`."
            on_states, on_inputs = fit.blocks
            rival = _rival(record, Finding("delay", sentence), on_states, no_memory, on_inputs)
            rivals.append((share, rival))

    limits = [np.quantile(inputs, [share, 1 - share], axis=0) for share in CLIPPED_SHARES]
    fit = min((_regress(targets, states, inputs, np.clip(inputs, *at)) for at in limits), key=left)
    on_states, on_inputs, on_clipped = fit.blocks
    rivals.append(
        (left(fit), _rival(record, SATURATION, on_states, no_memory, on_inputs + on_clipped))
    )

    instruments = np.hstack([previous[:, moving], history[:, : (delay + 2) * input_count]])
    white = whiteness(
        times, _regress(targets, states, inputs, instruments=instruments).residuals[:, noisy]
    )
    if 1 - white > max(0.2, 4 / math.sqrt(len(times))):
        memory = previous.copy()
        memory[:, record.positions] -= record.states[times][:, record.positions]
        fit = _regress(targets, states, memory, history[:, : (delay + 2) * input_count])
        rivals.append((min(left(fit), EXPLAINS), _rival(record, MISSING_STATE, *fit.blocks)))
    good_enough = min(EXPLAINS, NEARLY_AS_GOOD * min(share for share, _ in rivals) + 1e-12)
    return next((rival for share, rival in rivals if share <= good_enough), None)


def _rival(
    record: Record, finding: Finding, on_states: Array, on_memory: Array, on_inputs: Array
) -> Rival:
    """The rival with these coefficients on x(t), on x(t − 1) and on [u(t), u(t − 1), …]."""
    states, inputs = len(on_states), record.inputs.shape[1]
    delayed = on_inputs.shape[1] - inputs
    positions = np.diag(np.isin(np.arange(states), record.positions).astype(float))
    now = on_states @ np.eye(states)[record.moving] + positions - on_memory @ positions
    A = np.zeros((2 * states + delayed,) * 2)
    A[:states] = np.hstack([now, on_inputs[:, inputs:], on_memory])
    A[states:-states, states:-states] = np.eye(delayed, k=-inputs)
    A[-states:, :states] = np.eye(states)
    B = np.vstack([on_inputs[:, :inputs], np.eye(delayed, inputs), np.zeros((states, inputs))])
    return Rival(finding, A, B)


def too_little_information(record: Record) -> Finding:
    """Choose between a larger amplitude and more samples, by the input's effect over the noise."""
    times = record.steps(0, record.max_delay)[:WINDOW]
    states, targets = record.states[times][:, record.moving], record.targets(times)
    without = _regress(targets, states).variances
    noise = _regress(targets, states, record.past_inputs(times, 0, record.max_delay)).variances
    if (without - noise <= WEAK_RESPONSE**2 * noise).all():
        return Finding(
            "amplitude",
            "The input moves the robot little beside the noise. Use a larger amplitude and "
            "inputs that change often, or failing that record more samples.",
        )
    return Finding("samples", "Record more samples, with inputs that change often.")


def no_response(record: Record) -> LearningError:
    """The refusal for data that a robot which ignores its input could have given."""
    rival = best_rival(record)
    if rival is not None and rival.finding.code == "delay":
        sentence = f"The state does not respond in time. {rival.finding.sentence}"
        return LearningError("delay", sentence)
    return LearningError(
        "no_response",
        "The state does not respond to the input by more than the noise. Check that the robot "
        "receives its commands and that its motors are on; if so, use a larger amplitude or "
        "record more samples.",
    )


@dataclass(frozen=True, eq=False)
class _Fit:
    """``blocks`` holds the coefficients (n, columns) of each group of regressors."""

    blocks: list[Array]
    residuals: Array
    variances: Array


def _regress(targets: Array, *regressors: Array, instruments: Array | None = None) -> _Fit:
    """Least squares with a constant; in two stages if there are instruments."""
    columns = np.hstack(regressors)
    columns, targets = columns - columns.mean(axis=0), targets - targets.mean(axis=0)
    seen = columns
    if instruments is not None:
        instruments = instruments - instruments.mean(axis=0)
        seen = instruments @ _least_squares(instruments, columns)
    solution = _least_squares(seen, targets)
    residuals = targets - columns @ solution
    spare = max(len(targets) - len(solution) - 1, 1)
    edges = np.cumsum([group.shape[1] for group in regressors[:-1]], dtype=int)
    return _Fit(np.hsplit(solution.T, edges), residuals, column_norms(residuals) ** 2 / spare)


def _least_squares(columns: Array, targets: Array) -> Array:
    sizes = nonzero(column_norms(columns))
    return np.asarray(np.linalg.lstsq(columns / sizes, targets, rcond=None)[0] / sizes[:, None])
