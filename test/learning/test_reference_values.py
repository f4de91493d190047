"""The paper's examples: each value is derived here, and compared with an independent one."""

import numpy as np
import pytest

from ddc_consensus.consensus.config import configure
from ddc_consensus.learning import (
    Options,
    RiccatiDesigns,
    Spectrum,
    certify,
    design,
    design_gain,
    fit_model,
    lemma_2_region,
    remark_1_region,
    theorem_5_region,
)
from ddc_consensus.simulation.batch_recording import record
from ddc_consensus.team import load_team
from support import learning_data as data
from support.teams import CONFIG

A, B, GRAPH = data.PAPER_A, data.PAPER_B, data.PAPER_EIGENVALUES
NO_INPUT_COST = Options(noise="none", input_cost=0)
PRINTED_GAINS = np.array(
    [
        [[-5.2701, -4.9733], [6.5984, -4.2020]],
        [[-6.7275, -5.7100], [6.6883, -3.8911]],
        [[-3.9119, -3.7200], [3.5389, -3.8300]],
        [[-5.8621, -4.6591], [4.1762, -3.3509]],
        [[-3.6962, -3.3449], [4.0185, -3.9898]],
    ]
)
PRINTED_NOISY_GAIN = [[-0.1248, -0.0460], [0.0005, -0.2301]]


def learn(team_name, robot, seed=0):
    """One robot of an example records and learns. Returns its model, its gain and its check."""
    team = load_team(CONFIG / f"{team_name}.yaml").with_seed(seed)
    [[(config, samples)]] = record(team, [configure(team, robot)], {})
    model = fit_model(samples.states, samples.inputs, config.options)
    learned = design_gain(model, config.role.design_spectrum, config.options)
    return (
        model,
        learned,
        lambda gain: certify(model, gain, config.role.own_spectrum, config.options),
    )


def region(theorem, plant, spectrum, robots=5, options=NO_INPUT_COST):
    models = [fit_model(*data.record(*plant, 20, seed), options) for seed in range(robots)]
    learned = [design_gain(model, spectrum, options) for model in models]
    arrays = zip(
        *((m.A, m.B, each.gain, each.riccati) for m, each in zip(models, learned, strict=True)),
        strict=True,
    )
    return theorem(RiccatiDesigns(*arrays, np.eye(len(plant[0]))), spectrum)


def test_the_papers_exact_example_has_one_gain_and_its_rate():
    _, learned, check = learn("paper", "f1")
    np.testing.assert_allclose(learned.gain, [[-3.535, -3.535], [3.535, -3.535]], atol=1e-9)
    assert check(learned.gain).rate == pytest.approx(0.6939, abs=5e-5)


@pytest.mark.parametrize("seed", range(3))
def test_with_invertible_b_no_data_and_no_state_cost_change_the_gain(seed):
    cost = np.random.default_rng(seed).uniform(0.1, 10, 2)
    gain = design(*data.record(A, B, 20, seed), noise="none", input_cost=0, state_cost=cost).gain
    np.testing.assert_allclose(gain, -np.linalg.solve(B, A), atol=1e-8)


def test_the_five_printed_gains_agree_on_a_stable_mean_though_one_alone_is_unstable():
    team = load_team(CONFIG / "paper.yaml")
    followers = [team.network.index[name] for name in team.followers]
    mixing = team.network.mixing.toarray()[np.ix_(followers, followers)]
    gains = PRINTED_GAINS.reshape(5, 4)
    for _ in range(team.network.rounds):
        gains = gains + mixing @ gains - mixing.sum(axis=1, keepdims=True) * gains
    np.testing.assert_allclose(gains, [[-5.0936, -4.4815, 5.0041, -3.8528]] * 5, atol=5e-5)
    check = learn("paper", "f1")[2]
    assert check(gains[0].reshape(2, 2)).rate == pytest.approx(0.7416, abs=5e-5)
    assert data.true_rate(A, B, PRINTED_GAINS[1], GRAPH) == pytest.approx(1.142, abs=5e-4)
    assert check(PRINTED_GAINS[1]).code == "unstable"


def test_the_five_followers_gains_their_mean_and_its_rate():
    per_axis = [
        [-2.5857, -3.4434],
        [-3.6003, -3.6989],
        [-1.85, -3.2473],
        [-4.3603, -3.8805],
        [-3.1398, -3.5849],
    ]
    _, learned, checks = zip(
        *(learn("five_followers", f"f{i}", i) for i in range(1, 6)), strict=True
    )
    gains = np.array([each.gain for each in learned])
    np.testing.assert_allclose(gains, [np.kron(row, np.eye(2)) for row in per_axis], atol=6e-5)
    mean = gains.mean(axis=0)
    np.testing.assert_allclose(mean, np.kron([-3.1072, -3.5710], np.eye(2)), atol=6e-5)
    assert [check(mean).rate for check in checks] == pytest.approx([0.9463] * 5, abs=5e-5)


