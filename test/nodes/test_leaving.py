"""A process ends with its own status, whatever becomes of its way out of ROS."""

import subprocess
import sys

import pytest

from support.ros import DEADLINE

DEADLOCK = """
import ctypes
from ddc_consensus.nodes.processes import leaving

leaving.PATIENCE = 1
leaving.on_leaving(ctypes.PyDLL(None).pause)  # It keeps Python's lock, as rclpy does.
print("the summary")
leaving.leave({status})
print("not reached")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the timer is Linux's")
@pytest.mark.parametrize("status", [0, 2])
def test_a_deadlock_on_the_way_out_loses_neither_the_status_nor_the_output(status):
    command = [sys.executable, "-c", DEADLOCK.format(status=status)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (status, "the summary\n", "")
