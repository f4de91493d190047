"""A graph under a protocol: the weights and constants that the robots work with."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddc_consensus.learning.spectrum import Spectrum
from ddc_consensus.team.graph import Graph, Indices, Sparse
from ddc_consensus.team.protocols import Laws, Protocol
from ddc_consensus.team.spectrum import union


@dataclass(frozen=True, eq=False)
class Group:
    """Followers that are linked without the leader. ``diameter`` is an upper bound, in hops."""

    members: tuple[str, ...]
    diameter: int
    spectrum: Spectrum


@dataclass(frozen=True, eq=False)
class Network(Laws):
    """The laws uᵢ = coupling · Kᵢ Σ weightsᵢⱼ (xᵢ - xⱼ) and Kᵢ⁺ = Kᵢ + Σ mixingᵢⱼ (Kⱼ - Kᵢ).

    Both matrices are CSR, with a row for each of ``names``. Spectra are those of the coupling
    matrix, ``coupling`` included. ``depth`` holds each row's hops from the leader.
    """

    names: tuple[str, ...]
    index: Mapping[str, int]
    groups: tuple[Group, ...]
    depth: Indices
    spectrum: Spectrum

    def group_of(self, name: str) -> Group:
        """The group of a follower."""
        return self._groups[name]

    def listeners(self, name: str) -> tuple[str, ...]:
        """The robots that hear ``name``."""
        columns, column = self._columns, self.index[name]
        rows = columns.indices[columns.indptr[column] : columns.indptr[column + 1]]
        return tuple(self.names[row] for row in rows.tolist())

    @cached_property
    def greatest_depth(self) -> int:
        """The most links between the leader and any follower."""
        return int(self.depth.max())

    @cached_property
    def _groups(self) -> dict[str, Group]:
        return {name: group for group in self.groups for name in group.members}

    @cached_property
    def _columns(self) -> Sparse:
        return self.weights.tocsc()


def build_network(graph: Graph, protocol: Protocol) -> Network:
    """Apply a protocol to a graph in which the leader reaches every follower."""
    laws = protocol.laws(graph)
    spectra = [spectrum.scaled(laws.coupling) for spectrum in laws.spectra]
    followers = [graph.names[row] for row in graph.followers]
    groups = tuple(
        Group(tuple(followers[member] for member in members), int(diameter), spectrum)
        for members, diameter, spectrum in zip(graph.groups, graph.diameters, spectra, strict=True)
    )
    return Network(
        **vars(laws),
        names=graph.names,
        index=graph.index,
        groups=groups,
        depth=graph.depth.astype(np.intp),
        spectrum=union(spectra),
    )
