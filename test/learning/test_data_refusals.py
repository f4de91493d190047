"""Data that cannot support a proof are refused, with the remedy that fits."""

import re

import numpy as np
import pytest

from ddc_consensus.errors import InputError, LearningError
from ddc_consensus.learning import NoiseBound, Options, design, fit
from support import learning_data as data

GRAPH = data.PAPER_EIGENVALUES


def refusal(*record, **options):
    certificate = design(*record, **options).certificate
    assert not certificate.certified
    return certificate


@pytest.mark.parametrize("seed", range(5))
def test_noise_of_a_millionth_is_refused_as_exact_data(seed):
    record = data.record(*data.double_integrator(), 40, seed, sensor=1e-6)
    assert "`noise: auto`" in refusal(*record, noise="none").reason


@pytest.mark.parametrize("noise", ["none", "auto", 0.1])
def test_inputs_that_move_together_are_not_persistently_exciting(noise):
    states, inputs = data.record(0.9, 1.0, 50)
    assert refusal(states, np.hstack([inputs, 2 * inputs]), noise=noise).code == "excitation"


@pytest.mark.parametrize("noise", ["none", "auto", 0.1])
@pytest.mark.parametrize("rows", [0, 1, 3])
def test_too_few_rows_ask_for_more_samples(rows, noise):
    states, inputs = data.record(*data.double_integrator(), 5)
    assert "more samples" in refusal(states[:rows], inputs[:rows], noise=noise).reason


def test_a_record_of_nothing_but_gaps_counts_them():
    assert "30 rows have gaps" in refusal(np.full(30, np.inf), np.arange(30)).reason


def test_a_column_that_never_changes_is_named():
    states, inputs = data.record(0.9, 1.0, 50)
    names = {"state_names": ["speed"], "input_names": ["throttle"]}
    assert "`speed` never changes" in refusal(0 * states, inputs, **names).reason
    assert "`throttle` never changes" in refusal(states, 0 * inputs + 1, **names).reason


def test_a_mode_that_grows_out_of_the_inputs_reach_cannot_be_stabilised():
    states, inputs = data.record(0.5, 1.0, 20)
    states = np.hstack([states, 1.1 ** np.arange(21)[:, None]])
    assert refusal(states, inputs, noise="none").code == "unstabilisable"


@pytest.mark.parametrize("seed", range(10))
def test_a_robot_that_ignores_its_input_gets_no_certificate(seed):
    assert refusal(*data.record(0.5, 0.0, 300, seed, process=0.01)).code == "no_response"


def test_a_bound_that_the_data_contradict_names_the_least_that_fits():
    record = data.record(data.PAPER_A, data.PAPER_B, 50, process=0.1)
    least = float(re.search(r"fits is ([\d.]+)", refusal(*record, noise=0.1).reason)[1])
    assert not fit(*record, Options(noise=1.001 * least)).exact
    with pytest.raises(LearningError, match="contradict"):
        fit(*record, Options(noise=0.999 * least))


def test_more_samples_are_named_where_they_help():
    A, B = data.double_integrator(axes=1)
    states, inputs = data.record(A, B, 1000, sensor=0.004)
    assert refusal(states[:15], inputs[:15], eigenvalues=GRAPH).code == "samples"
    assert design(states, inputs, eigenvalues=GRAPH).certificate.certified


def test_a_larger_amplitude_is_named_where_it_helps():
    def record(amplitude):
        return data.record(data.PAPER_A, amplitude * data.PAPER_B, 100, sensor=0.15)

    assert "larger amplitude" in refusal(*record(1), eigenvalues=GRAPH).reason
    assert design(*record(10), eigenvalues=GRAPH).certificate.certified


@pytest.mark.parametrize("noise", ["none", "auto"])
@pytest.mark.parametrize("delay", [1, 2, 4])
def test_a_delay_is_named_with_its_length(delay, noise):
    A, B = data.double_integrator(axes=1)
    record = data.record(A, B, 300, delay=delay, sensor=1e-3 * (noise == "auto"))
    assert f"`max_delay: {delay}`" in refusal(*record, noise=noise, eigenvalues=GRAPH).reason


def test_sensor_noise_is_not_taken_for_a_delay():
    for seed in range(60):
        A, B = data.random_plant(np.random.default_rng(seed), radius=1.0)
        model = fit(*data.record(A, B, 150, seed, sensor=0.05), Options())
        assert "delay" not in [rival.finding.code for rival in model.rivals]


