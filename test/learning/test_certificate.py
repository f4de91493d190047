"""What a certificate promises, judged on plants and teams that it never saw."""

import numpy as np
import pytest

from ddc_consensus.learning import Options, Spectrum, certify, design, design_gain, fit_model
from ddc_consensus.learning.proofs import lmi
from support import learning_data as data

GRAPH = data.PAPER_EIGENVALUES
EXACT = Options(noise="none")
CIRCLE = 0.8 + 0.4 * np.exp(2j * np.pi * np.arange(24) / 24)
SPECTRA = {
    "listed": (Spectrum.of(GRAPH), GRAPH),
    "listed, complex": (Spectrum.of(CIRCLE[::4]), CIRCLE[::4]),
    "interval": (Spectrum(0.8, 0.4, True), np.linspace(0.4, 1.2, 41)),
    "disc": (Spectrum(0.8, 0.4, False), CIRCLE),
}


@pytest.mark.parametrize("objective", ["cost", "rate"])
@pytest.mark.parametrize("kind", SPECTRA)
def test_the_rate_holds_on_the_edge_of_the_set_for_every_covered_eigenvalue(kind, objective):
    spectrum, eigenvalues = SPECTRA[kind]
    record = data.record(data.PAPER_A, data.PAPER_B, 80, process=0.02)
    result = design(*record, eigenvalues=spectrum, objective=objective)
    plants = data.models_on_the_edge(result.model, 40)
    worst = max(data.true_rate(A, B, result.gain, eigenvalues) for A, B in plants)
    assert worst <= result.certificate.rate < worst + 0.5 * (1 - worst)


@pytest.mark.parametrize("kind", ["interval", "disc"])
@pytest.mark.parametrize("seed", range(10))
def test_bounds_on_the_spectrum_give_a_safe_rate_for_exact_data(seed, kind):
    spectrum, eigenvalues = SPECTRA[kind]
    A, B = data.random_plant(np.random.default_rng(seed), radius=1.0)
    result = design(*data.record(A, B, 30), noise="none", solver="riccati", eigenvalues=spectrum)
    rate = data.true_rate(A, B, result.gain, eigenvalues)
    assert result.certificate.certified == (rate < 1)
    assert rate >= 1 or rate <= result.certificate.rate
    if kind == "interval":
        assert result.certificate.rate < rate + 0.1 * (1 - rate)


def test_stable_ends_do_not_pass_for_a_stable_interval():
    # A + ηBK is triangular at both ends, and has the eigenvalues ±2 halfway.
    A, B, gain = np.array([[0, -2], [6, 0]]), np.eye(2), np.array([[0, 4], [-4, 0]])
    assert data.true_rate(A, B, gain, [0.5, 1.5]) < 1e-6 < 1 < data.true_rate(A, B, gain, [1])
    model = fit_model(*data.record(A, B, 8), EXACT)
    assert certify(model, gain, Spectrum.of([0.5, 1.5]), EXACT).certified
    assert not certify(model, gain, Spectrum(1, 0.5, True), EXACT).certified


@pytest.mark.parametrize("noise", ["none", "auto"])
@pytest.mark.parametrize("gain", [0, 0.1, -2.0, -2.1, np.nan, 1e308, [[-1, -1]], "fast"])
def test_marginal_unstable_and_malformed_gains_are_refused_without_an_exception(gain, noise):
    options = Options(noise=noise)
    model = fit_model(*data.record(1.0, 1.0, 100, sensor=1e-3 * (noise == "auto")), options)
    certificate = certify(model, gain, Spectrum.of([1]), options)
    assert (certificate.certified, certificate.rate, certificate.mixed_team) == (False, None, False)
    assert certificate.reason


@pytest.mark.parametrize("identical", [True, False])
def test_a_solver_that_returns_nonsense_cannot_certify_an_unsafe_gain(monkeypatch, identical):
    options, spectrum = Options(identical_robots=identical), Spectrum(1, 0.5, True)
    model = fit_model(*data.record(1.0, 1.0, 60, process=0.3), options)
    gain = -1.254  # stable on the best fit, and not on the whole set
    assert data.true_rate(model.A, model.B, gain, spectrum.ends) < 1
    assert (
        max(data.true_rate(*p, gain, spectrum.ends) for p in data.models_on_the_edge(model, 50)) > 1
    )
    rng = np.random.default_rng(0)
    monkeypatch.setattr(lmi, "minimise", lambda cost, *_: rng.lognormal(0, 2, len(cost) - 1))
    assert not any(certify(model, gain, spectrum, options).certified for _ in range(50))


