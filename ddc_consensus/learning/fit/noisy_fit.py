"""The set of models that noisy data leave: by instrumental variables, or from a noise bound.

With Z = [X₋; U], m regressors and the residual E, the confidence set has M = ZΠZᵀ and
S = k² EEᵀ/(T − m), where Π projects on the instruments and k is the ``reach``.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtri

from ddc_consensus.errors import InputError, LearningError
from ddc_consensus.learning.arrays import Array, as_numbers, as_weight, column_norms, nonzero, rows
from ddc_consensus.learning.fit.model import Model, assemble
from ddc_consensus.learning.fit.record import Record, require_steps
from ddc_consensus.learning.fit.regressors import (
    RANK_TOLERANCE,
    before_runaway,
    compress,
    excitation,
    no_response,
    qr_factor,
    require_excitation,
    solve_upper,
    unknown_signals,
)
from ddc_consensus.learning.fit.structure import whiteness
from ddc_consensus.learning.options import NoiseBound

CONFIDENCE = 0.99
SPECTRAL_MARGIN = 1.5  # twice what 99% takes: the noise level is itself an estimate
SPARE_STEPS = 5  # beyond one for each instrument and state, to estimate the noise from
ROUND_OFF = 1e-14  # the least noise, relative to a state's size
HELD_OUT = 0.25


def fit_instrumental(record: Record) -> Model:
    """A confidence set from the instruments [u(t); x(t − 1); u(t − 1); …], which sensor noise
    in x(t) does not bias."""
    selection = unknown_signals(record)
    state_count, input_count = record.states.shape[1], record.inputs.shape[1]
    times = record.steps(1, record.max_delay + 1)
    needed = 1 + len(selection) + input_count + state_count + SPARE_STEPS
    require_steps(record, len(times), needed)
    times = before_runaway(record, times, needed)

    moving = record.states[:, record.moving]

    def table_of(block: Array) -> Array:
        instruments = record.past_inputs(block, 0, record.max_delay + 1), rows(moving, block - 1)
        return np.hstack([_table(record, block, selection), *instruments])

    early, late = _split(table_of, times)
    factor = qr_factor(np.vstack([early, late]))
    count = 1 + len(selection)
    require_excitation(factor[:count, :count])
    projected = _project(factor, count + state_count)
    if excitation(projected[:count, :count]) < RANK_TOLERANCE:
        raise no_response()
    solution = solve_upper(projected[:count, :count], projected[:count, count:])

    residual = factor[:, count : count + state_count] - factor[:, :count] @ solution
    level = reach(state_count, len(selection)) / math.sqrt(len(times) - count)
    spread = level * qr_factor(np.vstack([residual, np.diag(_round_off(record, times))])).T
    assumption = (
        f"The true model lies in the {CONFIDENCE:.0%} confidence set, which takes the process and "
        "sensor noise to be white, and the input not to react to the present sensor noise."
    )
    model = _noisy_model(record, times, solution, spread, projected[:count, :count], assumption)
    holdout_fit = _holdout_fit(_project(early, count + state_count), late, count)
    return replace(model, holdout_fit=holdout_fit)


def fit_bounded(record: Record, bound: NoiseBound) -> Model:
    """The paper's set: every model whose process noise keeps Assumption 3."""
    selection = unknown_signals(record)
    count = 1 + len(selection)
    times = record.steps(0, record.max_delay)
    require_steps(record, len(times), count)
    times = before_runaway(record, times, count)

    weighted, energy = _apply_bound(bound, _table(record, times, selection), times, record)
    factor = qr_factor(weighted)
    require_excitation(factor[:count, :count])
    solution = solve_upper(factor[:count, :count], factor[:count, count:])

    residual = factor[count:, count:] / np.sqrt(np.diag(energy))
    unit_energy = energy / np.sqrt(np.outer(np.diag(energy), np.diag(energy)))
    slack, directions = np.linalg.eigh(unit_energy - residual.T @ residual)
    if slack[0] < 0:
        least = np.linalg.norm(factor[count:, count:], 2) ** 2
        raise LearningError(
            "bound",
            f"The data contradict the noise bound: the least bound that fits is {least:.4g}, and "
            "the true one is larger. Raise `noise`, or use `noise: auto`.",
        )
    spread = np.sqrt(np.diag(energy))[:, None] * directions * np.sqrt(slack + ROUND_OFF)
    assumption = "The process noise kept the given bound, and the states were measured exactly."
    model = _noisy_model(record, times, solution, spread, factor[:count, :count], assumption)
    early, late = _split(partial(_table, record, selection=selection), times)
    return replace(model, holdout_fit=_holdout_fit(early, late, count))


def reach(states: int, regressors: int) -> float:
    """A bound on the spectral norm of a standard normal matrix, with CONFIDENCE or more.

    The Frobenius norm gives one. It is needlessly wide for a large matrix, whose spectral norm
    lies close to the sum of the square roots of its sides.
    """
    frobenius = math.sqrt(chdtri(states * regressors, 1 - CONFIDENCE))
    return min(frobenius, math.sqrt(states) + math.sqrt(regressors) + SPECTRAL_MARGIN)


