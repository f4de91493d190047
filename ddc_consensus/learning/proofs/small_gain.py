"""Proofs by the bounded real lemma, for loops with one unknown block. They need no SDP solver."""

import math
from dataclasses import dataclass

import numpy as np

from ddc_consensus.learning.algebra.riccati import solve_riccati
from ddc_consensus.learning.algebra.stacks import alike
from ddc_consensus.learning.arrays import Array, Each, transposed
from ddc_consensus.learning.fit.model import ScaledModel
from ddc_consensus.learning.proofs.exact_rate import rate_at
from ddc_consensus.learning.proofs.loops import STABLE, proven_rate, search_rate
from ddc_consensus.learning.spectrum import Spectrum

IMAGINARY_UNIT = np.array([[0.0, -1.0], [1.0, 0.0]])


def disc_rate(
    model: ScaledModel, gain: Array, spectrum: Spectrum, *, mixed: bool, tighten: bool
) -> Each:
    """For each known model, a rate ρ with ‖K(ρzI − A − cBK)⁻¹B‖∞ < 1/r.

    With ``mixed`` the norm is taken in the user's input units, as every other robot takes it.
    """
    floor = rate_at(model, gain, np.array([spectrum.centre, *spectrum.ends]))
    if spectrum.radius == 0 or alike(floor >= STABLE):
        return floor
    scale = model.input_scale
    units = scale / scale.max(axis=-1, keepdims=True) if mixed else np.ones_like(scale)
    nominal = model.A + spectrum.centre * model.B @ gain
    loop = _Loop(nominal, spectrum.radius * model.B / units[..., None, :], units[..., None] * gain)
    return search_rate(loop.attempt, floor, tighten=tighten)


def pointwise_rate(model: ScaledModel, gain: Array, eigenvalues: Array, *, tighten: bool) -> float:
    """For a set of models, a rate at the given η, each with a Lyapunov matrix of its own."""
    closed = model.closed(gain, eigenvalues)
    floors = np.abs(np.linalg.eigvals(closed)).max(axis=1)
    rate = float(floors.max())
    states = len(model.A)
    for index in np.argsort(-floors, kind="stable"):
        if rate >= STABLE:
            break
        leaving = model.sensitivity @ np.vstack([np.eye(states), eigenvalues[index] * gain])
        blocks = closed[index], model.spread, leaving
        loop = _Loop(*(_as_real(each) if eigenvalues[index].imag else each.real for each in blocks))
        if not (tighten and rate > floors.max() and loop.attempt(rate) <= rate):
            rate = max(rate, search_rate(loop.attempt, rate, tighten=tighten))
    return rate


@dataclass(frozen=True, eq=False)
class _Loop:
    """x⁺ = (nominal + entry · Δ · leaving) x, for every ‖Δ‖ ≤ 1."""

    nominal: Array
    entry: Array
    leaving: Array

    def attempt(self, target: Each) -> Each:
        """The rate that is proven by the Riccati equation for the rate ``target``, or infinity.

        Where that has no solution, what a solver returns may still prove a larger rate. It does not
        count, as round-off would decide it.
        """
        size = np.linalg.norm(self.entry, axis=(-2, -1), keepdims=True)
        entry, leaving = self.entry / size, self.leaving * size
        z_weight, w_weight = np.eye(leaving.shape[-2]), np.eye(entry.shape[-1])
        through = np.zeros((*leaving.shape[:-1], len(w_weight)))
        closed = np.block([[self.nominal, entry], [leaving, through]])
        proven: Each = math.inf
        rate = np.asarray(target)[..., None, None]
        for margin in (1e-4, 1e-8):
            stage = transposed(leaving) @ leaving + margin * np.eye(entry.shape[-2])
            lyapunov = solve_riccati(self.nominal / rate, entry, stage / rate**2, -w_weight)
            found = proven_rate(closed, lyapunov, z_weight, w_weight)
            proven = np.minimum(
                proven, np.where((proven > target) & (found < target), found, np.inf)
            )
            if np.all(proven < target):
                break
        return proven


def _as_real(matrix: Array) -> Array:
    """The real matrix that acts on real and imaginary parts as this one does on their sum."""
    return np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, IMAGINARY_UNIT)
