"""The driver alone, fed by hand."""

import math

import numpy as np
import pytest

from ddc_consensus.consensus.messages import Measurement, Position
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist, yaw_of
from support.bench import HOME, Bench


def test_the_state_is_the_look_ahead_point_in_the_teams_frame():
    bench = Bench(origin=(1, 2, math.pi / 2))
    measurement = bench.step(Pose(1, 0, math.pi / 2), Twist(0.1, 0, 1))
    assert measurement.state == pytest.approx([0.85, 3, -0.1, -0.15])
    assert abs(measurement.heading) == pytest.approx(math.pi)
    assert bench.last(Position).state == pytest.approx(measurement.state)


def test_a_pose_is_carried_forward_by_its_local_age():
    bench = Bench()
    bench.driver.on_odometry(HOME, Twist(0.2), 0.05)
    assert bench.step(None).state[0] == pytest.approx(-1.3 + 0.15 + 0.01)


def test_a_sideways_command_turns_a_differential_drive_and_slides_a_holonomic_base():
    for kind, expected in (("diff_drive", (0, 0, -0.1 / 0.15)), ("holonomic", (0, -0.1, 0))):
        bench = Bench(origin=(1, 2, math.pi / 2), driver={"type": kind})
        bench.step()
        assert bench.command(0.1, 0) == pytest.approx(expected)


def test_no_command_passes_the_limits_and_the_measurement_says_what_was_applied():
    bench, stream = Bench(driver={"max_turn_rate": 0.5}), np.random.default_rng(0)
    bench.step()
    for size in (1.0, 1e3, 1e308):
        for _ in range(20):
            wanted = size * stream.uniform(-1, 1, 2)
            twist = bench.command(*wanted)
            assert abs(twist.forward) <= 0.22 + 1e-12
            assert abs(twist.turn) <= 0.5 + 1e-12
            applied = bench.step().applied_input
            assert applied == pytest.approx([twist.forward, 0.15 * twist.turn])
            assert math.atan2(*applied) == pytest.approx(math.atan2(*wanted))


def test_a_lost_command_leaves_the_last_one_as_the_applied_input():
    bench = Bench().moving()
    first, second = bench.step(), bench.step()
    assert second.step == first.step + 1
    assert second.applied_input == pytest.approx([0.1, 0])


def test_a_command_after_mid_period_is_not_that_steps_input_and_leaves_a_gap():
    bench = Bench().moving()
    before = bench.step()
    bench.command(-0.1, 0, after=0.07)
    after = bench.step()
    assert after.applied_input == pytest.approx([0.1, 0])
    assert after.step > before.step + 1


def test_a_stall_leaves_gaps_on_both_sides_of_the_late_tick():
    bench = Bench()
    steps = [bench.step(seconds=seconds).step for seconds in (0.1, 0.11, 0.4, 0.1, 0.1)]
    assert list(np.diff(steps) == 1) == [True, False, False, True]


def test_odometry_slower_than_the_period_leaves_no_gaps_once_its_rate_is_known():
    bench = Bench()
    steps = [bench.step(None if k % 3 else HOME).step for k in range(90)]
    assert set(np.diff(steps[45:])) == {1}


def test_zero_goes_out_when_commands_stop_and_is_repeated():
    bench = Bench().moving()
    for _ in range(4):
        bench.step()
    assert bench.last(Twist) == ZERO
    bench.sent.clear()
    bench.step()
    assert bench.last(Twist) == ZERO


def test_a_repeated_command_does_not_keep_the_base_moving():
    bench = Bench().moving()
    step = bench.last(Measurement).step
    for _ in range(4):
        bench.step()
        bench.command(0.1, 0, step=step)
    assert bench.last(Twist) == ZERO


@pytest.mark.parametrize(
    ("values", "fields", "words"),
    [
        ((math.nan, 0), {}, "not finite"),
        ((math.inf, 0), {}, "not finite"),
        ((0.2,), {}, "1 numbers where 2"),
        ((0.2, 0), {"team": "other"}, "different team file"),
    ],
)
def test_a_bad_command_is_dropped_and_reported_once(values, fields, words):
    bench = Bench().moving()
    for _ in range(2):
        assert bench.command(*values, **fields) == pytest.approx((0.1, 0, 0))
    assert [words in line for line in bench.said] == [True]


