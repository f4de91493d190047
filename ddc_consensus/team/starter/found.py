"""From the topics of a ROS domain to the robots behind them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ddc_consensus.team.file import kinds
from ddc_consensus.team.file.document import Mistake, Node, quote

ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
_STAMPED, _TWIST = "geometry_msgs/msg/TwistStamped", "geometry_msgs/msg/Twist"
_SCAN = "sensor_msgs/msg/LaserScan"

_ROBOT = r"(.*?)(?:/\w*controller|/\w+_cont|/mavros|/platform)?"
"""A robot's namespace, and then perhaps the part of the robot that has the topic."""
ODOM = re.compile(rf"{_ROBOT}/(?:odom|odometry|odometry/filtered|local_position/odom)")
_COMMAND = re.compile(rf"{_ROBOT}/(?:setpoint_velocity/)?(?:cmd_vel|reference)(?:_(?:un)?stamped)?")
_MAVROS = re.compile(r"/(local_position|setpoint_velocity)/\w+$")
_SIDEWAYS = re.compile(r"(mecanum|omni)\w*controller/\w+$")
_CAR = re.compile(r"(ackermann|cycle|steering)\w*controller/\w+$")


@dataclass(frozen=True)
class Reading:
    """The last pose on a topic."""

    frame: str
    x: float
    y: float
    yaw: float


@dataclass(frozen=True)
class Topic:
    """A topic, with the type of each of its publishers and subscribers."""

    name: str
    published: Sequence[str] = ()
    subscribed: Sequence[str] = ()
    reading: Reading | None = None


@dataclass(frozen=True)
class Found:
    """A robot that reports where it is, and takes velocities."""

    namespace: str
    odom: Topic
    cmd_vel: Topic
    scans: Sequence[str]

    @property
    def flies(self) -> bool:
        """Whether its topics are MAVROS's."""
        return bool(_MAVROS.search(self.odom.name))

    @property
    def holonomic(self) -> bool:
        """Whether its controller is one that moves sideways."""
        return bool(_SIDEWAYS.search(self.cmd_vel.name))

    @property
    def stamped(self) -> bool:
        """Whether it takes `TwistStamped`."""
        return _STAMPED in self.cmd_vel.subscribed

    @property
    def type_is_unclear(self) -> bool:
        """Whether both types of command have subscribers, of which only one may be the robot."""
        return {_STAMPED, _TWIST} <= set(self.cmd_vel.subscribed)


class _Unusable(Exception):
    """Why a namespace's topics make no robot."""


def robots_among(topics: Sequence[Topic]) -> tuple[list[Found], list[str]]:
    """The robots, and a sentence on each namespace that is left out."""
    odoms: defaultdict[str, list[Topic]] = defaultdict(list)
    commands: defaultdict[str, list[Topic]] = defaultdict(list)
    # The shallowest come first, so that no multiplexer or filter before a controller is bypassed.
    for topic in sorted(topics, key=lambda each: (each.name.count("/"), each.name)):
        if topic.published and (match := ODOM.fullmatch(topic.name)):
            odoms[match[1]].append(topic)
        if topic.subscribed and (match := _COMMAND.fullmatch(topic.name)):
            commands[match[1]].append(topic)
    robots: list[Found] = []
    left_out = []
    for space in sorted({*odoms, *commands}, key=natural):
        owner = next((each for each in robots if space.startswith(f"{each.namespace}/")), None)
        if owner and ("/_" in space or not (odoms[space] and commands[space])):
            continue
        try:
            if owner:
                raise _Unusable(f"it may be a part of {quote(owner.namespace)}")
            odom, cmd_vel = _pair(space, odoms[space], commands[space])
        except _Unusable as why:
            left_out.append(f"Left out {quote((odoms[space] or commands[space])[0].name)}: {why}.")
        else:
            lasers = (each.name for each in topics if _SCAN in each.published)
            scans = sorted(name for name in lasers if name.startswith(f"{space}/"))
            robots.append(Found(space, odom, cmd_vel, scans))
    return robots, left_out


def is_topic(name: str) -> bool:
    """Whether a team file can hold a topic's name. ROS takes every name that it can."""
    try:
        kinds.Topic().read(Node(name, 0, ""))
    except Mistake:
        return False
    return True


def natural(text: str) -> list[str]:
    """A key by which `tb2` comes before `tb10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text)]


def _pair(space: str, odoms: list[Topic], commands: list[Topic]) -> tuple[Topic, Topic]:
    if any(_MAVROS.search(each.name) for each in odoms + commands):
        odoms, commands = ([t for t in ts if _MAVROS.search(t.name)] for ts in (odoms, commands))
    if not odoms:
        raise _Unusable("nothing publishes an `odom` beside it. Start the robot's odometry")
    if not commands:
        raise _Unusable("nothing listens to a `cmd_vel` beside it. Start the robot's base")
    odom = next((each for each in odoms if {ODOMETRY, POSE} & set(each.published)), None)
    cmd_vel = next((each for each in commands if {_STAMPED, _TWIST} & set(each.subscribed)), None)
    if odom is None:
        raise _Unusable(f"it carries {quote(odoms[0].published[0])}, not `{ODOMETRY}`")
    if cmd_vel is None:
        name, kind = commands[0].name, commands[0].subscribed[0]
        raise _Unusable(f"{quote(name)} takes {quote(kind)}, not `Twist` or `TwistStamped`")
    if len(odom.published) > 1:
        raise _Unusable(
            f"it has {len(odom.published)} publishers, so robots may be sharing it. Give each "
            "robot a namespace of its own, with one source of odometry"
        )
    if not space:
        raise _Unusable(
            "it has no namespace, so any other robot like it would obey its commands. Bring each "
            "robot up in a namespace of its own, such as `/robot1`"
        )
    if any(_CAR.search(each.name) for each in odoms + commands):
        raise _Unusable("it steers like a car, and a follower must turn on the spot")
    if not (is_topic(odom.name) and is_topic(cmd_vel.name)):
        raise _Unusable("a team file cannot hold its topics' names. Use a short, plain namespace")
    return odom, cmd_vel
