"""Why data cannot support a certificate, and which remedy fits.

A delay, a saturated input and a missing state are each tried as a rival explanation, by least
squares. One is named if it takes away much of what the plain model leaves unexplained.
"""

import math
from dataclasses import dataclass

import numpy as np

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.arrays import Array, column_norms, nonzero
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


def whiteness(times: Array, table: Array, solution: Array) -> float | None:
    """One less the residuals' largest autocorrelation over WHITENESS_LAGS: 1 is white.

    ``table`` holds the rows [regressors, targets] of ``times``. None if nothing is left over.
    """
    times, table = times[:WINDOW], table[:WINDOW]
    targets = table[:, len(solution) :]
    residuals = targets - table[:, : len(solution)] @ solution
    residuals = residuals[:, column_norms(residuals) > 1e-10 * column_norms(targets)]
    if residuals.size == 0:
        return None
    residuals = residuals / column_norms(residuals)
    largest = 0.0
    for lag in WHITENESS_LAGS:
        apart = times[lag:] - times[:-lag] == lag
        products = (residuals[lag:] * residuals[:-lag])[apart].sum(axis=0)
        largest = max(largest, float(np.abs(products).max()))
    return 1 - largest


def missing_structure(record: Record) -> Finding | None:
    """Name a delay, a saturated input or a missing state, if one explains the residuals."""
    delay = record.max_delay
    times = record.steps(1, delay + EXTRA_DELAY)[:WINDOW]
    states = record.states[:, record.moving]
    inputs = record.past_inputs(times, 0, delay)
    if len(times) < 2 * (2 * states.shape[1] + (delay + EXTRA_DELAY + 1) * record.inputs.shape[1]):
        return None
    targets = record.targets(times)
    table, solution, plain = _regress(targets, states[times], inputs)
    noisy = plain > 1e-20 * (targets**2).mean(axis=0)
    if not noisy.any():
        return None

    def left(*regressors: Array) -> float:
        return float((_regress(targets, *regressors)[2][noisy] / plain[noisy]).min())

    rivals = []  # the simplest first
    for longer in range(delay + 1, delay + EXTRA_DELAY + 1):
        sentence = f"The input seems to act after a delay: try `max_delay: {longer}`."
        share = left(states[times], record.past_inputs(times, 0, longer))
        rivals.append((share, Finding("delay", sentence)))
    limits = [np.quantile(inputs, [share, 1 - share], axis=0) for share in CLIPPED_SHARES]
    sentence = (
        "The input seems to saturate: large commands have less effect than small ones. Use a "
        "smaller amplitude, or record the input that was really applied."
    )
    share = min(left(states[times], inputs, np.clip(inputs, *limit)) for limit in limits)
    rivals.append((share, Finding("saturation", sentence)))
    white = whiteness(times, table, solution)
    if white is not None and 1 - white > max(0.2, 4 / math.sqrt(len(times))):
        sentence = (
            "The residuals are far from white, so a state seems to be missing. Add what else the "
            "robot remembers, such as a velocity."
        )
        share = left(states[times], states[times - 1], record.past_inputs(times, 0, delay + 1))
        rivals.append((min(share, EXPLAINS), Finding("missing_state", sentence)))
    good_enough = min(EXPLAINS, NEARLY_AS_GOOD * min(share for share, _ in rivals) + 1e-12)
    return next((finding for share, finding in rivals if share <= good_enough), None)


def too_little_information(record: Record) -> Finding:
    """Choose between a larger amplitude and more samples, by the input's effect over the noise."""
    times = record.steps(0, record.max_delay)[:WINDOW]
    states, targets = record.states[times][:, record.moving], record.targets(times)
    without = _regress(targets, states)[2]
    noise = _regress(targets, states, record.past_inputs(times, 0, record.max_delay))[2]
    if (without - noise <= WEAK_RESPONSE**2 * noise).all():
        return Finding(
            "amplitude",
            "The input moves the robot little beside the noise. Use a larger amplitude and "
            "inputs that change often, or failing that record more samples.",
        )
    return Finding("samples", "Record more samples, with inputs that change often.")


def no_response(record: Record) -> LearningError:
    """The refusal for data that a robot which ignores its input could have given."""
    finding = missing_structure(record)
    if finding is not None and finding.code == "delay":
        return LearningError("delay", f"The state does not respond in time. {finding.sentence}")
    return LearningError(
        "no_response",
        "The state does not respond to the input by more than the noise. Check that the robot "
        "receives its commands and that its motors are on; if so, use a larger amplitude or "
        "record more samples.",
    )


def _regress(targets: Array, *regressors: Array) -> tuple[Array, Array, Array]:
    """Least squares with a constant: [regressors, targets], the solution, the residual variances."""
    columns = np.hstack([np.ones((len(targets), 1)), *regressors])
    columns /= nonzero(column_norms(columns))
    solution = np.linalg.lstsq(columns, targets, rcond=None)[0]
    spare = max(len(targets) - len(solution), 1)
    variances = column_norms(targets - columns @ solution) ** 2 / spare
    return np.hstack([columns, targets]), solution, variances
