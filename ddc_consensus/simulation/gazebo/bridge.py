"""The topics that cross between Gazebo and ROS, in the configuration format of `ros_gz_bridge`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ddc_consensus.errors import InputError
from ddc_consensus.team import Team
from ddc_consensus.vehicles.topics import Topics

TO_ROS, TO_GAZEBO = "GZ_TO_ROS", "ROS_TO_GZ"
CLOCK, ODOMETRY = "rosgraph_msgs/msg/Clock", "nav_msgs/msg/Odometry"
POSE, SCAN = "geometry_msgs/msg/PoseStamped", "sensor_msgs/msg/LaserScan"
TWIST, TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"

CARRIED = {
    CLOCK: ("gz.msgs.Clock", TO_ROS),
    ODOMETRY: ("gz.msgs.Odometry", TO_ROS),
    POSE: ("gz.msgs.Pose", TO_ROS),
    SCAN: ("gz.msgs.LaserScan", TO_ROS),
    TWIST: ("gz.msgs.Twist", TO_GAZEBO),
    TWIST_STAMPED: ("gz.msgs.Twist", TO_GAZEBO),
}
"""The ROS types that a team needs, each with Gazebo's type and its direction."""

_LARGEST = 1 << 20


@dataclass(frozen=True)
class Route:
    """One entry of the configuration."""

    ros_topic_name: str
    gz_topic_name: str
    ros_type_name: str
    gz_type_name: str
    direction: str


def true_odom(name: str) -> str:
    """The topic of a robot's true pose in the world."""
    return f"/{name}/true_odom"


def routes(team: Team) -> list[Route]:
    """The clock, and each robot's commands, odometry, true pose and scan."""
    found = [("/clock", "/clock", CLOCK)]
    for name, robot in team.robots.items():
        driver = robot.driver
        assert driver is not None
        topics = Topics(name, driver)
        odom = f"/{name}/odom" if driver.odom_frame != "team" else true_odom(name)
        if driver.odom_type == "pose":
            found.append((topics.odom, f"/model/{name}/pose", POSE))
        else:
            found.append((topics.odom, odom, ODOMETRY))
        twist = TWIST_STAMPED if driver.stamped else TWIST
        found.append((topics.cmd_vel, f"/{name}/cmd_vel", twist))
        found.append((true_odom(name), true_odom(name), ODOMETRY))
        if topics.scan:
            found.append((topics.scan, f"/{name}/scan", SCAN))
    return [Route(ros, gazebo, kind, *CARRIED[kind]) for ros, gazebo, kind in found]


def read_routes(path: Path) -> list[Route]:
    """The entries of a configuration that a user may have edited."""
    try:
        if path.stat().st_size > _LARGEST:
            raise _wrong(path, f"it is larger than {_LARGEST:,} bytes")
        entries = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise _wrong(path, f"it cannot be read ({error.strerror})") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise _wrong(path, f"{f'line {mark.line + 1}' if mark else 'it'} is not YAML") from None
    if not isinstance(entries, list) or not entries:
        raise _wrong(path, "it is not a list of topics")
    return [_route(path, number, entry) for number, entry in enumerate(entries, start=1)]


def _route(path: Path, number: int, entry: Any) -> Route:
    if not isinstance(entry, dict):
        raise _wrong(path, f"entry {number} is not a mapping")
    topic = entry.get("topic_name") or entry.get("ros_topic_name") or entry.get("gz_topic_name")
    values = {"ros_topic_name": topic, "gz_topic_name": topic, "direction": "BIDIRECTIONAL"} | entry
    for key in Route.__annotations__:
        if not isinstance(values.get(key), str):
            raise _wrong(path, f"entry {number} has no `{key}`")
    return Route(*(str(values[key]) for key in Route.__annotations__))


def _wrong(path: Path, problem: str) -> InputError:
    return InputError("world", f"{path}: {problem}. Mend it, or write a new one with `ddc world`.")
