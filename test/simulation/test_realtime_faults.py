"""Stops, lost messages, partitions and restarts."""

import dataclasses
import math

import numpy as np
import pytest

from benchmarks.starts import Judge
from ddc_consensus.consensus.messages import Gain, Measurement, Phase, Position, State
from ddc_consensus.simulation.realtime import LATENCY, RealtimeSimulation, play
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist
from support.bases import Wire, all_in, following, near_slots, pair, recorded, status, team_of

pytestmark = [
    pytest.mark.usefixtures("shared_solutions", "history"),
    pytest.mark.sweep(history=[6]),
]

FOLLOWERS = "tb1", "tb2", "tb3"


def under_way():
    """The example, at speed and far from its slots."""
    room, judge, wire = following(team_of())
    room.run(1.5)
    assert not any(wire.rests(name) for name in FOLLOWERS)
    return room, judge, wire


def gains(room):
    return np.array([status(room, name).gain for name in room.team.followers])


def displace(room, name, metres):
    room.pose(name)
    base = room.bases[name]
    base.pose = base.pose._replace(y=base.pose.y + metres)


def silence_odometry(room):
    room.link.cut = lambda sender, receiver, message: sender == "tb1" and isinstance(message, Pose)


@pytest.mark.parametrize(
    ("cause", "detectable_after"),
    [
        (lambda room: room.drivers["tb1"].stop(room.now), 0),
        (lambda room: room.drivers["tb1"].shutdown(room.now), 0),
        (lambda room: room.robots["tb1"].shutdown(), 0),
        (lambda room: room.robots.pop("tb1"), 0.3),
        (silence_odometry, 0.5),
        (lambda room: displace(room, "tb1", 1), 0.1),
    ],
    ids=["stop", "driver's shutdown", "robot's shutdown", "robot dies", "stale", "jump"],
)
def test_zero_goes_out_within_three_periods_and_the_group_holds(cause, detectable_after):
    room, _, wire = under_way()
    began = room.now
    cause(room)
    room.run(4)
    assert next(time for time, twist in wire.twists["tb1"] if time >= began and twist == ZERO) <= (
        began + detectable_after + 0.3
    )
    assert wire.last_moved("tb1") <= began + detectable_after + 0.3
    assert all(wire.rests(name) for name in FOLLOWERS)
    assert {status(room, name).phase for name in ("tb2", "tb3")} == {Phase.HOLDING}
    assert "tb1" in status(room, "tb2").waiting_for


def test_the_team_goes_on_after_stop_and_start():
    room, judge, _ = under_way()
    for driver in room.drivers.values():
        driver.stop(room.now)
    room.run(3)
    assert all_in(room, Phase.STOPPED)
    assert all(math.isnan(status(room, name).error) for name in FOLLOWERS)
    assert play(room, to_consensus=True).converged
    assert judge.error() < 0.03


def test_an_error_that_keeps_growing_with_no_limit_active_ends_the_group():
    room, judge, wire = following(team_of(near_slots()))
    assert room.run(15, lambda: judge.error() < 0.02)
    room.bases["tb2"].on_cmd_vel(ZERO, room.now)
    room.bases["tb2"].on_cmd_vel = lambda twist, now: None
    room.every(0.05, displace, room, "tb2", 0.001)
    assert room.run(5, lambda: all_in(room, Phase.FAILED))
    room.run(0.1)
    assert "tb2: its error kept growing" in room.watcher.outcome().reason
    assert all(wire.rests(name) for name in FOLLOWERS)


@pytest.mark.parametrize(("response", "seconds"), [(-1, 2), (0, 4)], ids=["reversed", "blocked"])
def test_a_base_at_its_limit_that_does_not_go_where_it_is_told_is_stopped(response, seconds):
    room, _, wire = under_way()
    obey = room.bases["tb1"].on_cmd_vel
    room.bases["tb1"].on_cmd_vel = lambda twist, now: obey(
        Twist(*(response * v for v in twist)), now
    )
    assert room.run(seconds, lambda: status(room, "tb1").phase is Phase.FAILED)
    assert "does not go where it is told" in status(room, "tb1").reason
    room.run(0.5)
    assert all(wire.rests(name) for name in FOLLOWERS)
    assert not room.watcher.outcome().converged


@pytest.mark.sweep(cycle=[0.7, 2.0])
@pytest.mark.parametrize("response", [1, -1], ids=["sound", "reversed"])
@pytest.mark.parametrize("cycle", [0.7, 1.2, 2.0])
def test_frequent_holds_neither_hide_a_runaway_nor_pass_for_one(cycle, response, history):
    room, judge, wire = following(team_of(pair(origin=[-3, 0.5, 1]), plant={"lag": 0.4}))
    obey = room.bases["tb1"].on_cmd_vel
    room.bases["tb1"].on_cmd_vel = lambda twist, now: obey(
        Twist(*(response * v for v in twist)), now
    )
    wire.cut = lambda sender, receiver, message: (
        sender == "tb1" and isinstance(message, Pose) and room.now % cycle < 0.65
    )
    before = judge.error()
    failed = room.run(20, lambda: status(room, "tb1").phase is Phase.FAILED)
    if history and cycle < 0.75:  # Its memory never fills, so it stays where it is.
        assert (failed, judge.error()) == (False, pytest.approx(before, abs=0.2))
        assert wire.rests("tb1")
    else:
        assert failed == (response < 0)
        refills_often = history and cycle < 1.5
        assert judge.error() < (before + 0.5 if failed else before / 2 if refills_often else 0.05)