@pytest.mark.parametrize("offset", [-1, 1])
def test_a_command_for_an_overtaken_or_a_future_step_is_ignored(offset):
    bench = Bench().moving().moving()
    step = bench.last(Measurement).step + offset
    assert bench.command(-0.2, 0, step=step) == pytest.approx((0.1, 0, 0))


def test_stop_sends_zero_at_once_and_latches_until_start():
    bench = Bench().moving()
    bench.driver.stop(bench.now)
    assert bench.last(Twist) == ZERO
    assert bench.step().stopped
    assert bench.command(0.1, 0) == ZERO
    assert bench.driver.start(bench.now) == ""
    assert not bench.moving().step().stopped


def test_without_autostart_nothing_moves_before_start():
    bench = Bench(autostart=False)
    assert bench.step().stopped
    assert bench.command(0.1, 0) == ZERO


def test_nothing_moves_after_shutdown_even_on_start():
    bench = Bench().moving()
    bench.driver.shutdown(bench.now)
    assert bench.last(Twist) == ZERO
    bench.driver.start(bench.now)
    assert bench.command(0.1, 0) == ZERO


def test_stale_odometry_stops_the_base_within_a_period_until_it_is_back():
    bench = Bench().moving()
    for _ in range(6):
        bench.sent.clear()
        measurement = bench.step(None)
        bench.command(0.1, 0)
    assert "/tb1/odom" in measurement.fault
    assert "odom_timeout" in measurement.fault
    assert bench.last(Twist) == ZERO
    assert bench.last(Position) is None
    assert bench.moving().step().fault == ""


@pytest.mark.parametrize(
    "spike", [Pose(5, 0, 0), Pose(0.1, 0, 0), Pose(0, 0, 3), Pose(math.nan, 0, 0)]
)
def test_a_pose_that_is_wrong_for_one_sample_is_ridden_out(spike):
    bench = Bench().moving()
    for pose in (spike, HOME, spike, HOME):
        measurement = bench.step(pose)
        assert (measurement.fault, measurement.stopped) == ("", False)
        assert measurement.state == pytest.approx([-1.15, 0, 0, 0])
        assert bench.command(0.1, 0).forward == pytest.approx(0.1)


@pytest.mark.parametrize("spike", [Twist(0, 0, 125), Twist(-40), Twist(math.nan)])
def test_an_absurd_twist_gives_way_to_what_the_poses_show(spike):
    bench = Bench()
    bench.step(HOME, Twist(0.1))
    assert bench.step(Pose(0.01, 0, 0), spike).state[2:] == pytest.approx([0.1, 0])


@pytest.mark.parametrize("pose", [Pose(0.4, 0, 0), Pose(0, 0, 1.0)])
def test_a_jump_stops_the_base_until_start_accepts_it(pose):
    bench = Bench().moving()
    bench.step(pose)
    bench.command(0.1, 0)
    bench.driver.on_odometry(pose, ZERO, bench.now + 0.05)
    assert bench.last(Twist) == ZERO
    for _ in range(50):
        measurement = bench.step(pose)
        assert bench.command(0.1, 0) == ZERO
    assert measurement.stopped
    assert "jumped" in measurement.fault
    assert "accepted the jump" in bench.driver.start(bench.now)
    assert bench.step(pose).fault == ""
    assert any(bench.command(0.1, 0))


def test_odometry_that_comes_back_reset_after_a_long_silence_is_a_jump():
    bench = Bench()
    bench.step(Pose(1, 0, 0), Twist(0.2))
    for _ in range(300):
        bench.step(None)
    assert bench.step().fault
    assert "jumped" in bench.step().fault


def test_a_sample_that_was_held_up_does_not_make_the_next_ones_a_jump():
    bench, spin = Bench(), Twist(0, 0, 2.5)
    for sent, received in ((0, 0), (0.05, 0.35), (0.35, 0.351), (0.4, 0.4)):
        bench.driver.on_odometry(Pose(0, 0, 2.5 * sent), spin, received)
    measurement = bench.step(None, seconds=0.4)
    assert (measurement.fault, measurement.heading) == ("", pytest.approx(1.0))


def test_a_small_lasting_correction_is_taken_and_leaves_a_gap():
    bench, corrected = Bench(), Pose(0.1, 0, 0)
    bench.step()
    before, after = bench.step(corrected), bench.step(corrected)
    assert (after.fault, after.state[0]) == ("", pytest.approx(-1.05))
    assert after.step > before.step + 1


