"""Where a Laplacian's eigenvalues lie: computed for small blocks, bounded for large ones.

Of all discs with a real centre, each is the one of least radius / centre (Theorem 5).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csgraph, linalg

from ddc_consensus.learning.spectrum import Spectrum
from ddc_consensus.team.file.kinds import Array
from ddc_consensus.team.graph import Graph, Indices, Sparse, split

DENSE_LIMIT = 500
"""The most followers whose eigenvalues are computed or listed."""

_CLOSE_ENOUGH = 1.01
_ROUND_OFF = 1e-14


def union(parts: Sequence[Spectrum]) -> Spectrum:
    """The spectrum of a block-triangular matrix, from those of its diagonal blocks."""
    if len(parts) == 1:
        return parts[0]
    points = np.concatenate([part.points for part in parts])
    listed = len(points) <= DENSE_LIMIT and all(part.eigenvalues is not None for part in parts)
    return Spectrum.around(points, real=all(part.real for part in parts), listed=listed)


def group_spectra(graph: Graph, laplacian: Sparse) -> list[Spectrum]:
    """The spectrum of each group's block of ``graph.laplacian(...)``.

    Strongly connected parts are taken one by one, which keeps those of a directed chain exact.
    """
    strong = split(csgraph.connected_components(laplacian, connection="strong")[1])
    parts: list[list[Spectrum]] = [[] for _ in graph.groups]
    for members, block in zip(strong, blocks(laplacian, strong), strict=True):
        spectrum_of = _computed if isinstance(block, np.ndarray) else _bounded
        parts[graph.labels[members[0]]].append(spectrum_of(block, graph.undirected))
    return [union(group) for group in parts]


def blocks(matrix: Sparse, parts: Sequence[Indices]) -> Iterator[Any]:
    """The diagonal block of each part: dense up to DENSE_LIMIT rows, sparse beyond."""
    order = np.concatenate(parts)
    matrix = matrix[order][:, order]
    entries = matrix.tocoo()
    end = 0
    for part in parts:
        begin, end = end, end + len(part)
        if len(part) > DENSE_LIMIT:
            yield matrix[begin:end, begin:end]
            continue
        span = slice(matrix.indptr[begin], matrix.indptr[end])
        rows, columns = entries.row[span] - begin, entries.col[span] - begin
        inside = (columns >= 0) & (columns < len(part))
        block = np.zeros((len(part), len(part)))
        block[rows[inside], columns[inside]] = entries.data[span][inside]
        yield block


def least_eigenvalue(laplacian: Sparse) -> tuple[float, Array]:
    """A lower bound b on the real parts of the eigenvalues, and a positive v with Lv ≥ bv.

    Any positive v gives such a bound for an M-matrix (Collatz and Wielandt), so the inverse
    iteration that sharpens it need not be accurate.
    """
    best = vector = np.ones(laplacian.shape[0])
    ratios = laplacian @ vector
    bound = float(ratios.min())
    solve = None
    for _ in range(20):
        if ratios.max() <= _CLOSE_ENOUGH * bound:
            break
        # Factors of a well-linked graph fill in, but there an iterative solver is quick.
        if solve is None:
            with np.errstate(all="ignore"):
                solution, failed = linalg.bicgstab(laplacian, vector, atol=0, maxiter=200)
            if failed or not (laplacian @ solution > 0).all():
                solve = linalg.splu(laplacian.tocsc(), permc_spec="MMD_AT_PLUS_A").solve
        if solve is not None:
            solution = solve(vector)
        vector = solution / solution.max()
        if not (vector > 1e-100).all():
            break
        ratios = laplacian @ vector / vector
        if ratios.min() > bound:
            bound, best = float(ratios.min()), vector
    return bound - _ROUND_OFF * float(laplacian.diagonal().max()), best


def largest_eigenvalue(laplacian: Sparse) -> float:
    """An upper bound on the moduli of the eigenvalues: one on the Perron root of |L|."""
    absolute = abs(laplacian)
    vector = np.ones(laplacian.shape[0])
    for _ in range(30):
        vector = absolute @ vector
        vector = np.maximum(vector / vector.max(), 1e-100)
    return float((absolute @ vector / vector).max()) * (1 + _ROUND_OFF)


def _computed(block: Array, undirected: bool) -> Spectrum:
    if len(block) == 1:
        return Spectrum(float(block[0, 0]), 0.0, True, block[0])
    if undirected:  # A symmetric matrix with scaled rows is similar to this symmetric one.
        return Spectrum.around(
            np.linalg.eigvalsh(np.sign(block) * np.sqrt(block * block.T)), real=True
        )
    values = np.linalg.eigvals(block)
    return Spectrum.around(values, real=not np.iscomplex(values).any())


def _bounded(block: Sparse, undirected: bool) -> Spectrum:
    low, _ = least_eigenvalue(block)
    if undirected:
        return Spectrum.around(np.array([low, largest_eigenvalue(block)]), real=True, listed=False)
    # With s the largest diagonal entry, sI - L is not negative, and its Perron root is s - λ_min.
    centre = float(block.diagonal().max())
    return Spectrum(centre, centre - low, False)
