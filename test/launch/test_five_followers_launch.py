"""The real launch file under launch_testing."""

import contextlib
import importlib.util
import os
import unittest

import numpy as np
import pytest

from support.ros import DEADLINE, Wire, free_domain, wait_for
from support.teams import ROOT, example

if importlib.util.find_spec("launch_testing") is None:
    pytest.skip("launch_testing is not installed", allow_module_level=True)

import launch_testing.actions
import launch_testing.asserts
from ddc_msgs.msg import Status
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.markers import keep_alive

ROBOTS = example("five_followers")["robots"]


@pytest.mark.launch_test
@keep_alive
def generate_test_description():
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    resources = contextlib.ExitStack()
    domain = resources.enter_context(free_domain())
    wire = resources.enter_context(contextlib.closing(Wire(domain)))
    statuses = {name: wire.record(Status, f"/{name}/status") for name in ROBOTS}
    source = PythonLaunchDescriptionSource(str(ROOT / "launch" / "five_followers.launch.py"))
    actions = [
        SetEnvironmentVariable("ROS_DOMAIN_ID", str(domain)),
        # With no `steps` the team runs on, until launch_testing sends it Ctrl-C.
        IncludeLaunchDescription(source, launch_arguments=[("speed", "10")]),
        launch_testing.actions.ReadyToTest(),
    ]
    return LaunchDescription(actions), {"statuses": statuses, "resources": resources}


class TestRunningTeam(unittest.TestCase):
    def test_the_monitor_logs_consensus(self, proc_output):
        proc_output.assertWaitFor("consensus reached", timeout=DEADLINE)

    def test_the_gains_agree_on_the_mean(self, statuses):
        heard = [statuses[name] for name in ROBOTS if name != "leader"]
        wait_for(lambda: all(each and each[-1].certified for each in heard), "the certificates")
        initial = np.array([each[-1].initial_gain for each in heard])
        assert np.ptp(initial, axis=0).max() > 1
        for each in heard:
            np.testing.assert_allclose(each[-1].gain, initial.mean(axis=0), atol=1e-7)

    def test_the_errors_vanish(self, statuses):
        start = np.array(ROBOTS["leader"]["start"])
        for name, entry in ROBOTS.items():
            heard = statuses[name]
            last = wait_for(lambda h=heard: h and h[-1].step >= 300 and h[-1], f"{name}'s step 300")
            place = start[:2] + 0.1 * last.step * start[2:] + entry.get("offset", 0)
            np.testing.assert_allclose(last.state, [*place, *start[2:]], atol=1e-5)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info, proc_output, resources):
        resources.close()
        assert len(proc_info.processes()) == 1 + 2 * len(ROBOTS)
        launch_testing.asserts.assertExitCodes(proc_info)
        assert not any(b"Traceback" in output.text for output in proc_output)
