"""The walls and the arena, as an RViz that starts late gets them."""

import numpy as np
import pytest
import yaml

from support.ros import wait_for
from support.teams import CONFIG

pytestmark = pytest.mark.ros
pytest.importorskip("rclpy", reason="needs ROS 2")


def test_a_late_viewer_with_the_shipped_settings_gets_walls_and_arena(ros):
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from visualization_msgs.msg import Marker, MarkerArray

    view = yaml.safe_load((CONFIG / "team.rviz").read_text())["Visualization Manager"]
    (topic,) = (shown["Topic"] for shown in view["Displays"] if shown["Name"] == "Surroundings")
    diagnostics = ros.wire.record(DiagnosticArray, "/diagnostics")
    ros.node("monitor", CONFIG / "doorway.yaml")
    wait_for(lambda: diagnostics, "the monitor")
    durability = DurabilityPolicy[topic["Durability Policy"].upper().replace(" ", "_")]
    drawings, qos = [], QoSProfile(depth=topic["Depth"], durability=durability)
    ros.wire.node.create_subscription(MarkerArray, topic["Value"], drawings.append, qos)
    walls, arena = wait_for(lambda: drawings, "the surroundings")[0].markers

    assert {walls.header.frame_id, arena.header.frame_id} == {view["Global Options"]["Fixed Frame"]}
    assert (walls.ns, walls.type) == ("walls", Marker.TRIANGLE_LIST)
    a, b, c = np.reshape([complex(point.x, point.y) for point in walls.points], (-1, 3)).T
    areas = ((b - a).conj() * (c - a)).imag / 2
    assert areas.reshape(3, 2).sum(axis=1) == pytest.approx([0.16, 0.16, 0.24])
    middles = (a + b + c).reshape(3, 2).sum(axis=1) / 6
    assert middles == pytest.approx([1.2 + 1.2j, 1.2 - 1.2j, 3 + 1.6j])
    assert (arena.ns, arena.type) == ("arena", Marker.LINE_STRIP)
    ring = [(-2.5, -2), (5.5, -2), (5.5, 2), (-2.5, 2), (-2.5, -2)]
    assert [(point.x, point.y) for point in arena.points] == ring
