"""The simulator of linear teams, judged by SciPy's Riccati solver and the true plants."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from ddc_consensus import load_team, simulate
from ddc_consensus.errors import TeamFileError
from support.teams import CONFIG, example, make_team, random_team, true_rate, two_groups


def riccati_gain(A, B, state_cost, input_cost):
    Q, R = np.diag(state_cost * np.ones(len(A))), input_cost * np.eye(B.shape[1])
    P = solve_discrete_are(A, B, Q, R)
    return -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)


def test_five_followers_learn_their_riccati_gains_and_agree_on_the_mean():
    team = load_team(CONFIG / "five_followers.yaml")
    outcome = simulate(team, steps=300)
    A, B = np.kron([[1, 0.1], [0, 1]], np.eye(2)), np.kron([[0.005], [0.1]], np.eye(2))
    entries = example("five_followers")["robots"]
    gains = [riccati_gain(A, B, entries[f]["learning"]["state_cost"], 0.1) for f in team.followers]
    for name, gain in zip(team.followers, gains, strict=True):
        robot = outcome.robots[name]
        np.testing.assert_allclose(robot.initial_gain, gain, atol=1e-4)
        np.testing.assert_allclose(robot.gain, np.mean(gains, axis=0), atol=1e-4)
        place = np.array([0.2, 0.1]) * 30 + entries[name]["offset"]
        np.testing.assert_allclose(robot.state, [*place, 0.2, 0.1], atol=1e-6)
    assert outcome.rate == pytest.approx(true_rate(team, outcome), abs=1e-6)
    assert outcome.rate == pytest.approx(0.9463, abs=5e-5)


@pytest.mark.sweep(seed=range(10, 13))
@pytest.mark.parametrize("protocol", ["average", "anchored", "leader"])
@pytest.mark.parametrize("seed", range(10, 20))
def test_a_random_team_is_certified_with_its_true_rate_and_converges(tmp_path, seed, protocol):
    team = make_team(tmp_path, random_team(seed, protocol))
    outcome = simulate(team)
    assert outcome.certified == (true_rate(team, outcome) < 1)
    if outcome.certified:
        assert outcome.rate == pytest.approx(true_rate(team, outcome), abs=1e-5)
        assert outcome.converged
        assert outcome.steps == 0 or not simulate(team, steps=outcome.steps - 1).converged


def test_each_group_agrees_on_its_own_mean(tmp_path):
    robots = simulate(make_team(tmp_path, two_groups())).robots
    mean = (robots["a1"].initial_gain + robots["a2"].initial_gain) / 2
    np.testing.assert_allclose(robots["a2"].gain, mean, atol=1e-8)
    np.testing.assert_array_equal(robots["b1"].gain, robots["b1"].initial_gain)


def test_a_mean_that_fails_its_certificate_moves_nobody(tmp_path):
    content = example("five_followers")
    content["robots"]["f1"]["initial_gain"] = [[-90, 0, -90, 0], [0, -90, 0, -90]]
    team = make_team(tmp_path, content)
    outcome = simulate(team, steps=50)
    assert true_rate(team, outcome) > 1
    assert (outcome.certified, outcome.converged, outcome.steps) == (False, False, 0)
    assert "f1: the agreed gain fails its certificate" in outcome.reason
    for name, robot in outcome.robots.items():
        assert robot.state.tolist() == content["robots"][name]["start"]


@pytest.mark.parametrize(
    ("plant", "word"),
    [
        ({"A": [[1.2, 0], [0, 0.5]], "B": [[0, 0], [1, 1]]}, "stabilis"),
        ({"learning_noise": 1e-6}, "noise: auto"),
    ],
)
def test_data_that_give_no_gain_name_the_robot_and_the_reason(tmp_path, plant, word):
    content = example("paper")
    content["defaults"]["plant"] |= plant
    outcome = simulate(make_team(tmp_path, content))
    assert not outcome.certified
    assert outcome.reason.startswith("f1: ")
    assert word in outcome.reason


def test_an_unstable_plant_is_learned_before_its_state_overflows(tmp_path):
    content = example("leader_only")
    content["defaults"]["plant"] |= {"A": [[1.05, 0.1], [0, 1.1]], "B": [[1, 0], [0, 1]]}
    content["defaults"]["learning"]["samples"] = 10_000
    content["robots"]["leader"]["start"] = [0, 0]
    team = make_team(tmp_path, content)
    outcome = simulate(team)
    assert outcome.converged
    assert outcome.rate == pytest.approx(true_rate(team, outcome), abs=1e-4)


def test_a_team_that_cannot_settle_ends_when_consensus_is_overdue(tmp_path):
    content = example("paper_noisy")
    content["defaults"]["plant"]["process_noise"] = 0.005
    outcome = simulate(make_team(tmp_path, content | {"tolerance": 1e-9}))
    assert (outcome.certified, outcome.converged) == (True, False)
    assert 1000 < outcome.steps < 5000
    assert "above the `tolerance`" in outcome.reason


def test_mixed_team_is_never_claimed_for_followers_without_data(tmp_path):
    content = example("leader_only")
    del content["robots"]["f1"]["hears"]["f3"]
    outcome = simulate(make_team(tmp_path, content))
    assert outcome.certified
    assert not outcome.mixed_team


def test_the_papers_regions_stand_beside_the_certificate():
    names = {
        name: [region.name for region in simulate(load_team(CONFIG / f"{name}.yaml")).regions]
        for name in ("paper", "leader_only")
    }
    assert names == {"paper": ["Lemma 2 and Theorem 3", "Remark 1"], "leader_only": ["Theorem 5"]}


@pytest.mark.parametrize("steps", [0, 3, 10, 40, None])
def test_a_follower_without_data_is_certified_only_with_the_leaders_gain(tmp_path, steps):
    team = make_team(tmp_path, example("leader_only") | {"follow_when": "learned"})
    outcome = simulate(team, steps=steps)
    assert outcome.certified == (steps in (40, None))
    if outcome.certified:
        assert outcome.rate == pytest.approx(true_rate(team, outcome), abs=1e-3)
    else:
        assert "before the leader's gain had reached it" in outcome.reason


@pytest.mark.parametrize("size", [10, 1e12])
def test_a_trace_of_an_unchecked_initial_gain_is_not_certified(tmp_path, size):
    content = example("leader_only")
    content["robots"]["f2"]["initial_gain"] = [[size, 0], [0, size]]
    team = make_team(tmp_path, content)
    outcome = simulate(team)
    assert outcome.certified == (true_rate(team, outcome) < 1) == (size == 10)
    assert outcome.certified or outcome.reason.startswith("f2: its `initial_gain`")


@pytest.mark.parametrize(
    "flaw", [{"learning_noise": 0.05}, {"sensor_noise": 0.05}, {"delay_steps": 1}]
)
def test_inexact_data_are_never_too_few_to_show_it(tmp_path, flaw):
    content = example("leader_only")
    content["defaults"]["plant"] |= flaw
    content["defaults"]["learning"]["samples"] = 4
    with pytest.raises(TeamFileError, match="at least 5"):
        make_team(tmp_path, content)
    content["defaults"]["learning"]["samples"] = 5
    assert "noise: auto" in simulate(make_team(tmp_path, content)).reason


def test_the_least_tolerance_ends_the_run_with_a_verdict(tmp_path):
    outcome = simulate(make_team(tmp_path, example("paper") | {"tolerance": 5e-324}), steps=3)
    assert (outcome.certified, outcome.converged) == (True, False)


def test_the_certificate_warns_that_errors_grow_along_a_one_way_chain(tmp_path):
    content = example("five_followers") | {"protocol": "leader"}
    content["robots"] = {"leader": {"start": [1, 0, 0, 0]}}
    for number in range(40):
        content["robots"][f"f{number}"] = {"hears": {list(content["robots"])[-1]: 1}}
    outcome = simulate(make_team(tmp_path, content), steps=150)
    assert outcome.certified
    assert outcome.final_error > 10
    assert any("one-way links" in sentence for sentence in outcome.assumptions)


@pytest.mark.parametrize(("size", "certified"), [(30, False), (1, True)])
def test_gains_that_have_not_agreed_are_judged_together(tmp_path, size, certified):
    content = example("paper")
    content["defaults"]["plant"] |= {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]]}
    content["robots"] = {
        "leader": {},
        "a": {"hears": {"leader": 1, "b": 1}, "initial_gain": [[0, size], [0, 0]]},
        "b": {"hears": {"a": 1}, "initial_gain": [[0, 0], [size, 0]]},
    }
    team = make_team(tmp_path, content)
    outcome = simulate(team, steps=0)
    assert outcome.certified == certified == (true_rate(team, outcome) < 1)
    if certified:
        assert outcome.rate == pytest.approx(true_rate(team, outcome))
    else:
        assert "unstable together" in outcome.reason
