"""Teams with drivers form up. Everything is judged on the simulated bases' true poses."""

import math

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from benchmarks.realistic_judge import Law
from benchmarks.starts import Judge, as_team, trial, turtlebots
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.simulation import simulate
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.simulation.unicycle import Unicycle
from ddc_consensus.vehicles.planar.kinematics import ZERO, Twist
from support.bases import (
    CURVE,
    Wire,
    all_in,
    following,
    near_slots,
    pair,
    recorded,
    status,
    team_of,
)

pytestmark = pytest.mark.usefixtures("shared_solutions", "history")

LAGS = {"tb1": 0.1, "tb2": 0.4, "tb3": 0.25}


def drive_errors(room, judge, legs):
    """Drive the leader as a planner would, and return the true error at every step."""
    errors = []
    for seconds, speed, turn in legs:
        for _ in range(round(seconds * 10)):
            room.publish("tb0", Twist(speed, 0, turn))
            room.run(0.1)
            errors.append(judge.error())
    return np.array(errors)


def true_rate(team, gain):
    """The spectral radius of the linearised team: each base lags, one period late."""
    period, plants, law = team.period, [], Law.of(gain, 4, team.max_delay, team.memory.history)
    for name in team.followers:
        lag = team.robots[name].plant.lag
        flow = expm(period * np.array([[0, 1, 0], [0, -1 / lag, 1 / lag], [0, 0, 0]]))
        axis = np.vstack([flow[:2], np.zeros(3)]), [[0], [0], [1]], np.eye(2, 3)
        plant, entry, feedback = law.own_part(*(np.kron(each, np.eye(2)) for each in axis))
        plants.append(plant)
    weights = team.network.weights.toarray()
    coupling = team.network.coupling * (np.diag(weights.sum(axis=1)) - weights)[1:, 1:]
    team_matrix = block_diag(*plants) + np.kron(coupling, entry @ feedback)
    return np.abs(np.linalg.eigvals(team_matrix)).max()


@pytest.mark.sweep(lags=[{}])
@pytest.mark.parametrize("lags", [{}, LAGS], ids=["example", "lags 0.1 to 0.4"])
def test_the_turtlebots_form_up_behind_a_standing_and_then_a_driven_leader(lags, history):
    robots = turtlebots()["robots"]
    for name, lag in lags.items():
        robots[name]["plant"] = {"lag": lag}
    room = RealtimeSimulation(team_of(robots))
    judge = Judge(room)
    outcome = play(room, to_consensus=True)
    assert (outcome.certified, outcome.mixed_team, outcome.converged) == (True, True, True)
    rate = true_rate(room.team, outcome.robots["tb1"].gain)
    assert rate <= outcome.rate + (0.01 if history else 0) < 1  # With history it is an estimate.
    assert judge.error() < 0.03
    assert drive_errors(room, judge, CURVE).max() < 0.05
    assert all_in(room, Phase.FOLLOWING)
    assert judge.closest >= 0.27
    assert judge.wander <= 0.4
    assert judge.returned < 0.05


@pytest.mark.slow
@pytest.mark.sweep(seed=[2, 35])
@pytest.mark.parametrize("seed", [0, 2, 6, 35, 54, 60, 201])
def test_robots_whose_paths_cross_form_up_and_keep_their_distance(seed):
    result = trial(seed)
    assert (result.crossing, result.filtered, result.formed) == (True, True, True)
    assert result.closest >= 0.27
    assert result.wander <= 0.4


@pytest.mark.sweep(kind=["diff_drive"])
@pytest.mark.parametrize("kind", ["diff_drive", "holonomic"])
def test_robots_that_meet_exactly_head_on_pass_each_other(kind):
    robots = {
        "tb0": {"origin": [0, 3, 0]},
        "tb1": {"origin": [-1, 0, 0], "offset": [1, -3], "hears": {"tb0": 1}},
        "tb2": {"origin": [1, 0, math.pi], "offset": [-1, -3], "hears": {"tb0": 1}},
    }
    room, judge, _ = following(team_of(robots, driver={"type": kind}, plant={"lag": 0.4}))
    assert room.run(25, lambda: judge.error() < 0.03)
    assert judge.filtered
    assert judge.closest >= 0.27


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"driver": {"type": "holonomic"}},
        {"driver": {"odom_type": "pose"}, "plant": {"odom_rate": 100, "odom_noise": 0.0003}},
        pytest.param({"plant": {"odom_rate": 13}}, marks=pytest.mark.acceptance),
        pytest.param({"protocol": "anchored"}, marks=pytest.mark.acceptance),
        {"protocol": "leader", "identical_robots": True},
        pytest.param({"min_distance": None}, marks=pytest.mark.acceptance),
    ],
    ids=["holonomic", "motion capture", "13 Hz", "anchored", "leader", "no filter"],
)
def test_other_bases_sensors_and_protocols_learn_form_up_and_follow(changes):
    room = RealtimeSimulation(team_of(near_slots(), **changes))
    judge, wire = Judge(room), Wire(room)
    assert play(room, to_consensus=True).converged
    assert judge.error() < 0.03
    assert judge.wander <= 0.4
    if "protocol" in changes:
        assert wire.rests("tb0")
        assert wire.twists["tb0"][-1][0] < wire.last_moved("tb0") + 1
    else:
        assert wire.twists["tb0"] == []
    assert drive_errors(room, judge, CURVE[:2]).max() < 0.05


def test_a_tight_column_forms_and_follows():
    robots = pair(origin=[-1, 0.3, 0], offset=[-0.45, 0])
    room, judge, _ = following(team_of(robots))
    assert room.run(20, lambda: judge.error() < 0.02)
    assert drive_errors(room, judge, [[15, 0.1, 0]]).max() < 0.05


