"""The nodes as separate processes, seen from the wire."""

import signal

import numpy as np
import pytest

from ddc_consensus import load_team, simulate
from support.ros import wait_for
from support.teams import CONFIG, two_groups, write_team

pytestmark = pytest.mark.ros
pytest.importorskip("rclpy", reason="needs ROS 2")

FIVE = CONFIG / "five_followers.yaml"


def test_late_starts_and_a_killed_monitor_change_nothing(ros, tmp_path):
    from ddc_msgs.msg import Status

    path = write_team(tmp_path, two_groups())
    team, options = load_team(path), ["--steps=300", "--speed=max"]
    statuses = {name: ros.wire.record(Status, f"/{name}/status") for name in team.robots}
    monitor = ros.node("monitor", path)
    robots = [ros.node("robot", path, "a2", options=options)]
    robots[0].wait_for_line("no measurement on /a2/measurement")
    plants = [ros.node("plant", path, "a1", "a2"), ros.node("plant", path, "b1")]
    robots[0].wait_for_line("agreeing: waiting for a1")
    robots += [ros.node("robot", path, name, options=options) for name in ("a1", "b1")]
    monitor.wait_for_line("no word yet from leader")
    wait_for(lambda: any(status.certified for status in statuses["a2"]), "a2's certificate")
    monitor.kill()
    robots.append(ros.node("robot", path, "leader", options=options))
    wait_for(lambda: all(statuses.values()), "the test's own discovery")
    plants.append(ros.node("plant", path, "leader"))

    for robot in robots:
        robot.end()
    expected = simulate(team, steps=300)
    for name, heard in statuses.items():
        last = wait_for(lambda heard=heard: heard and heard[-1].finished and heard[-1], name)
        wanted = expected.robots[name]
        np.testing.assert_allclose(last.state, wanted.state, rtol=0, atol=1e-8)
        if name != "leader":
            np.testing.assert_allclose(last.gain, wanted.gain.ravel(), rtol=0, atol=1e-8)
    for plant in plants:
        plant.signal()
        plant.end()


def test_a_robot_subscribes_to_its_own_plant_and_its_links_alone(ros):
    ros.ddc("run", FIVE).wait_for_line("6 following")
    graph = ros.wire.node

    def topics(node, robot):
        if (node, f"/{robot}") not in graph.get_node_names_and_namespaces():
            return None
        return {
            topic for topic, _ in graph.get_subscriber_names_and_types_by_node(node, f"/{robot}")
        }

    for robot, links in {"f1": ["f2", "f3"], "f4": ["leader", "f2", "f5"]}.items():
        wanted = {
            "robot": {f"/{robot}/measurement", *(f"/{link}/state" for link in links)},
            "gain_consensus": {f"/{link}/gain" for link in links if link != "leader"},
            "plant": {f"/{robot}/command"},
        }
        for node, expected in wanted.items():
            wait_for(lambda n=node, r=robot, e=expected: (topics(n, r) or set()) >= e, node)
            assert topics(node, robot) == expected


def test_ctrl_c_ends_every_executable_with_no_traceback(ros):
    nodes = [
        ros.node("monitor", FIVE),
        ros.node("plant", FIVE, "f1"),
        ros.node("robot", FIVE, "f1"),
    ]
    nodes[0].wait_for_line("no word yet")
    nodes[2].wait_for_line("learning")
    for node in nodes:
        node.signal(signal.SIGINT)
    for node in nodes:
        node.end()


def test_bad_messages_on_the_wire_are_dropped_and_reported(ros):
    from ddc_msgs.msg import State, Status

    statuses = ros.wire.record(Status, "/f1/status")
    robot = ros.node("robot", FIVE, "f1")
    publisher = ros.wire.node.create_publisher(State, "/f2/state", 10)
    own = load_team(FIVE).fingerprint
    for message, complaint in [
        (State(team="another", state=[0.0] * 4), "different team file"),
        (State(team=own, state=[0.0] * 3), "3 numbers where 4"),
        (State(team=own, state=[float("nan")] * 4), "not finite"),
        (State(team=own, state=[0.0] * 4, phase=200), "200"),
    ]:

        def reported(message=message, complaint=complaint):
            publisher.publish(message)
            return statuses and complaint in statuses[-1].last_dropped

        wait_for(reported, complaint)
    assert robot.running


def test_an_executable_refuses_a_robot_that_is_not_in_the_team(ros):
    assert "Did you mean f1?" in ros.node("robot", FIVE, "ff1").end(2).stderr
    assert "gives f1 no driver" in ros.node("driver", FIVE, "f1").end(2).stderr