def test_a_robot_with_no_safe_command_stands_still_and_says_so():
    room, _, wire = following(team_of(pair(origin=[0, -0.4, 0], offset=[2, -0.4])))
    room.drivers["tb1"].stop(room.now)
    room.run(2)
    room.bases["tb0"].pose = Pose(room.pose("tb1").x, -0.2, 0)
    room.run(0.3)
    room.drivers["tb1"].start(started := room.now)
    room.run(2)
    assert wire.last_moved("tb1") < started
    assert status(room, "tb1").filter_active
    assert "no command keeps `min_distance` from tb0" in status(room, "tb1").reason


@pytest.mark.slow
def test_lost_late_and_repeated_messages_change_neither_the_gain_nor_the_result():
    expected = gains(following(team_of())[0])
    room, stream = RealtimeSimulation(team_of(), saved=recorded()), np.random.default_rng(2)
    judge = Judge(room)
    room.link = lambda sender, receiver, message: (
        (LATENCY,)
        if sender == receiver
        else stream.exponential(0.03, stream.choice(3, p=[0.2, 0.6, 0.2])).tolist()
    )
    assert play(room, to_consensus=True).converged
    assert (gains(room) == expected).all()
    assert judge.error() < 0.03
    assert judge.closest >= 0.27


@pytest.mark.slow
def test_a_team_learns_and_forms_up_when_a_fifth_of_every_kind_of_message_is_lost():
    room, stream = RealtimeSimulation(team_of(near_slots())), np.random.default_rng(4)
    judge = Judge(room)
    room.link = lambda sender, receiver, message: () if stream.random() < 0.2 else (LATENCY,)
    assert play(room, to_consensus=True).converged
    assert np.ptp(gains(room), axis=0).max() < 1e-8
    assert judge.error() < 0.03
    assert judge.wander <= 0.4


@pytest.mark.parametrize("island", ["tb0", "tb2"])
def test_a_team_holds_across_a_partition_says_whom_it_misses_and_resumes(island):
    room, judge, wire = under_way()
    before, began = gains(room), room.now
    wire.cut = lambda sender, receiver, message: (sender == island) != (receiver == island)
    room.run(5)
    assert all_in(room, Phase.HOLDING)
    assert status(room, "tb1").waiting_for == (island,)
    assert all(wire.last_moved(name) < began + 1.4 for name in FOLLOWERS)
    wire.cut = lambda *message: False
    assert room.run(1.5, lambda: all_in(room, Phase.FOLLOWING))
    assert room.run(60, lambda: judge.error() < 0.03)
    assert (gains(room) == before).all()
    assert judge.closest >= 0.27


def test_a_robot_holds_for_the_position_of_one_that_is_not_its_neighbour():
    room, _, wire = under_way()
    wire.cut = lambda *link: link[:2] == ("tb3", "tb1") and isinstance(link[2], Position)
    assert room.run(10, lambda: all_in(room, Phase.HOLDING))
    assert status(room, "tb1").reason == "waiting for the position of tb3"


def test_no_robot_excites_before_it_knows_where_all_others_are():
    room = RealtimeSimulation(team_of())
    del room.drivers["tb0"]
    room.run(5)
    assert all_in(room, Phase.WAITING)
    assert status(room, "tb2").waiting_for == ("tb0",)
    assert "/tb0/measurement" in status(room, "tb0").reason
    assert {room.bases[name].pose for name in FOLLOWERS} == {(0, 0, 0)}


@pytest.mark.slow
@pytest.mark.parametrize("has_saved", [True, False], ids=["saved samples", "excites again"])
def test_a_restarted_robot_rejoins_with_the_agreed_gain(has_saved):
    room, judge, wire = under_way()
    before = gains(room)
    del room.robots["tb2"]
    room.run(3)
    room.start_robot("tb2", recorded()["tb2"] if has_saved else None)
    restarted = room.now
    room.run(0.6)
    assert has_saved or status(room, "tb2").phase is Phase.EXCITING
    assert room.run(45, lambda: status(room, "tb2").certified)
    assert has_saved or wire.last_moved("tb1") < restarted
    assert gains(room) == pytest.approx(before, abs=1e-7)
    assert room.run(60, lambda: judge.error() < 0.03)
    assert judge.closest >= 0.27


