"""`ddc status`, `/diagnostics` and the markers, read from the wire."""

import json

import numpy as np
import pytest
import yaml

from support.ros import wait_for
from support.teams import CONFIG, example, two_groups, write_team

pytestmark = pytest.mark.ros
pytest.importorskip("rclpy", reason="needs ROS 2")


def diagnostics(arrays):
    """The newest entry of each name."""
    return {entry.name: entry for array in list(arrays) for entry in array.status}


@pytest.mark.lasts(20)
def test_status_and_diagnostics_name_the_missing_robot(ros, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

    path = write_team(tmp_path, two_groups())
    arrays = ros.wire.record(DiagnosticArray, "/diagnostics")
    ros.node("plant", path, "leader", "a1", "b1")
    ros.node("robot", path, "leader", "a1", "b1").wait_for_line("waiting for a2")

    def warning():
        entry = diagnostics(arrays).get("ddc_consensus: a1")
        return entry and entry.level == DiagnosticStatus.WARN and "waiting for a2" in entry.message

    wait_for(warning, "a1's warning")

    watch = ros.ddc("status", "--watch", "--json")

    def complete():
        lines = watch.stdout.split("\n")[:-1]
        robots = json.loads(lines[-1])["robots"] if lines else {}
        return "a2" in robots and robots.get("a1", {}).get("waiting_for") == ["a2"] and robots

    assert wait_for(complete, lambda: watch.stdout)["a2"]["phase"] == "missing"
    watch.signal()
    watch.end()

    table = ros.ddc("status", "--timeout", 10).end().stdout
    rows = {line.split()[0]: line for line in table.splitlines()}
    assert rows["a2"].split()[1] == "missing"
    assert "waiting for a2" in rows["a1"]


def test_commands_say_so_when_no_team_is_running(ros):
    for command in "status", "stop":
        assert "No team was found" in ros.ddc(command, "--timeout", 0.5).end(1).stderr


def test_markers_and_diagnostics_show_a_team_in_formation(ros):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
    from visualization_msgs.msg import MarkerArray

    view = yaml.safe_load((CONFIG / "team.rviz").read_text())["Visualization Manager"]
    drawings = ros.wire.record(MarkerArray, view["Displays"][1]["Topic"]["Value"])
    arrays = ros.wire.record(DiagnosticArray, "/diagnostics")
    ros.ddc("run", CONFIG / "five_followers.yaml", "--speed", 5).wait_for_line("consensus reached")
    assert "Stopped: f1, f2, f3, f4, f5, leader" in ros.ddc("stop", "--timeout", 60).end().stdout
    seen = len(drawings)
    markers = wait_for(lambda: drawings[seen + 1 :], "markers")[-1].markers

    def places(space):
        points = {m.id: m.pose.position for m in markers if m.ns == space}
        return {number: np.array([point.x, point.y]) for number, point in points.items()}

    robots, slots, entries = places("robots"), places("slots"), example("five_followers")["robots"]
    assert {marker.header.frame_id for marker in markers} == {view["Global Options"]["Fixed Frame"]}
    assert [marker.text for marker in markers if marker.ns == "names"] == list(entries)
    for number, entry in list(enumerate(entries.values()))[1:]:
        np.testing.assert_allclose(slots[number] - robots[0], entry["offset"], atol=1e-9)
        np.testing.assert_allclose(robots[number], slots[number], atol=0.1)
    (links,) = (marker for marker in markers if marker.ns == "links")
    assert len(links.points) == 2 * sum(len(entry.get("hears", ())) for entry in entries.values())

    def stopped_in_formation():
        newest = diagnostics(arrays)
        team, f3 = newest.get("ddc_consensus: whole team"), newest.get("ddc_consensus: f3")
        return team and f3 and team.level == DiagnosticStatus.OK and "stopped" in f3.message and f3

    values = {pair.key: pair.value for pair in wait_for(stopped_in_formation, "both").values}
    assert (values["certified"], values["rate"]) == ("True", "0.9463")
