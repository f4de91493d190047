"""`ddc world`, and the verdict by true poses. Gazebo itself runs in test/gazebo."""

import math
from xml.etree import ElementTree

import pytest
import yaml
from click.testing import CliRunner

from benchmarks.starts import Judge
from ddc_consensus.cli.main import ddc
from ddc_consensus.errors import InputError, LogError
from ddc_consensus.report.figures.plot import plot_run
from ddc_consensus.report.verdict import judge
from ddc_consensus.runs.reader import read_run, read_samples
from ddc_consensus.runs.writer import RunWriter
from ddc_consensus.simulation.gazebo.bridge import read_routes
from ddc_consensus.simulation.gazebo.world import renders
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.simulation.sensors import drift_of
from support.bases import pair, recorded, team_of
from support.teams import CONFIG, example, make_team, write_team


def world(team, folder, status=0):
    result = CliRunner().invoke(ddc, ["world", str(team), "--out", str(folder)])
    assert result.exit_code == status, result.output
    return result.output


def test_each_robot_stands_at_its_origin_on_gazebos_own_drive(tmp_path):
    world(CONFIG / "turtlebots.yaml", tmp_path)
    root = ElementTree.parse(tmp_path / "world.sdf")
    for name, robot in example("turtlebots")["robots"].items():
        model = root.find(f"world/model[@name='{name}']")
        x, y, _, _, _, yaw = map(float, model.findtext("pose").split())
        assert [x, y, yaw] == robot["origin"]
        drive = model.find("plugin[@name='gz::sim::systems::DiffDrive']")
        assert drive.findtext("min_linear_acceleration") == "-1.0"


def test_the_bridge_follows_the_drivers_topics_and_types(tmp_path):
    content = example("turtlebots")
    content["robots"]["tb1"]["driver"] = {"cmd_vel": "base/cmd", "stamped": False}
    world(write_team(tmp_path, content), tmp_path)
    entries = yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    found = {e["ros_topic_name"]: (e["ros_type_name"], e["direction"]) for e in entries}
    assert found["/tb1/base/cmd"] == ("geometry_msgs/msg/Twist", "ROS_TO_GZ")
    assert found["/tb2/cmd_vel"] == ("geometry_msgs/msg/TwistStamped", "ROS_TO_GZ")
    assert found["/clock"] == ("rosgraph_msgs/msg/Clock", "GZ_TO_ROS")
    assert [vars(route) for route in read_routes(tmp_path / "bridge.yaml")] == entries


def doorway(folder, content=None, **drivers):
    """The team and the world of the example, with some robots' drivers changed."""
    content = content or example("doorway")
    for name, driver in drivers.items():
        content["robots"][name]["driver"] = driver
    team = make_team(folder, content)
    world(team.path, folder)
    return team, ElementTree.parse(folder / "world.sdf").find("world")


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def test_walls_and_boxes_are_solid_and_visible(tmp_path):
    walls = doorway(tmp_path)[1].find("model[@name='world.walls']")
    assert walls.findtext("static") == "true"
    for kind in "collision", "visual":
        found = [numbers(e, "pose") + numbers(e, ".//size") for e in walls.iter(kind)]
        assert found == [
            pytest.approx([1.2, 1.2, 0.25, 0, 0, math.pi / 2, 1.6, 0.1, 0.5]),
            pytest.approx([1.2, -1.2, 0.25, 0, 0, -math.pi / 2, 1.6, 0.1, 0.5]),
            pytest.approx([3, 1.6, 0.25, 0, 0, 0, 0.6, 0.4, 0.5]),
        ]


def test_a_laser_sees_every_body_but_its_own_and_not_the_floor(tmp_path):
    large = {"wheel_separation": 0.27, "radius": 0.17, "scan": "/front", "scan_pose": [0.1, 0, 3]}
    team, root = doorway(tmp_path, tb1=large)
    robots = [root.find(f"model[@name='{name}']") for name in team.robots]
    for robot in robots:
        mask = int(robot.findtext(".//visibility_mask"))
        height = numbers(robot, "pose")[2] + numbers(robot, ".//sensor/pose")[2]
        assert not mask & int(root.findtext("model[@name='world.floor']//visibility_flags"))
        for other in robots:
            seen = {bool(mask & int(v.findtext("visibility_flags"))) for v in other.iter("visual")}
            assert seen == {other is not robot}
            body = other.find(".//visual[@name='body']")
            middle = numbers(other, "pose")[2] + numbers(body, "pose")[2]
            assert abs(height - middle) + 0.075 < numbers(body, ".//length")[0] / 2
    x, y, _, _, _, yaw = numbers(robots[1], ".//sensor/pose")
    assert [x, y, yaw] == large["scan_pose"]
    scans = [r for r in read_routes(tmp_path / "bridge.yaml") if "LaserScan" in r.ros_type_name]
    assert [r.ros_topic_name for r in scans[:2]] == ["/tb0/scan", "/front"]
    assert [r.gz_topic_name for r in scans] == [r.findtext(".//sensor/topic") for r in robots]
    assert {(r.gz_type_name, r.direction) for r in scans} == {("gz.msgs.LaserScan", "GZ_TO_ROS")}
    assert renders(team, None)
    assert renders(team, tmp_path)


