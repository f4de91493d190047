"""How a design from noisy data backs off, and how it leaves room for other robots."""

import numpy as np

from ddc_consensus.learning.arrays import Array
from ddc_consensus.learning.spectrum import Spectrum

GENTLER = 4.0 ** np.arange(1, 7)  # factors on the input cost, for a gain that fails the long test
FELT = 1 / 64  # of what an input does to the cost; a smaller input cost hardly changes the gain
MIXED_MARGIN = 0.25  # share of the gap between the disc and zero that a mixed design also covers


def gentler_costs(input_cost: Array, curvature: Array, objective: str) -> list[Array]:
    """Ever larger input costs. ``curvature`` is what an input does to the states' cost."""
    least = FELT * curvature
    start = least if objective == "rate" else input_cost + least / GENTLER[0]
    return [factor * start for factor in GENTLER]


def roomier(spectrum: Spectrum) -> Spectrum:
    """A wider disc: robots that differ will try the gain, or a mean of gains, on their own data."""
    return spectrum.resized(spectrum.radius + MIXED_MARGIN * (spectrum.centre - spectrum.radius))