def test_a_robot_waits_for_a_dead_driver_and_goes_on_with_a_new_one():
    room, judge, _ = following(team_of(near_slots()))
    room.run(6)
    del room.drivers["tb1"]
    room.run(2)
    assert all_in(room, Phase.HOLDING)
    assert "/tb1/measurement" in status(room, "tb1").reason
    room.start_driver("tb1")
    assert room.run(2, lambda: all_in(room, Phase.FOLLOWING))
    assert room.run(20, lambda: judge.error() < 0.03)


def test_bad_messages_are_dropped_and_reported_and_move_nothing():
    room, judge, _ = following(team_of(pair()))
    robot, team = room.robots["tb1"], room.team.fingerprint
    room.run(8)
    position = Position(team, np.zeros(4), 0.0)
    state = State(team, 99, 1, Phase.FOLLOWING, False, 1, np.full(8, 50.0))
    for message, take in ((position, robot.on_position), (state, robot.on_state)):
        states = np.ones(3), message.state * math.nan, message.state + 1.7e308
        for changes in ({"team": "x"}, *({"state": each} for each in states)):
            take("tb0", dataclasses.replace(message, **changes), room.now)
    robot.on_position("tb0", Position(team, np.zeros(4), math.inf), room.now)
    robot.on_measurement(Measurement(10**6, np.ones(4), np.zeros(2), heading=math.nan), room.now)
    room.run(1)
    assert status(room, "tb1").dropped == 10
    assert "not finite" in status(room, "tb1").last_dropped
    assert all_in(room, Phase.FOLLOWING)
    assert judge.error() < 0.03


def test_a_coupling_factor_that_a_neighbours_messages_have_bent_is_not_certified():
    room = RealtimeSimulation(team_of(), steps=5, saved=recorded())
    wire, publish = Wire(room), room.publish

    def bend(sender, message):
        bent = sender == "tb2" and isinstance(message, Gain)
        publish(sender, dataclasses.replace(message, coupling=1e3) if bent else message)

    room.publish = bend
    outcome = play(room, to_consensus=False)
    assert not outcome.certified
    assert "coupling factor" in outcome.reason
    assert {wire.last_moved(name) for name in FOLLOWERS} == {None}


@pytest.mark.parametrize("lost", ["robot", "driver", "all odometry"])
def test_a_team_that_has_lost_sight_of_its_leader_has_not_converged(lost):
    room, _, wire = following(team_of(pair()))
    assert room.run(10, lambda: room.watcher.converged)
    room.run(3)
    if lost == "all odometry":
        wire.cut = lambda sender, receiver, message: isinstance(message, Pose)
    else:
        del getattr(room, f"{lost}s")["tb0"]
    room.run(3)
    outcome = room.watcher.outcome()
    assert (room.watcher.converged, outcome.converged, outcome.final_error) == (False, False, None)
    assert "no recent state of tb0" in outcome.reason


@pytest.mark.parametrize(
    ("steps", "trouble", "words"),
    [
        (None, {"initial_gain": 5 * np.eye(2)}, "fails its certificate"),
        (None, {"plant": {"odom_noise": 0.3}}, "/tb2/odom jumped"),
        (10, {"plant": {"odom_noise": 0.3}}, "/tb2/odom jumped"),
    ],
    ids=["fails", "stalls", "stalls in a run of given length"],
)
def test_a_simulation_ends_with_the_reason_when_only_one_of_two_groups_can_follow(
    steps, trouble, words, monkeypatch
):
    monkeypatch.setattr("ddc_consensus.simulation.realtime.STALLED", 5.0)
    if "initial_gain" in trouble:
        trouble = {"initial_gain": (trouble["initial_gain"] @ np.eye(2, team_of().width)).tolist()}
    robots = pair() | {"tb2": pair(origin=[1.3, 0, 0], offset=[1, 0], **trouble)["tb1"]}
    room = RealtimeSimulation(team_of(robots, min_distance=None), steps, saved=recorded())
    room.after(30, pytest.fail, "it never ends")
    outcome = play(room, to_consensus=steps is None)
    assert (outcome.converged, outcome.robots["tb1"].certified) == (False, True)
    assert words in outcome.reason


def test_a_failure_is_blamed_on_its_cause_and_not_on_those_who_passed_it_on():
    room, _, _ = under_way()
    room.bases["tb3"].on_cmd_vel(ZERO, room.now)
    room.bases["tb3"].on_cmd_vel = lambda twist, now: None
    assert room.run(5, lambda: all_in(room, Phase.FAILED))
    assert room.watcher.outcome().reason.splitlines() == [status(room, "tb3").reason]


@pytest.mark.sweep(max_speed=[0.05])
@pytest.mark.parametrize("max_speed", [0.22, 0.05])
def test_a_base_whose_odometry_freezes_at_low_speed_does_not_creep_on(max_speed):
    room, _, wire = following(team_of(pair(), driver={"max_speed": max_speed}))
    room.run(3)
    base, before = room.bases["tb1"], room.pose("tb1").centre
    frozen = base.odometry(room.now)
    base.odometry = lambda now: frozen
    room.run(120)
    assert abs(room.pose("tb1").centre - before) < 0.25
    assert wire.rests("tb1")
