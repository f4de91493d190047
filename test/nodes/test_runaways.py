"""Clocks that are set or paused, dead launches and second starts, judged by what the bases get.

Times are counted in the test's own messages, which stall whenever the machine does.
"""

import copy
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.ros import wait_for

pytest.importorskip("rclpy", reason="needs ROS 2")

from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock

from support import stop_rig

pytestmark = pytest.mark.ros


class World:
    """Publishes /clock at the pace of real time, unless it is paused."""

    def __init__(self, rig):
        self.paused, self._ticks = False, 0
        self._publisher = rig.ros.wire.node.create_publisher(Clock, "/clock", 1)
        rig.ros.wire.node.create_timer(0.02, self._tick)

    def nanoseconds(self):
        return self._ticks * 20_000_000

    def _tick(self):
        self._ticks += not self.paused
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(self.nanoseconds(), 10**9)
        self._publisher.publish(message)


def seconds_until_zero(rig, since):
    """By the count of the base's reports, at 27 a second."""
    rig.wait_until_still("tb1")
    return sum(since < report[0] < rig.stopped_at("tb1") for report in rig.bases["tb1"].track) / 27


def test_a_wall_clock_that_is_set_back_does_not_keep_the_zero_from_an_abandoned_base(ros, pair):
    library = ros.folder / "set_clock.so"
    source = Path(stop_rig.__file__).with_name("set_clock.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    ros.environment |= {"LD_PRELOAD": str(library), "CLOCK_SET_FILE": str(ros.folder / "set")}
    rig = stop_rig.Rig(ros, pair).as_launched()
    (ros.folder / "set").touch()
    killed = rig.signal("robot", signal.SIGKILL)
    assert seconds_until_zero(rig, killed) < 2 + 3  # The `command_timeout`, and a busy machine.


@pytest.mark.sweep(flags=[["--sim-time"]])
@pytest.mark.parametrize("flags", [["--sim-time"], ["--ros-args", "-p", "use_sim_time:=true"]])
def test_a_paused_world_gets_zero_from_the_backstop_and_from_a_signal(ros, pair, flags):
    content = copy.deepcopy(pair)
    content["defaults"]["driver"] |= {"max_jump": 100, "odom_timeout": 10}  # The bases run on.
    rig = stop_rig.Rig(ros, content)
    world = World(rig)
    for base in rig.bases.values():
        base.clock = world.nanoseconds
    rig.as_launched(*flags)
    world.paused = True
    assert seconds_until_zero(rig, rig.bases["tb1"].track[-1][0]) < 2 + 3
    rig.statuses.wait_for("tb1", "HOLDING", "simulated time has stood still")

    world.paused = False
    rig.wait_until_moving()
    world.paused = True
    rig.signal("driver", signal.SIGTERM)
    rig.processes["driver"].end()
    rig.wait_until_abandoned()


def test_nodes_end_with_a_zero_when_the_launch_that_started_them_dies(ros, pair):
    launch = ros.start(sys.executable, "-c", "import signal; signal.pause()")
    rig = stop_rig.Rig(ros, pair).as_launched(f"--end-with={launch.popen.pid}")
    launch.signal(signal.SIGKILL)  # It stays a zombie, as nobody waits for it.
    for process in rig.processes.values():
        process.end()
    rig.wait_until_abandoned()


def test_a_second_start_is_refused_before_it_publishes_anything(ros, pair):
    rig = stop_rig.Rig(ros, pair).as_ddc_run()
    seconds = [
        ros.ddc("run", rig.team, "--no-sim", "--only", "tb1"),
        ros.ddc("run", rig.team),
        ros.node("driver", rig.team, "tb1", options=["--no-sim"]),
    ]

    def all_ended():
        assert ros.wire.node.count_publishers("/tb1/cmd_vel") == 1
        return not any(second.running for second in seconds)

    wait_for(all_ended, "the refusals")
    for second in seconds:
        assert "is already running" in second.end(2).stderr
    rig.wait_until_moving()


def test_a_twin_on_another_machine_is_heard_before_anything_is_published(ros, pair):
    from ddc_msgs.msg import Measurement

    rig, node = stop_rig.Rig(ros, pair), ros.wire.node
    twin = node.create_publisher(Measurement, "/tb1/measurement", 1)
    node.create_timer(0.1, lambda: twin.publish(Measurement()))
    ros.environment["ROS_STATIC_PEERS"] = "127.0.0.1"  # So that it expects other machines.
    second = ros.node("driver", rig.team, "tb1", options=["--no-sim"])
    assert "driver node of tb1 is already running" in second.end(2).stderr
    assert not rig.bases["tb1"].moving


def test_no_wheel_gets_more_than_its_limit_on_the_wire(ros, pair):
    commands = ros.wire.record(Twist, "/tb1/cmd_vel")
    rig = stop_rig.Rig(ros, pair).as_ddc_run()
    rig.joystick.push(0.3, 1.0)

    def wheels():
        return [abs(each.linear.x) + 0.08 * abs(each.angular.z) for each in commands[:]]

    wait_for(lambda: sum(speed > 0.199 for speed in wheels()) > 10, "the limit")
    assert max(wheels()) <= 0.2 + 1e-9


def test_a_pushed_namespace_changes_no_topic_and_parameters_can_be_listed(ros, pair):
    rig = stop_rig.Rig(ros, pair).as_launched("--ros-args", "-r", "__ns:=/pushed")
    assert "a namespace has no effect" in rig.processes["driver"].stderr
    services = ros.wire.node.get_service_names_and_types
    wait_for(lambda: "/tb1/driver/list_parameters" in dict(services()), "parameter services")


def test_odometry_that_starts_at_the_origin_ends_the_run_before_anything_moves(ros, pair):
    content = copy.deepcopy(pair)
    content["robots"]["tb1"]["origin"] = [-1.5, 0, 0]
    rig = stop_rig.Rig(ros, content | {"autostart": True})
    rig.bases["tb1"].glitch = -1.5
    assert "`driver.odom_frame: team`" in ros.ddc("run", rig.team, "--no-sim").end(2).stderr
    assert not any(moves for _, moves in rig.bases["tb1"].commands)
