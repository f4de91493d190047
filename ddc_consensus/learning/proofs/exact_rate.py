"""Proofs of a rate for one known model, or a stack of them. They need no semidefinite solver."""

import math

import numpy as np

from ddc_consensus.learning.algebra.stacks import alike, require_single
from ddc_consensus.learning.arrays import (
    Array,
    Each,
    gramian,
    spectral_norms,
    spectral_radii,
    transposed,
)
from ddc_consensus.learning.fit.model import ScaledModel
from ddc_consensus.learning.proofs.loops import RATE_TOLERANCE, STABLE
from ddc_consensus.learning.spectrum import Spectrum

FIRST_PIECES = 8
MAX_PIECES = 2048
REFINEMENTS = 12
MAX_ENTRIES = 2**23  # in all the pieces of a stack, which bounds the memory


def rate_at(model: ScaledModel, gain: Array, eigenvalues: Array) -> Each:
    """The largest spectral radius of A + ηBK over the given η."""
    return spectral_radii(model.closed(gain, eigenvalues)).max(axis=-1)


def interval_rate(model: ScaledModel, gain: Array, spectrum: Spectrum) -> Each:
    """A bound on the spectral radius of A + ηBK for every η of the interval.

    The interval is cut into pieces, each with a Lyapunov matrix P of its own. The P-norm of
    A + ηBK is convex in η, so its values at the ends of a piece bound the whole piece. All robots'
    pieces are in one list, and ``owners`` says whose each is.
    """
    robots, size = model.A.shape[:-2], model.A.shape[-1]
    A, push = model.A.reshape(-1, size, size), (model.B @ gain).reshape(-1, size, size)
    half = spectrum.radius / FIRST_PIECES
    middles = np.tile(spectrum.centre + half * np.arange(1 - FIRST_PIECES, FIRST_PIECES, 2), len(A))
    owners = np.arange(len(A)).repeat(FIRST_PIECES)
    seen, proven = np.ravel(rate_at(model, gain, np.array(spectrum.ends))), np.zeros(len(A))
    for left in reversed(range(REFINEMENTS)):
        if len(owners) * size * size > MAX_ENTRIES:
            require_single(model.A)
        closed = A[owners] + middles[:, None, None] * push[owners]
        np.maximum.at(seen, owners, spectral_radii(closed))
        if alike(seen >= STABLE):
            return seen.reshape(robots)[()]
        worst, slack = seen[owners], RATE_TOLERANCE * (1 - seen[owners])
        try:
            lyapunov = gramian(closed / (worst + 2 * slack)[:, None, None])
            root = transposed(np.linalg.cholesky(lyapunov))
        except np.linalg.LinAlgError:
            require_single(model.A)
            return math.inf
        inverse = np.linalg.inv(root)
        middle, aside = root @ closed @ inverse, root @ (half * push[owners]) @ inverse
        bounds = np.maximum(spectral_norms(middle - aside), spectral_norms(middle + aside))
        loose = ~(bounds <= worst + 4 * slack) & (np.bincount(owners)[owners] <= MAX_PIECES)
        loose &= left > 0
        np.maximum.at(proven, owners[~loose], bounds[~loose])
        if not loose.any():
            break
        half /= 4
        middles = (middles[loose, None] + half * np.array([-3, -1, 1, 3])).ravel()
        owners = owners[loose].repeat(4)
    return proven.reshape(robots)[()]
