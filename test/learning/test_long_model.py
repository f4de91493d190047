"""Robots that are not first-order in what was logged get a gain that holds, or a refusal."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag

from benchmarks.realistic import run_trial
from benchmarks.realistic_cases import CYCLE
from benchmarks.realistic_robots import ODDITIES
from ddc_consensus.learning import Memory, Options, Spectrum, certify, design, fit_model
from support import learning_data as data
from support.logs import design_json

FAULTS = Path(__file__).parent / "faults"
ALONE = Spectrum.of([1])

# Each plant's A, B and C.
SLOPE_OF_ONE = [[0.8]], [[1]], [[1]]
LATE = [[0.8, 0.2, 0], [0, 0, 1], [0, 0, 0]], [[0], [0], [1]], [[1, 0, 0]]
FLEXIBLE = block_diag(0.8, [[0.6, -0.95], [1, 0]]), [[1], [1], [0]], [[0.2, -0.1, 0.1]]


@pytest.mark.parametrize("ask", [("--input-cost", 0.01), ("--objective", "rate")])
@pytest.mark.parametrize(
    ("name", "plant"), [("dead_band", SLOPE_OF_ONE), ("late", LATE), ("flexible", FLEXIBLE)]
)
def test_a_log_that_hides_fast_dynamics_gets_a_gentler_gain_that_holds(name, plant, ask):
    status, result = design_json(FAULTS / f"{name}.csv", "--state", "v", "--input", "u", *ask)
    A, B, C = plant
    assert status == 0
    assert data.true_rate(A, B, np.array(result["gain"]) @ C) < 1
    assert any("made gentler" in each for each in result["assumptions"])
    assert any("tested on a model with a longer memory" in each for each in result["assumptions"])


@pytest.mark.parametrize(
    ("name", "state", "command", "words"),
    [
        ("motors_off", "v", "u", "does not respond to the input"),
        ("one_sine", "position,velocity", "force", "only one frequency"),
        ("feedback_only", "tilt,tilt_rate", "torque", "Add a random signal"),
    ],
)
def test_a_log_that_cannot_show_what_the_input_does_is_refused(name, state, command, words):
    status, result = design_json(FAULTS / f"{name}.csv", "--state", state, "--input", command)
    assert (status, result["certified"]) == (1, False)
    assert words in result["reason"]


@pytest.mark.parametrize("seed", range(20))
def test_a_robot_that_drifts_by_itself_under_a_slow_input_gets_no_certificate(seed):
    rng = np.random.default_rng(seed)
    drift, inputs = np.cumsum(np.cumsum(rng.normal(size=600))), rng.uniform(-1, 1, 30).repeat(20)
    assert not design(drift + rng.normal(size=600), inputs).certificate.certified


@pytest.mark.parametrize("gain", [0.02, 0.1, 0.5])
def test_a_gain_of_the_wrong_sign_is_refused_though_it_is_stable(gain):
    model = fit_model(*data.record(0.8, 0.2, 500, sensor=2e-3), Options())
    assert data.true_rate(0.8, 0.2, gain) < 1
    assert certify(model, [[gain]], ALONE, Options()).code == "no_benefit"
    assert certify(model, [[-gain]], ALONE, Options()).certified


@pytest.mark.parametrize("max_delay", [0, 2])
@pytest.mark.parametrize("seed", range(10))
def test_a_robot_that_settles_at_once_gets_a_gain_that_opposes_a_steady_error(seed, max_delay):
    result = design(*data.record(0, 1, 200, seed, sensor=0.02), max_delay=max_delay)
    assert result.certificate.certified, result.certificate.reason
    assert result.gain.sum() < 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("band", [(-0.85, 0.85), (-0.2, 0.7), ([-0.1, -0.6], [0.1, 0.6])], ids=str)
def test_a_dead_band_may_be_wide_uneven_or_different_for_each_input(band, seed):
    one = np.eye(np.size(band[0]))
    inputs = np.random.default_rng(seed).uniform(-1, 1, (400, len(one)))
    states = data.response(0.8 * one, one, inputs - inputs.clip(*band), sensor=2e-3)
    result = design(states, inputs, input_cost=0.01)
    assert result.certificate.certified, result.certificate.reason
    assert data.true_rate(0.8 * one, one, result.gain) < 1


@pytest.mark.parametrize("seed", range(3))
def test_regular_gaps_do_not_hide_a_delay(seed):
    states, inputs = data.record(0.8, 0.2, 1200, seed, sensor=2e-3, delay=3, hold=20)
    states[::4] = np.nan
    result = design(states, inputs, input_cost=0.003)
    if result.certificate.certified:
        assert np.abs(np.roots([1, -0.8, 0, 0, -0.2 * result.gain.item()])).max() < 1


@pytest.mark.parametrize("max_delay", range(4))
def test_regular_gaps_leave_a_sound_robot_its_certificate(max_delay):
    states, inputs = data.record(0.8, 0.2, 400, sensor=2e-3)
    states[::4] = np.nan
    assert design(states, inputs, max_delay=max_delay).gain[0, 0] == pytest.approx(-0.35, abs=0.03)


@pytest.mark.parametrize("half_period", [10, 25])
def test_a_square_wave_is_enough_for_a_first_order_robot(half_period):
    inputs = (-1.0) ** (np.arange(400)[:, None] // half_period)
    result = design(data.response(0.8 * np.eye(1), 0.2 * np.eye(1), inputs, sensor=1e-3), inputs)
    assert result.certificate.certified, result.certificate.reason
    assert result.gain.item() == pytest.approx(-0.35, abs=0.01)


def test_a_long_delay_is_named_and_not_taken_for_motors_that_are_off():
    states, inputs = data.record(0.8, 0.2, 400, sensor=2e-3, delay=10)
    assert "`max_delay: 10`" in design(states, inputs).certificate.reason
    assert design(states, inputs, max_delay=10).certificate.certified


@pytest.mark.parametrize(
    "law", [lambda x: -x[-1] - 0.2 * sum(x), lambda x: np.clip(-2 * x[-1], -0.3, 0.3)]
)
def test_a_pi_or_a_clipped_controller_is_not_taken_for_a_late_input(law):
    states, inputs = [0.0], []
    for push in np.random.default_rng(0).normal(0, 0.1, 400):
        inputs.append(law(states))
        states.append(0.8 * states[-1] + 0.2 * inputs[-1] + push)
    assert design(states, inputs).certificate.reason.startswith("The input is a function")


def test_a_robot_that_overshoots_keeps_its_positive_gain():
    result, one = design(*data.record(-0.1, 1, 500, sensor=2e-3)), np.eye(1)
    np.testing.assert_allclose(result.gain, data.riccati(-0.1 * one, one, one, one)[0], rtol=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_the_long_model_has_the_true_response_of_a_robot_with_hidden_states(seed):
    A, B = data.random_plant(np.random.default_rng(seed), radius=0.8)
    states, inputs = data.record(A + 0.1 * np.eye(len(A)), B, 1500, seed, sensor=1e-4)
    long = fit_model(states[:, 0], inputs, Options()).long.plain

    def response(A, B):
        return np.array([(np.linalg.matrix_power(A, k) @ B)[0] for k in range(30)])

    true = response(A + 0.1 * np.eye(len(A)), B)
    np.testing.assert_allclose(
        response(*long.matrices(Memory(1, long.coefficients.shape[2] - 1))),
        true,
        atol=1e-3 * np.abs(true).max(),
    )


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-3])
@pytest.mark.parametrize("delay", [0, 1, 2])
@pytest.mark.parametrize("lag", [1e-3, 0.02])
def test_max_delay_is_only_a_bound_for_a_base_that_answers_within_a_step(lag, delay, noise):
    A, B = data.lagging_base(lag, axes=1)
    record = data.record(A, B, 300, sensor=noise, delay=delay, hold=3)
    result = design(*record, max_delay=2, positions=[0], eigenvalues=[0.5, 1])
    assert result.certificate.certified, result.certificate.reason
    assert data.true_rate(*data.delayed(A, B, delay, 2), result.gain, [0.5, 1]) < 1


def test_max_delay_is_only_a_bound_with_exact_data_too():
    A, B = np.array([[1, 0], [0, 0]]), np.array([[0.1], [1]])
    result = design(*data.record(A, B, 60), noise="none", max_delay=2)
    assert result.certificate.certified, result.certificate.reason
    assert data.true_rate(*data.delayed(A, B, 0, 2), result.gain) < 1


@pytest.mark.parametrize("seed", range(len(ODDITIES)), ids=ODDITIES)
def test_a_case_of_each_oddity_gets_no_false_certificate(seed):
    trial = run_trial(seed)
    assert not trial.unsound
    assert not trial.crash


@pytest.mark.acceptance
def test_the_realistic_study_finds_no_false_certificate_in_its_first_cycle():
    trials = [run_trial(seed) for seed in range(CYCLE)]
    assert [each.case for each in trials if each.unsound or each.crash] == []
    assert np.mean([each.certified for each in trials if each.case.robot.responds]) >= 0.6
