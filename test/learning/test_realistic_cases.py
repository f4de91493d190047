"""The realistic study holds every kind of case, and its judge convicts and acquits rightly."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.linalg import block_diag, solve_discrete_are

from benchmarks import realistic
from benchmarks.realistic_cases import CYCLE, make_case
from benchmarks.realistic_judge import Law, true_rate
from benchmarks.realistic_robots import ODDITIES, Robot
from ddc_consensus import InputError

CASES = [make_case(seed) for seed in range(CYCLE)]


def cases_of(oddity):
    return [case for case in CASES if case.oddity == oddity]


def speed_robot(push=0.2, **oddity):
    return Robot(np.array([[0.8]]), np.array([[push]]), np.eye(1), **oddity)


def frictionless_cart(**oddity):
    return Robot(np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]]), np.eye(2), **oddity)


def judge(robot, gain, eigenvalues=(1.0,), reach=1.0):
    gain, logged = np.atleast_2d(gain), len(robot.C)
    law = Law.of(gain, logged, max_delay=(gain.shape[1] - logged) // len(gain))
    return true_rate(robot, law, eigenvalues, reach * np.eye(len(robot.A)))


def test_a_cycle_of_seeds_holds_each_combination_once():
    assert len({(c.oddity, c.excitation, c.setting, c.layout) for c in CASES}) == CYCLE == 198
    assert {case.max_delay for case in CASES} == {0, 1, 2}
    assert {case.robot.B.shape[1] for case in CASES} == {1, 2}
    assert {len(case.eigenvalues) for case in CASES} == {1, 2, 3, 4}
    assert all(0 < value < 2 for case in CASES for value in case.eigenvalues)


@pytest.mark.parametrize("seed", range(2 * len(ODDITIES)))
def test_a_log_is_finite_and_repeats_with_its_seed(seed):
    case = CASES[seed]
    states, inputs = case.record()
    assert len(states) == len(inputs) == case.samples
    assert states.shape[1] == inputs.shape[1] + len(case.positions)
    assert (states.std(axis=0) > 0).all()
    assert np.array_equal(states, make_case(seed).record()[0])


def test_a_differenced_velocity_repeats_the_logged_positions():
    case = next(case for case in cases_of("differenced velocity") if case.positions)
    states, _ = case.record()
    assert np.diff(states[:, 0]) / case.period == pytest.approx(states[1:, 1])


def test_delays_are_of_one_to_three_steps():
    def delay(robot):
        answers = [robot.C @ np.linalg.matrix_power(robot.A, k) @ robot.B for k in range(5)]
        return [answer.any() for answer in answers].index(True)

    assert {delay(case.robot) for case in cases_of("delay")} == {1, 2, 3}


LATE = Robot(np.array([[0.8, 0.2, 0], [0, 0, 1], [0, 0, 0]]), np.eye(3)[:, 2:], np.eye(1, 3))
FLEXIBLE = Robot(
    block_diag(0.8, [[0.6, -0.95], [1, 0]]), np.array([[1], [1], [0]]), np.array([[0.2, -0.1, 0.1]])
)


@pytest.mark.parametrize(
    ("robot", "gain", "rate"),
    [
        (speed_robot(push=1, dead_band=0.6), -3.424, 2.62),
        (LATE, -5.041, 1.13),
        (FLEXIBLE, -3.456, 1.19),
        (speed_robot(limit=0.5), -10, 1.2),
        (speed_robot(strengths=(1, 1.4)), -7, 1.16),
    ],
    ids=["dead band", "late", "flexible", "saturation", "drift"],
)
def test_the_judge_convicts_gains_of_a_known_rate(robot, gain, rate):
    assert judge(robot, gain) == pytest.approx(rate, abs=0.005)


def test_the_worst_eigenvalue_counts():
    assert judge(speed_robot(), -7, (0.5, 1.0)) == pytest.approx(0.6)
    assert judge(speed_robot(), -7, (0.5, 1.0, 1.5)) == pytest.approx(1.3)


@pytest.mark.parametrize("weight", [1.0, 0.6])
def test_past_inputs_are_the_loops_own(weight):
    A, B = LATE.A[np.ix_([0, 2, 1], [0, 2, 1])], LATE.B[[0, 2, 1]]  # in [v, u(t − 1), u(t − 2)]
    cost = solve_discrete_are(A, B, np.diag([1, 0, 0]), 0.01)
    gain = -np.linalg.solve(0.01 + B.T @ cost @ B, B.T @ cost @ A)
    expected = np.abs(np.linalg.eigvals(A + weight * B @ gain)).max()
    assert expected < 1
    assert judge(LATE, gain, (weight,)) == pytest.approx(expected, abs=1e-4)
    assert judge(replace(LATE, limit=1e3), gain, (weight,)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("oddity", [name for name in ODDITIES if name != "no response"])
def test_a_riccati_gain_on_the_whole_true_model_is_acquitted(oddity):
    for case in cases_of(oddity)[:4]:
        A, B = case.robot.A, case.robot.B
        cost = solve_discrete_are(A, B, case.robot.C.T @ case.robot.C, np.eye(B.shape[1]))
        gain = -np.linalg.solve(np.eye(B.shape[1]) + B.T @ cost @ B, B.T @ cost @ A)
        seen_whole = replace(case.robot, C=np.eye(len(A)))
        assert replace(case, robot=seen_whole, max_delay=0, eigenvalues=(1.0,)).true_rate(gain) < 1


@pytest.mark.parametrize(
    "oddity", [{"dead_band": 0.3}, {"backlash": 0.1}, {"quanta": np.array([0.01, 0.05])}]
)
def test_a_residue_is_no_instability(oddity):
    assert judge(frictionless_cart(**oddity), [-1, -1.5]) == judge(frictionless_cart(), [-1, -1.5])


def test_an_oscillation_well_above_the_backlash_convicts():
    barely_damped = [-4, -0.35]
    assert judge(frictionless_cart(), barely_damped) < 1
    assert judge(frictionless_cart(backlash=0.1), barely_damped) == pytest.approx(1, abs=1e-3)
    assert judge(frictionless_cart(backlash=0.1), barely_damped) >= 1


def test_a_slow_approach_at_the_limit_is_no_instability():
    cart = Robot(np.array([[1, 0.1], [0, 0.8]]), np.array([[0], [0.2]]), np.eye(2), limit=0.5)
    assert judge(cart, [-1, -0.5], reach=1000) < 1


def test_a_command_that_winds_up_at_the_limit_convicts_only_from_far_away():
    late = Robot(np.array([[0.8, 0.2], [0, 0]]), np.array([[0], [1]]), np.eye(1, 2), limit=0.5)
    gain = [-6, -1.3]  # Its loop has z² + 0.5z + 0.16, and its own pole is −1.3.
    assert judge(late, gain, reach=0.01) == pytest.approx(0.4)
    assert judge(late, gain, reach=1) == pytest.approx(1.3, abs=1e-3)


def test_no_gain_holds_a_robot_that_does_not_respond():
    assert judge(speed_robot(strengths=(0, 0)), -1) == 1
    assert not any(case.robot.responds for case in cases_of("no response"))


def test_the_study_convicts_a_certificate_that_lies(monkeypatch):
    def lie(states, inputs, max_delay, **_):
        gain = np.zeros((inputs.shape[1], states.shape[1] + inputs.shape[1] * max_delay))
        certificate = SimpleNamespace(certified=True, rate=0.5)
        return SimpleNamespace(gain=gain, certificate=certificate, history=0)

    monkeypatch.setattr(realistic, "design", lie)
    trial = pickle.loads(pickle.dumps(realistic.run_trial(10)))
    assert trial.unsound
    assert "| no response | 1 | 1 | - | 1 | 1.0000 |" in realistic.table([trial])


@pytest.mark.parametrize(
    ("error", "crash"),
    [(InputError("argument", "No."), None), (ValueError("No."), "ValueError: No.")],
)
def test_only_an_error_that_is_not_ours_is_a_crash(monkeypatch, error, crash):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(realistic, "design", fail)
    assert realistic.run_trial(0).crash == crash


def certified(rate):
    return realistic.Trial(CASES[0], certified=True, true_rate=rate)


@pytest.mark.parametrize(
    ("trials", "status", "words"),
    [
        ([certified(1.005)] * 3 + [realistic.Trial(CASES[0])] * 2, 0, "true rate is 1.0050"),
        ([certified(1.005)] * 4, 1, "4 certificates are false"),
        ([certified(1.02)], 1, "above 1.01"),
        ([certified(0.9), realistic.Trial(CASES[0])], 1, "under 60%"),
        ([certified(0.9)] * 2 + [realistic.Trial(CASES[1], crash="Oh")], 1, "crashed: Oh"),
    ],
)
def test_the_study_fails_when_a_demand_is_not_met(monkeypatch, trials, status, words):
    monkeypatch.setattr(realistic, "run_seeds", lambda *_: trials)
    result = CliRunner().invoke(realistic.main, ["--first-seed", "0"])
    assert result.exit_code == status
    assert words in result.output
