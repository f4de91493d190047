"""Proofs of a rate for one known model. They need no semidefinite solver."""

import math

import numpy as np
from scipy.linalg import solve_discrete_are

from ddc_consensus.learning.arrays import Array, gramian, spectral_radius, transposed
from ddc_consensus.learning.loops import RATE_TOLERANCE, STABLE, proven_rate, search_rate
from ddc_consensus.learning.model import Scaled
from ddc_consensus.learning.spectrum import Spectrum

FIRST_PIECES = 8
MAX_PIECES = 2048
REFINEMENTS = 12


def rate_at(model: Scaled, gain: Array, eigenvalues: Array) -> float:
    """The largest spectral radius of A + ηBK over the given η."""
    return spectral_radius(_closed(model, gain, np.unique(eigenvalues)))


def interval_rate(model: Scaled, gain: Array, spectrum: Spectrum) -> float:
    """A bound on the spectral radius of A + ηBK for every η of the interval.

    The interval is cut into pieces, each with a Lyapunov matrix P of its own. The P-norm of
    A + ηBK is convex in η, so its values at the ends of a piece bound the whole piece.
    """
    half = spectrum.radius / FIRST_PIECES
    middles = spectrum.centre + half * np.arange(1 - FIRST_PIECES, FIRST_PIECES, 2)
    seen, proven = rate_at(model, gain, np.array(spectrum.ends)), 0.0
    for _ in range(REFINEMENTS):
        closed = _closed(model, gain, middles)
        seen = max(seen, spectral_radius(closed))
        if seen >= STABLE:
            return seen
        slack = RATE_TOLERANCE * (1 - seen)
        try:
            root = transposed(np.linalg.cholesky(gramian(closed / (seen + 2 * slack))))
        except np.linalg.LinAlgError:
            return math.inf
        ends = _closed(model, gain, middles + np.array([[-half], [half]]))
        bounds = np.linalg.norm(root @ ends @ np.linalg.inv(root), 2, axis=(2, 3)).max(axis=0)
        loose = ~(bounds <= seen + 4 * slack)
        if not loose.any() or len(middles) > MAX_PIECES:
            break
        proven = max(proven, bounds[~loose].max(initial=0.0))
        half /= 4
        middles = (middles[loose, None] + half * np.array([-3, -1, 1, 3])).ravel()
    return float(max(bounds.max(), proven))


def disc_rate(
    model: Scaled, gain: Array, spectrum: Spectrum, *, mixed: bool, tighten: bool
) -> float:
    """A rate ρ with ‖K(ρzI − A − cBK)⁻¹B‖∞ < 1/r, by the bounded real lemma.

    With ``mixed`` the norm is taken in the user's input units, as every other robot takes it.
    """
    floor = rate_at(model, gain, np.array([spectrum.centre, *spectrum.ends]))
    if spectrum.radius == 0 or floor >= STABLE:
        return floor
    states, inputs = model.B.shape
    units = model.input_scale / model.input_scale.max() if mixed else np.ones(inputs)
    nominal = model.A + spectrum.centre * model.B @ gain
    entry, leaving = spectrum.radius * model.B / units, units[:, None] * gain
    closed = np.block([[nominal, entry], [leaving, np.zeros((inputs, inputs))]])
    identity = np.eye(inputs)

    def attempt(target: float) -> float:
        proven = math.inf
        for margin in (1e-4, 1e-8):
            stage = leaving.T @ leaving + margin * np.eye(states) / np.sum(entry**2)
            try:
                lyapunov = solve_discrete_are(
                    nominal / target, entry, stage / target**2, -identity, balanced=False
                )
            except (np.linalg.LinAlgError, ValueError):
                continue
            proven = min(proven, proven_rate(closed, lyapunov, identity, identity))
            if proven < target:
                break
        return proven

    return search_rate(attempt, floor, tighten=tighten)


def _closed(model: Scaled, gain: Array, eigenvalues: Array) -> Array:
    return np.asarray(model.A + eigenvalues[..., None, None] * (model.B @ gain))