def _round_off(record: Record, times: Array) -> Array:
    return ROUND_OFF * nonzero(column_norms(rows(record.states, times + 1)))


def _table(record: Record, times: Array, selection: Array) -> Array:
    """Rows [1, regressors, targets]."""
    ones = np.ones((len(times), 1))
    return np.hstack([ones, (selection @ record.signals(times).T).T, record.targets(times)])


def _split(table_of: Callable[[Array], Array], times: Array) -> tuple[Array, Array]:
    """Compress the first steps and the held-out last ones apart."""
    cut = len(times) - math.ceil(HELD_OUT * len(times))
    return compress(table_of, times[:cut]), compress(table_of, times[cut:])


def _project(factor: Array, width: int) -> Array:
    """Project the first ``width`` columns on the span of the first (ones) and those after them."""
    instruments = np.hstack([factor[:, :1], factor[:, width:]])
    basis, strengths, _ = np.linalg.svd(
        instruments / nonzero(column_norms(instruments)), full_matrices=False
    )
    return qr_factor(basis[:, strengths > RANK_TOLERANCE].T @ factor[:, :width])


def _noisy_model(
    record: Record, times: Array, solution: Array, spread: Array, factor: Array, assumption: str
) -> Model:
    """Assemble the model, unless its set holds a robot that ignores its input.

    The constant comes first in ``solution`` and ``factor``. The rest gives the sensitivity.
    """
    selection = unknown_signals(record)
    sensitivity = solve_upper(factor[1:, 1:], np.eye(len(selection))).T
    inputs = record.inputs.shape[1] * (1 + record.max_delay)
    effect = np.linalg.solve(spread, solution[-inputs:].T)
    doubt = qr_factor(sensitivity[:, -inputs:])
    if np.linalg.norm(np.linalg.solve(doubt.T, effect.T), 2) <= 1:
        raise no_response()
    model = assemble(record, solution, (spread, sensitivity), len(times), assumption)
    return replace(model, whiteness=_whiteness(record, record.window(times), selection, solution))


def _holdout_fit(early: Array, late: Array, count: int) -> float | None:
    """Fit on the early steps, and score the worst state's prediction on the late ones.

    1 is perfect, and 0 is no better than the mean. None if the early steps give no model.
    """
    if excitation(early[:count, :count]) < RANK_TOLERANCE:
        return None
    targets = late[:, count : early.shape[1]]
    solution = solve_upper(early[:count, :count], early[:count, count:])
    errors = column_norms(targets - late[:, :count] @ solution)
    variation = column_norms(targets[1:])
    varies = variation > RANK_TOLERANCE * column_norms(targets)
    return float(1 - (errors[varies] / variation[varies]).max()) if varies.any() else None


def _whiteness(record: Record, times: Array, selection: Array, solution: Array) -> float | None:
    """The whiteness of what the solution leaves of the targets; None if that is round-off."""
    regressors, targets = np.hsplit(_table(record, times, selection), [len(solution)])
    residuals = targets - regressors @ solution
    residuals = residuals[:, column_norms(residuals) > 1e-10 * column_norms(targets)]
    return whiteness(times, residuals) if residuals.size else None


def _apply_bound(
    bound: NoiseBound, table: Array, times: Array, record: Record
) -> tuple[Array, Array]:
    """Shift the rows in place and weight them, so that the bound reads DDᵀ ⪯ energy.

    Returns the weighted rows and the energy. With W = −n22 and D₀ = n12 W⁻¹ the bound is
    (D − D₀) W (D − D₀)ᵀ ⪯ n11 + D₀ n12ᵀ. The steps that were left out may take any noise, which
    leaves the inverse of a block of W⁻¹ as the weight.
    """
    steps, state_count = len(record.states) - 1, record.states.shape[1]
    energy = as_weight(bound.n11, state_count, "n11")
    weight = -as_numbers(bound.n22, "n22")
    cross = np.zeros((state_count, steps)) if bound.n12 is None else as_numbers(bound.n12, "n12")
    if cross.shape != (state_count, steps):
        raise InputError("argument", f"`n12` must have the shape ({state_count}, {steps}).")
    if (np.diag(energy) <= 0).any():
        raise InputError("argument", "`n11` must be positive definite.")
    wrong = InputError(
        "argument",
        f"`n22` must be negative definite: one number, a list of {steps} or a {steps} by {steps} "
        "matrix.",
    )
    if weight.shape in ((), (steps,)):
        if (weight <= 0).any():
            raise wrong
        centre = cross / weight
        table[:, -state_count:] -= centre.T[times]
        weighted = table * np.sqrt(np.broadcast_to(weight, steps)[times, None])
    else:
        if weight.shape != (steps, steps) or not np.allclose(weight, weight.T):
            raise wrong
        if np.linalg.eigvalsh(weight)[0] <= 0:
            raise wrong
        inverse = np.linalg.inv(weight)
        centre = cross @ inverse
        table[:, -state_count:] -= centre.T[times]
        weighted = np.linalg.solve(np.linalg.cholesky(inverse[np.ix_(times, times)]), table)
    return weighted, energy + centre @ cross.T
