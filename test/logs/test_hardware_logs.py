"""The outcomes expected of logs measured on real hardware, each figure to 15%."""

from pathlib import Path

import numpy as np
import pytest

from ddc_consensus.learning import design
from ddc_consensus.logs import read_log
from ddc_consensus.team import load_team
from support.logs import COMMAND, SPEED, design_json, real_log, run_design

PAPER = Path(__file__).parents[2] / "config" / "paper.yaml"
CAR = ("--state", "vel encoder", "--input", "throttle")
CAR_TIMES = [(), ("--time", "elapsed time sensors"), ("--period", 0.1)]
TURN, TURN_COMMAND = "/odom.twist.twist.angular.z", "/cmd_vel.angular.z"


def assert_certified(arguments, **expected):
    status, result = design_json(*arguments)
    assert (status, result["certified"]) == (0, True)
    for key, value in expected.items():
        assert result[key] == [[pytest.approx(value, rel=0.15)]], key


@pytest.mark.parametrize("period", [("--period", 0.1), ()])
def test_a_turtlebots_speed_is_certified(period):
    arguments = real_log("turtlebot3_good"), "--state", SPEED, "--input", COMMAND, *period
    assert_certified(arguments, A=0.82, B=0.15, gain=-0.35)


def test_a_turtlebots_look_ahead_point_is_certified_on_the_papers_graph():
    pose = [f"/odom.pose.pose.{part}" for part in ("position.x", "position.y")]
    heading = [f"/odom.pose.pose.orientation.{part}" for part in "zw"]
    columns = [*pose, *heading, SPEED, TURN]
    log = read_log(real_log("turtlebot3_good"), columns, [COMMAND, TURN_COMMAND], period=0.1)
    x, y, z, w, speed, turn = log.states.T
    ahead = np.exp(2j * np.arctan2(z, w))
    point, velocity = x + 1j * y + 0.15 * ahead, (speed + 0.15j * turn) * ahead
    command = (log.inputs[:, 0] + 0.15j * log.inputs[:, 1]) * ahead
    result = design(
        np.column_stack([point.real, point.imag, velocity.real, velocity.imag]),
        np.column_stack([command.real, command.imag]),
        positions=(0, 1),
        eigenvalues=load_team(PAPER).network.spectrum,
    )
    assert result.certificate.certified, result.certificate.reason
    assert "made gentler" in result.certificate.assumptions[-1]
    assert np.diag(result.gain) == pytest.approx([-0.12, -0.12], rel=0.15)


@pytest.mark.sweep(milliseconds=[50, 175, 325, 500])
@pytest.mark.parametrize("milliseconds", range(50, 501, 25))
def test_a_turtlebots_gain_never_has_the_wrong_sign(milliseconds):
    signals = "--state", SPEED, "--input", COMMAND, "--period", milliseconds / 1000
    status, result = design_json(real_log("turtlebot3_good"), *signals)
    assert result["gain"][0][0] < 0 if status == 0 else result["reason"]


def test_spikes_are_reported_in_both_topics_and_leave_the_fit_alone():
    bag = real_log("turtlebot3_spikes")
    arguments = bag, "--state", TURN, "--input", TURN_COMMAND, "--period", 0.1
    assert_certified(arguments, A=0.48, B=0.36, gain=-0.23)
    summary = " ".join(run_design(*arguments).stdout.split())
    assert f"5 spikes (2 in `{TURN}`, 3 in `{TURN_COMMAND}`)" in summary


@pytest.mark.parametrize("time", CAR_TIMES)
def test_a_cars_speed_is_certified(time):
    arguments = real_log("car_speed.csv"), *CAR, *time
    assert_certified(arguments, A=0.93, B=0.50, gain=-0.14)
    assert "The gain was made gentler" in " ".join(run_design(*arguments).stdout.split())


@pytest.mark.parametrize("time", CAR_TIMES)
def test_a_dead_encoder_is_refused_by_name(time):
    status, result = design_json(real_log("car_dead_encoder.csv"), *CAR, *time)
    assert (status, result["certified"]) == (1, False)
    assert "`vel encoder` never changes" in result["reason"]


@pytest.mark.parametrize("time", [(), ("--time", "Time")])
def test_a_heater_that_starts_at_room_temperature_is_certified(time):
    assert_certified((real_log("heater.csv"), "--state", "T1", "--input", "Q1", *time), gain=-0.88)


def test_a_heater_that_was_never_on_is_refused_by_name():
    status, result = design_json(real_log("heater.csv"), "--state", "T1,T2", "--input", "Q1,Q2")
    assert (status, result["certified"]) == (1, False)
    assert "`Q2` never changes" in result["reason"]
