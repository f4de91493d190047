"""The graph algebra, against the reference values and against dense NumPy."""

import sys

import numpy as np
import pytest
from scipy.sparse import csgraph

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team import parse_team, protocols, rounds, spectrum
from ddc_consensus.team.protocols.average import lemma_1
from support.team_files import graph_text, ring, shipped

PROTOCOLS = ("average", "anchored", "leader")


def printed(value, digits=4):
    return pytest.approx(value, abs=0.51 * 10**-digits)


def random_graph(seed, directed, size=None):
    """A random tree from the leader, with random further links."""
    rng = np.random.default_rng(seed)
    size = size or int(rng.integers(1, 14))
    hears = {f"f{i}": {} for i in range(size)}

    def join(i, j):
        weight = round(float(10 ** rng.uniform(-0.5, 0.7)), 3)
        hears[f"f{i}"]["lead" if j < 0 else f"f{j}"] = weight
        if j >= 0 and not directed:
            hears[f"f{j}"][f"f{i}"] = weight

    for i in range(size):
        join(i, rng.integers(-1, i))
    for _ in range(rng.integers(0, 2 * size)):
        i, j = rng.integers(0, size), rng.integers(-1, size)
        if i != j:
            join(i, j)
    return hears


def adjacency(hears):
    names = ["lead", *hears]
    return np.array([[hears.get(i, {}).get(j, 0.0) for j in names] for i in names])


def laplacian(weights):
    return np.diag(weights.sum(axis=1)) - weights


def coupling_eigenvalues(network):
    return np.linalg.eigvals(network.coupling * laplacian(network.weights.toarray())[1:, 1:])


def after_rounds(network, count):
    """The matrix that takes the initial gains to those of round ``count``."""
    update = np.eye(len(network.names)) - laplacian(network.mixing.toarray())
    return np.linalg.matrix_power(update, count)


def assert_agrees(network, protocol):
    target = np.zeros((len(network.names),) * 2)
    if protocol == "average":
        target[0, 0] = 1
        for group in network.groups:
            rows = [network.index[name] for name in group.members]
            target[np.ix_(rows, rows)] = 1 / len(rows)
        assert np.linalg.norm(after_rounds(network, network.rounds) - target, 2) <= 1.01e-9
    else:
        target[:, 0] = 1
        assert np.abs(after_rounds(network, network.rounds) - target).max() <= 1.01e-9


def test_the_papers_graph_has_the_reference_values_under_average():
    network = shipped("paper").network
    assert network.spectrum.eigenvalues == printed([0.3060, 0.6434, 0.7906, 1.1855, 1.3517])
    assert np.abs(network.spectrum.eigenvalues - 1).max() == printed(0.694, 3)
    assert network.constants["z"] == 5
    assert network.constants["second-largest modulus"] == printed(0.5759)
    assert network.constants["delta"] == printed((1 + 0.57593) / 2)
    assert network.coupling == 1


def test_lemma_1_has_the_reference_values():
    solution, feedback = lemma_1(1 - 0.9)
    assert (solution, feedback) == printed((6.1228, -0.8596))
    assert solution == pytest.approx(solution - (1 - 0.81) * solution**2 / (solution + 1) + 1)
    network = shipped("paper").network
    scaled = laplacian(network.mixing.toarray()[1:, 1:]) / -network.constants["O"]
    assert np.sort(np.abs(1 + feedback * np.linalg.eigvalsh(scaled)))[-2] == printed(0.6355)


def test_the_papers_graph_has_the_reference_values_under_anchored():
    network = shipped("paper_noisy").network
    unscaled = network.spectrum.eigenvalues / network.coupling
    assert unscaled == printed([1.8514, 3.2330, 7.6087, 10.7724, 13.5345])
    assert network.constants == printed({"alpha": 0.12999, "nu": 0.75934}, 5)


def test_the_papers_graph_has_the_reference_circle_under_leader():
    network = shipped("paper", ("protocol: average", "protocol: leader")).network
    assert network.constants == printed({"h0": 0.8288, "r0": 0.5229, "c0": 1.2065})


def test_the_directed_example_has_the_reference_eigenvalues():
    network = shipped("leader_only").network
    unscaled = network.spectrum.eigenvalues / network.coupling
    assert unscaled.real == printed([0.2607, 0.6667, 0.9363, 0.9363])
    assert unscaled.imag == printed([0, 0, -0.3824, 0.3824])
    assert network.constants["h0"] == printed(0.707, 3)
    assert network.spectrum.radius == printed(0.631, 3)
    assert not network.spectrum.real


@pytest.mark.sweep(seed=range(10))
@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("seed", range(30))
def test_random_graphs_give_the_contracts_weights_and_agree_within_the_rounds(protocol, seed):
    hears = random_graph(seed, directed=protocol == "leader")
    network = parse_team(graph_text(hears, protocol)).network
    given = adjacency(hears)
    scale = 1 if protocol == "anchored" else 1 + given.sum(axis=1, keepdims=True)
    assert network.weights.toarray() == pytest.approx(given / scale)
    assert np.poly(network.spectrum.eigenvalues) == pytest.approx(
        np.poly(coupling_eigenvalues(network))
    )
    assert_agrees(network, protocol)
    if protocol != "average":
        assert after_rounds(network, network.rounds - 1)[1:, 0].min() < 1 - 0.99e-9