def test_a_noisy_certificate_states_its_assumptions_and_how_well_they_are_borne_out():
    slight, heavy = (
        design(*data.record(0.9, 1.0, 2000, process=size)).certificate for size in (0.01, 1)
    )
    assert "white" in " ".join(slight.assumptions)
    assert "identical robots" in " ".join(slight.assumptions)
    assert slight.holdout_fit == pytest.approx(1 - 0.01 / np.sqrt(1 / 3 / 0.19), abs=0.003)
    assert heavy.holdout_fit == pytest.approx(1 - np.sqrt(0.19 * 0.75), abs=0.1)
    assert min(slight.whiteness, heavy.whiteness) > 0.85


def test_robots_that_all_pass_mixed_team_are_stable_together():
    options = Options(noise="none", identical_robots=False)
    passed = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        coupling = data.random_coupling(rng, directed=False)
        spectrum = Spectrum.of(np.linalg.eigvals(coupling))
        plants = [
            (data.PAPER_A + 0.1 * rng.normal(size=(2, 2)), data.PAPER_B * rng.uniform(0.6, 1.4, 2))
            for _ in coupling
        ]
        gain = data.riccati(*plants[0], np.eye(2), np.eye(2) * 10 ** rng.uniform(-2, 0))[0]
        models = [fit_model(*data.record(*plant, 12), options) for plant in plants]
        certificates = [certify(model, gain, spectrum, options) for model in models]
        if all(each.mixed_team for each in certificates):
            passed += 1
            assert data.team_rate(plants, gain, coupling) <= max(each.rate for each in certificates)
    assert 10 <= passed < 40


@pytest.mark.parametrize("input_cost", [0.003, 0.03, 0.1, 1, 10])
def test_mixed_team_is_the_small_gain_condition_on_the_frequency_response(input_cost):
    A, B = data.delayed(*data.double_integrator(axes=1), 1, 1)
    spectrum = Spectrum.of(GRAPH)
    record = data.record(*data.double_integrator(axes=1), 30, delay=1)
    result = design(*record, noise="none", max_delay=1, input_cost=input_cost, eigenvalues=GRAPH)
    points = np.exp(1j * np.linspace(0, np.pi, 2000))[:, None, None]
    loop = A + spectrum.centre * B @ result.gain
    peak = np.abs(result.gain @ np.linalg.inv(points * np.eye(3) - loop) @ B).max()
    assert result.certificate.certified
    assert result.certificate.mixed_team == (peak < 1 / spectrum.radius)


@pytest.mark.sweep(seed=[0])
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_mean_gain_of_bases_with_different_lags_passes_each_ones_mixed_team(seed):
    coupling = np.array([[3, -1, 0], [-1, 2, -1], [0, -1, 3]]) / np.array([[4], [3], [4]])
    spectrum = Spectrum.of(np.linalg.eigvals(coupling))
    options = Options(
        max_delay=2,
        positions=[0, 1],
        state_cost=[1, 1, 0.1, 0.1],
        input_cost=0.1,
        identical_robots=False,
    )
    bases = [(data.lagging_base(lag), delay) for lag, delay in [(0.1, 1), (0.25, 2), (0.4, 1)]]
    models = [
        fit_model(
            *data.record(*base, 300, [seed, i], sensor=0.01, process=0.005, delay=delay, hold=3),
            options,
        )
        for i, (base, delay) in enumerate(bases)
    ]
    gain = np.mean([design_gain(model, spectrum, options).gain for model in models], axis=0)
    certificates = [certify(model, gain, spectrum, options) for model in models]
    assert all(each.certified and each.mixed_team for each in certificates)
    plants = [data.delayed(*base, delay, 2) for base, delay in bases]
    assert data.team_rate(plants, gain, coupling) <= max(each.rate for each in certificates)


@pytest.mark.parametrize("noise", ["none", "auto"])
def test_robots_that_differ_are_refused_on_a_graph_with_complex_eigenvalues(noise):
    record = data.record(0.9, 1.0, 100, sensor=1e-3 * (noise == "auto"))
    result = design(*record, noise=noise, eigenvalues=CIRCLE, identical_robots=False)
    assert result.certificate.code == "mixed_team"
    assert "undirected" in result.certificate.reason