def test_poses_alone_give_the_velocity_across_a_wrap_of_the_heading():
    bench = Bench(origin=(1, 0, 0), driver={"odom_type": "pose"})
    for time in np.arange(0, 1, 0.01):
        yaw = 2.2 + time
        pose = Pose(0.1 * math.sin(yaw), -0.1 * math.cos(yaw), math.remainder(yaw, math.tau))
        bench.driver.on_odometry(pose, None, time)
    bench.driver.tick(time)
    expected = (0.1 + 0.15j) * np.exp(1j * yaw)
    assert complex(*bench.last(Measurement).state[2:]) == pytest.approx(expected, abs=1e-3)


def test_a_base_that_is_given_time_to_start_holds_the_robot_but_is_not_named_until_then():
    bench = Bench()
    bench.driver.start_up = 10.0
    assert all("odom yet" in bench.step(None).fault for _ in range(90))
    assert bench.said == []
    faults = {bench.step(None).fault for _ in range(20)}
    assert bench.said == list(faults)


def test_a_silent_topic_is_named_once_with_its_settings():
    bench = Bench()
    for _ in range(60):
        measurement = bench.step(None)
    assert bench.said == [measurement.fault]
    assert "/tb1/odom" in measurement.fault
    assert "`driver.odom_type`" in measurement.fault


@pytest.mark.parametrize(
    ("odom", "cmd_vel", "words"),
    [
        (["geometry_msgs/msg/PoseStamped"], [], ("/tb1/odom", "`driver.odom_type: pose`")),
        (["turtlesim/msg/Pose"], [], ("turtlesim/msg/Pose", "`driver.odom`")),
        ([], ["geometry_msgs/msg/Twist"], ("/tb1/cmd_vel", "`driver.stamped: false`")),
    ],
)
def test_a_topic_of_the_other_type_is_named_with_the_setting_to_change(odom, cmd_vel, words):
    bench = Bench()
    bench.driver.on_types(odom, cmd_vel)
    fault = bench.step().fault
    assert all(word in fault for word in words)
    bench.driver.on_types(["nav_msgs/msg/Odometry"], ["geometry_msgs/msg/TwistStamped"])
    assert bench.step().fault == ""


def test_a_leaders_input_is_its_cmd_vel_and_silence_is_zero():
    bench = Bench("tb0")
    bench.step()
    for _ in range(2):
        bench.driver.on_cmd_vel(Twist(5, 0, 1), bench.now + 0.08)
        measurement = bench.step()
    assert measurement.applied_input == pytest.approx([0.22, 0.15])
    for _ in range(5):
        measurement = bench.step()
    assert not measurement.applied_input.any()


def test_a_leaders_driver_leaves_cmd_vel_alone_unless_it_excites():
    bench = Bench("tb0")
    bench.step()
    bench.command(0.1, 0)
    bench.driver.stop(bench.now)
    bench.step(None, seconds=5)
    bench.driver.shutdown(bench.now)
    assert bench.last(Twist) is None


@pytest.mark.parametrize(
    "end",
    [lambda b: b.command(0, 0), lambda b: b.driver.stop(b.now), lambda b: None],
    ids=["done", "stopped", "robot died"],
)
def test_a_leaders_excitation_ends_with_zero_and_then_silence(end):
    bench = Bench("tb0").moving()
    end(bench)
    for _ in range(10):
        bench.step()
    assert bench.last(Twist) == ZERO
    bench.sent.clear()
    bench.step()
    assert bench.last(Twist) is None


def test_somebody_elses_command_to_an_exciting_leader_leaves_a_gap_but_an_echo_does_not():
    for heard, gap in ((None, False), (Twist(0.2), True)):
        bench = Bench("tb0").moving()
        before = bench.last(Measurement).step
        bench.driver.on_cmd_vel(heard or bench.last(Twist), bench.now + 0.02)
        assert (bench.step().step > before + 1) == gap


def test_a_quaternion_of_any_length_gives_its_yaw_and_zeros_give_none():
    assert yaw_of(0, 0, 3 * math.sin(1), 3 * math.cos(1)) == pytest.approx(2)
    assert math.isnan(yaw_of(0, 0, 0, 0))
