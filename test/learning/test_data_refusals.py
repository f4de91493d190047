"""Data that cannot support a proof are refused, with the remedy that fits."""

import re

import numpy as np
import pytest

from ddc_consensus.errors import InputError, LearningError
from ddc_consensus.learning import NoiseBound, Options, Spectrum, certify, design, fit_model
from support import learning_data as data

GRAPH = data.PAPER_EIGENVALUES


def refusal(*record, **options):
    certificate = design(*record, **options).certificate
    assert not certificate.certified
    return certificate


def bold_and_gentle(record, plant, input_cost, **options):
    """The refusal of the first-order fit's own optimum, which is unstable on the true plant.

    The design itself must get round that with a gain that is stable, and say so.
    """
    gentle = design(*record, input_cost=input_cost, **options)
    assert data.true_rate(*plant, gentle.gain) < 1
    assert "made gentler" in gentle.certificate.assumptions[-1]
    bold, _ = data.riccati(gentle.model.A, gentle.model.B, np.eye(1), input_cost * np.eye(1))
    assert data.true_rate(*plant, bold) > 1
    certificate = certify(gentle.model, bold, Spectrum.of([1]), Options(**options))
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
    assert not fit_model(*record, Options(noise=1.001 * least)).exact
    with pytest.raises(LearningError, match="contradict"):
        fit_model(*record, Options(noise=0.999 * least))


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
        model = fit_model(*data.record(A, B, 150, seed, sensor=0.05), Options())
        assert model.misfit is None or model.misfit.code != "delay"


def test_a_saturated_input_is_named():
    record = data.record(1.0, 1.0, 500, sensor=1e-3, limit=0.3)
    assert "saturate" in refusal(*record, noise="none").reason
    # The plain fit has less than half the true B, so its deadbeat gain is unstable near zero.
    assert bold_and_gentle(record, (1, 1), input_cost=0).code == "saturation"


def test_a_missing_state_is_named():
    states, inputs = data.record(*data.double_integrator(axes=1), 500, sensor=1e-4, hold=5)
    assert "missing state" in refusal(states[:, 0], inputs, eigenvalues=GRAPH).reason


def test_a_graph_too_wide_for_an_unstable_plant_is_named():
    record = data.record(1.5, 1.0, 25, process=1e-3)
    assert refusal(*record, eigenvalues=[0.1, 1.5]).code == "graph"


@pytest.mark.parametrize("noise", ["none", "auto"])
@pytest.mark.parametrize("frequency", [0.05, 0.4, 1.3])
def test_one_frequency_is_named(frequency, noise):
    A, B = data.double_integrator(axes=1)
    inputs = np.sin(frequency * np.arange(400))[:, None]
    states = data.response(A - 0.1 * np.eye(2), B, inputs, sensor=2e-3 * (noise == "auto"))
    assert "only one frequency" in refusal(states, inputs, noise=noise, max_delay=2).reason


@pytest.mark.parametrize("gain", [[-1, -1.5], [-4, -2]])
@pytest.mark.parametrize("seed", range(3))
def test_feedback_with_no_excitation_is_named_and_a_random_signal_mends_it(gain, seed):
    A, B = data.double_integrator(axes=1)
    closed = A + B @ [gain]

    def record(amplitude):
        states, signal = data.record(closed, amplitude * B, 600, seed, process=0.01)
        return states, states[:-1] @ np.transpose([gain]) + amplitude * signal

    assert "Add a random signal" in refusal(*record(0)).reason
    assert design(*record(1)).certificate.certified


@pytest.mark.parametrize("noise", ["none", "auto"])
@pytest.mark.parametrize("hold", [1, 5])
@pytest.mark.parametrize("late", [1, 2])
def test_an_input_that_is_logged_late_is_named_with_its_shift(late, hold, noise):
    states, inputs = data.record(0.8, 0.2, 400, sensor=2e-3 * (noise == "auto"), hold=hold)
    certificate = refusal(states[late:-1], inputs[:-late], noise=noise)
    assert certificate.code == "input_late"
    assert f"`input_shift: {late}`" in certificate.reason


@pytest.mark.sweep(seed=range(15))
@pytest.mark.parametrize("seed", range(60))
def test_degenerate_data_give_a_verdict_and_no_numerical_error(seed):
    rng = np.random.default_rng(seed)
    A, B = data.random_plant(rng, radius=rng.choice([0, 0.5, 1, 1.3]))
    samples, sensor = rng.choice([8, 15, 40, 200]), rng.choice([0, 1e-14, 1e-3])
    states, inputs = data.record(A, B, samples, seed, sensor=sensor, hold=rng.choice([1, 7]))
    if rng.random() < 0.3:
        states = np.hstack([states, states[:, :1] + 1e-13 * rng.normal(size=(samples + 1, 1))])
    states *= 10.0 ** rng.choice([0, 0, -140, 100], size=states.shape[1])
    states[rng.random(len(states)) < rng.choice([0, 0.2])] = np.nan
    settings = {"noise": rng.choice(["auto", "none"]).item(), "max_delay": int(rng.integers(3))}
    certificate = design(states, inputs, input_cost=rng.choice([0, 1]), **settings).certificate
    assert certificate.certified or (certificate.code and certificate.reason)


@pytest.mark.parametrize("delay", [2, 3])
def test_a_gain_that_a_hidden_delay_makes_unstable_is_not_certified(delay):
    # Inputs that are held for long hide the delay well enough for the plain proof to pass.
    A, B = np.eye(1), np.array([[0.1]])
    record = data.record(A, B, 1000, sensor=1e-3, delay=delay, hold=20)
    certificate = bold_and_gentle(record, data.delayed(A, B, delay, delay), input_cost=1e-3)
    assert f"`max_delay: {delay}`" in certificate.reason


@pytest.mark.parametrize("keep", [0.6, 0.8])
def test_a_gain_that_hidden_states_make_unstable_is_not_certified(keep):
    A, B = [[1, 0.1, 0], [0, keep, 1 - keep], [0, 0, keep]], [[0], [0], [1 - keep]]
    states, inputs = data.record(A, B, 1000, sensor=1e-3, hold=20)
    certificate = bold_and_gentle((states[:, 0], inputs), (A, B), input_cost=1e-3, positions=[0])
    assert certificate.code == "missing_state"


def test_a_sensor_whose_error_alternates_does_not_get_a_rate_that_is_too_good():
    states, inputs = data.record(0.9, 0.1, 1000, sensor=1e-3, hold=10)
    states[::2] += 0.1
    result = design(states, inputs)
    assert result.certificate.whiteness < 0.1
    certificate = result.certificate
    assert not certificate.certified or data.true_rate(0.9, 0.1, result.gain) <= certificate.rate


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
