"""What stops the robots when each node has its process, judged by the commands that bases get."""

import signal

import numpy as np
import pytest

from support.ros import Ros, free_domain

pytest.importorskip("rclpy", reason="needs ROS 2")

from support import stop_rig

pytestmark = [pytest.mark.ros, pytest.mark.one_team]


@pytest.fixture(scope="module")
def shared_rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stopping")
    with free_domain() as domain:
        ros = Ros(domain, folder)
        try:
            yield stop_rig.Rig(ros, stop_rig.logged_team(folder, stop_rig.TRIO))
        finally:
            ros.close()


@pytest.fixture
def rig(shared_rig):
    """The team on the move, whatever the last test has ended or latched."""
    return shared_rig.as_launched()


def test_ddc_stop_holds_the_followers_at_zero_until_ddc_start(rig):
    lines = rig.ros.ddc("stop", "--timeout", 60).end().stdout.splitlines()
    assert lines == ["Stopped: tb1, tb2", "Not stopped, if someone else drives it: tb0"]
    rig.wait_until_held()
    rig.statuses.wait_for("tb2", "STOPPED", "`ddc start`")
    assert rig.bases["tb0"].moving

    rig.ros.ddc("start", "--timeout", 60).end()
    rig.wait_until_moving()


def test_stale_odometry_stops_the_group_until_it_comes_again(rig):
    rig.bases["tb2"].silent = True
    try:
        rig.statuses.wait_for("tb2", "HOLDING", "`driver.odom_timeout`")
        rig.wait_until_held()
    finally:
        rig.bases["tb2"].silent = False
    rig.wait_until_moving()


def test_jumping_odometry_stops_the_group_even_after_it_has_jumped_back(rig):
    rig.bases["tb2"].glitch = 5.0
    try:
        rig.statuses.wait_for("tb2", "STOPPED", "/tb2/odom jumped")
    finally:
        rig.bases["tb2"].glitch = 0.0
    rig.wait_until_held()
    assert "`driver.max_jump`" in rig.statuses["tb2"].reason


def test_a_hung_robot_node_is_stopped_by_its_driver_and_goes_on_when_it_wakes(rig):
    rig.signal("robot", signal.SIGSTOP)
    try:
        rig.wait_until_held()
    finally:
        rig.signal("robot", signal.SIGCONT)
    rig.wait_until_moving()


def test_a_killed_robot_is_stopped_and_missed_and_rejoins_with_the_agreed_gain(rig):
    agreed = np.array(rig.statuses["tb1"].gain)
    rig.signal("robot", signal.SIGKILL)
    rig.wait_until_held()
    assert rig.statuses.wait_for("tb1", "HOLDING", "waiting for tb2").waiting_for == ["tb2"]

    rig.statuses.of["tb2"].clear()
    rig.processes["robot"] = rig.ros.node("robot", rig.team, "tb2", options=["--no-sim"])
    rig.wait_until_moving()
    rejoined = rig.statuses.wait_for("tb2", "FOLLOWING")
    assert rejoined.certified
    assert np.array_equal(rig.statuses["tb1"].gain, agreed)
    assert np.allclose(rejoined.gain, agreed, rtol=0, atol=1e-8)
    assert not np.allclose(rejoined.initial_gain, agreed, rtol=0, atol=1e-4)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_driver_that_is_told_to_end_leaves_zero_on_the_wire(rig, number):
    rig.signal("driver", number)
    rig.processes["driver"].end()
    rig.wait_until_abandoned("tb2")
    rig.wait_until_held("tb1")
