"""Proofs of a rate for one known model. They need no semidefinite solver."""

import math

import numpy as np

from ddc_consensus.learning.arrays import Array, gramian, spectral_radius, transposed
from ddc_consensus.learning.fit.model import ScaledModel
from ddc_consensus.learning.proofs.loops import RATE_TOLERANCE, STABLE
from ddc_consensus.learning.spectrum import Spectrum

FIRST_PIECES = 8
MAX_PIECES = 2048
REFINEMENTS = 12


def rate_at(model: ScaledModel, gain: Array, eigenvalues: Array) -> float:
    """The largest spectral radius of A + ηBK over the given η."""
    return spectral_radius(model.closed(gain, eigenvalues))


def interval_rate(model: ScaledModel, gain: Array, spectrum: Spectrum) -> float:
    """A bound on the spectral radius of A + ηBK for every η of the interval.

    The interval is cut into pieces, each with a Lyapunov matrix P of its own. The P-norm of
    A + ηBK is convex in η, so its values at the ends of a piece bound the whole piece.
    """
    half = spectrum.radius / FIRST_PIECES
    middles = spectrum.centre + half * np.arange(1 - FIRST_PIECES, FIRST_PIECES, 2)
    seen, proven = rate_at(model, gain, np.array(spectrum.ends)), 0.0
    for _ in range(REFINEMENTS):
        closed = model.closed(gain, middles)
        seen = max(seen, spectral_radius(closed))
        if seen >= STABLE:
            return seen
        slack = RATE_TOLERANCE * (1 - seen)
        try:
            root = transposed(np.linalg.cholesky(gramian(closed / (seen + 2 * slack))))
        except np.linalg.LinAlgError:
            return math.inf
        ends = model.closed(gain, middles + np.array([[-half], [half]]))
        bounds = np.linalg.norm(root @ ends @ np.linalg.inv(root), 2, axis=(2, 3)).max(axis=0)
        loose = ~(bounds <= seen + 4 * slack)
        if not loose.any() or len(middles) > MAX_PIECES:
            break
        proven = max(proven, bounds[~loose].max(initial=0.0))
        half /= 4
        middles = (middles[loose, None] + half * np.array([-3, -1, 1, 3])).ravel()
    return float(max(bounds.max(), proven))
