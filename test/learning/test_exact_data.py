"""Theorems 1 and 2, judged by SciPy's Riccati solver and the true plant's eigenvalues."""

import numpy as np
import pytest

from ddc_consensus.learning import Options, Spectrum, certify, design, design_gain, fit_model
from ddc_consensus.learning.exact_gain import theorem_1, theorem_2
from ddc_consensus.learning.proofs import lmi
from support import learning_data as data

EXACT = Options(noise="none")


@pytest.mark.parametrize("solver", ["lmi", "riccati"])
@pytest.mark.parametrize("seed", range(15))
def test_gain_riccati_solution_and_verdict_are_those_of_the_true_team(seed, solver):
    rng = np.random.default_rng(seed)
    A, B = data.random_plant(rng, radius=[0.7, 1.0, 1.2][seed % 3])
    Q, R = np.diag(rng.uniform(0.2, 5, len(A))), np.eye(B.shape[1]) * rng.choice([0, 0.1, 10])
    coupling = data.random_coupling(rng, directed=seed % 2)
    spectrum = Spectrum.of(np.linalg.eigvals(coupling))
    options = Options(noise="none", state_cost=Q, input_cost=R, solver=solver)

    model = fit_model(*data.record(A, B, 30, seed), options)
    learned = design_gain(model, spectrum, options)
    certificate = certify(model, learned.gain, spectrum, options)

    gain, riccati = data.riccati(A, B, Q, R)
    np.testing.assert_allclose(learned.gain, gain, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(learned.riccati, riccati, rtol=1e-6, atol=1e-8)
    rate = data.team_rate([(A, B)] * len(coupling), gain, coupling)
    assert certificate.certified == (rate < 1)
    assert certificate.rate == (pytest.approx(rate, abs=2e-3) if rate < 1 else None)


@pytest.mark.parametrize("seed", range(8))
def test_the_two_semidefinite_programs_reach_the_optimum_before_any_refinement(seed):
    A, B = data.random_plant(np.random.default_rng(seed), radius=1.05)
    model = fit_model(*data.record(A, B, 30, seed), EXACT).scaled
    costs = np.eye(len(A)), 0.3 * np.eye(B.shape[1])
    gain, riccati = data.riccati(model.A, model.B, *costs)
    found = theorem_1(model, *costs)
    assert np.abs(found - gain).max() < 1e-3 * np.abs(gain).max()
    assert np.abs(theorem_2(model, found, *costs) - riccati).max() < 1e-4 * np.abs(riccati).max()


@pytest.mark.parametrize("samples", [6, 10_000])
def test_the_fewest_samples_and_very_many_give_the_same_gain(samples):
    A, B = data.double_integrator()
    states, inputs = data.record(A, B, samples)
    learned = design(states, inputs, noise="none").gain
    np.testing.assert_allclose(learned, data.riccati(A, B, np.eye(4), np.eye(2))[0], atol=1e-6)


@pytest.mark.parametrize("noise", ["none", "auto"])
@pytest.mark.parametrize("samples", [55, 300])
def test_a_record_that_grows_by_1e9_or_far_more_still_gives_the_optimum(samples, noise):
    A, B = np.array([[1.5, 0.3], [0.1, 0.6]]), np.array([[0.2], [1.0]])
    states, inputs = data.record(A, B, samples)
    assert np.abs(states).max() > 1e9
    learned = design(states, inputs, noise=noise)
    assert learned.certificate.certified
    gain = data.riccati(A, B, np.eye(2), np.eye(1))[0]
    np.testing.assert_allclose(learned.gain, gain, rtol=1e-6 if noise == "none" else 5e-3)


def test_delay_constant_positions_and_gaps_are_fitted_exactly():
    A, B = data.lagging_base(0.3)
    states, inputs = data.record(A, B, 60, delay=1, constant=[0, 0, 0.1, -0.2])
    states[20:23] = np.nan
    states[23:, :2] += 50  # the robot was carried off during the gap
    model = fit_model(states, inputs, Options(noise="none", max_delay=2, positions=[0, 1]))
    np.testing.assert_allclose(
        np.hstack([model.A, model.B]), np.hstack(data.delayed(A, B, 1, 2)), atol=1e-9
    )
    np.testing.assert_allclose(model.constant[:4], [0, 0, 0.1, -0.2], atol=1e-9)
    assert model.gaps == 3
    predicted = model.predict(states, inputs)
    assert np.isnan(predicted[[0, 21, 23]]).all()
    np.testing.assert_allclose(predicted[24:], states[24:], atol=1e-9)


def test_units_that_differ_by_a_million_give_the_same_controller():
    A, B = data.double_integrator()
    states, inputs = data.record(A, B, 40)
    units = np.array([1e3, 1e-3, 1e3, 1])
    converted = design(
        states * units, inputs / 100, noise="none", state_cost=units**-2, input_cost=1e4
    )
    expected = data.riccati(A, B, np.eye(4), np.eye(2))[0]
    np.testing.assert_allclose(converted.gain * units * 100, expected, atol=1e-7)


def test_an_offset_is_held_only_where_the_dynamics_leave_it_alone():
    model = fit_model(*data.record(*data.double_integrator(), 40), EXACT)
    assert model.holds_offset([3, -2, 0, 0])
    assert model.holds_offset([0, 0, 0, 0])
    assert not model.holds_offset([3, -2, 0.01, 0])


def test_the_riccati_route_needs_no_solver(monkeypatch):
    monkeypatch.delattr(lmi, "minimise")
    inputs = np.random.default_rng(0).normal(size=20)
    settings = {"noise": "none", "solver": "riccati", "eigenvalues": Spectrum(0.8, 0.5, True)}
    certificate = design(np.cumsum([0, *inputs]), inputs, **settings).certificate
    assert certificate.certified
    assert certificate.mixed_team
