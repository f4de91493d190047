"""Bases as they really are: each forms up, or its oddity is named."""

import itertools
import math

import numpy as np
import pytest

from benchmarks.starts import Judge
from ddc_consensus.consensus.messages import STANDS_STILL, Phase
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist
from ddc_consensus.vehicles.sensing.stamps import Stamps
from support.bases import Wire, all_in, following, near_slots, pair, recorded, status, team_of

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("shared_solutions", "history"),
    pytest.mark.sweep(history=[6]),
]

SLUGGISH = {"max_acceleration": 0.25, "max_turn_acceleration": 1}
QUICK = {"lag": 0, "delay": 0}


def rewire(room, name, change):
    obey = room.bases[name].on_cmd_vel
    room.bases[name].on_cmd_vel = lambda twist, now: obey(change(twist), now)


def stamp_odometry(room, name, stamp, delay=lambda: 0.0):
    """Give a base's odometry the stamp ``stamp()``, and let it take ``delay()`` to arrive."""
    take = room.drivers[name].on_odometry
    room.drivers[name].stamps = Stamps(room.configs[name].driver.odom_timeout)  # As if always so.

    def later(pose, twist, now, true_stamp):
        stamped = stamp()
        room.after(delay(), lambda: take(pose, twist, room.now, stamped))

    room.drivers[name].on_odometry = later


def test_a_first_pose_that_is_the_origin_is_questioned_before_anything_moves():
    room = RealtimeSimulation(team_of(pair()))
    wire, base = Wire(room), room.bases["tb1"]
    base.pose, base.frame = base.frame, Pose(0, 0, 0)
    room.run(5)
    assert "`driver.odom_frame: team`" in room.drivers["tb1"].refusal
    assert wire.last_moved("tb1") is None


def test_odometry_in_the_teams_frame_is_not_moved_by_the_origin():
    room, judge, _ = following(team_of(near_slots(), driver={"odom_frame": "team"}))
    assert room.run(20, lambda: judge.error() < 0.02)


@pytest.mark.parametrize("kind", ["diff_drive", "holonomic"])
def test_a_twist_of_zero_gives_way_to_the_poses(kind):
    room = RealtimeSimulation(team_of(pair(), driver={"type": kind}, plant={"odom_noise": 3e-4}))
    judge, report = Judge(room), room.bases["tb1"].odometry
    room.bases["tb1"].odometry = lambda now: (report(now)[0], ZERO)
    assert play(room, to_consensus=True).converged
    assert judge.error() < 0.03


def test_a_base_that_listens_late_is_tried_gently_until_it_does():
    room = RealtimeSimulation(team_of(pair()))
    judge = Judge(room)
    rewire(room, "tb1", lambda twist: twist if room.now > 20 else ZERO)
    assert room.run(15, lambda: room.now > 10)
    assert "keeps trying for 30 s" in status(room, "tb1").reason
    assert play(room, to_consensus=True).converged
    assert judge.wander < 0.4


def test_ddc_start_tries_a_deaf_base_again():
    room = RealtimeSimulation(team_of(pair()))
    wire = Wire(room)
    rewire(room, "tb1", lambda twist: twist if room.now > 50 else ZERO)
    room.run(55)
    assert "`ddc start` tries again" in status(room, "tb1").reason
    assert wire.last_moved("tb1") < 40
    assert play(room, to_consensus=True).converged


@pytest.mark.sweep(deaf=[("tb1", "tb3")])
@pytest.mark.parametrize("deaf", [("tb2",), ("tb1", "tb3")])
def test_every_deaf_base_is_named_and_its_team_never_follows(deaf):
    room = RealtimeSimulation(team_of())
    wire = Wire(room)
    for name in deaf:
        rewire(room, name, lambda twist: ZERO)
    outcome = play(room, to_consensus=True)
    assert (outcome.certified, outcome.steps) == (False, 0)
    assert [line.split(" its commands")[0] for line in outcome.reason.splitlines()] == [
        f"{name}: it ignores" for name in deaf
    ]
    assert all(wire.last_moved(name) < 40 for name in room.team.followers)


