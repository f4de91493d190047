"""The optimal gain of exact data: the paper's Theorems 1 and 2, with an input cost.

Compressed onto the row space of [X₋; U], the data become [X₋; U] = I and X₊ = [A B]. The
paper's Γ then splits into Φ = X₋Γ and F = UΓ, and no size depends on the number of samples.
"""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.algebra.riccati import by_schur, solve_riccati
from ddc_consensus.learning.algebra.stacks import alike, require_single
from ddc_consensus.learning.arrays import Array, gramian, spectral_radii, symmetric, transposed
from ddc_consensus.learning.fit.model import ScaledModel
from ddc_consensus.learning.proofs import lmi

MARGINAL = 1 - 1e-7  # a mode of larger modulus does not count as decaying
NEWTON_STEPS = 50


def optimal_gain(
    model: ScaledModel, state_cost: Array, input_cost: Array, solver: str
) -> tuple[Array, Array]:
    """The gain K (p, n) and the Riccati solution P (n, n), all in the model's natural units."""
    require_stabilisable(model)
    size = np.trace(state_cost, axis1=-2, axis2=-1)[..., None, None]
    costs = state_cost / size, input_cost / size
    riccati = _by_lmi(model, *costs) if solver == "lmi" else solve_riccati(model.A, model.B, *costs)
    gain = _stable_gain(model, riccati, costs[1])
    if gain is not None and riccati is not None and solver != "lmi":
        return gain, riccati * size
    require_single(model.A)
    # A singular problem can defeat either solver; Newton's method starts from any stable gain.
    gain, riccati = _refine(model, neutral_gain(model) if gain is None else gain, *costs)
    if not _stabilises(model, gain):
        raise LearningError(
            "cost",
            "The optimal gain leaves a mode that does not decay, because it costs next to "
            "nothing. Raise `state_cost`, and make it positive for every state.",
        )
    return gain, riccati * size


def require_stabilisable(model: ScaledModel) -> None:
    """Refuse a plant with a mode that neither decays nor feels the input (the Hautus test)."""
    modes = np.linalg.eigvals(model.A)
    lasting = np.nonzero(np.abs(modes) > MARGINAL)
    shifted = modes[lasting][:, None, None] * np.eye(modes.shape[-1]) - model.A[lasting[:-1]]
    entries = np.broadcast_to(model.B[lasting[:-1]], (len(shifted), *model.B.shape[-2:]))
    deaf = np.zeros(modes.shape, dtype=bool)
    pencils = np.concatenate([shifted, entries], axis=-1)
    deaf[lasting] = np.linalg.svd(pencils, compute_uv=False)[:, -1] < 1e-8
    if alike(deaf.any(axis=-1)):
        raise _unstabilisable(f"a mode of modulus {abs(modes[deaf][0]):.4g}")


def neutral_gain(model: ScaledModel) -> Array:
    """The optimal gain for unit costs in natural units."""
    input_cost = np.eye(model.B.shape[1])
    riccati = by_schur(model.A, model.B, np.eye(len(model.A)), input_cost)
    if (gain := _stable_gain(model, riccati, input_cost)) is None:
        raise _unstabilisable("a mode")
    return gain


def input_curvature(model: ScaledModel, state_cost: Array) -> Array:
    """BᵀPB: what an input does to the states' cost, under the gain of unit costs."""
    closed = model.A + model.B @ neutral_gain(model)
    return symmetric(model.B.T @ solve_discrete_lyapunov(closed.T, state_cost) @ model.B)


def even_coordinates(model: ScaledModel) -> Array:
    """T for x = T x̃, such that a well-damped loop has covariance I: there solvers are accurate."""
    covariance = gramian((model.A + model.B @ neutral_gain(model)).T)
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:  # round-off has swamped its least eigenvalue
        return np.diag(np.sqrt(np.diag(covariance)))


