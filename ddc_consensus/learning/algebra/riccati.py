"""The stabilising solution P of P = Q + AᵀPA − AᵀPB (R + BᵀPB)⁻¹ BᵀPA, or NaN if none is found."""

import numpy as np
from scipy.linalg import solve_discrete_are

from ddc_consensus.learning.arrays import Array, symmetric, transposed

DOUBLINGS = 12  # a loop that takes more is so slow that its solution is sensitive to the method
SETTLED = 1e-9
RESIDUAL = 1e-13  # of the solution's size


def solve_riccati(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """For one robot or a stack. Doubling solves the usual cases at once, and SciPy the rest."""
    Q, R = np.broadcast_to(Q, A.shape), np.broadcast_to(R, (*A.shape[:-2], *R.shape[-2:]))
    try:
        with np.errstate(all="ignore"):
            solution = _by_doubling(A, B, Q, R)
    except np.linalg.LinAlgError:
        solution = np.full(A.shape, np.nan)
    for robot in map(tuple, np.argwhere(np.isnan(solution).any(axis=(-2, -1)))):
        solution[robot] = by_schur(A[robot], B[robot], Q[robot], R[robot])
    return solution


def by_schur(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """For one robot."""
    try:
        return np.asarray(solve_discrete_are(A, B, Q, R, balanced=False))
    except (np.linalg.LinAlgError, ValueError):
        return np.full(A.shape, np.nan)


def _by_doubling(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """Each pass doubles the horizon (Anderson, 1978). One plain step comes first, as R may be 0."""
    size = A.shape[-1]
    closed, cost = _step(A, B, Q, R)
    reach = B @ np.linalg.solve(R + transposed(B) @ Q @ B, transposed(B))
    for _ in range(DOUBLINGS):
        both = np.linalg.solve(np.eye(size) + reach @ cost, np.concatenate([closed, reach], -1))
        onward, turned = both[..., :size], transposed(closed)
        cost = cost + turned @ cost @ onward
        reach = reach + closed @ both[..., size:] @ turned
        closed = closed @ onward
        if not (_size(closed) > SETTLED).any():
            break
    solution = symmetric(Q + cost)
    residual = Q + _step(A, B, solution, R)[1] - solution
    solved = (_size(closed) <= SETTLED) & (_size(residual) <= RESIDUAL * _size(solution))
    return np.where(solved[..., None, None], solution, np.nan)


def _step(A: Array, B: Array, P: Array, R: Array) -> tuple[Array, Array]:
    """The loop under the best gain for a final cost P, and that cost as seen a step earlier."""
    pull = transposed(B) @ P
    closed = A - B @ np.linalg.solve(R + pull @ B, pull @ A)
    return closed, transposed(A) @ P @ closed


def _size(matrices: Array) -> Array:
    return np.asarray(np.abs(matrices).max(axis=(-2, -1)))
