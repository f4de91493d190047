"""The walls and the arena, as an RViz that starts late gets them, and the drones' markers."""

import numpy as np
import pytest
import yaml

from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.watcher import Watcher
from support.ros import wait_for
from support.teams import CONFIG, example, make_team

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


def drones(folder):
    arena = {"min": [-8, -6, 0.5], "max": [10, 10, 6]}
    robots = {"d0": {"origin": [0, 0, 0]}, "d1": {"origin": [-3, 2, 0]}}
    content = example("drones") | {"arena": arena, "min_distance": 1.2, "robots": robots}
    return make_team(folder, content)


def xyz(point):
    return point.x, point.y, point.z


def test_an_arena_with_a_ceiling_is_a_box(tmp_path):
    from ddc_consensus.nodes.team.markers import surroundings_markers

    (box,) = surroundings_markers(drones(tmp_path)).markers
    assert (box.ns, box.type) == ("arena", box.LINE_LIST)
    ends = np.reshape([xyz(point) for point in box.points], (12, 2, 3))
    assert [set(axis) for axis in ends.reshape(-1, 3).T] == [{-8, 10}, {-6, 10}, {0.5, 6}]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    assert sorted(lengths) == [5.5] * 4 + [16] * 4 + [18] * 4


def test_a_drone_has_a_drop_line_its_height_and_a_column_as_wide_as_min_distance(tmp_path):
    from builtin_interfaces.msg import Time

    from ddc_consensus.nodes.team.markers import team_markers

    watcher = Watcher(drones(tmp_path), RunListener(), print)
    watcher.latest[1] = 0
    watcher.latest[1, :3] = -3, 2, 2.5
    drawn = {marker.ns: marker for marker in team_markers(watcher, Time()).markers}
    assert xyz(drawn["robots"].pose.position) == (-3, 2, 2.5)
    assert [xyz(point) for point in drawn["drops"].points] == [(-3, 2, 2.5), (-3, 2, 0.5)]
    assert drawn["heights"].text == "2.5m"
    column = drawn["columns"]
    assert (xyz(column.pose.position), xyz(column.scale)) == ((-3, 2, 1.5), (1.2, 1.2, 2))
    assert column.type == column.CYLINDER and column.color.a < 0.5
