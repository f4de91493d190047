"""Linear matrix inequalities, written in NumPy and solved by Clarabel.

An unknown is a stack of matrices: entry 0 is zero, and entry k is the unknown when the k-th
scalar of the problem is 1 and the others are 0. Any affine NumPy expression of such stacks holds
its own coefficients, which is the form that the solver takes.
"""

from collections.abc import Sequence

import clarabel
import numpy as np
from scipy.sparse import csc_matrix

from ddc_consensus.errors import InputError
from ddc_consensus.learning.arrays import Array, symmetric, transposed

MAX_SIZE = 32  # states, delay states and inputs together; the solver's work grows as the 6th power


def require_size(size: int, remedy: str = "Use fewer states, or lower `max_delay`.") -> None:
    """Refuse a robot too large for the solver to finish in reasonable time."""
    if size > MAX_SIZE:
        raise InputError(
            "too_large",
            f"States, delay states and inputs come to {size}, and the limit for "
            f"matrix inequalities is {MAX_SIZE}. {remedy}",
        )


def full_basis(rows: int, columns: int) -> Array:
    """A basis of the (rows, columns) matrices."""
    return np.eye(rows * columns).reshape(rows * columns, rows, columns)


def symmetric_basis(size: int) -> Array:
    """A basis of the symmetric (size, size) matrices."""
    return symmetric(full_basis(size, size)[np.triu(np.ones((size, size), dtype=bool)).ravel()])


def unknowns(*bases: Array) -> list[Array]:
    """One unknown for each basis, over a common list of scalars."""
    total = 1 + sum(len(basis) for basis in bases)
    stacks, start = [], 1
    for basis in bases:
        stack = np.zeros((total, *basis.shape[1:]))
        stack[start : start + len(basis)] = basis
        stacks.append(stack)
        start += len(basis)
    return stacks


def bordered(first: Array, border: Array, last: Array) -> Array:
    """The stack of symmetric matrices [first, border; borderᵀ, last]."""
    return np.block([[first, border], [transposed(border), last]])


def diagonal(first: Array, last: Array) -> Array:
    """The stack of matrices [first, 0; 0, last]."""
    return bordered(first, np.zeros((*first.shape[:-1], last.shape[-1])), last)


def trace(stack: Array) -> Array:
    """The trace of each matrix of a stack."""
    return np.asarray(np.trace(stack, axis1=-2, axis2=-1))


def value(unknown: Array, solution: Array) -> Array:
    """The matrix that an unknown takes at a solution."""
    return np.tensordot(solution, unknown[1:], axes=1)


def minimise(
    cost: Array, semidefinite: Sequence[Array], zero: Array | None = None, tolerance: float = 1e-8
) -> Array | None:
    """Minimise a scalar, with each of ``semidefinite`` ⪰ 0 and the scalar ``zero`` = 0.

    Returns the solver's last point whatever its status, or None if it has none: the caller must
    verify what it relies on.
    """
    if not all(np.isfinite(stack).all() for stack in (cost, *semidefinite)):
        return None
    rows = [_packed(stack) for stack in semidefinite]
    cones = [clarabel.PSDTriangleConeT(stack.shape[1]) for stack in semidefinite]
    if zero is not None:
        rows, cones = [zero[:, None], *rows], [clarabel.ZeroConeT(1), *cones]
    slack, count = np.hstack(rows), len(cost) - 1
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, 60
    settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    objective = csc_matrix((count, count)), cost[1:] - cost[0]
    constraints = csc_matrix((slack[0] - slack[1:]).T), slack[0], cones
    try:
        result = clarabel.DefaultSolver(*objective, *constraints, settings).solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how Clarabel reports a breakdown
            raise
        return None
    solution = np.array(result.x)
    return solution if np.isfinite(solution).all() else None


def _packed(stack: Array) -> Array:
    """Each matrix's triangle as a row, scaled so that inner products are kept."""
    row, column = np.tril_indices(stack.shape[1])
    return np.asarray(symmetric(stack)[:, row, column] * np.where(row == column, 1, np.sqrt(2)))