def theorem_1(model: ScaledModel, state_cost: Array, input_cost: Array) -> Array | None:
    """Minimise tr(QΦ) + tr(RY) with [Φ − I, AΦ + BF; ·, Φ] ⪰ 0 and [Y, F; ·, Φ] ⪰ 0: K = FΦ⁻¹."""
    states, inputs = model.B.shape
    basis = even_coordinates(model)
    inverse = np.linalg.inv(basis)
    covariance, product, effort = lmi.unknowns(
        lmi.symmetric_basis(states), lmi.full_basis(inputs, states), lmi.symmetric_basis(inputs)
    )
    following = inverse @ (model.A @ basis @ covariance + model.B @ product)
    weight = basis.T @ state_cost @ basis
    cost = lmi.trace(weight @ covariance) + lmi.trace(input_cost @ effort)
    solution = lmi.minimise(
        cost / (np.trace(weight) + np.trace(input_cost)),
        [
            lmi.bordered(covariance - np.eye(states), following, covariance),
            lmi.bordered(effort, product, covariance),
        ],
    )
    if solution is None:
        return None
    found = lmi.value(product, solution) @ np.linalg.pinv(lmi.value(covariance, solution))
    return np.asarray(found @ inverse)


def theorem_2(
    model: ScaledModel, gain: Array, state_cost: Array, input_cost: Array
) -> Array | None:
    """Maximise tr(P) with (A + BK)ᵀP(A + BK) − P + Q + KᵀRK ⪰ 0 and P ⪰ 0."""
    closed = model.A + model.B @ gain
    stage = state_cost + gain.T @ input_cost @ gain
    size = np.trace(stage)
    (riccati,) = lmi.unknowns(lmi.symmetric_basis(len(closed)))
    decrease = closed.T @ riccati @ closed - riccati + stage / size
    solution = lmi.minimise(-lmi.trace(riccati), [decrease, riccati])
    return None if solution is None else np.asarray(size * lmi.value(riccati, solution))


def _by_lmi(model: ScaledModel, state_cost: Array, input_cost: Array) -> Array | None:
    require_single(model.A)
    lmi.require_size(sum(model.B.shape), "Use `solver: riccati`.")
    gain = theorem_1(model, state_cost, input_cost)
    return None if gain is None else theorem_2(model, gain, state_cost, input_cost)


def _stable_gain(model: ScaledModel, riccati: Array | None, input_cost: Array) -> Array | None:
    if riccati is None or alike(np.isnan(riccati).any(axis=(-2, -1))):
        return None
    gain = _greedy_gain(model, riccati, input_cost)
    return gain if _stabilises(model, gain) else None


def _greedy_gain(model: ScaledModel, riccati: Array, input_cost: Array) -> Array:
    """K = −(R + BᵀPB)⁺BᵀPA; the least such gain if free inputs repeat each other."""
    pull = transposed(model.B) @ riccati
    curvature = input_cost + pull @ model.B
    if curvature.ndim > 2:  # lstsq takes no stack
        return np.asarray(-np.linalg.pinv(curvature, 1e-13) @ (pull @ model.A))
    return np.asarray(-np.linalg.lstsq(curvature, pull @ model.A, rcond=1e-13)[0])


def _refine(
    model: ScaledModel, gain: Array, state_cost: Array, input_cost: Array
) -> tuple[Array, Array]:
    """Take a stable gain from a solver's tolerance to round-off by Newton's method."""
    for _ in range(NEWTON_STEPS):
        closed = model.A + model.B @ gain
        stage = state_cost + gain.T @ input_cost @ gain
        riccati = symmetric(solve_discrete_lyapunov(closed.T, stage))
        previous, gain = gain, _greedy_gain(model, riccati, input_cost)
        settled = np.abs(gain - previous).max() <= 1e-10 * np.abs(gain).max()
        if settled or not _stabilises(model, gain):
            break
    return gain, riccati


def _stabilises(model: ScaledModel, gain: Array) -> bool:
    return alike(spectral_radii(model.A + model.B @ gain) < MARGINAL)


def _unstabilisable(mode: str) -> LearningError:
    return LearningError(
        "unstabilisable",
        f"The plant cannot be stabilised: it has {mode} that does not decay and that the input "
        "cannot reach. Add an input that reaches it, or leave out the states that nothing steers.",
    )