def test_a_saturated_input_is_named():
    record = data.record(1.0, 1.0, 500, sensor=1e-3, limit=0.3)
    assert "saturate" in refusal(*record, noise="none").reason
    # The plain fit has less than half the true B, so its deadbeat gain is unstable near zero.
    result = design(*record, input_cost=0)
    assert data.true_rate(1, 1, result.gain) > 1
    assert result.certificate.code == "saturation"


def test_a_missing_state_is_named():
    states, inputs = data.record(*data.double_integrator(axes=1), 500, sensor=1e-4, hold=5)
    assert "missing state" in refusal(states[:, 0], inputs, eigenvalues=GRAPH).reason


def test_a_graph_too_wide_for_an_unstable_plant_is_named():
    record = data.record(1.5, 1.0, 25, process=1e-3)
    assert refusal(*record, eigenvalues=[0.1, 1.5]).code == "graph"


@pytest.mark.parametrize("delay", [2, 3])
def test_a_gain_that_a_hidden_delay_makes_unstable_is_not_certified(delay):
    # Inputs that are held for long hide the delay well enough for the plain proof to pass.
    A, B = np.eye(1), np.array([[0.1]])
    result = design(*data.record(A, B, 1000, sensor=1e-3, delay=delay, hold=20), input_cost=1e-3)
    assert data.true_rate(*data.delayed(A, B, delay, delay), result.gain) > 1
    assert f"`max_delay: {delay}`" in result.certificate.reason


@pytest.mark.parametrize("keep", [0.6, 0.8])
def test_a_gain_that_hidden_states_make_unstable_is_not_certified(keep):
    A, B = [[1, 0.1, 0], [0, keep, 1 - keep], [0, 0, keep]], [[0], [0], [1 - keep]]
    states, inputs = data.record(A, B, 1000, sensor=1e-3, hold=20)
    result = design(states[:, 0], inputs, positions=[0], input_cost=1e-3)
    assert data.true_rate(A, B, result.gain) > 1
    assert result.certificate.code == "missing_state"


def test_a_sensor_whose_error_alternates_does_not_get_a_rate_that_is_too_good():
    states, inputs = data.record(0.9, 0.1, 1000, sensor=1e-3, hold=10)
    states[::2] += 0.1
    result = design(states, inputs)
    assert result.certificate.whiteness < 0.1
    rate = data.true_rate(0.9, 0.1, result.gain)
    assert not result.certificate.certified or rate <= result.certificate.rate


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("noise", "some"),
        ("noise", -1),
        ("noise", True),
        ("max_delay", 1.5),
        ("max_delay", 10**6),
        ("positions", [2]),
        ("positions", 0),
        ("objective", "speed"),
        ("solver", "mosek"),
        ("state_cost", [1, 2, 3]),
        ("state_cost", 0),
        ("state_cost", [[1, 2], [2, 1]]),
        ("input_cost", np.nan),
        ("eigenvalues", [0, 1]),
        ("eigenvalues", []),
        ("eigenvalues", np.ones((2, 2))),
        ("eigenvalues", 1e300),
        pytest.param("eigenvalues", 10**400, id="eigenvalues-past-float"),
        pytest.param("noise", 10**400, id="noise-past-float"),
        ("noise", 1e300),
        ("noise", np.nan),
        ("positions", iter([0])),
        ("identical_robots", "false"),
        ("state_names", 3),
        ("state_names", ["x"]),
        ("states", np.zeros((2, 2, 2))),
        ("states", "log.csv"),
        ("inputs", np.zeros(7)),
        ("inputs", [1j] * 20),
    ],
)
def test_a_wrong_argument_raises_an_input_error_that_names_it(name, value):
    states, inputs = data.record(data.PAPER_A, data.PAPER_B, 20)
    with pytest.raises(InputError, match=name):
        design(**{"states": states, "inputs": inputs, name: value})


@pytest.mark.parametrize(
    ("name", "bound"),
    [("n11", NoiseBound(0)), ("n12", NoiseBound(1, [[1]])), ("n22", NoiseBound(1, None, 1))],
)
def test_a_malformed_bound_names_its_block(name, bound):
    with pytest.raises(InputError, match=name):
        design(*data.record(data.PAPER_A, data.PAPER_B, 20), noise=bound)
