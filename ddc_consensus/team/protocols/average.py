"""Section II of the paper: every follower learns, and each group takes its mean gain."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import linalg

from ddc_consensus.team.graph import Graph, Sparse, row_sums
from ddc_consensus.team.protocols import Laws, Protocol
from ddc_consensus.team.rounds import AGREEMENT, rounds_at
from ddc_consensus.team.spectrum import blocks, group_spectra, largest_eigenvalue


def lemma_1(margin: float) -> tuple[float, float]:
    """Λ and 𝒪 for δ = 1 - margin and Q̃ = R̃ = 1, where the MARE is (1 - δ²)Λ² = Λ + 1."""
    share = margin * (2 - margin)
    solution = (1 + math.sqrt(1 + 4 * share)) / (2 * share)
    return solution, -solution / (solution + 1)


def _laws(graph: Graph, *, accelerated: bool = False) -> Laws:
    links = graph.between_followers
    spectra = group_spectra(graph, graph.laplacian(graph.normalised))
    if not links.nnz:
        return Laws(graph.normalised, links, 1.0, spectra, 0, {})

    degree = float(row_sums(links).max())
    scaled = links / (1 + degree)
    parts = zip(blocks(graph.laplacian(scaled), graph.groups), graph.diameters, strict=True)
    ends = [_ends(block, diameter) for block, diameter in parts if diameter]
    low, high = min(low for low, _ in ends), max(high for _, high in ends)
    if accelerated:  # k rounds leave at most 2qᵏ of any disagreement, with q = 1 - gap.
        gap = 2 / (1 + math.sqrt(high / low))
        mixing, rounds = 2 / (low + high) * scaled, rounds_at(gap, AGREEMENT / 2)
        known = {"z": degree, "contraction": abs(1 - gap)}
        return Laws(graph.normalised, mixing, 1.0, spectra, rounds, known, momentum=(1 - gap) ** 2)
    margin = min(low, 2 - high) / 2  # D_ff has the eigenvalues 1 - low to 1 - high, beside 1.
    solution, feedback = lemma_1(margin)
    gap = min(-feedback * low, 2 + feedback * high)
    constants = {
        "z": degree,
        "second-largest modulus": 1 - 2 * margin,
        "delta": 1 - margin,
        "Lambda": solution,
        "O": feedback,
        "contraction": 1 - gap,
    }
    return Laws(graph.normalised, -feedback * scaled, 1.0, spectra, rounds_at(gap), constants)


def _ends(laplacian: Any, diameter: int) -> tuple[float, float]:
    """The least and largest non-zero eigenvalue of one group's Laplacian, or bounds on them."""
    dense = isinstance(laplacian, np.ndarray)
    entries = laplacian if dense else laplacian.data
    weakest = -float(entries[entries < 0].max())
    mohar = 4 * weakest / (laplacian.shape[0] * int(diameter))
    if dense:
        values = np.linalg.eigvalsh(laplacian)
        return max(float(values[1]), mohar), float(values[-1])
    return max(_connectivity(laplacian), mohar), largest_eigenvalue(laplacian)


def _connectivity(laplacian: Sparse) -> float:
    """The least non-zero eigenvalue if Lanczos finds it soon, else 0.

    It does on well-linked graphs, which are the ones where Mohar's bound is far too low.
    """
    size = laplacian.shape[0]
    lifted = linalg.LinearOperator(
        (size, size), lambda v: laplacian @ v + 2 * v.mean(), dtype=float
    )
    start = np.random.default_rng(0).standard_normal(size)
    try:
        (value,) = linalg.eigsh(
            lifted, 1, which="SA", v0=start, maxiter=30, tol=1e-4, return_eigenvectors=False
        )
    except linalg.ArpackError:
        return 0.0
    return 0.99 * float(value)


PROTOCOL = Protocol(
    name="average",
    summary="Followers learn, and each group of linked followers agrees on its mean gain.",
    leader_learns=False,
    followers_learn=True,
    undirected=True,
    spreads_coupling=False,
    laws=_laws,
    accelerated=partial(_laws, accelerated=True),
)
