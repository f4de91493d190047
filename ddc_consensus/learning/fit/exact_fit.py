"""The one model that exact data leave."""

import numpy as np

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.algebra.stacks import alike
from ddc_consensus.learning.arrays import Array, column_norms, rows, transposed
from ddc_consensus.learning.fit.model import Model, assemble
from ddc_consensus.learning.fit.record import Record, require_steps
from ddc_consensus.learning.fit.regressors import (
    RANK_TOLERANCE,
    excitation,
    no_response,
    qr_factor,
    require_excitation,
    solve_upper,
    unknown_signals,
)

ROUND_OFF = 1e-10  # largest residual, relative to the terms that it is the difference of
MODEL_ERROR = 1e-4  # largest relative error of the model that such a residual may stand for
FEW_SPARE_STEPS = 3


def fit_exact(record: Record) -> Model:
    """Project the data on the row space of [X₋; U], which gives X₊ = A X₋ + B U.

    The constant term is fitted only if the data need it and have a step left over to test it.
    """
    times = record.steps(0, record.max_delay)
    selection = unknown_signals(record)
    require_steps(record, len(times), len(selection))
    # Round-off is relative, so the steps of a growing record are brought to one size.
    weights = 1 / np.maximum(record.growth(times), 1)[..., None]
    regressors = transposed(selection @ transposed(record.signals(times))) * weights
    targets = record.targets(times) * weights
    sizes = column_norms(rows(record.states, times + 1) * weights)
    count = len(selection)

    factor = qr_factor(np.concatenate([regressors, weights, targets], axis=-1))
    require_excitation(factor[..., :count, :count])
    solution = _solve_exactly(factor, count, sizes)
    if solution is None and len(times) > count + 1:
        solution = _solve_exactly(factor, count + 1, sizes)
    if solution is None:
        raise LearningError(
            "inexact",
            "No linear model fits the data to round-off, and `noise: none` gives unstable gains on "
            "inexact data. Use `noise: auto`.",
        )

    from_inputs = slice(count - record.memory.inputs * (1 + record.max_delay), count)
    effect = column_norms(factor[..., from_inputs] @ solution[..., from_inputs, :])
    if alike((effect <= ROUND_OFF * sizes).all(axis=-1)):
        raise no_response()

    assumptions, unknowns = ["The data are exact."], solution.shape[-2]
    if len(times) - unknowns < FEW_SPARE_STEPS:
        assumptions.append(
            f"With {len(times)} steps for {unknowns} unknowns a state, the residual cannot "
            "be relied on to reveal noise or a constant term. Record more samples to test that."
        )
    constant = solution[..., count:, :] if unknowns > count else np.zeros_like(sizes)[..., None, :]
    error = np.zeros((record.memory.states, 0)), np.zeros((0, count))
    solution = np.concatenate([constant, solution[..., :count, :]], axis=-2)
    return assemble(record, solution, error, len(times), *assumptions)


def _solve_exactly(factor: Array, count: int, sizes: Array) -> Array | None:
    """Regress the last columns on the first ``count``; None unless the residual is round-off."""
    regressors, targets = factor[..., :count, :count], factor[..., -sizes.shape[-1] :]
    least = excitation(regressors)
    if alike(least < RANK_TOLERANCE):
        return None
    solution = solve_upper(regressors, targets[..., :count, :])
    terms = sizes + (column_norms(regressors)[..., None, :] @ np.abs(solution))[..., 0, :]
    allowed = np.minimum(ROUND_OFF, MODEL_ERROR * least)[..., None] * terms
    exact = (column_norms(targets[..., count:, :]) <= allowed).all(axis=-1)
    return solution if alike(exact) else None
