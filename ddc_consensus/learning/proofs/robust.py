"""Theorem 4 for a set of models: the proof of a given gain, and the design of one.

Everything here is in the model's natural units. The solver only proposes matrices; each rate
comes from ``proven_rate``.

For real eigenvalues the inequality is imposed at the two ends of their interval, with one Φ,
V = [Φ; ηF], and a multiplier ε ≥ 0 for each end:

    [ρ²Φ − εS, Θ̂V, 0; ·, Φ, (M^−½ V)ᵀ; ·, ·, εI] ⪰ 0.

Complex eigenvalues, and robots that differ, take a disc in place of the interval.
"""

import math

import numpy as np

from ddc_consensus.learning.arrays import Array, gramian, spectral_radius, transposed
from ddc_consensus.learning.exact_gain import even_coordinates
from ddc_consensus.learning.fit.model import ScaledModel
from ddc_consensus.learning.proofs import lmi
from ddc_consensus.learning.proofs.loops import (
    STABLE,
    STRICT,
    Cover,
    Loop,
    proven_rate,
    search_rate,
    worst,
)

TOLERANCE = 1e-7
MAX_CONDITION = 1e6  # of a change of coordinates; past it, round-off could bend a proof


def robust_rate(model: ScaledModel, gain: Array, cover: Cover, *, tighten: bool) -> float:
    """A rate that the gain keeps for every model of the set and every covered eigenvalue."""
    spectrum = cover.spectrum
    samples = np.array([spectrum.centre, *spectrum.ends])
    nominal = model.closed(gain, samples)
    floor = spectral_radius(nominal)
    if floor >= STABLE:
        return floor
    states = len(model.A)
    basis = np.linalg.inv(_rebased(np.eye(states), gramian(nominal).mean(axis=0))).T

    def attempt(target: float) -> float:
        nonlocal basis
        loops = cover.loops(model, basis)
        closed = [loop.closed(gain @ basis) for loop in loops]
        lyapunov, margin, *rows = lmi.unknowns(
            lmi.symmetric_basis(states), np.eye(states)[None], *_multipliers(loops)
        )
        inequalities = [lyapunov]
        for loop, matrix, row in zip(loops, closed, rows, strict=True):
            z_weight, w_weight = loop.weights(row)
            before = lmi.diagonal(target**2 * lyapunov - margin, STRICT * w_weight)
            inequalities.append(before - matrix.T @ lmi.diagonal(lyapunov, z_weight) @ matrix)
        solution = lmi.minimise(
            -lmi.trace(margin), inequalities, lmi.trace(lyapunov) - states, TOLERANCE
        )
        if solution is None:
            return math.inf
        found = lmi.value(lyapunov, solution)
        rate = worst(
            [
                proven_rate(matrix, found, *loop.weights(lmi.value(row, solution)))
                for loop, matrix, row in zip(loops, closed, rows, strict=True)
            ]
        )
        if rate < math.inf:
            basis = np.linalg.inv(_rebased(np.linalg.inv(basis).T, found)).T
        return rate

    return float(search_rate(attempt, floor, tighten=tighten))


def cheapest_gain(
    model: ScaledModel, cover: Cover, state_cost: Array, input_cost: Array
) -> Array | None:
    """The gain of least guaranteed cost tr(QΦ) + tr(RY), or None if none was proven stable."""
    inputs = model.B.shape[1]
    basis = even_coordinates(model)
    inverse = np.linalg.inv(basis)
    problem = _Synthesis(model, cover, basis, lmi.symmetric_basis(inputs))
    effort = problem.extra
    weight = basis.T @ state_cost @ basis
    input_weight = input_cost * problem.gain_unit**2
    cost = lmi.trace(weight @ problem.covariance) + lmi.trace(input_weight @ effort)
    inequalities = problem.inequalities(inverse @ inverse.T, problem.covariance)
    inequalities.append(lmi.bordered(effort, problem.product, problem.covariance))
    size = np.trace(weight) + np.trace(input_weight)
    rate, gain = problem.read(lmi.minimise(cost / size, inequalities, None, TOLERANCE))
    return gain if rate < STABLE else None


def fastest_gain(model: ScaledModel, cover: Cover, *, tighten: bool) -> Array | None:
    """The gain of least proven rate; without ``tighten``, the most clearly stable one."""
    states = len(model.A)
    basis = even_coordinates(model)
    best_rate, best_gain = math.inf, None

    def attempt(target: float) -> float:
        nonlocal basis, best_rate, best_gain
        problem = _Synthesis(model, cover, basis, np.eye(states)[None])
        margin, covariance = problem.extra, problem.covariance
        inequalities = problem.inequalities(
            np.zeros((states, states)), target**2 * covariance - margin
        )
        solution = lmi.minimise(
            -lmi.trace(margin), inequalities, lmi.trace(covariance) - states, TOLERANCE
        )
        rate, gain = problem.read(solution)
        if solution is not None and rate < best_rate:
            best_rate, best_gain = rate, gain
            basis = _rebased(basis, lmi.value(covariance, solution))
        return rate

    return best_gain if search_rate(attempt, 0.0, tighten=tighten) < STABLE else None


class _Synthesis:
    """The unknowns Φ, F = KΦ and the multipliers of Theorem 4, and one more of the caller's."""

    def __init__(self, model: ScaledModel, cover: Cover, basis: Array, extra_basis: Array) -> None:
        states, inputs = model.B.shape
        self.basis = basis
        self.gain_unit = 1 / cover.spectrum.centre
        self.loops = cover.loops(model, basis)
        self.covariance, self.product, self.extra, *self.rows = lmi.unknowns(
            lmi.symmetric_basis(states),
            lmi.full_basis(inputs, states),
            extra_basis,
            *_multipliers(self.loops),
        )

    def inequalities(self, disturbance: Array, corner: Array) -> list[Array]:
        """The witness's inequality in the inverses of its matrices, where it is linear in F."""
        result = []
        for loop, row in zip(self.loops, self.rows, strict=True):
            z_weight, w_weight = loop.weights(row)
            entering = loop.from_unknowns @ w_weight @ transposed(loop.from_unknowns)
            slack = lmi.diagonal(self.covariance - disturbance, z_weight) - entering / STRICT
            driven = self.gain_unit * loop.from_gain @ self.product
            result.append(lmi.bordered(slack, loop.from_state @ self.covariance + driven, corner))
        return result

    def read(self, solution: Array | None) -> tuple[float, Array | None]:
        """The rate that a solution proves, and its gain."""
        if solution is None:
            return math.inf, None
        try:
            lyapunov = np.linalg.inv(lmi.value(self.covariance, solution))
            gain = self.gain_unit * lmi.value(self.product, solution) @ lyapunov
            rates = []
            for loop, row in zip(self.loops, self.rows, strict=True):
                weights = map(np.linalg.inv, loop.weights(lmi.value(row, solution)))
                rates.append(proven_rate(loop.closed(gain), lyapunov, *weights))
        except np.linalg.LinAlgError:
            return math.inf, None
        return worst(rates), gain @ np.linalg.inv(self.basis)


def _multipliers(loops: list[Loop]) -> list[Array]:
    return [lmi.full_basis(1, len(loop.z_basis)) for loop in loops]


def _rebased(basis: Array, covariance: Array) -> Array:
    """The coordinates in which ``covariance`` is I, unless they are too skewed to trust."""
    try:
        skewed = basis @ np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return basis
    return skewed if np.linalg.cond(skewed) < MAX_CONDITION else basis
