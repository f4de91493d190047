"""The ROS half of our stand-in for `ros_gz_bridge`. It carries what a team needs, and no more."""

import contextlib
import functools
import json
import subprocess
import threading
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.exceptions import InvalidTopicNameException
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from ddc_consensus.errors import InputError
from ddc_consensus.nodes.host import HostedNode
from ddc_consensus.simulation.gazebo import bridge
from ddc_consensus.simulation.gazebo.programs import Gazebo

Json = dict[str, Any]
"""A message of Gazebo's. Fields that are zero are left out."""


class Relay:
    """Publishes and subscribes on ``node``. ``process`` is the half that speaks to Gazebo."""

    def __init__(self, node: HostedNode, gazebo: Gazebo, routes: list[bridge.Route]) -> None:
        self._outlets: dict[int, tuple[Any, Callable[[Json], Any]]] = {}
        arguments: list[str] = []
        for route in routes:
            if bridge.CARRIED.get(route.ros_type_name) == (route.gz_type_name, route.direction):
                self._connect(node, route, len(arguments) // 3)
                arguments += route.direction, route.gz_topic_name, route.gz_type_name
            else:
                node.say(f"{route.ros_topic_name} is not bridged: that needs `ros_gz_bridge`")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = gazebo.start(gazebo.relay(node.say), *arguments, **pipes)
        threading.Thread(target=self._pump, daemon=True).start()

    def _connect(self, node: HostedNode, route: bridge.Route, number: int) -> None:
        topic = route.ros_topic_name
        try:
            if route.direction == bridge.TO_ROS:
                kind, convert = _TO_ROS[route.ros_type_name]
                self._outlets[number] = node.create_publisher(kind, topic, 10), convert
            else:
                kind = Twist if route.ros_type_name == bridge.TWIST else TwistStamped
                node.create_subscription(kind, topic, functools.partial(self._command, number), 10)
        except InvalidTopicNameException:
            problem = f"The bridge's configuration has {topic!r}, which is no ROS topic"
            raise InputError("world", f"{problem}. Use letters, digits, `_` and `/`.") from None

    def _command(self, number: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        parts = {"linear": twist.linear, "angular": twist.angular}
        text = json.dumps({key: {"x": v.x, "y": v.y, "z": v.z} for key, v in parts.items()})
        assert self.process.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # The node reports that the process has ended.
            self.process.stdin.write(f"{number} {text}\n".encode())
            self.process.stdin.flush()

    def _pump(self) -> None:
        assert self.process.stdout is not None
        for line in self.process.stdout:
            number, _, text = line.partition(b" ")
            if number.isdigit() and text.endswith(b"}\n") and self.process.returncode is None:
                publisher, convert = self._outlets[int(number)]
                publisher.publish(convert(json.loads(text)))


def _clock(source: Json) -> Any:
    message = Clock()
    _fill_time(message.clock, source.get("sim", {}))
    return message


def _odometry(source: Json) -> Any:
    message = Odometry()
    message.child_frame_id = _fill_header(message.header, source).get("child_frame_id", "")
    _fill(message.pose.pose, source.get("pose", {}), "position", "orientation")
    _fill(message.twist.twist, source.get("twist", {}), "linear", "angular")
    return message


def _pose(source: Json) -> Any:
    message = PoseStamped()
    _fill_header(message.header, source)
    _fill(message.pose, source, "position", "orientation")
    return message


def _scan(source: Json) -> Any:
    """Of several layers of rays it takes the middle one, as `ros_gz_bridge` does."""
    message = LaserScan()
    _fill_header(message.header, source)
    message.header.frame_id = source.get("frame", "").replace("::", "/")
    for ours, theirs in _SCAN_FIELDS.items():
        setattr(message, ours, float(source.get(theirs, 0)))
    count = source.get("count", 0)
    start = source.get("verticalCount", 0) // 2 * count
    for name in "ranges", "intensities":  # `float` also reads "Infinity", "-Infinity" and "NaN".
        getattr(message, name).extend(map(float, source.get(name, ())[start : start + count]))
    return message


def _fill(target: Any, source: Json, *vectors: str) -> None:
    for name in vectors:
        vector, values = getattr(target, name), source.get(name, {})
        for axis in "xyzw" if name == "orientation" else "xyz":
            setattr(vector, axis, float(values.get(axis, 0)))


def _fill_header(header: Any, source: Json) -> dict[str, str]:
    """Returns the further entries of Gazebo's header."""
    theirs = source.get("header", {})
    entries = {each.get("key"): each.get("value", [""])[0] for each in theirs.get("data", ())}
    _fill_time(header.stamp, theirs.get("stamp", {}))
    header.frame_id = entries.get("frame_id", "")
    return entries


def _fill_time(target: Any, source: Json) -> None:
    target.sec, target.nanosec = int(source.get("sec", 0)), int(source.get("nsec", 0))


_SCAN_FIELDS = {
    "angle_min": "angleMin",
    "angle_max": "angleMax",
    "angle_increment": "angleStep",
    "range_min": "rangeMin",
    "range_max": "rangeMax",
}
_TO_ROS: dict[str, tuple[Any, Callable[[Json], Any]]] = {
    bridge.CLOCK: (Clock, _clock),
    bridge.ODOMETRY: (Odometry, _odometry),
    bridge.POSE: (PoseStamped, _pose),
    bridge.SCAN: (LaserScan, _scan),
}
