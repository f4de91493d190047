"""Sets of models from noisy data, and the gains designed on them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from ddc_consensus.learning import NoiseBound, Options, Spectrum, certify, design, fit_model
from ddc_consensus.learning.fit.noisy_fit import reach
from support import learning_data as data

GRAPH = data.PAPER_EIGENVALUES


def test_instruments_see_through_sensor_noise_that_makes_least_squares_too_stable():
    states, inputs = data.record(0.98, 1.0, 10_000, sensor=1.5)
    plain = np.linalg.lstsq(np.hstack([states[:-1], inputs]), states[1:], rcond=None)[0]
    assert plain[0, 0] < 0.85
    model = fit_model(states, inputs, Options())
    assert model.A[0, 0] == pytest.approx(0.98, abs=0.02)
    assert data.distance_from_centre(model, 0.98, 1.0) < 1


@pytest.mark.acceptance
def test_the_confidence_set_holds_the_true_plant_and_is_not_needlessly_wide():
    distances = []
    for seed in range(200):
        A, B = data.random_plant(np.random.default_rng(seed), radius=0.95)
        model = fit_model(*data.record(A, B, 200, seed, process=0.02, sensor=0.02), Options())
        distances.append(data.distance_from_centre(model, A, B))
    assert np.mean(np.array(distances) <= 1) >= 0.98
    assert np.median(distances) > 0.4


def test_the_confidence_set_shrinks_with_the_root_of_the_samples():
    def size(samples):
        model = fit_model(*data.record(0.9, 1.0, samples, process=0.1), Options())
        return np.linalg.norm(model.spread) * np.linalg.norm(model.sensitivity)

    assert size(200) / size(20_000) == pytest.approx(10, rel=0.25)


@pytest.mark.parametrize("shape", ["number", "diagonal", "matrix"])
def test_a_general_bound_gives_the_set_of_the_papers_quadratic_inequality(shape):
    rng, steps = np.random.default_rng(1), 30
    states, inputs = data.record(data.PAPER_A, data.PAPER_B, steps, process=0.02)
    root = np.eye(steps) + 0.05 * rng.normal(size=(steps, steps))
    n22 = {"number": -2.0, "diagonal": -rng.uniform(1, 2, steps), "matrix": -root @ root.T}[shape]
    n11, n12 = np.array([[0.1, 0.02], [0.02, 0.2]]), 0.01 * rng.normal(size=(2, steps))
    weight = n22 if shape == "matrix" else np.eye(steps) * n22
    model = fit_model(states, inputs, Options(noise=NoiseBound(n11, n12, n22)))

    def slack(A, B):
        """The least eigenvalue in Assumption 3, with the constant term that makes it largest."""
        noise = (states[1:] - states[:-1] @ A.T - inputs @ B.T).T
        noise = noise - ((noise @ weight + n12).sum(axis=1) / weight.sum())[:, None]
        return np.linalg.eigvalsh(n11 + n12 @ noise.T + noise @ n12.T + noise @ weight @ noise.T)[0]

    assert slack(data.PAPER_A, data.PAPER_B) > 0
    assert data.distance_from_centre(model, data.PAPER_A, data.PAPER_B) < 1
    for A, B in data.models_on_the_edge(model, 10):
        assert slack(A, B) == pytest.approx(0, abs=1e-9)


def test_each_objective_is_the_better_by_its_own_measure():
    A, B = data.double_integrator(axes=1)
    states, inputs = data.record(A, B, 500, sensor=1e-3)
    cheap, fast = (design(states, inputs, objective=name) for name in ("cost", "rate"))
    np.testing.assert_allclose(cheap.gain, data.riccati(A, B, np.eye(2), np.eye(1))[0], rtol=0.05)
    proof = certify(replace(fast.model, long=None), fast.gain, Spectrum.of([1]), Options())
    assert data.true_rate(A, B, fast.gain) <= proof.rate < 0.6
    assert proof.rate <= fast.certificate.rate < 0.8  # the long model has poles for the noise too
    assert cheap.certificate.rate > 0.9


@pytest.mark.parametrize("identical", [True, False])
def test_millimetres_give_the_same_controller_as_metres(identical):
    states, inputs = data.record(*data.lagging_base(0.3), 200, sensor=2e-3)
    shared = {"eigenvalues": GRAPH, "positions": [0, 1], "identical_robots": identical}
    units = np.array([1000, 1000, 1, 1000])
    metres = design(states, inputs, **shared)
    mixed = design(states * units, inputs * 1000, state_cost=units**-2.0, input_cost=1e-6, **shared)
    np.testing.assert_allclose(mixed.gain * units / 1000, metres.gain, atol=1e-4)
    assert mixed.certificate.rate == pytest.approx(metres.certificate.rate, abs=1e-4)


def test_spikes_in_states_and_inputs_are_counted_and_leave_the_gain_alone():
    states, inputs = data.record(0.8, 0.2, 400, sensor=0.005)
    clean = design(states, inputs)
    states[[50, 300]], inputs[[120, 121, 250]] = 125, -94
    spiked = design(states, inputs)
    assert (clean.model.spikes, spiked.model.spikes) == (0, 5)
    np.testing.assert_allclose(spiked.gain, clean.gain, rtol=0.01)


def test_spikes_are_found_in_a_long_record_too():
    states, inputs = data.record(0.8, 0.2, 20_000, sensor=0.005)
    states[100::1000] = 50
    assert fit_model(states, inputs, Options()).spikes == 20


def test_masked_values_are_gaps():
    states, inputs = data.record(0.8, 0.2, 100, sensor=0.005)
    masked = np.ma.masked_array(states)
    masked[[10, 60]] = np.ma.masked
    assert fit_model(masked, inputs, Options()).gaps == 2


def test_a_constant_term_changes_nothing():
    states, inputs = data.record(0.9, 0.5, 200, process=0.01)
    shifted = design(states + 22, inputs + 50)
    np.testing.assert_allclose(shifted.gain, design(states, inputs).gain, rtol=1e-5)
    assert shifted.model.constant == pytest.approx(22 * 0.1 - 50 * 0.5, rel=0.02)


def test_known_positions_keep_their_columns_and_hold_any_offset():
    record = data.record(*data.double_integrator(), 100, sensor=5e-3)
    result = design(*record, positions=[0, 1], eigenvalues=GRAPH)
    assert result.certificate.certified
    np.testing.assert_array_equal(result.model.A[:, :2], np.eye(4, 2))
    assert result.model.holds_offset([100, -100, 0, 0])
    assert not result.model.holds_offset([0, 0, 1, 0])


@pytest.mark.parametrize("delay", [0, 1, 2])
def test_max_delay_covers_every_delay_up_to_it(delay):
    A, B = data.double_integrator(axes=1)
    record = data.record(A, B, 200, sensor=1e-3, delay=delay)
    result = design(*record, max_delay=2, positions=[0], eigenvalues=GRAPH)
    assert (
        data.true_rate(*data.delayed(A, B, delay, 2), result.gain, GRAPH) <= result.certificate.rate
    )


def test_a_robot_that_lies_still_to_round_off_is_not_taken_for_a_runaway():
    states, inputs = data.record(0.8, 0.2, 300, process=0.002)
    states = np.vstack([np.full((30, 1), 1e-17), [[np.nan]], states])
    inputs = np.vstack([1e-3 * inputs[:31], inputs])
    assert fit_model(states, inputs, Options()).samples > 300


def test_the_same_data_give_the_same_bits_in_any_thread_and_memory_layout():
    states, inputs = data.record(*data.double_integrator(), 200, sensor=1e-3)

    def learn(order):
        result = design(np.array(states, order=order), inputs, eigenvalues=GRAPH)
        return result.gain.tobytes(), result.certificate

    first = learn("C")
    with ThreadPoolExecutor(1) as worker:
        assert list(worker.map(learn, "FC")) == [first, first]


def test_the_callers_arrays_are_left_as_they_were():
    states, inputs = data.record(0.8, 0.2, 100, sensor=0.005)
    states[50] = 125
    before = states.copy()
    assert fit_model(states, inputs, Options()).spikes == 1
    np.testing.assert_array_equal(states, before)


@pytest.mark.parametrize("shape", [(1, 2), (2, 4), (4, 6), (8, 9), (4, 20)])
def test_the_reach_of_the_set_bounds_a_normal_matrix_99_times_in_100(shape):
    draws = np.random.default_rng(0).normal(size=(4000, *shape))
    assert np.mean(np.linalg.norm(draws, 2, axis=(1, 2)) <= reach(*shape)) >= 0.986