def test_lemma_2_has_the_bound_1_0003_which_the_graphs_0_694_meets():
    found = region(lemma_2_region, (A, B), Spectrum.of(GRAPH))
    assert found.applies and found.holds
    assert found.values == pytest.approx({"bound": 1.0003, "distance": 0.6940}, abs=5e-5)


def test_lemma_2_does_not_apply_with_an_input_cost_or_a_b_that_is_not_invertible():
    spectrum = Spectrum.of(GRAPH)
    with_cost = region(lemma_2_region, (A, B), spectrum, options=Options(noise="none"))
    assert not with_cost.applies and "input_cost" in with_cost.sentence
    thin = region(lemma_2_region, data.double_integrator(), spectrum)
    assert not thin.applies and "invertible" in thin.sentence


@pytest.mark.parametrize("period", [0.02, 0.1, 0.5])
def test_remark_1_is_empty_for_a_double_integrator_though_the_team_is_stable(period):
    plant = data.double_integrator(period, axes=1)
    found = region(remark_1_region, plant, Spectrum.of(GRAPH))
    assert found.applies and not found.holds
    assert found.values["d"] > 1
    gain = data.riccati(*plant, np.eye(2), np.zeros((1, 1)))[0]
    assert data.true_rate(*plant, gain, GRAPH) < 1


@pytest.mark.parametrize("theorem", [lemma_2_region, remark_1_region, theorem_5_region])
def test_a_region_that_holds_means_a_stable_team(theorem):
    verdicts = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        plant = rng.normal(size=(2, 2)) * rng.uniform(0.1, 1), rng.normal(size=(2, 2))
        costs = [
            np.diag(rng.uniform(0.5, 2, 2)) for _ in range(1 if theorem is theorem_5_region else 3)
        ]
        gains, riccati = zip(
            *(data.riccati(*plant, cost, np.zeros((2, 2))) for cost in costs), strict=True
        )
        eigenvalues = rng.uniform(0.1, 1.9, 3)
        designs = RiccatiDesigns(*plant, gains, riccati, costs)
        verdicts.append(theorem(designs, Spectrum.of(eigenvalues)).holds)
        assert not verdicts[-1] or data.true_rate(*plant, np.mean(gains, axis=0), eigenvalues) < 1
    assert 5 <= sum(verdicts) < 60


def test_theorem_5_on_the_papers_graph():
    circle = Spectrum.of(GRAPH)
    assert (circle.centre, circle.radius, 1 / circle.centre) == pytest.approx(
        (0.8288, 0.5229, 1.2065), abs=6e-5
    )
    coupled = Spectrum.of(GRAPH / circle.centre)
    found = region(theorem_5_region, (A, B), coupled, robots=1)
    assert found.holds
    assert found.values["theta"] == pytest.approx(0.9997, abs=5e-5)
    result = design(*data.record(A, B, 20), noise="none", input_cost=0, eigenvalues=coupled)
    assert result.certificate.rate == pytest.approx(0.6307, abs=5e-5)


def test_the_leader_alone_certifies_a_directed_graph():
    eigenvalues = [0.2607, 0.6667, 0.9363 + 0.3824j, 0.9363 - 0.3824j]
    assert Spectrum.of(eigenvalues).centre == pytest.approx(0.707, abs=5e-4)
    _, learned, check = learn("leader_only", "leader")
    assert check(learned.gain).rate == pytest.approx(0.631, abs=5e-4)


@pytest.mark.slow
def test_the_noisy_example_comes_near_the_known_models_rate_and_never_overstates_it():
    eigenvalues = np.linalg.eigvalsh(data.PAPER_LAPLACIAN)
    eigenvalues *= 2 / (eigenvalues[0] + eigenvalues[-1])
    assert data.true_rate(A, B, PRINTED_NOISY_GAIN, eigenvalues) == pytest.approx(0.9930, abs=5e-5)
    assert data.true_rate(A, B, -np.linalg.solve(B, A), eigenvalues) == pytest.approx(
        0.7592, abs=5e-5
    )
    rates = []
    for seed in range(20):
        _, learned, check = learn("paper_noisy", "leader", seed)
        rates.append(data.true_rate(A, B, learned.gain, eigenvalues))
        assert rates[-1] <= check(learned.gain).rate
    assert np.median(rates) <= 0.82


def test_noise_of_unit_variance_contradicts_the_printed_bound():
    assert design(*data.record(A, B, 50, process=1), noise=0.1).certificate.code == "bound"


def test_without_an_input_cost_one_period_of_delay_makes_the_team_unstable():
    plant = data.double_integrator()
    rates = [
        data.true_rate(
            *data.delayed(*plant, 1, 1),
            design(*data.record(*plant, 40), noise="none", input_cost=cost).gain,
            GRAPH,
        )
        for cost in (0, 0.1)
    ]
    assert rates == pytest.approx([1.22, 0.95], abs=0.005)
