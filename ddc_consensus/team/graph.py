"""Who hears whom, as sparse matrices."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from ddc_consensus.team.file.kinds import Array

Sparse: TypeAlias = Any
"""A SciPy CSR matrix."""
Indices: TypeAlias = NDArray[np.intp]


class Graph:
    """A team's links. Square matrices have a row for every robot, or for every follower."""

    def __init__(self, hears: Mapping[str, Mapping[str, float]], leader: str) -> None:
        self.names = tuple(hears)
        self.index = {name: row for row, name in enumerate(self.names)}
        self.leader = self.index[leader]
        self.followers = np.delete(np.arange(len(self.names)), self.leader)
        """The row of each follower among all robots."""
        weights = [weight for heard in hears.values() for weight in heard.values()]
        columns = [self.index[name] for heard in hears.values() for name in heard]
        starts = np.cumsum([0, *map(len, hears.values())])
        self.adjacency: Sparse = sparse.csr_matrix(
            (weights, columns, starts), shape=(len(hears), len(hears)), dtype=float
        )
        """The file's weights: row i holds those with which robot i hears the others."""
        self.adjacency.sort_indices()

    @cached_property
    def normalised(self) -> Sparse:
        """The weights aᵢⱼ / (1 + dᵢ), where dᵢ counts the leader's link too."""
        return _sorted(sparse.diags(1 / (1 + row_sums(self.adjacency))) @ self.adjacency)

    @cached_property
    def between_followers(self) -> Sparse:
        """The adjacency of all robots, less the links from the leader."""
        keep = sparse.diags((np.arange(len(self.names)) != self.leader).astype(float))
        links = _sorted(self.adjacency @ keep)
        links.eliminate_zeros()
        return links

    @cached_property
    def undirected(self) -> bool:
        """Whether followers hear each other with equal weights."""
        return not (self.between_followers != self.between_followers.T).nnz

    @cached_property
    def depth(self) -> Array:
        """Hops from the leader to each robot; infinite where there is no path."""
        hops: Array = csgraph.dijkstra(self.adjacency.T, indices=self.leader, unweighted=True)
        return hops

    @cached_property
    def labels(self) -> Indices:
        """Each follower's group: those linked, in either direction, without the leader."""
        links = self.of_followers(self.adjacency)
        return np.asarray(csgraph.connected_components(links, directed=False)[1], dtype=np.intp)

    @cached_property
    def groups(self) -> list[Indices]:
        """The followers of each group, as indices into ``followers``."""
        return split(self.labels)

    @cached_property
    def diameters(self) -> Indices:
        """For each group, at least the hops between any two of it: twice those from its hub."""
        links = self.of_followers(self.adjacency)
        degrees = np.diff((links + links.T).indptr)
        hubs = [group[degrees[group].argmax()] for group in self.groups]
        hops = csgraph.dijkstra(links, directed=False, indices=hubs, unweighted=True, min_only=True)
        reach = np.zeros(len(hubs), dtype=np.intp)
        np.maximum.at(reach, self.labels, hops.astype(np.intp))
        return np.asarray(np.minimum(2 * reach, np.bincount(self.labels) - 1))

    def of_followers(self, matrix: Sparse) -> Sparse:
        """The followers' rows and columns of a matrix of all robots."""
        return matrix[self.followers][:, self.followers]

    def laplacian(self, weights: Sparse) -> Sparse:
        """The followers' block of the Laplacian: L_ff of ``adjacency``, L̄ of ``normalised``."""
        return self.of_followers((sparse.diags(row_sums(weights)) - weights).tocsr())


def row_sums(matrix: Sparse) -> Array:
    """The sum of each row."""
    return np.asarray(matrix.sum(axis=1), dtype=float).ravel()


def split(labels: Indices) -> list[Indices]:
    """The indices that carry each label, in ascending order."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _sorted(matrix: Sparse) -> Sparse:
    return matrix.tocsr().sorted_indices()