def test_odometry_that_gets_later_and_later_holds_the_team_and_is_named():
    room, judge, wire = following(team_of(near_slots(tb0={"drive": [[99, 0.08, 0]]})))
    began = room.now
    stamp_odometry(room, "tb1", lambda: room.now, lambda: 0.025 * (room.now - began))
    assert room.run(30, lambda: all_in(room, Phase.HOLDING))
    assert "/tb1/odom has fallen more than 0.5 s behind" in status(room, "tb1").reason
    assert judge.error() < 0.1
    held = room.now
    room.run(20)
    assert wire.last_moved("tb1") < held + 0.1


@pytest.mark.parametrize(
    "stamp",
    [lambda t: t - 420, lambda t: 0.0, math.floor, lambda t: t + 1e9 * (t > 5), lambda t: t % 7],
    ids=["offset", "zero", "whole seconds", "set forward", "set back"],
)
def test_stamps_that_keep_pace_are_harmless(stamp):
    room, _, _ = following(team_of(pair()))
    stamp_odometry(room, "tb1", lambda: stamp(room.now))
    assert not room.run(40, lambda: not all_in(room, Phase.FOLLOWING))


@pytest.mark.parametrize("pace", [0.3, 0.7, 2.0])
def test_a_base_whose_stamps_run_at_another_pace_is_named(pace):
    room = RealtimeSimulation(team_of(pair()))
    stamp_odometry(room, "tb1", lambda: pace * room.now)
    room.run(12)
    reason = status(room, "tb1").reason
    assert f"{pace:.2f} times our clock" in reason
    assert "use_sim_time" in reason


@pytest.mark.sweep(seed=[1])
@pytest.mark.parametrize("seed", range(1, 5))
def test_sluggish_bases_settle_or_are_stopped_with_that_cause(seed):
    room = RealtimeSimulation(team_of(plant=SLUGGISH | QUICK, seed=seed))
    judge = Judge(room)
    outcome = play(room, to_consensus=True)
    assert judge.error() < 0.03 if outcome.converged else "max_acceleration" in outcome.reason


def test_sluggish_bases_that_tremble_in_their_slots_are_stopped_with_that_cause():
    plant = SLUGGISH | QUICK | {"command_step": 0}
    room = RealtimeSimulation(team_of(near_slots(), plant=plant, seed=9, learning={"history": 0}))
    judge, wire = Judge(room), Wire(room)
    room.run(600, lambda: room.watcher.finished)
    reason = room.watcher.outcome().reason
    assert judge.error() < 0.03
    assert "it trembles" in reason
    assert "max_acceleration" in reason
    assert all(map(wire.rests, room.team.followers))


def test_sluggish_bases_settle_once_their_drivers_know():
    room = RealtimeSimulation(team_of(plant=SLUGGISH | QUICK, driver=SLUGGISH))
    judge, wire = Judge(room), Wire(room)
    assert play(room, to_consensus=True).converged
    assert judge.error() < 0.03
    for (_, before), (_, after) in itertools.pairwise(wire.twists["tb1"]):
        assert not any(after) or abs(after.forward - before.forward) <= 0.025 + 1e-9


def test_no_wheel_is_asked_for_more_than_its_motor_accepts():
    room = RealtimeSimulation(team_of(learning={"amplitude": 0.22}))
    wire = Wire(room)
    assert play(room, to_consensus=True).converged
    twists = np.array([twist for sent in wire.twists.values() for _, twist in sent])
    assert 0.199 < (np.abs(twists[:, 0]) + 0.08 * np.abs(twists[:, 2])).max() <= 0.2 + 1e-9


def test_a_base_that_cannot_reverse_is_named():
    room = RealtimeSimulation(team_of(pair()))
    rewire(room, "tb1", lambda twist: twist._replace(forward=max(twist.forward, 0)))
    assert "tb1: it cannot reverse" in play(room, to_consensus=True).reason


def test_command_steps_that_are_too_coarse_are_named():
    room, _, _ = following(team_of(pair(), plant={"command_step": 0.1}, tolerance=0.01), 500)
    assert "command steps are too coarse" in play(room, to_consensus=False).reason


