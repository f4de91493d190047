"""Excitation among other robots, and bases that do not do as they are told."""

import math

import numpy as np
import pytest

from benchmarks.starts import Judge
from ddc_consensus.consensus.messages import Command, Phase
from ddc_consensus.simulation.realtime import LATENCY, RealtimeSimulation, play
from ddc_consensus.vehicles.planar.kinematics import Pose, Twist
from support.bases import Samples, Wire, all_in, near_slots, pair, recorded, status, team_of

pytestmark = [pytest.mark.usefixtures("history"), pytest.mark.sweep(history=[6])]


def rewire(room, name, change):
    """Make a base take ``change(twist)`` for each command."""
    obey = room.bases[name].on_cmd_vel
    room.bases[name].on_cmd_vel = lambda twist, now: obey(change(twist), now)


def prediction_errors(samples, lag=0.25):
    """How far each recorded velocity of a holonomic base is from what its true model gives."""
    velocities, inputs, decay = samples.states[:, 2:], samples.inputs, math.exp(-0.1 / lag)
    predicted = decay * velocities[1:-1] + (1 - decay) * inputs[:-2]
    whole = ~np.isnan(inputs[1:-1, 0] + inputs[:-2, 0])
    return np.abs(velocities[2:] - predicted)[whole].max(axis=1)


def test_nothing_moves_before_start_without_autostart():
    room = RealtimeSimulation(team_of(pair(), autostart=False))
    wire = Wire(room)
    room.run(5)
    assert wire.last_moved("tb1") is None
    assert status(room, "tb1").phase is Phase.WAITING
    assert "ddc start" in status(room, "tb1").reason
    room.drivers["tb1"].start(room.now)
    assert room.run(1, lambda: status(room, "tb1").phase is Phase.EXCITING)


def test_saved_samples_are_certified_without_any_movement():
    room = RealtimeSimulation(team_of(autostart=False), saved=recorded())
    wire = Wire(room)
    assert room.run(5, lambda: room.watcher.certified)
    room.run(2)
    assert all_in(room, Phase.WAITING)
    assert {wire.last_moved(name) for name in room.team.robots} == {None}


@pytest.mark.parametrize("kind", ["diff_drive", "holonomic"])
@pytest.mark.parametrize("radius", [0.05, 0.4])
def test_a_large_amplitude_stays_within_the_limits_and_the_radius(kind, radius):
    learning, driver = {"amplitude": 3, "radius": radius}, {"type": kind, "max_turn_rate": 1}
    listener = Samples()
    room = RealtimeSimulation(team_of(pair(), learning=learning, driver=driver), listener=listener)
    judge, wire = Judge(room), Wire(room)
    reasons = set()
    room.every(0.1, lambda: reasons.update(s.reason for s in room.watcher.statuses.values()))
    assert room.run(40, lambda: bool(listener.of))
    assert all(r.endswith("within its `learning.radius`") for r in reasons if "radius" in r)
    twists = np.array([twist for _, twist in wire.twists["tb1"]])
    assert np.hypot(twists[:, 0], twists[:, 1]).max() <= 0.22 + 1e-9
    assert np.abs(twists[:, 2]).max() <= 1 + 1e-9
    assert 0.005 < judge.wander <= radius
    assert judge.returned < radius / 2


