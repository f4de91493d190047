"""`safety.stop_topic`, pressed by a node that is none of ours."""

import copy

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from support import stop_rig
from support.driven import Statuses
from support.ros import wait_for
from support.teams import example, write_team

pytestmark = pytest.mark.ros

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def wait_for_a_refused_start(node, name, words):
    client, answers = node.create_client(Trigger, f"/{name}/ddc_start"), []

    def refused():
        if client.service_is_ready() and len(answers) < 10 * (1 + sum(a.done() for a in answers)):
            answers.append(client.call_async(Trigger.Request()))
        results = [answer.result() for answer in answers if answer.done()]
        return any(not result.success and words in result.message for result in results)

    wait_for(refused, f"a start refused with {words!r}")


@pytest.mark.lasts(20)
def test_true_stops_a_moving_team_until_a_start_and_false_starts_nothing(ros, pair):
    content = copy.deepcopy(pair)
    content["safety"]["stop_topic"] = "pad/stop"
    rig, node, pressed = stop_rig.Rig(ros, content), ros.wire.node, Bool(data=False)
    button = node.create_publisher(Bool, "/pad/stop", qos_profile_sensor_data)
    node.create_timer(0.05, lambda: button.publish(pressed))
    rig.as_ddc_run()

    pressed.data = True
    rig.statuses.wait_for("tb1", "STOPPED")
    wait_for_a_refused_start(node, "tb0", "Release the button")
    pressed.data = False
    rig.wait_until_held()
    rig.statuses.wait_for("tb1", "STOPPED")
    rig.processes["run"].wait_for_line("tb1: stopped by /pad/stop")
    rig.set_going()


@pytest.mark.parametrize(
    ("kind", "message", "line"),
    [
        (Bool, Bool(data=True), "stopped by /stop"),
        (String, String(), "carries std_msgs/msg/String"),
    ],
    ids=["pressed before the start", "of another type"],
)
def test_linear_plants_stop_too_for_a_latched_true_or_a_button_that_cannot_be_heard(
    ros, kind, message, line
):
    content = example("five_followers") | {"safety": {"stop_topic": "/stop"}}
    ros.wire.node.create_publisher(kind, "/stop", LATCHED).publish(message)
    statuses = Statuses(ros.wire, ["f1"])
    run = ros.ddc("run", write_team(ros.folder, content))
    run.wait_for_line(line)
    statuses.wait_for("f1", "STOPPED")
    remedy = "`safety.stop_topic`" if kind is String else "Release the button"
    wait_for_a_refused_start(ros.wire.node, "f1", remedy)
