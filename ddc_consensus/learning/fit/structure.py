"""Names what keeps a robot from being first-order: a delay, a limit, a dead band, a missing state.

The long model decides whether a gain is safe. The names only choose the remedy in a refusal.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.arrays import Array, column_norms, nonzero
from ddc_consensus.learning.fit.input_shapes import BACKLASH, DEAD_BAND, DRIFT, SATURATION
from ddc_consensus.learning.fit.long_model import LongFits
from ddc_consensus.learning.fit.record import Record
from ddc_consensus.learning.fit.regressors import Fit, regress
from ddc_consensus.learning.memory import MAX_HISTORY

EXTRA_DELAY = 6  # steps beyond max_delay that are tried
EXPLAINS = 0.6  # a cause must shrink some state's residual variance to this share
TRACE = 0.75  # for a delay, past inputs alone must shrink it to this share
NEARLY_AS_GOOD = 1.5  # a simpler cause wins within this factor of the best
WHITENESS_LAGS = range(2, 11)  # white sensor noise itself correlates neighbouring residuals


@dataclass(frozen=True)
class Finding:
    """A likely cause, with its remedy. ``left`` is the share of the residual variance it leaves."""

    code: str
    sentence: str
    left: float = 1.0

    def error(self, lead: str = "") -> LearningError:
        """The refusal with this cause. ``lead`` comes before its sentence."""
        return LearningError(self.code, lead + self.sentence)


SHAPES = {
    SATURATION: Finding(
        "saturation",
        "The input seems to saturate: large commands have less effect than small ones. Use a "
        "smaller amplitude, or record the input that was really applied.",
    ),
    DEAD_BAND: Finding(
        "dead_band",
        "The input seems to have a dead band: small commands have no effect. Use a larger "
        "amplitude, or record the input that was really applied.",
    ),
    BACKLASH: Finding(
        "backlash",
        "The input seems to act through backlash: after each reversal, it has no effect for a "
        "while. Use a larger amplitude, or record the input that was really applied.",
    ),
    DRIFT: Finding(
        "drift",
        "The input's effect changes over the record, as when a battery runs down. Record for a "
        "shorter time, in the conditions in which the gain will run.",
    ),
}
MISSING_STATE = Finding(
    "missing_state",
    "The residuals are far from white, so there seems to be a missing state. Add what else the "
    "robot remembers, such as a velocity, or use a longer period if a sensor's error repeats.",
)


def whiteness(times: Array, residuals: Array) -> float:
    """One less the residuals' largest autocorrelation over WHITENESS_LAGS: 1 is white."""
    residuals = residuals / nonzero(column_norms(residuals))
    largest = 0.0
    for lag in WHITENESS_LAGS:
        apart = times[lag:] - times[:-lag] == lag
        products = (residuals[lag:] * residuals[:-lag])[apart].sum(axis=0)
        largest = max(largest, float(np.abs(products).max()))
    return 1 - largest


def find_misfit(record: Record, long: LongFits | None) -> Finding | None:
    """The likeliest reason why the gain's own model fits badly. Usually there is none."""
    lags = record.max_delay + EXTRA_DELAY + 1
    times = record.window(record.steps(1, lags))
    if not long or len(times) < 2 * (2 * record.states.shape[1] + lags * record.inputs.shape[1]):
        return None
    fits = _FirstOrder(record, times)
    if not fits.noisy.any():
        return None
    linear, *shaped = (
        column_norms(model.innovation.T) ** 2 for model in (long.plain, *long.shaped)
    )
    findings = [
        replace(SHAPES[model.shape], left=fits.left(variances))
        for model, variances in zip(long.shaped, shaped, strict=True)
        if (variances <= EXPLAINS * linear)[fits.noisy].any()
    ]
    findings.sort(key=lambda finding: finding.left)
    if record.history:
        findings += _longer_memory(record, long)
    else:
        findings += fits.delay() or _long_delay(record, long)
        findings += [replace(MISSING_STATE, left=fits.left(linear))] * fits.coloured()
    return findings[0] if findings else None


def _longer_memory(record: Record, long: LongFits) -> list[Finding]:
    """The long model has a step to spare, and a gain's own one step more than its history."""
    asked = min(long.plain.order - 2, MAX_HISTORY)
    sentence = (
        f"The robot remembers more steps than the gain does: try `history: {asked}`, or a longer "
        "period."
    )
    return [Finding("history", sentence)] * (asked > record.history)


def _delay(steps: int, left: float = 1.0) -> Finding:
    sentence = f"The input seems to act after a delay: try `max_delay: {steps}`."
    return Finding("delay", sentence, left)


def _long_delay(record: Record, long: LongFits) -> list[Finding]:
    """A delay past those that first-order fits try: the long model's first large input lag."""
    effects = np.abs(long.plain.coefficients[:, :, record.states.shape[1] :])
    large = (effects / nonzero(effects.max(axis=0))).mean(axis=(1, 2)) > 0.3
    first = int(large.argmax())
    return [_delay(first)] * (long.plain.responds and first > record.max_delay + EXTRA_DELAY)


class _FirstOrder:
    """First-order fits to a window of the record."""

    def __init__(self, record: Record, times: Array) -> None:
        self.record, self.times = record, times
        self.targets = record.targets(times)
        self.states = record.states[times][:, record.moving]
        self.history = record.past_inputs(times, 0, record.max_delay + EXTRA_DELAY + 1)
        self.instruments = np.hstack([record.states[times - 1][:, record.moving], self.history])
        self.plain = regress(self.targets, self.states, self._inputs(0)).variances
        self.unbiased = self._unbiased(0)
        self.noisy = self.plain > 1e-20 * (self.targets**2).mean(axis=0)

    def left(self, variances: Array) -> float:
        """The least share of a state's plain residual variance that these amount to."""
        return float((variances[self.noisy] / self.plain[self.noisy]).min())

    def delay(self) -> list[Finding]:
        """The shortest delay that explains about as much as any, if one leaves white residuals.

        Past inputs also help a fit to see through sensor noise. Only a delay leaves their trace in
        what the instruments' fit does not explain.
        """
        traced = regress(self.unbiased.residuals, self.history).variances
        if (traced > TRACE * self.unbiased.variances)[self.noisy].all():
            return []
        fits = [self._unbiased(extra) for extra in range(1, EXTRA_DELAY + 1)]
        shares = [self.left(fit.variances) for fit in fits]
        enough = min(EXPLAINS, NEARLY_AS_GOOD * min(shares) + 1e-12)
        for extra, (fit, left) in enumerate(zip(fits, shares, strict=True), 1):
            if left <= enough and (left < 1e-12 or not self.coloured(fit)):
                return [_delay(self.record.max_delay + extra, left)]
        return []

    def coloured(self, fit: Fit | None = None) -> bool:
        """Whether the residuals of a fit, by default the plain one, are far from white."""
        colour = 1 - whiteness(self.times, (fit or self.unbiased).residuals[:, self.noisy])
        return colour > max(0.2, 4 / math.sqrt(len(self.times)))

    def _inputs(self, extra_delay: int) -> Array:
        lags = self.record.max_delay + extra_delay + 1
        return self.history[:, : lags * self.record.inputs.shape[1]]

    def _unbiased(self, extra_delay: int) -> Fit:
        inputs = self._inputs(extra_delay)
        return regress(self.targets, self.states, inputs, instruments=self.instruments)
