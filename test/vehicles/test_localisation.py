"""Localisation corrects drift smoothly, and a pose in doubt stops the base."""

import math

import numpy as np
import pytest

from benchmarks.starts import as_team
from ddc_consensus.consensus.messages import Position
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist
from support.bases import Samples
from support.changing import samples_for
from support.halls import hall
from support.sensing import Sensing


def test_a_late_pose_is_used_at_the_time_of_its_stamp():
    """Taken as of its arrival, each would be 0.2 m and 0.5 rad behind."""
    base, twist = Sensing(), Twist(0.2, 0, 0.5)
    for _ in range(10):
        base.run(0.5, twist)
        then = base.odom
        base.run(1.0, twist)
        base.fix(*then, age=1.0)
    assert not base.run(3).fault
    assert base.pose == pytest.approx(base.odom, abs=1e-3)


def test_a_correction_creeps_in_and_shows_no_velocity_in_the_remembered_samples():
    base = Sensing()
    base.run(1)
    base.fix(0.0, 0.2, 0.0)
    sideways = []
    for _ in range(250):
        measured = base.run()
        sideways.append(measured.state[1])
        lags, signals = base.config.memory.columns
        assert measured.state[signals == 1] == pytest.approx(measured.state[1], abs=1e-9)
        assert (measured.fault, measured.stopped, *measured.state[2:4]) == ("", False, 0, 0)
    assert lags.max() == 6
    assert np.diff(sideways).max() < 0.02 * 0.1
    assert sideways[-1] == pytest.approx(0.2, abs=0.01)


def test_a_correction_waits_while_the_robot_records():
    base = Sensing()
    base.run(1, recording=True)
    base.fix(0.1, 0.1, 0.1)
    base.run(20, recording=True)
    assert base.pose == pytest.approx([0, 0, 0], abs=1e-12)
    base.run(20)
    assert base.pose == pytest.approx([0.1, 0.1, 0.1], abs=0.01)


