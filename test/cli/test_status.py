"""`ddc status` in a pipeline."""

import json
import sys

import pytest

from support.ros import Ros, free_domain

pytestmark = pytest.mark.ros
pytest.importorskip("rclpy", reason="needs ROS 2")


def test_a_watch_ends_quietly_when_its_reader_does(tmp_path):
    pipeline = '"$0" -m ddc_consensus status --watch --json | head -n 1'
    with free_domain() as domain:
        watch = Ros(domain, tmp_path).start("sh", "-c", pipeline, sys.executable)
        try:
            watch.end()
        finally:
            watch.kill()
    assert json.loads(watch.stdout) == {"format": 1, "robots": {}, "teams": {}}
    assert "Broken pipe" not in watch.stderr
