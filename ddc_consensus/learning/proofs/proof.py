"""Which proof of a rate fits which data and graph. Gains here are in natural units."""

import math

from ddc_consensus.learning.algebra.stacks import alike, require_single
from ddc_consensus.learning.arrays import Array, Each
from ddc_consensus.learning.fit.model import ScaledModel
from ddc_consensus.learning.proofs.exact_rate import interval_rate, rate_at
from ddc_consensus.learning.proofs.lmi import MAX_SIZE
from ddc_consensus.learning.proofs.loops import STABLE, Cover
from ddc_consensus.learning.proofs.robust import robust_rate
from ddc_consensus.learning.proofs.small_gain import disc_rate, pointwise_rate

FEW_EIGENVALUES = 16  # up to this many are proven one by one, which is tighter than their cover


def prove(model: ScaledModel, gain: Array, cover: Cover, *, tighten: bool) -> Each:
    """A rate that the gain keeps for the whole set and cover; 1 or more if there is no proof.

    Without ``tighten``, any rate below 1 will do. Exact models may come in a stack.
    """
    spectrum = cover.spectrum
    if cover.mixed and not spectrum.real:  # the small-gain argument needs an undirected graph
        return math.inf
    points = None if cover.mixed and spectrum.radius else spectrum.distinct
    if model.spread.size == 0:
        if points is not None:
            return rate_at(model, gain, points)
        if spectrum.real and not cover.mixed:
            return interval_rate(model, gain, spectrum)
        rate = disc_rate(model, gain, spectrum, mixed=cover.mixed, tighten=tighten)
        # With several inputs and identical robots, the solver may still find better weights.
        inputs, states = gain.shape[-2:]
        if cover.mixed or inputs == 1 or inputs + states > MAX_SIZE or alike(rate < STABLE):
            return rate
        require_single(model.A)
    elif points is not None and len(points) <= FEW_EIGENVALUES:
        rate = pointwise_rate(model, gain, points, tighten=tighten)
        if rate < STABLE:
            return rate
    return robust_rate(model, gain, cover, tighten=tighten)
