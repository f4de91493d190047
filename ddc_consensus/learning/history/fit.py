"""The model of a gain with history: the next state from all that the gain remembers."""

from dataclasses import replace

import numpy as np

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.arrays import Array, column_norms
from ddc_consensus.learning.fit.long_model import (
    MOST_ROWS,
    LongFits,
    Regression,
    column_count,
    lively_first,
)
from ddc_consensus.learning.fit.model import Model
from ddc_consensus.learning.fit.noisy_fit import HELD_OUT, reach
from ddc_consensus.learning.fit.record import MAX_SIGNALS, Record, require_steps
from ddc_consensus.learning.fit.regressors import (
    before_runaway,
    qr_factor,
    regress,
    require_excitation,
)
from ddc_consensus.learning.fit.structure import whiteness
from ddc_consensus.learning.history.instruments import fit_unbiased
from ddc_consensus.learning.memory import Memory

ROWS_A_COLUMN = 2


def steps_needed(memory: Memory) -> int:
    """The usable steps that a fit takes. Each must follow ``memory.depth`` others with no gap."""
    return ROWS_A_COLUMN * (1 + memory.width + memory.inputs)


def longest_history(record: Record, most: int) -> int:
    """The longest history, up to ``most``, that the record is large enough for."""
    for history in range(most, 0, -1):
        memory = replace(record.memory, history=history)
        fits = memory.width + memory.inputs <= MAX_SIGNALS
        if fits and len(record.steps(history, memory.depth)) >= steps_needed(memory):
            return history
    return 0


def require_length(record: Record) -> None:
    """Refuse a history that is too long for the record, and what any fit refuses."""
    memory = record.memory
    found, needed = len(record.steps(memory.history, memory.depth)), steps_needed(memory)
    if found < needed:
        longest = longest_history(record, memory.history)
        instead = f", or use `history: {longest}`" * bool(longest)
        unbroken = f" that follow {memory.depth} others with no gap" * bool(record.gaps)
        raise LearningError(
            "samples",
            f"The data hold {found} usable steps{unbroken}, and `history: {memory.history}` needs "
            f"at least {needed}. Record more samples{instead}.",
        )
    require_steps(record, found, needed)


def fit_history(record: Record, long: LongFits) -> Model:
    """The model on the stacked state. Its set shows its error, and proves nothing.

    It is fitted as if each sensor had further noise, as large as what cannot be foreseen of it.
    Plain least squares leans on fine relations between sensors, as when a velocity is a difference
    of positions. That takes huge weights, and a neighbour's sensors do not keep those relations.
    """
    memory = record.memory
    usable = before_runaway(
        record, record.steps(memory.history, memory.depth), steps_needed(memory)
    )
    times = np.sort(lively_first(record, usable)[:MOST_ROWS])
    present = record.states[times] - record.states[times].mean(axis=0)
    require_excitation(qr_factor(present))
    regression = Regression(record, memory.history + 1, times)
    fitted = regression.model()
    both = memory.by_column(regression.blurred(column_norms(fitted.innovation.T)))
    A, B = memory.shift()
    A[: memory.states], B[: memory.states] = np.hsplit(both, [memory.width])

    def misses(steps: Array) -> Array:
        return np.asarray(record.states[steps + 1] - record.signals(steps) @ both.T)

    constant, window = misses(times).mean(axis=0), record.window(usable)
    residuals = misses(window) - constant
    residuals = residuals[:, column_norms(residuals) > 1e-8 * column_norms(record.targets(window))]
    past = memory.width - memory.states
    spread = reach(memory.states, column_count(record, memory.history + 1)) * fitted.innovation
    return Model(
        A=A,
        B=B,
        constant=np.pad(constant, (0, past)),
        spread=np.pad(spread, ((0, past), (0, 0))),
        sensitivity=memory.by_column(fitted.sensitivity),
        samples=len(usable),
        record=record,
        delay=record.max_delay,
        assumptions=(),
        holdout_fit=_holdout_fit(regression.columns, record.targets(times)),
        whiteness=whiteness(window, residuals) if residuals.size else None,
        long=replace(long, unbiased=fit_unbiased(record, long.plain.order)),
    )


def _holdout_fit(columns: Array, targets: Array) -> float | None:
    """Fit on the early steps, and score the worst state's prediction on the late ones."""
    cut = round((1 - HELD_OUT) * len(columns))
    (weights,) = regress(targets[:cut], columns[:cut]).blocks
    predicted = (columns[cut:] - columns[:cut].mean(axis=0)) @ weights.T + targets[:cut].mean(
        axis=0
    )
    errors = column_norms(targets[cut:] - predicted)
    variation = column_norms(targets[cut:] - targets[cut:].mean(axis=0))
    varies = variation > 1e-11 * column_norms(targets[cut:])
    return float(1 - (errors[varies] / variation[varies]).max()) if varies.any() else None
