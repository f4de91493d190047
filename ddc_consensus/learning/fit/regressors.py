"""Which signals a model is regressed on, and whether the data excite them all."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dgeqrt

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.algebra.stacks import alike
from ddc_consensus.learning.arrays import Array, Each, column_norms, nonzero
from ddc_consensus.learning.fit.record import Record

BLOCK = 4096
MAX_GROWTH = 1e7  # past this, round-off swamps what an unstable robot's record could add
RANK_TOLERANCE = 1e-11  # least singular value of regressors scaled to unit length


def unknown_signals(record: Record) -> Array:
    """The matrix that selects from ``Record.signals`` everything but the positions."""
    total = record.memory.states + record.memory.inputs * (1 + record.max_delay)
    return np.delete(np.eye(total), record.positions, axis=0)


def qr_factor(table: Array) -> Array:
    """Compress each (T, k) table to a triangular (k, k) one with the same inner products."""
    count, width = min(table.shape[-2:]), table.shape[-1]
    factor, block = np.zeros((*table.shape[:-2], width, width)), min(count, max(4, width // 8))
    for robot in np.ndindex(table.shape[:-2]) if count else ():
        factor[robot][:count] = dgeqrt(block, table[robot])[0][:count]
    return np.triu(factor)


def compress(table_of: Callable[[Array], Array], times: Array) -> Array:
    """``qr_factor(table_of(times))``, in blocks that stay in the processor's cache."""
    blocks = (table_of(times[at : at + BLOCK]) for at in range(0, len(times), BLOCK))
    return qr_factor(np.vstack([qr_factor(block) for block in blocks]))


def excitation(rows: Array) -> Each:
    """The least singular value of the columns, each scaled to unit length: 0 without full rank."""
    if rows.shape[-2] < rows.shape[-1]:
        return 0.0
    unit = rows / nonzero(column_norms(rows))[..., None, :]
    return np.linalg.svd(unit, compute_uv=False).min(axis=-1)


def require_excitation(factor: Array) -> None:
    """Refuse regressors without full rank: the paper's Assumption 2."""
    if alike(excitation(factor) < RANK_TOLERANCE):
        raise LearningError(
            "excitation",
            "The data are not persistently exciting: some states or inputs only move together. "
            "Vary every input independently and record more samples. If that does not help, a "
            "state repeats the others, or the input cannot reach it.",
        )


def no_response() -> LearningError:
    """The refusal for data that a robot which ignores its input could have given."""
    return LearningError(
        "no_response",
        "The state does not respond to the input by more than the noise. Check that the robot "
        "receives its commands and that its motors are on; if so, use a larger amplitude or "
        "record more samples.",
    )


def before_runaway(record: Record, times: Array, needed: int) -> Array:
    """Leave out the steps of an unstable robot's record that have grown past MAX_GROWTH."""
    kept = times[record.growth(times) < MAX_GROWTH]
    return kept if len(kept) >= needed else times[:needed]


def solve_upper(factor: Array, right: Array) -> Array:
    """Solve factor · result = right for an upper triangular factor, or a stack of them."""
    if factor.ndim > 2:
        return np.linalg.solve(factor, right)
    return np.asarray(solve_triangular(factor, right, check_finite=False))


@dataclass(frozen=True, eq=False)
class Fit:
    """``blocks`` holds the coefficients (n, columns) of each group of regressors."""

    blocks: list[Array]
    residuals: Array
    variances: Array


def regress(targets: Array, *regressors: Array, instruments: Array | None = None) -> Fit:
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
    return Fit(np.hsplit(solution.T, edges), residuals, column_norms(residuals) ** 2 / spare)


def _least_squares(columns: Array, targets: Array) -> Array:
    sizes = nonzero(column_norms(columns))
    return np.asarray(np.linalg.lstsq(columns / sizes, targets, rcond=None)[0] / sizes[:, None])
