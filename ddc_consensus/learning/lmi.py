"""Linear matrix inequalities, written in NumPy and solved by CVXPY with Clarabel.

An unknown is a stack of matrices: entry 0 is zero, and entry k is the unknown when the k-th
scalar of the problem is 1 and the others are 0. Any affine NumPy expression of such stacks holds
its own coefficients, so CVXPY is handed one flat product for each inequality. That compiles in
a few milliseconds, and shares nothing between threads.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ddc_consensus.errors import InputError
from ddc_consensus.learning.arrays import Array, symmetric, transposed
from ddc_consensus.learning.solver_import import import_cvxpy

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
    cp = import_cvxpy()
    if not all(np.isfinite(stack).all() for stack in (cost, *semidefinite)):
        return None
    scalars = cp.Variable(len(cost) - 1)

    def affine(stack: Array) -> Any:
        flat = stack.reshape(len(stack), -1)
        return (flat[1:] - flat[0]).T @ scalars + flat[0]

    constraints = [
        cp.reshape(affine(symmetric(stack)), stack.shape[1:], order="F") >> 0
        for stack in semidefinite
    ]
    if zero is not None:
        constraints.append(affine(zero) == 0)
    problem = cp.Problem(cp.Minimize(affine(cost)), constraints)
    settings = {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "max_iter": 60}
    # Problem.solve would warn of an inaccurate point; these two calls only return it.
    data, chain, _ = problem.get_problem_data(cp.CLARABEL, solver_opts=settings)
    try:
        result = chain.solve_via_data(problem, data, solver_opts=settings)
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how Clarabel reports a breakdown
            raise
        return None
    solution = np.array(result.x)
    return solution if np.isfinite(solution).all() else None
