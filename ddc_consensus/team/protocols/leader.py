"""Section IV of the paper (Theorem 5): the leader alone learns, on any graph."""

from ddc_consensus.team.graph import Graph
from ddc_consensus.team.protocols import Laws, Protocol
from ddc_consensus.team.rounds import rounds_to_spread
from ddc_consensus.team.spectrum import group_spectra, union


def _laws(graph: Graph) -> Laws:
    laplacian = graph.laplacian(graph.normalised)
    spectra = group_spectra(graph, laplacian)
    circle = union(spectra)
    return Laws(
        weights=graph.normalised,
        mixing=graph.normalised,
        coupling=1 / circle.centre,
        spectra=spectra,
        rounds=rounds_to_spread(laplacian),
        constants={"h0": circle.centre, "r0": circle.radius, "c0": 1 / circle.centre},
    )


PROTOCOL = Protocol(
    name="leader",
    summary="The leader alone learns, and its gain and coupling spread to the followers.",
    leader_learns=True,
    followers_learn=False,
    undirected=False,
    spreads_coupling=True,
    laws=_laws,
)
