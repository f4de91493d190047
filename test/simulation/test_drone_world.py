"""`ddc world` for drones. Gazebo itself flies them in test/gazebo."""

from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from ddc_consensus.cli.main import ddc
from ddc_consensus.simulation.gazebo.bridge import read_routes
from support.teams import example, write_team


def write(folder, **robots):
    """Write the example's world, with some robots' entries changed."""
    content = example("drones")
    for name, changes in robots.items():
        content["robots"][name] |= changes
    team = write_team(folder, content)
    result = CliRunner().invoke(ddc, ["world", str(team), "--out", str(folder)])
    assert result.exit_code == 0, result.output
    return ElementTree.parse(folder / "world.sdf").find("world")


def plugins(element, name):
    return element.findall(f"plugin[@name='gz::sim::systems::{name}']")


def test_a_drone_starts_at_its_height_above_its_origin_and_reports_it(tmp_path):
    changes = {"origin": [-3, 3, 0.5], "plant": {"height": 2.5, "odom_rate": 50}}
    drone = write(tmp_path, d1=changes).find("model[@name='d1']")
    assert [float(word) for word in drone.findtext("pose").split()] == [-3, 3, 3, 0, 0, 0]
    (odometry,) = plugins(drone, "OdometryPublisher")
    assert odometry.findtext("dimensions") == "3"
    assert odometry.findtext("odom_topic") == "/d1/true_odom"
    assert float(odometry.findtext("odom_publish_frequency")) == 50


def test_a_heavier_drone_has_the_same_autopilot(tmp_path):
    world = write(tmp_path, d1={"plant": {"mass": 1.2}})
    drones = [world.find(f"model[@name='{name}']") for name in ("d0", "d1")]
    assert [float(drone.findtext("link/inertial/mass")) for drone in drones] == [1.5, 1.8]
    for drone in drones:
        (control,) = plugins(drone, "MulticopterVelocityControl")
        assert control.findtext("velocityGain") == "2.7 2.7 2.7"
        assert len(plugins(drone, "MulticopterMotorModel")) == 4


def test_the_world_starts_every_drone_by_itself_and_downloads_nothing(tmp_path):
    world = write(tmp_path)
    assert world.find(".//uri") is None
    start, release = plugins(world, "TriggeredPublisher")
    topics = [output.get("topic") for output in start.findall("output")]
    assert topics == [f"/{name}/cmd_vel" for name in example("drones")["robots"]]
    step = round(1e9 * float(world.findtext("physics/max_step_size")))
    times = [int(each.findtext("input/match[@field='sim.nsec']")) for each in (start, release)]
    assert times == sorted(times)
    assert [time % step for time in times] == [0, 0]


def test_the_bridge_gives_gazebos_drone_the_autopilots_topics(tmp_path):
    write(tmp_path)
    found = {r.ros_topic_name: r.gz_topic_name for r in read_routes(tmp_path / "bridge.yaml")}
    assert found["/d1/mavros/local_position/odom"] == found["/d1/true_odom"] == "/d1/true_odom"
    assert found["/d1/mavros/setpoint_velocity/cmd_vel"] == "/d1/cmd_vel"


@pytest.mark.parametrize("height", [2.0, 4.0])
def test_drones_that_would_start_in_or_above_one_another_are_refused(tmp_path, height):
    content = example("drones")
    del content["defaults"]["plant"]
    content["robots"]["d0"].pop("drive")
    content["min_distance"] = 0.3
    content["robots"]["d1"] = {"origin": [0.5, 0, height - 2]}
    team = write_team(tmp_path, content)
    result = CliRunner().invoke(ddc, ["world", str(team), "--out", str(tmp_path)])
    assert result.exit_code != 0
    assert "0.60 m apart" in " ".join(result.output.split())