@pytest.mark.parametrize("seed", range(30))
def test_groups_depths_and_listeners_are_those_of_the_graph(seed):
    hears = random_graph(seed, directed=True)
    network = parse_team(graph_text(hears, "leader")).network
    given = adjacency(hears)
    hops = csgraph.floyd_warshall(given[1:, 1:].copy(), directed=False, unweighted=True)
    for row, name in enumerate(hears):
        linked = np.isfinite(hops[row])
        group = network.group_of(name)
        assert group.members == tuple(np.array(list(hears))[linked])
        diameter = hops[np.ix_(linked, linked)].max()
        assert diameter <= group.diameter <= 2 * diameter
        assert network.listeners(name) == tuple(other for other in hears if name in hears[other])
    assert list(network.depth) == list(csgraph.floyd_warshall(given.T.copy(), unweighted=True)[0])


@pytest.mark.parametrize("seed", range(20))
def test_no_covering_circle_has_a_smaller_ratio(seed):
    network = parse_team(graph_text(random_graph(seed, directed=True), "leader")).network
    values = network.spectrum.eigenvalues
    assert network.spectrum.centre == pytest.approx(1)
    assert network.spectrum.radius == pytest.approx(np.abs(values - 1).max())
    others = np.abs(np.outer(np.linspace(0.2, 3, 2000), values) - 1).max(axis=1)
    assert network.spectrum.radius <= others.min() + 1e-12


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("seed", range(15))
def test_the_bounds_of_large_teams_hold_the_true_spectrum(protocol, seed, monkeypatch):
    monkeypatch.setattr(spectrum, "DENSE_LIMIT", 3)
    monkeypatch.setattr(rounds, "_WORK", 2000)
    hears = random_graph(seed, directed=protocol == "leader", size=40)
    network = parse_team(graph_text(hears, protocol)).network
    bounds, values = network.spectrum, coupling_eigenvalues(network)
    assert bounds.eigenvalues is None
    assert np.abs(values - bounds.centre).max() <= bounds.radius + 1e-9 < bounds.centre
    assert bounds.centre - bounds.radius >= 0.5 * values.real.min()
    assert bounds.real or protocol == "leader"
    assert_agrees(network, protocol)


def test_followers_linked_only_through_the_leader_are_separate_groups():
    hears = {"a": {"lead": 1, "c": 1}, "b": {"lead": 3}, "c": {"a": 1}}
    network = parse_team(graph_text(hears)).network
    assert [group.members for group in network.groups] == [("a", "c"), ("b",)]
    assert network.group_of("b").spectrum.eigenvalues == pytest.approx([3 / 4])
    pair = np.linalg.eigvals([[2 / 3, -1 / 3], [-1 / 2, 1 / 2]])
    assert network.group_of("c").spectrum.eigenvalues == pytest.approx(np.sort(pair))


def test_followers_that_hear_only_the_leader_need_no_rounds():
    assert parse_team(graph_text({"a": {"lead": 1}, "b": {"lead": 2}})).network.rounds == 0


def test_a_directed_chain_gets_the_rounds_to_reach_its_end():
    hears = {f"f{i}": {f"f{i - 1}" if i else "lead": 1000} for i in range(60)}
    network = parse_team(graph_text(hears, "leader")).network
    assert network.rounds >= 60  # Its spectral radius of 0.001 would suggest 3.
    assert network.spectrum.real
    assert network.spectrum.radius == 0
    assert_agrees(network, "leader")


def test_a_ring_of_ten_thousand_has_tight_bounds():
    network = parse_team(graph_text(ring(10_000))).network
    assert network.spectrum.eigenvalues is None
    assert network.spectrum.points == pytest.approx([1 / 4, 5 / 4])  # (3 ∓ 2) / 4
    assert 5_000 <= network.groups[0].diameter <= 10_000


def test_a_long_path_has_a_positive_lower_bound_close_to_the_truth():
    size = 2000
    hears = {f"f{i}": {f"f{j}": 1 for j in (i - 1, i + 1) if 0 <= j < size} for i in range(size)}
    hears["f0"]["lead"] = 1
    network = parse_team(graph_text(hears, "anchored")).network
    least = 4 * np.sin(np.pi / (4 * size + 2)) ** 2
    assert 0.98 * least <= network.spectrum.points[0] / network.coupling <= least


def test_a_large_well_linked_graph_is_not_refused_for_a_loose_bound():
    hears = ring(1000)
    for i, j in np.random.default_rng(0).permutation(1000).reshape(-1, 2):
        hears[f"f{i}"][f"f{j}"] = hears[f"f{j}"][f"f{i}"] = 1
    network = parse_team(graph_text(hears, follow_when="agreed")).network
    second = np.linalg.eigvalsh(laplacian(network.mixing.toarray()[1:, 1:]))[1]
    assert 1e-10 < (1 - second) ** network.rounds <= 1e-9


def test_a_slow_graph_is_refused_under_agreed_and_anchored_is_the_remedy():
    with pytest.raises(TeamFileError, match=r"limit is 100,000\. Use `protocol: anchored`"):
        parse_team(graph_text(ring(300), "average", "agreed"))
    assert parse_team(graph_text(ring(300), "average", "learned")).network.rounds > 100_000
    assert parse_team(graph_text(ring(300), "anchored", "agreed")).network.rounds < 100


def test_a_new_file_is_a_new_protocol(tmp_path, monkeypatch):
    (tmp_path / "fourth.py").write_text(
        "from dataclasses import replace\n"
        "from ddc_consensus.team.protocols import leader\n"
        "PROTOCOL = replace(leader.PROTOCOL, name='fourth')\n"
    )
    monkeypatch.setattr(protocols, "__path__", [*protocols.__path__, str(tmp_path)])
    assert set(protocols.protocols.__wrapped__()) == {*PROTOCOLS, "fourth"}
    del sys.modules[f"{protocols.__name__}.fourth"]
