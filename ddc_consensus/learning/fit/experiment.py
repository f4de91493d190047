"""Names faults of the experiment, whatever the robot: a poor input, or one in the wrong row."""

import numpy as np
from scipy.special import chdtri

from ddc_consensus.learning.arrays import Array, complete_rows, nonzero
from ddc_consensus.learning.fit.record import Record
from ddc_consensus.learning.fit.regressors import Fit, regress
from ddc_consensus.learning.fit.structure import Finding

LAGS_SEEN = 16  # spread up to a third of the record, so that a smooth input is no sine
ENERGY_LEFT = 1e-3  # of an input, beside its few frequencies
FEW = ("one frequency", "two frequencies", "three frequencies")
MEMORY = 2  # past steps that a controller or a robot is given to explain a signal with
EXPLAINED = 0.01  # a function of the state leaves less than this share of an input's variance
OWN_PAST = 8  # steps of the inputs that may explain the next before the states are asked
SIGNIFICANCE = 1e-6  # the chance that a random input seems to react to the states
MOST_LATE = 3
LATE = 0.25  # a later input must shrink some state's residual variance to this share

FEEDBACK = Finding(
    "excitation",
    "The input is a function of the state, as under feedback with no excitation, so its own effect "
    "cannot be told apart. Add a random signal to the controller's output, and record their sum.",
)


def poor_input(record: Record) -> Finding | None:
    """An input of too few frequencies, or one that the state dictates."""
    return _few_frequencies(record) or _feedback(record)


def reacts(record: Record) -> bool:
    """Whether the states foretell some input better than the inputs' own past does (Granger)."""
    times = record.window(record.steps(MEMORY, OWN_PAST))
    earlier, states = record.past_inputs(times, 1, OWN_PAST), _past_states(record, times)
    if len(times) < 2 * (earlier.shape[1] + states.shape[1]):
        return False
    inputs = record.inputs[times]
    alone, helped = (regress(inputs, earlier, *more).variances for more in ((), (states,)))
    chance = chdtri(states.shape[1], SIGNIFICANCE) / len(times)
    return bool((alone > (1 + chance) * helped + 1e-12 * inputs.var(axis=0)).any())


def late_input(record: Record) -> Finding | None:
    """An input that was logged after the step in which it acted.

    Under feedback a later input also reveals the next state, but there it opposes the robot's
    response, and the input in its own row keeps its effect.
    """
    times = _steps(record, MOST_LATE)
    if len(times) < 4 * (MEMORY + MOST_LATE) * (record.states.shape[1] + record.inputs.shape[1]):
        return None
    targets, states = record.targets(times), _past_states(record, times)
    floor = 1e-20 * nonzero((record.states[times] ** 2).mean(axis=0))

    def fit(first: int, last: int) -> Fit:
        return regress(targets, record.past_inputs(times, -first, last), states)

    lags = max(MEMORY, record.max_delay)
    as_logged = fit(0, lags).variances + floor
    if not (fit(MOST_LATE, lags).variances + floor <= LATE * as_logged).any():
        return None
    fits = [fit(late, lags) for late in range(1, MOST_LATE + 1)]
    shares = [((each.variances + floor) / as_logged).min() for each in fits]
    late = next(i for i, share in enumerate(shares, 1) if share <= 2 * shares[-1])
    if not _acts_as_a_command(record, times, late):
        return None
    rows = "one row" if late == 1 else f"{late} rows"
    return Finding(
        "input_late",
        f"The input fits {rows} earlier: it seems to be logged beside the state that it led to, "
        f"and row t must hold the input applied from t on. Move the inputs up by {rows}; for a "
        f"log, `input_shift: {late}` does that. If a controller computed them from the state "
        "instead, add a random signal to its output.",
    )


def _acts_as_a_command(record: Record, times: Array, late: int) -> bool:
    """Whether the later input is better read as the next state's cause than as its effect.

    As a cause, it and x(t) leave little for the input as logged to explain. As an effect, it is
    a controller's answer to x(t + 1), which leaves x(t) or else the logged input of no use.
    """
    targets, states = record.targets(times), _past_states(record, times)
    later, logged = record.inputs[times + late], record.inputs[times]
    shifted = regress(targets, later, states).variances
    better = (shifted <= regress(targets, logged, states).variances).all()
    return bool(better) and not _from_a_controller(record, times)


def _from_a_controller(record: Record, times: Array) -> bool:
    """Whether the input is that of a P or a PI controller, wherever it is not at its limits."""
    inputs, states = record.inputs, record.states
    inside = ((inputs > np.nanmin(inputs, axis=0)) & (inputs < np.nanmax(inputs, axis=0))).all(1)
    free = times[inside[times] & inside[times - 1]]
    times = free if len(free) > 8 * (1 + states.shape[1]) else times
    changes, recent = inputs[times] - inputs[times - 1], _past_states(record, times, 1)
    return _dictated(inputs[times], states[times]) or _dictated(changes, recent)


def _few_frequencies(record: Record) -> Finding | None:
    """Shifted copies of k sines span 2k dimensions, however far they are shifted."""
    inputs = record.inputs[complete_rows(record.inputs).argmax() :][:3000]
    lags = np.unique(np.geomspace(1, max(len(inputs) / 3, 1), LAGS_SEEN).astype(int))
    copies = inputs[np.arange(len(inputs) - lags[-1])[:, None] + lags]
    for name, table in zip(record.input_names, copies.transpose(2, 0, 1), strict=True):
        whole = table[complete_rows(table)]
        if len(whole) < 2 * len(lags) or len(lags) < 3 * len(FEW):
            continue
        energies = np.linalg.svd(whole - whole.mean(axis=0), compute_uv=False) ** 2
        for count, words in enumerate(FEW, 1):
            if energies[2 * count :].sum() < ENERGY_LEFT * energies.sum():
                return Finding(
                    "excitation",
                    f"The input `{name}` holds only {words}, too few to show how the robot "
                    "answers at others. Record with random steps, or add a random signal to it.",
                )
    return None


def _feedback(record: Record) -> Finding | None:
    times = _steps(record, 0)
    if len(times) < 4 * (MEMORY + 1) * (record.states.shape[1] + record.inputs.shape[1]):
        return None
    inputs, earlier = record.inputs[times], record.past_inputs(times, 1, MEMORY)
    dictated = _dictated(inputs, _past_states(record, times), earlier)
    return FEEDBACK if dictated or _from_a_controller(record, times) else None


def _dictated(inputs: Array, states: Array, *earlier: Array) -> bool:
    """Whether the states explain nearly all of some input that its own past does not."""
    alone = regress(inputs, *earlier).variances if earlier else inputs.var(axis=0)
    return bool((regress(inputs, states, *earlier).variances < EXPLAINED * alone).any())


def _steps(record: Record, ahead: int) -> Array:
    """A window of the steps that have their past, and the inputs of some steps ``ahead``."""
    times = record.steps(MEMORY, max(MEMORY, record.max_delay))
    known = np.append(complete_rows(record.inputs), np.zeros(ahead, dtype=bool))
    for lead in range(1, ahead + 1):
        times = times[known[times + lead]]
    return record.window(times)


def _past_states(record: Record, times: Array, oldest: int = MEMORY) -> Array:
    return np.hstack([record.states[times - lag] for lag in range(oldest + 1)])