def test_robots_that_start_nose_to_nose_keep_their_distance_while_exciting():
    robots = near_slots(tb1={"origin": [-1, 1, 0]}, tb2={"origin": [-0.68, 1, math.pi]})
    room = RealtimeSimulation(team_of(robots, learning={"amplitude": 0.2}))
    judge, filtered = Judge(room), []
    room.every(
        0.1, lambda: filtered.extend(s.filter_active for s in room.watcher.statuses.values())
    )
    assert room.run(60, lambda: room.watcher.certified)
    assert any(filtered)
    assert judge.closest >= 0.27
    assert judge.wander <= 0.4


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda twist: Twist(-twist.forward, 0, -twist.turn), "against its commands"),
        (lambda twist: Twist(0.2), "left its `learning.radius`"),
    ],
    ids=["reversed", "stuck at speed"],
)
def test_a_base_that_disobeys_is_named_and_its_team_never_follows(change, words):
    room = RealtimeSimulation(team_of())
    wire = Wire(room)
    rewire(room, "tb2", change)
    outcome = play(room, to_consensus=True)
    assert (outcome.certified, outcome.steps) == (False, 0)
    assert outcome.reason.startswith("tb2: ")
    assert words in outcome.reason
    assert all(wire.rests(name) for name in room.team.followers)
    assert room.now < 10


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda twist: Twist(twist.forward), "ignores its commands to turn"),
        (lambda twist: Twist(twist.forward, 0, -twist.turn), "against its commands to turn"),
        (lambda twist: Twist(turn=twist.turn), "ignores its commands to drive"),
    ],
    ids=["cannot turn", "turns the wrong way", "can only turn"],
)
def test_nothing_is_certified_for_a_base_that_obeys_on_one_axis_only(change, words):
    room = RealtimeSimulation(team_of(pair()))
    rewire(room, "tb1", change)
    outcome = play(room, to_consensus=True)
    assert not outcome.certified
    assert outcome.reason.startswith("tb1: ")
    assert words in outcome.reason


def test_a_stop_pauses_the_excitation_as_a_gap():
    listener = Samples()
    team = team_of(pair(), driver={"type": "holonomic"}, plant={"odom_rate": 200})
    room = RealtimeSimulation(team, listener=listener)
    wire = Wire(room)
    room.run(10)
    room.drivers["tb1"].stop(room.now)
    room.run(5)
    assert status(room, "tb1").phase is Phase.STOPPED
    assert wire.last_moved("tb1") <= 10
    room.drivers["tb1"].start(room.now)
    assert room.run(30, lambda: room.watcher.certified)
    assert np.isnan(listener.of["tb1"].inputs[:-1]).any()
    assert prediction_errors(listener.of["tb1"]).max() < 0.02


def test_samples_stay_true_under_jitter_stalls_and_loss():
    listener, stream = Samples(), np.random.default_rng(5)
    team = team_of(pair(), driver={"type": "holonomic"}, plant={"odom_rate": 200})
    room = RealtimeSimulation(team, listener=listener)

    def link(sender, receiver, message):
        if isinstance(message, Pose | Twist):
            return (LATENCY,)
        stall = 0.3 * (room.now % 4 < 0.2)
        return () if stream.random() < 0.05 else (stall + stream.exponential(0.012),)

    room.link = link
    assert room.run(150, lambda: room.watcher.certified)
    samples = listener.of["tb1"]
    errors = prediction_errors(samples)
    assert np.isnan(samples.inputs[:, 0]).sum() > 20
    assert len(errors) >= 300
    # A whole period's mistake in the input would leave up to 0.08 m/s.
    assert errors.max() < 0.04


def test_commands_that_always_come_late_give_a_reason_and_no_certificate():
    room = RealtimeSimulation(team_of(pair(), learning={"samples": 100}))
    room.link = lambda sender, receiver, message: (0.07 if isinstance(message, Command) else 0,)
    outcome = play(room, to_consensus=True)
    assert not outcome.certified
    assert "lost or late" in outcome.reason


@pytest.mark.parametrize(
    ("state_scale", "input_scale", "certified"),
    [(1, 1, True), ([-1, -1, 1, 1], 1, False), (1, -1, False), (1, 10, False)],
    ids=["sound", "positions in another frame", "commands reversed", "other units"],
)
def test_a_log_is_certified_only_if_it_shows_the_robot_that_a_driver_offers(
    state_scale, input_scale, certified
):
    log = {"path": "drive.csv", "state": ["x", "y", "vx", "vy"], "input": ["ux", "uy"]}
    sound = recorded()["tb1"]
    samples = sound._replace(states=sound.states * state_scale, inputs=sound.inputs * input_scale)
    room = RealtimeSimulation(
        team_of(pair(), learning={"log": log}), steps=5, saved={"tb1": samples}
    )
    wire = Wire(room)
    outcome = play(room, to_consensus=False)
    assert outcome.certified == certified
    assert (wire.last_moved("tb1") is not None) == certified
    assert ("`learning.log`" in outcome.reason) != certified
