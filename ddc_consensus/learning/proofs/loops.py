"""A robot's loop with its unknowns pulled out, and the NumPy check on which every proof rests.

The unknowns are the model's error Δ and, on a disc, the eigenvalue's distance from the centre.
Each closes a channel w = (unknown) · z of norm at most 1 around

    [x⁺; z] = from_state · x + from_gain · Kx + from_unknowns · w.

A witness P, W_z, W_w with |x⁺|²_P + |z|²_Wz ≤ ρ²|x|²_P + |w|²_Ww proves the rate ρ for them all.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ddc_consensus.learning.algebra.stacks import alike
from ddc_consensus.learning.arrays import Array, Each, symmetric, transposed
from ddc_consensus.learning.fit.model import ScaledModel
from ddc_consensus.learning.proofs import lmi
from ddc_consensus.learning.spectrum import Spectrum

STABLE = 1 - 1e-9  # a rate must be below this, so that round-off cannot pass a marginal team
STRICT = 1 - 1e-5  # solvers are asked for this much more than the check needs
RATE_TOLERANCE = 0.02  # a search ends within this share of 1 − rate
SEARCH_STEPS = 10


@dataclass(frozen=True, eq=False)
class Loop:
    """The three blocks above, and bases of the weights W_z and W_w that the unknowns allow."""

    from_state: Array
    from_gain: Array
    from_unknowns: Array
    z_basis: Array
    w_basis: Array

    def closed(self, gain: Array) -> Array:
        """The map from [x; w] to [x⁺; z]."""
        return np.hstack([self.from_state + self.from_gain @ gain, self.from_unknowns])

    def weights(self, scalars: Array) -> tuple[Array, Array]:
        """W_z and W_w for a row (1, k) of multipliers, or for a stack of such rows."""
        row = scalars[..., 0, :]
        return np.tensordot(row, self.z_basis, axes=1), np.tensordot(row, self.w_basis, axes=1)


@dataclass(frozen=True, eq=False)
class Cover:
    """The eigenvalues to cover: the interval by its two ends, or the whole disc.

    ``mixed`` asks for the disc with the weight that every robot of a mixed team uses alike: the
    identity in the user's input units.
    """

    spectrum: Spectrum
    mixed: bool

    def loops(self, model: ScaledModel, basis: Array) -> list[Loop]:
        """The loops that must share a Lyapunov matrix, in the coordinates x = basis · x̃."""
        spectrum = self.spectrum
        if spectrum.real and not self.mixed:
            return [_loop(model, basis, end, 0.0, False) for end in spectrum.ends]
        return [_loop(model, basis, spectrum.centre, spectrum.radius, self.mixed)]


def _loop(model: ScaledModel, basis: Array, centre: float, radius: float, mixed: bool) -> Loop:
    states, inputs = model.B.shape
    inverse = np.linalg.inv(basis)
    spread = inverse @ model.spread
    sensitivity = model.sensitivity @ block_diag(basis, np.eye(inputs))
    z_count, w_count = len(sensitivity), spread.shape[1]
    weights = []
    if spread.size:
        balance = math.sqrt(np.linalg.norm(sensitivity) / np.linalg.norm(spread))
        spread, sensitivity = spread * balance, sensitivity / balance
        weights.append((1.0, np.zeros((inputs, inputs) if radius else (0, 0))))
    from_state = np.vstack([inverse @ model.A @ basis, sensitivity[:, :states]])
    from_input = np.vstack([inverse @ model.B, sensitivity[:, states:]])
    from_unknowns = np.vstack([spread, np.zeros((z_count, w_count))])
    from_gain = centre * from_input
    if radius:
        units = model.input_scale / model.input_scale.max() if mixed else np.ones(inputs)
        units = units * math.sqrt(radius * np.linalg.norm(from_input[:states], 2) / centre) * centre
        from_state = np.vstack([from_state, np.zeros((inputs, states))])
        from_gain = np.vstack([from_gain, np.diag(units)])
        from_unknowns = np.hstack([from_unknowns, radius * from_input / units])
        from_unknowns = np.vstack([from_unknowns, np.zeros((inputs, w_count + inputs))])
        allowed = [np.eye(inputs)] if mixed else lmi.symmetric_basis(inputs)
        weights += [(0.0, matrix) for matrix in allowed]

    def stacked(count: int) -> Array:
        size = count + (inputs if radius else 0)
        stack = np.zeros((len(weights), size, size))
        for entry, (on_model, on_disc) in zip(stack, weights, strict=True):
            entry[:count, :count], entry[count:, count:] = on_model * np.eye(count), on_disc
        return stack

    return Loop(from_state, from_gain, from_unknowns, stacked(z_count), stacked(w_count))


def proven_rate(closed: Array, lyapunov: Array, z_weight: Array, w_weight: Array) -> Each:
    """The least rate that a witness proves for ``Loop.closed``; infinity if it proves none.

    The first two may be stacks.
    """
    states = lyapunov.shape[-1]
    try:
        state_root = transposed(np.linalg.cholesky(symmetric(lyapunov)))
        z_root = np.linalg.cholesky(symmetric(z_weight)).T
        w_root = np.linalg.cholesky(symmetric(w_weight)).T
        parts = state_root @ closed[..., :states, :], z_root @ closed[..., states:, :]
        outputs = np.concatenate(parts, axis=-2)
        from_state = outputs[..., :states] @ np.linalg.inv(state_root)
        from_unknowns = outputs[..., states:] @ np.linalg.inv(w_root)
        slack = np.eye(outputs.shape[-2]) * STABLE - from_unknowns @ transposed(from_unknowns)
        evened = np.linalg.solve(np.linalg.cholesky(slack), from_state)
        return np.linalg.norm(evened, 2, axis=(-2, -1))
    except np.linalg.LinAlgError:
        if closed.ndim == 2:
            return math.inf
        pairs = zip(closed, lyapunov, strict=True)
        return np.array([proven_rate(*pair, z_weight, w_weight) for pair in pairs])


def search_rate(attempt: Callable[[Each], Each], floor: Each, *, tighten: bool) -> Each:
    """Bisect for the least rate. ``attempt(target)`` returns the rate that it could prove.

    No rate is below ``floor``. Without ``tighten``, the first rate below 1 ends the search.
    """
    best = attempt(1.0)
    if alike((best >= STABLE) & (best < 1.01)):  # a near miss may be the first coordinates' fault
        best = np.fmin(best, attempt(1.0))
    for _ in range(SEARCH_STEPS if tighten and alike(best < STABLE) else 0):
        unsettled = best - floor > RATE_TOLERANCE * (1 - best)
        if not np.any(unsettled):
            break
        target = floor + 0.4 * (best - floor)
        rate = np.where(unsettled, attempt(target), best)
        best = np.fmin(best, rate)
        floor = np.where(unsettled & (rate > target), target, floor)[()]
    return best


def worst(rates: Sequence[float]) -> float:
    """The largest rate, with NaN counted as no proof."""
    return max(rate if rate >= 0 else math.inf for rate in rates)
