"""The paper's consensus regions. They are sufficient, never necessary, and decide nothing here."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.learning.arrays import Array, transposed
from ddc_consensus.learning.spectrum import Spectrum


@dataclass(frozen=True)
class Region:
    """``applies`` says that the theorem's premises are met, ``holds`` that its condition is too."""

    name: str
    applies: bool
    holds: bool
    values: dict[str, float]
    sentence: str


class RiccatiDesigns:
    """What each of N robots made of its exact data, and the sums that the regions share.

    A (N, n, n) and B (N, n, p) are its model, and Kᵢ(0) (N, p, n), Pᵢ and Qᵢ (N, n, n) its gain,
    Riccati solution and state cost. An array without the first axis is shared by all robots.
    """

    def __init__(
        self, A: ArrayLike, B: ArrayLike, K: ArrayLike, P: ArrayLike, Q: ArrayLike
    ) -> None:
        stacks = [np.array(array, dtype=float, ndmin=3) for array in (A, B, K, P, Q)]
        count = max(len(stack) for stack in stacks)
        self.A, self.B, gains, self.riccati, costs = (
            np.broadcast_to(stack, (count, *stack.shape[1:])) for stack in stacks
        )
        delayed = self.A.shape[1] - costs.shape[1]
        self.costs = np.pad(costs, ((0, 0), (0, delayed), (0, delayed)))
        self.feedback = self.B @ gains
        self.others = self.riccati.sum(axis=0) - self.riccati

    def total_weight(self) -> Array | None:
        """A factor of the inverse of the paper's ℱ, or None if ℱ is singular."""
        try:
            return np.linalg.inv(np.linalg.cholesky((self.costs + self.others).sum(axis=0)))
        except np.linalg.LinAlgError:
            return None

    def own_effort(self) -> Array:
        """Σ (BKᵢ)ᵀ Pᵢ BKᵢ."""
        return _congruent_sum(self.feedback, self.riccati)

    def others_drift(self) -> Array:
        """Σ Aᵀ (P − Pᵢ) A."""
        return _congruent_sum(self.A, self.others)

    def invertible(self) -> bool:
        """Whether every B is square and of full rank."""
        states, inputs = self.B.shape[1:]
        return bool(states == inputs and (np.linalg.matrix_rank(self.B) == states).all())

    def input_cost_premise(self) -> str | None:
        """The premise that is unmet unless BᵀPᵢ(A + BKᵢ) = 0, which is the optimum for R = 0."""
        pull = transposed(self.B) @ self.riccati
        left = np.abs(pull @ (self.A + self.feedback)).max(axis=(1, 2))
        met = (left <= 1e-6 * np.abs(pull @ self.A).max(axis=(1, 2))).all()
        return None if met else "gains learned with `input_cost: 0`"


def lemma_2_region(team: RiccatiDesigns, spectrum: Spectrum) -> Region:
    """Lemma 2 and Theorem 3: the mean gain is stable if |η − 1|² < ``bound`` for every η."""
    name = "Lemma 2 and Theorem 3"
    weight = team.total_weight()
    if weight is None:
        return _singular_cost(name)
    spread = _norm(team.own_effort() + team.others_drift(), weight)
    distance = float(np.abs(spectrum.points - 1).max())
    values = {"bound": 1 / max(spread, 1e-300), "distance": distance}
    unmet = team.input_cost_premise() or (None if team.invertible() else "an invertible B")
    condition = f"|η − 1|² reaches {distance**2:.4f}, against a bound of {values['bound']:.4g}"
    return _region(name, unmet, distance**2 < values["bound"], values, condition)


def remark_1_region(team: RiccatiDesigns, spectrum: Spectrum) -> Region:
    """Remark 1, for any B: a|η − 1|² + b|η|² + c|η| + d ≤ 1 for every η. ``worst`` is its peak."""
    name = "Remark 1"
    weight = team.total_weight()
    if weight is None:
        return _singular_cost(name)
    own = team.own_effort()
    pairs = (transposed(team.feedback) @ team.riccati).sum(axis=0) @ team.feedback.sum(axis=0)
    values = {
        "a": _norm(own, weight),
        "b": _norm(_congruent_sum(team.feedback, team.others), weight),
        "c": _norm(pairs + pairs.T - 2 * own, weight),
        "d": _norm(team.others_drift(), weight),
    }
    points = spectrum.points
    terms = [np.abs(points - 1) ** 2, np.abs(points) ** 2, np.abs(points), np.ones(len(points))]
    values["worst"] = float((np.array(list(values.values())) @ np.array(terms)).max())
    condition = f"its left side reaches {values['worst']:.4g}, against a bound of 1"
    if values["d"] > 1:
        condition = f"the region is empty (d = {values['d']:.4g})"
    return _region(name, team.input_cost_premise(), values["worst"] <= 1, values, condition)


def theorem_5_region(leader: RiccatiDesigns, spectrum: Spectrum) -> Region:
    """Theorem 5, from the leader's design: ``ratio`` = r₀/h₀ < ``bound`` = θ^(−½).

    The spectrum includes c₀ = 1/h₀, so the covering circle is centred on 1.
    """
    name = "Theorem 5"
    weight = leader.total_weight()
    if weight is None:
        return _singular_cost(name)
    theta = _norm(leader.own_effort(), weight)
    ratio = float(np.abs(spectrum.points - 1).max())
    values = {"theta": theta, "bound": 1 / math.sqrt(max(theta, 1e-300)), "ratio": ratio}
    condition = f"r₀/h₀ is {ratio:.4f}, against a bound of {values['bound']:.4g}"
    return _region(name, leader.input_cost_premise(), ratio < values["bound"], values, condition)


def _congruent_sum(factors: Array, weights: Array) -> Array:
    return np.asarray((transposed(factors) @ weights @ factors).sum(axis=0))


def _norm(matrix: Array, weight: Array) -> float:
    return float(np.linalg.norm(weight @ matrix @ weight.T, 2))


def _singular_cost(name: str) -> Region:
    return Region(name, False, False, {}, f"{name}: needs a positive cost on every state.")


def _region(
    name: str, unmet: str | None, inside: bool, values: dict[str, float], condition: str
) -> Region:
    if unmet is not None:
        return Region(name, False, False, values, f"{name}: does not apply without {unmet}.")
    verdict = "holds" if inside else "gives no verdict"
    return Region(name, True, bool(inside), values, f"{name}: {verdict}, as {condition}.")