@pytest.mark.slow
def test_a_robot_records_the_same_samples_however_noisy_its_localisation():
    def samples(noise):
        listener = Samples()
        sim = RealtimeSimulation(
            as_team(hall(1, plant={"localisation_noise": noise})), None, listener
        )
        assert sim.run(60, lambda: listener.of)
        return listener.of["tb1"].states

    assert samples(0.05) == pytest.approx(samples(0.001), abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("pose", [(0.3, 0.0, 0.0), (0.0, 0.0, 0.6)])
def test_a_large_correction_stops_the_base_until_it_is_accepted(pose):
    base = Sensing()
    base.run(1)
    assert any(base.last(Twist))
    base.fix(*pose)
    assert base.last(Twist) == ZERO
    measured = base.run(5)
    assert (measured.stopped, base.last(Twist)) == (True, ZERO)
    assert "/tb1/amcl_pose would correct its pose by" in measured.fault
    assert base.pose == pytest.approx([0, 0, 0])
    assert "accepted the correction" in base.driver.start(base.now)
    assert not base.run().fault
    assert base.pose == pytest.approx(pose)


def test_a_better_pose_takes_the_place_of_one_that_waits_to_be_accepted():
    base = Sensing()
    base.run(1)
    base.fix(3.0, 0.0, 0.0)
    base.run()
    base.fix(0.02, 0.0, 0.0)
    assert "by 0.02 m" in base.run().fault
    base.driver.start(base.now)
    base.run()
    assert base.pose == pytest.approx([0.02, 0, 0])


@pytest.mark.parametrize("first", ["pose", "odometry"])
def test_without_an_origin_a_robot_stands_until_its_first_pose_however_old(first):
    base = Sensing(origin=None)
    base.odom = Pose(5.0, -3.0, 2.0)
    if first == "odometry":
        assert "no pose on /tb1/amcl_pose yet" in base.run(3).fault
        assert (base.last(Twist), base.last(Position)) == (ZERO, None)
    base.fix(1.0, 2.0, -1.0, age=600, variance=-1e-12)
    assert not base.run().fault
    assert base.pose == pytest.approx([1, 2, -1])


def test_silence_is_no_fault_and_is_mentioned_once_each_time_that_it_lasts_a_long_way():
    base = Sensing()
    assert not base.run(60).fault
    for times in 1, 2:
        assert not base.run(40, Twist(0.1)).fault
        assert ["nothing corrects its drift" in line for line in base.said] == [True] * times
        base.fix(*base.odom)


def test_a_pose_that_comes_while_the_odometry_stalls_is_used_afterwards():
    base = Sensing()
    base.run(1, Twist(0.1))
    base.now += 0.8
    base.fix(0.1, 0.1, 0.0)
    assert not base.run(15).fault
    assert base.pose[1] == pytest.approx(0.1, abs=0.01)


def test_a_clock_that_is_set_back_hides_no_pose():
    base = Sensing()
    base.run(20)
    base.fix(0.0, 0.0, 0.0)
    base.clock -= 8
    base.run()
    base.fix(3.0, 0.0, 0.0)
    assert base.run().stopped


def test_odometry_that_is_reset_neither_places_a_robot_nor_hides_a_large_correction():
    for origin, words in (None, "no pose on"), ((0, 0, 0), "would correct its pose by 3.00 m"):
        base = Sensing(origin)
        base.run(10, Twist(0.1))
        if origin:
            base.fix(4.0, 0.0, 0.0)
        base.odom = Pose(0.0, 0.0, 0.0)
        assert "jumped" in base.run(0.3).fault
        base.driver.start(base.now)
        assert words in base.run(1).fault
        assert base.last(Twist) == ZERO
    base.driver.start(base.now)
    base.run()
    assert base.pose == pytest.approx([4, 0, 0])


@pytest.mark.parametrize(
    ("pose", "fields", "words"),
    [
        ((0, 0, 0), {"frame": "odom"}, "is in the frame `odom`, and the team's is `map`"),
        ((0, 0, 0), {"frame": ""}, "has no `frame_id`"),
        ((0, 0, 0), {"variance": 100.0}, "its standard deviation is 10 m"),
        ((0, 0, 0), {"variance": -1.0}, "negative or not finite"),
        ((0, 0, 0), {"variance": math.nan}, "negative or not finite"),
        ((0, 0, 0), {"variance": math.inf}, "negative or not finite"),
        ((0, math.inf, 0), {}, "not finite"),
        ((0, 0, math.nan), {}, "quaternion of zeros"),
        ((0, 0, 0), {"age": 60}, "more than 10 s behind those on /tb1/odom"),
        ((0, 0, 0), {"age": -60}, "ahead of those on /tb1/odom"),
    ],
)
def test_a_pose_in_doubt_is_named_and_holds_the_base_until_a_sound_one(pose, fields, words):
    base = Sensing()
    base.run(1, Twist(0.1))
    base.fix(*pose, **fields)
    fault = base.run(2).fault
    assert words in fault
    assert "/tb1/amcl_pose" in fault
    assert base.driver.start(base.now) == fault
    assert (base.run().fault, base.last(Twist)) == (fault, ZERO)
    base.fix(0.1, 0.0, 0.0, frame="/map")
    assert not base.run().fault


def test_odometry_that_is_reset_leaves_a_localised_base_where_it_was():
    base = Sensing(origin=(1, 1, 0))
    base.run(10, Twist(0.1, 0, 0.1))
    base.run(1)
    before, base.odom = base.pose, Pose(0.0, 0.0, 0.0)
    assert "jumped" in base.run(0.3).fault
    base.driver.start(base.now)
    assert not base.run(2).fault
    assert base.pose == pytest.approx(before)


@pytest.mark.parametrize("seed", range(8))
def test_drift_of_any_kind_stays_corrected_over_a_long_way(seed):
    """The true base goes 5% further or less far, crabs, turns otherwise, and veers."""
    stream, base, true = np.random.default_rng(seed), Sensing(), Pose(0.0, 0.0, 0.0)
    far, crab, turn, veer = 0.05 * stream.choice([-1, 1], 4)
    errors = []
    for _ in range(60):
        twist = Twist(0.125, 0, stream.uniform(-0.3, 0.3))
        real = Twist((1 + far) * 0.125, crab * 0.125, (1 + turn) * twist.turn + veer * 0.125)
        base.run(2, twist)
        true = true.after(real, 2)
        base.fix(*(true.after(real, -0.3) + stream.normal(0, 0.03, 3)), age=0.3, variance=9e-4)
        errors.append(math.dist(base.pose[:2], true[:2]))
    assert math.dist(base.odom[:2], true[:2]) > 0.5
    assert np.sqrt(np.mean(np.square(errors[10:]))) < 0.03 * math.sqrt(2)  # That of a single pose.
    assert max(errors) < 0.1


@pytest.mark.slow
def test_a_simulated_team_that_has_drifted_apart_has_not_converged():
    content = hall(drive=[[30, 0.1, 0.05]], driver={"scan": None, "localisation": None})
    team = as_team(content)
    outcome = play(
        RealtimeSimulation(team, 360, saved=samples_for(team.followers)), to_consensus=False
    )
    assert outcome.final_error < 0.03 < 0.15 < outcome.true_error
    assert not outcome.converged
    assert "Set `driver.localisation`" in outcome.reason
