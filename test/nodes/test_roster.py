"""When `ddc start`, `ddc stop` and `ddc status` may take it that they have found every robot."""

import pytest

from ddc_consensus.consensus.messages import TICK
from support.ros import wait_for

pytestmark = pytest.mark.ros
pytest.importorskip("rclpy", reason="needs ROS 2")

ANNOUNCEMENT_PERIOD = 3.0
"""Seconds between Fast DDS's announcements of a process."""


def test_the_search_outlasts_a_lost_announcement(ros):
    from ddc_msgs.msg import Measurement

    from ddc_consensus.nodes.clients.roster import Roster

    node = ros.wire.node
    roster = Roster(node)
    for name in "early", "late":
        node.create_publisher(Measurement, f"/{name}/measurement", 1)
        assert wait_for(roster.discover, name) == [name]
        for _ in range(round(ANNOUNCEMENT_PERIOD / TICK)):
            roster.discover()
            assert not roster.covered_by(roster.names)

    for _ in range(round(1 / TICK)):
        roster.discover()
    assert roster.covered_by({"early", "late"})
    assert not roster.covered_by({"early"})