def test_a_world_without_lasers_needs_no_rendering(tmp_path):
    team, root = doorway(tmp_path, example("turtlebots"))
    assert "Sensors" not in ElementTree.tostring(root, encoding="unicode")
    assert not renders(team, None)
    assert not renders(team, tmp_path)


@pytest.mark.parametrize("separation", [0.16, None])
@pytest.mark.parametrize("radius", [0.1, 0.14])
def test_a_robot_lies_within_its_radius(tmp_path, separation, radius):
    content = example("doorway")
    driver = content["defaults"]["driver"]
    driver["radius"] = radius
    if separation is None:
        del driver["wheel_separation"], driver["max_wheel_speed"]
    robot = doorway(tmp_path, content)[1].find("model[@name='tb1']")
    for link in robot.iter("link"):
        for solid in link.iter("collision"):
            centre = numbers(link if solid.find("pose") is None else solid, "pose")[:2]
            assert math.hypot(*centre) + numbers(solid, ".//radius")[0] <= radius + 1e-4


def test_only_wheel_odometry_drifts(tmp_path):
    team, root = doorway(tmp_path, tb2={"odom_type": "pose"})
    for name, (distance, turn, _) in ("tb1", drift_of(team, "tb1")), ("tb2", (0, 0, 0)):
        robot = root.find(f"model[@name='{name}']")
        wheel = numbers(robot, ".//wheel_radius")[0] / numbers(robot, "pose")[2]
        separation = numbers(robot, ".//wheel_separation")[0] / 0.16
        assert (wheel, wheel / separation) == pytest.approx((1 + distance, 1 + turn))


def test_too_many_boxes_and_wheels_that_stick_out_are_refused(tmp_path):
    content = example("doorway")
    content["world"] = {"boxes": [[3, row, 0.1, 0.1] for row in range(2001)]}
    assert "2,001 boxes" in world(write_team(tmp_path, content), tmp_path, 2)
    content = example("doorway")
    content["robots"]["tb3"]["driver"] = {"radius": 0.08}
    assert "`driver.radius` to 0.096" in world(write_team(tmp_path, content), tmp_path, 2)


def test_what_cannot_be_a_world_is_refused_and_edits_are_kept(tmp_path):
    assert "no `driver`" in world(CONFIG / "paper.yaml", tmp_path, 2)
    (tmp_path / "world.sdf").write_text("mine")
    assert "may hold your edits" in world(CONFIG / "turtlebots.yaml", tmp_path, 2)
    assert (tmp_path / "world.sdf").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a list"),
        ("- [1", "line 1 is not YAML"),
        ("- 3", "entry 1 is not a mapping"),
        ("- {topic_name: /a}", "entry 1 has no `ros_type_name`"),
        ("- !!python/object/apply:os.getpid []", "not YAML"),
    ],
)
def test_a_broken_bridge_configuration_is_named(tmp_path, text, words):
    (tmp_path / "bridge.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_routes(tmp_path / "bridge.yaml")


def tell_truth(room, name):
    room.watcher.truth.add(name, room.pose(name), None, room.now, room.now)


def test_without_recent_true_poses_a_team_in_gazebo_has_not_converged():
    room = RealtimeSimulation(team_of(pair(origin=[-1, 0, 0])).in_gazebo(), 50, saved=recorded())
    room.every(0.05, tell_truth, room, "tb0")
    tell_truth(room, "tb1")
    outcome = play(room, to_consensus=False)
    assert (outcome.converged, outcome.true_error) == (False, None)
    assert "/tb1/true_odom" in outcome.reason


@pytest.mark.slow
@pytest.mark.parametrize("slip", [0.0, 0.3])
def test_a_team_that_is_truly_off_has_not_converged(tmp_path, slip):
    team = team_of(pair()).in_gazebo()
    writer = RunWriter(tmp_path, team)
    room = RealtimeSimulation(team, 100, writer, recorded())
    room.bases["tb1"].frame = room.bases["tb1"].frame._replace(y=slip)
    for name in team.robots:
        room.every(0.05, tell_truth, room, name)
    outcome = play(room, to_consensus=False)
    writer.close(outcome)
    assert outcome.final_error < 0.02
    assert outcome.true_error == pytest.approx(Judge(room).error(), abs=2e-3)
    assert outcome.converged == (not slip)
    assert not slip or "The odometry is wrong, that of tb1 by 0.3 m" in outcome.reason

    run = read_run(tmp_path)
    assert run.true_errors[-1, 2] == pytest.approx(outcome.true_error, abs=2e-3)
    assert "by Gazebo's true poses" in judge(run).sentence
    assert plot_run(run).exists()
    with pytest.raises(LogError, match="recorded in Gazebo"):
        read_samples(tmp_path, "tb1", team_of(pair()))