def test_a_robot_that_blocks_another_is_named():
    blocker = {"origin": [-0.85, 0, 0], "offset": [1, 0], "hears": {"tb0": 1}}
    room = RealtimeSimulation(team_of(pair(origin=[-2, 0, 0]) | {"tb2": blocker}), saved=recorded())
    room.drivers["tb2"].stop(room.now)
    room.run(45)
    assert "tb2 blocks its way" in room.watcher.outcome().reason


@pytest.mark.sweep(seed=[0])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("seed", range(2))
def test_followers_that_start_on_each_others_side_of_a_tight_triangle_form_up(side, seed):
    robots = {"tb0": {"origin": [0, 0, 0]}}
    for name, other, y in ("tb1", "tb2", side), ("tb2", "tb1", -side):
        place = {"origin": [-1.5, -y, 0], "offset": [-0.435, 0.25 * y]}
        robots[name] = place | {"hears": {"tb0": 2, other: 1}}
    room, judge, _ = following(team_of(robots, seed=seed))
    assert room.run(40, lambda: judge.error() < 0.03)
    assert judge.closest > 0.29


@pytest.mark.sweep(lag=[0.4])
@pytest.mark.parametrize("lag", [0.1, 0.4])
def test_a_sound_base_at_two_metres_a_second_trips_no_watchdog(lag):
    robots = pair(origin=[-12, 3, 2])
    robots["tb0"]["drive"] = [[5, 1.9, 0], [5, 1.9, 0.3], [2, 0, 0], [4, 1.9, 0]]
    team = team_of(robots, driver={"max_speed": 2.2, "max_wheel_speed": 3}, plant={"lag": lag})
    assert play(RealtimeSimulation(team), to_consensus=True).converged


def test_a_base_with_frozen_odometry_does_not_creep_after_a_slow_leader():
    room, _, wire = following(team_of(pair()))
    room.run(10)
    base, before = room.bases["tb1"], room.pose("tb1").centre
    frozen = base.odometry(room.now)
    base.odometry = lambda now: frozen
    room.every(0.1, room.publish, "tb0", Twist(0.005))
    room.run(120)
    assert abs(room.pose("tb1").centre - before) < 0.25
    assert wire.rests("tb1")


def test_a_keyboards_one_command_is_fed_forward_while_the_leader_keeps_it():
    room = RealtimeSimulation(team_of(pair()), saved=recorded())
    judge = Judge(room)
    room.run(10)
    room.publish("tb0", Twist(0.15))
    room.run(15)
    assert judge.error() < 0.02


@pytest.mark.parametrize("cause", ["noise", "leader's pose"])
def test_a_sound_robot_is_not_taken_to_oscillate(cause):
    changes = {"plant": {"odom_noise": 0.003}, "tolerance": 0.01} if cause == "noise" else {}
    room, _, _ = following(team_of(pair(), **changes))
    leader = room.bases["tb0"]

    def step_aside():
        leader.pose = leader.pose._replace(y=0.03 if leader.pose.y <= 0 else -0.03)

    if cause != "noise":
        room.every(3, step_aside)
    assert not room.run(90, lambda: status(room, "tb1").phase is Phase.FAILED)


def test_followers_set_off_at_the_first_step_after_a_paused_world_goes_on():
    room, _, wire = following(team_of(near_slots()))
    room.every(0.1, room.publish, "tb0", Twist(0.1))
    room.run(10)
    for driver in room.drivers.values():
        driver.interruption = STANDS_STILL
        driver.tick(room.now)
    room.run(0.02)
    assert all_in(room, Phase.HOLDING)
    assert all(map(wire.rests, room.team.followers))
    for driver in room.drivers.values():
        driver.interruption = ""
    room.run(room.team.period + 0.02)
    assert not any(map(wire.rests, room.team.followers))


def test_a_stall_that_ends_with_an_old_sample_leaves_no_lasting_hold():
    room, _, _ = following(team_of(pair()))
    began = room.now + 2
    stamp_odometry(room, "tb1", lambda: began if began < room.now < began + 1.5 else room.now)
    room.run(5)
    assert all_in(room, Phase.FOLLOWING)
