"""Gains with history, judged on the whole true robot."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import ddc_consensus as ddc
from benchmarks import differing, realistic, soundness
from benchmarks.realistic_cases import make_case
from benchmarks.realistic_judge import Law
from benchmarks.realistic_robots import delayed
from ddc_consensus.learning import Memory, Options, Spectrum, certify, fit_model

A = np.array([[1, 0.1, 0], [0, 0.95, 0.1], [0, 0, 0.7]])  # position, velocity, and a motor's force
B = np.array([[0], [0], [0.3]])
POSITION = np.eye(1, 3)


def record(steps=600, noise=1e-4, outputs=POSITION, delay=0, seed=0):
    random = np.random.default_rng(seed)
    inputs, states = random.uniform(-1, 1, (steps, 1)), np.zeros((steps + 1, 3))
    for step in range(steps):
        states[step + 1] = A @ states[step] + B @ inputs[step - delay] * (step >= delay)
    return states @ outputs.T + random.normal(0, noise, (steps + 1, len(outputs))), inputs


def true_poles(result, outputs=POSITION, max_delay=0, eigenvalue=1):
    law = Law.of(result.gain, len(outputs), max_delay, result.history)
    moved, pushed, gain = law.own_part(A, B, outputs)
    return np.linalg.eigvals(moved + eigenvalue * pushed @ gain)


@pytest.mark.parametrize("seed", range(8))
def test_the_stacked_state_is_in_the_order_of_the_manual(seed):
    random = np.random.default_rng(seed)
    n, p, delay, history = *random.integers(1, 4, 2), *random.integers(0, 4, 2)
    memory, x, u = Memory(n, p, delay, history), *(random.normal(size=(9, k)) for k in (n, p))
    stacked = memory.at_rest(x[0])
    for t in range(8):
        before, stacked = stacked, memory.after(stacked, u[t], x[t + 1])
    expected = [
        x[8],
        *(u[8 - lag] for lag in range(1, delay + 1)),
        *(x[8 - lag] for lag in range(1, history + 1)),
        *(u[8 - lag] for lag in range(delay + 1, history + 1)),
    ]
    np.testing.assert_array_equal(stacked, np.concatenate(expected))
    shift, entry = memory.shift()
    np.testing.assert_array_equal((shift @ before + entry @ u[7])[n:], stacked[n:])
    assert len(stacked) == memory.width


@pytest.mark.parametrize(("history", "max_delay"), [(2, 0), (6, 0), (6, 2), (3, 5), ("auto", 0)])
def test_exact_positions_alone_give_the_poles_of_the_riccati_gain_on_the_whole_state(
    history, max_delay
):
    result = ddc.design(*record(noise=0), positions=[0], history=history, max_delay=max_delay)
    value = solve_discrete_are(A, B, POSITION.T @ POSITION, np.eye(1))
    optimal = np.linalg.eigvals(A - B @ np.linalg.solve(1 + B.T @ value @ B, B.T @ value @ A))
    poles = true_poles(result, max_delay=max_delay)
    assert np.abs(poles[:, None] - optimal).min(axis=0).max() < 1e-4
    assert result.certificate.rate == pytest.approx(np.abs(optimal).max(), abs=1e-4)


def test_a_certificate_says_what_it_rests_on():
    whole, data = record(outputs=np.eye(3)), record()
    proven, remembering = ddc.design(*whole, positions=[0]), ddc.design(*data, history=6)
    assert (proven.certificate.kind, proven.history) == ("proof", 0)
    assert (remembering.certificate.kind, remembering.history) == ("margin", 6)
    assert "not on a proof" in remembering.certificate.assumptions[0]


def test_a_refusal_names_a_history_that_mends_it_and_only_then():
    data = record(delay=3)
    refused = ddc.design(*data, positions=[0]).certificate
    named = int(refused.reason.split("`history: ")[1].split("`")[0])
    assert ddc.design(*data, positions=[0], history=named).certificate.certified
    deaf = ddc.design(data[0], record(seed=1)[1], positions=[0]).certificate
    assert (deaf.certified, "history" in deaf.reason) == (False, False)


@pytest.mark.parametrize("history", [6, "auto"])
@pytest.mark.parametrize("delay", range(7))
def test_any_delay_within_the_history_is_certified(delay, history):
    data = record(noise=1e-3, outputs=np.eye(3), delay=delay)
    result = ddc.design(*data, positions=[0], history=history)
    law = Law.of(result.gain, 3, history=result.history)
    moved, pushed, gain = law.own_part(
        *(delayed((A, B, np.eye(3)), delay) if delay else (A, B, np.eye(3)))
    )
    assert np.abs(np.linalg.eigvals(moved + pushed @ gain)).max() < 0.97


def test_a_state_that_repeats_another_is_named_as_the_cause():
    states, inputs = record(noise=1e-3, outputs=np.eye(2, 3))
    refused = ddc.design(states[:, [0, 1, 1]], inputs, positions=[0], history=6).certificate
    assert (refused.code, "repeats the others" in refused.reason) == ("excitation", True)


def test_auto_keeps_its_refusal_where_a_proof_would_be_too_large():
    states, inputs = record()[0], record(seed=1)[1]
    assert (
        ddc.design(states, inputs, history="auto", max_delay=40).certificate.code == "no_response"
    )


@pytest.mark.parametrize("feedback", [0, 1])
def test_a_record_under_feedback_is_certified_with_a_warning(feedback):
    states, inputs = np.zeros((601, 3)), np.random.default_rng(0).uniform(-1, 1, (600, 1))
    pushes = np.random.default_rng(1).normal(0, 0.05, 600)
    for step, push in enumerate(pushes):
        inputs[step] -= feedback * states[step, :2].sum()
        states[step + 1] = A @ states[step] + B @ inputs[step] + [0, push, 0]
    certificate = ddc.design(states[:, :2], inputs, positions=[0], history=4).certificate
    assert certificate.certified
    assert any("as under a controller" in each for each in certificate.assumptions) == feedback


def test_the_objective_rate_is_faster_on_the_true_robot():
    cheap, fast = (
        np.abs(true_poles(ddc.design(*record(), positions=[0], history=6, objective=each))).max()
        for each in ("cost", "rate")
    )
    assert fast < cheap - 0.03


def test_other_units_give_the_same_law():
    states, inputs = record()
    metres = ddc.design(states, inputs, positions=[0], history=4)
    costs = {"state_cost": 1e-6, "input_cost": 100}
    other = ddc.design(1000 * states + 5000, inputs / 10, positions=[0], history=4, **costs)
    np.testing.assert_allclose(other.gain * ([1e4] * 5 + [1] * 4), metres.gain, rtol=1e-5)


def test_a_velocity_that_is_a_difference_of_positions_gets_no_huge_weights():
    positions, inputs = record(noise=1e-3)
    velocities = np.diff(positions, axis=0, prepend=0) / 0.1
    alone = ddc.design(positions, inputs, positions=[0], history=6)
    both = np.hstack([positions, velocities + np.random.default_rng(0).normal(0, 1e-7, (601, 1))])
    result = ddc.design(both, inputs, positions=[0], history=6, state_cost=[1, 0])
    assert np.abs(result.gain).max() < 2 * np.abs(alone.gain).max()


@pytest.mark.parametrize("seed", range(10))
def test_no_gain_that_is_unstable_passes_however_it_was_made(seed):
    random, options = np.random.default_rng(seed), Options(positions=[0], history=4)
    data = record(noise=1e-3, seed=seed)
    model, good = fit_model(*data, options), ddc.design(*data, positions=[0], history=4)
    verdicts = set()
    for size in np.geomspace(1e-3, 1, 20):
        gain = good.gain * (1 + size * random.normal(size=good.gain.shape))
        certified = certify(model, gain, Spectrum.of([1]), options).certified
        poles = true_poles(type(good)(gain, good.certificate, None, 0, 4))
        assert np.abs(poles).max() < 1 or not certified
        verdicts.add(certified)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"history": 6, "noise": "none"}, "Use `noise: auto`"),
        ({"history": "auto", "noise": 0.1}, "Use `noise: auto`"),
        ({"history": 3, "noise": ddc.NoiseBound(0.1)}, "Use `noise: auto`"),
        *(({"history": each}, "from 0 to 20") for each in (21, -1, 2.5, True, "6", None, [6])),
    ],
)
def test_a_history_that_cannot_be_served_is_an_error_with_the_remedy(options, words):
    with pytest.raises(ddc.InputError, match=words):
        ddc.design(*record(50), **options)


def test_a_history_too_long_for_the_record_names_one_that_fits():
    refused = ddc.design(*record(80), positions=[0], history=20).certificate
    assert (refused.code, refused.kind) == ("samples", "margin")
    assert "needs at least 86. Record more samples, or use `history: 14`" in refused.reason
    assert ddc.design(*record(80), positions=[0], history=14).model is not None


def test_six_steps_fit_a_drone_and_too_many_columns_are_refused():
    states, inputs = zip(*(record(outputs=np.eye(2, 3), seed=k) for k in range(3)), strict=True)
    data = np.hstack(states), np.hstack(inputs)
    assert ddc.design(*data, positions=[0, 2, 4], history=6).gain.shape == (3, 60)
    with pytest.raises(ddc.InputError, match=r"come to 135, and the limit is 128.*`history`"):
        ddc.design(*data, history=14)


@pytest.mark.parametrize("seed", [*range(22), 2000158, 2000752, 2001544, 2002182])
def test_realistic_robots_get_no_false_certificate(seed):
    """On the last four, the fastest gain that is stable would oscillate through their backlash."""
    trial = realistic.run_trial(seed, "auto")
    assert (trial.crash, trial.unsound) == (None, False)
    assert trial.certified == make_case(seed).robot.responds


@pytest.mark.parametrize("seed", [10114, 10463, *range(10)])
def test_heavy_sensor_noise_gets_no_false_certificate(seed):
    """The first two are unstable robots that least squares takes for stable ones."""
    assert not soundness.run_trial(seed, history=6).unsound


@pytest.mark.parametrize("measured", [1, 2], ids=["position", "and velocity"])
@pytest.mark.parametrize("seed", range(4))
def test_a_team_that_differs_and_hides_a_lag_and_a_delay_is_stable_as_a_whole(seed, measured):
    assert differing.true_rate(seed, measured) < 1