@pytest.mark.acceptance
def test_no_watchdog_trips_behind_a_leader_that_is_driven_erratically():
    robots = near_slots(**{name: {"plant": {"lag": lag}} for name, lag in LAGS.items()})
    room, judge, _ = following(team_of(robots))
    stream = np.random.default_rng(3)
    legs = stream.uniform([0.3, -0.15, -1], [5, 0.3, 1], (40, 3)).tolist()
    ramp = [[0.1, speed, 0] for speed in np.linspace(0, 0.22, 100)]
    drive_errors(room, judge, legs + ramp + [[15, 0, 0]])
    assert all_in(room, Phase.FOLLOWING)
    assert judge.error() < 0.03
    assert judge.closest >= 0.27


@pytest.mark.slow
@pytest.mark.sweep(acceleration=[0.003, 1])
@pytest.mark.parametrize("acceleration", [0.003, 0.01, 0.03, 1])
def test_no_watchdog_trips_behind_a_leader_that_moves_with_nothing_on_its_cmd_vel(acceleration):
    room, _, _ = following(team_of(near_slots(), plant={"command_step": 0}))
    room.run(8)
    for step in range(200):
        room.bases["tb0"].on_cmd_vel(Twist(min(acceleration * step / 10, 0.12)), room.now)
        room.run(0.1)
    assert all_in(room, Phase.FOLLOWING)


def test_the_pilot_plays_the_drive_once_all_follow_and_the_run_waits_for_its_end():
    team = team_of(near_slots(tb0={"drive": [[10, 0.1, 0], [5, 0.1, 0.2]]}))
    room = RealtimeSimulation(team, saved=recorded())
    wire = Wire(room)
    assert room.run(10, lambda: any(wire.twists["tb0"]))
    assert all_in(room, Phase.FOLLOWING)
    assert play(room, to_consensus=True).converged
    arc = (1 + 0.5 * math.sin(1), 0.5 * (1 - math.cos(1)), 1)
    assert room.pose("tb0") == pytest.approx(arc, abs=0.03)
    assert wire.rests("tb0")


def test_a_run_of_given_length_ends_after_those_steps_with_zero_on_every_wire():
    room, _, wire = following(team_of(), steps=40)
    outcome = play(room, to_consensus=False)
    assert (outcome.steps, outcome.certified, outcome.converged) == (40, True, False)
    room.run(0.3)
    assert all(robot.released for robot in room.robots.values())
    assert all(wire.rests(name) for name in room.team.followers)
    assert {status(room, name).phase for name in room.robots} == {Phase.STOPPED}


def test_the_same_seed_gives_the_same_run_and_another_seed_another():
    def final_state(seed):
        team = team_of(pair(), learning={"samples": 150}).with_seed(seed)
        return simulate(team, 20, RunListener(), {}, lambda line: None).robots["tb1"].state.tolist()

    assert final_state(1) == final_state(1) != final_state(2)


def test_a_unicycle_lags_delays_truncates_and_keeps_its_last_command():
    base = Unicycle(team_of(pair()), "tb1", 0.0)
    base.on_cmd_vel(Twist(0.129, 0.5, 0), 0.0)
    base.advance(0.1)
    assert base.twist == ZERO
    base.advance(0.35)
    assert base.twist == pytest.approx((0.12 * (1 - math.exp(-1)), 0, 0))
    base.advance(10.1)
    assert base.pose == pytest.approx((0.12 * (10 - 0.25), 0, 0))


def test_a_unicycle_keeps_to_its_own_limits_and_reports_with_noise():
    plant = {"lag": 0, "delay": 0, "max_speed": 0.2, "max_turn_rate": 1.0}
    base = Unicycle(team_of(pair(), plant=plant), "tb1", 0.0)
    base.on_cmd_vel(Twist(9, 0, 9), 0.0)
    reports = np.array([base.odometry(math.pi / 2)[0] for _ in range(500)])
    assert base.pose == pytest.approx((0.2, 0.2, math.pi / 2))
    assert (reports - base.pose).std(axis=0) == pytest.approx(0.001, rel=0.15)


@pytest.mark.slow
@pytest.mark.sweep(seed=[1])
@pytest.mark.parametrize(("seed", "lags", "seconds"), [(6, {}, 17), (1, LAGS, 19), (13, LAGS, 29)])
def test_a_team_that_has_long_stood_sets_off_with_its_leader(seed, lags, seconds):
    """In their slots, the bases ignore commands below one step. That must not count later."""
    robots = turtlebots()["robots"]
    for name, lag in lags.items():
        robots[name]["plant"] = {"lag": lag}
    room = RealtimeSimulation(team_of(robots, seed=seed))
    judge = Judge(room)
    assert play(room, to_consensus=True).converged
    room.run(seconds)
    assert drive_errors(room, judge, [(6, 0.1, 0.1)]).max() < 0.05


@pytest.mark.slow
@pytest.mark.sweep(drift=[0.001])
@pytest.mark.parametrize("drift", [0, 0.001])
def test_a_run_that_ends_behind_a_moving_leader_is_judged_before_it_brakes(drift):
    content = turtlebots()
    content["defaults"]["plant"]["odom_drift"] = drift
    content["robots"]["tb0"]["drive"] = [[30, 0, 0], [60, 0.1, 0]]
    outcome = simulate(as_team(content), 450, RunListener(), {}, lambda line: None)
    assert outcome.succeeded, outcome.reason
    assert outcome.steps == 450
    assert all(robot.state[2] > 0.08 for robot in outcome.robots.values())
