"""However `ddc run` ends, the last command that a base gets is zero."""

import copy
import os
import signal
from pathlib import Path

import pytest

from support.teams import write_team

pytest.importorskip("rclpy", reason="needs ROS 2")

from support import stop_rig

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_run_that_is_told_to_end_leaves_zero_on_the_wire(ros, pair, number):
    rig = stop_rig.Rig(ros, pair).as_ddc_run()
    rig.signal("run", number)
    rig.wait_until_abandoned()
    run = rig.processes["run"]
    run.wait_for_line("Certified:")
    assert "Traceback" not in run.stderr


def test_the_drivers_of_a_killed_run_send_zero_and_end(ros, pair):
    content = copy.deepcopy(pair)
    content["defaults"]["driver"]["command_timeout"] = 200  # So that this is not what stops it.
    rig = stop_rig.Rig(ros, content).as_ddc_run()
    rig.signal("run", signal.SIGKILL)
    rig.wait_until_abandoned()
    assert "Traceback" not in rig.processes["run"].stderr


def test_an_error_that_keeps_growing_ends_the_run_with_zero_on_the_wire(ros, pair):
    rig = stop_rig.Rig(ros, stop_rig.never_limited(pair)).as_ddc_run()
    rig.let_the_leader_slip()
    assert "tb1: its error kept growing" in rig.processes["run"].end(1).stderr
    rig.wait_until_abandoned()


def test_a_run_whose_drivers_are_killed_ends_and_warns_that_a_base_may_drive_on(ros, pair):
    if not Path("/proc/thread-self/children").exists():
        pytest.skip("this kernel does not list a process's children")
    run = ros.ddc("run", write_team(ros.folder, pair), "--no-sim")
    run.wait_for_line("waiting")
    child = Path(f"/proc/{run.popen.pid}/task/{run.popen.pid}/children").read_text()
    os.kill(int(child), signal.SIGKILL)
    assert "a base may still obey its last command" in run.end(2).stderr
