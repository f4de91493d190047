"""Section III of the paper (Theorem 4): everyone learns, and the leader's gain prevails."""

from ddc_consensus.team.graph import Graph
from ddc_consensus.team.protocols import Laws, Protocol
from ddc_consensus.team.rounds import rounds_to_spread
from ddc_consensus.team.spectrum import group_spectra, union


def _laws(graph: Graph) -> Laws:
    spectra = group_spectra(graph, graph.laplacian(graph.adjacency))
    whole = union(spectra)
    return Laws(
        weights=graph.adjacency,
        mixing=graph.normalised,
        coupling=1 / whole.centre,
        spectra=spectra,
        rounds=rounds_to_spread(graph.laplacian(graph.normalised)),
        constants={"alpha": 1 / whole.centre, "nu": whole.radius / whole.centre},
    )


PROTOCOL = Protocol(
    name="anchored",
    summary="Every robot learns, and the followers' gains are drawn to the leader's.",
    leader_learns=True,
    followers_learn=True,
    undirected=True,
    spreads_coupling=False,
    laws=_laws,
)
