"""A base's two topics: their standard message types, and who is at their other ends."""

from collections.abc import Callable
from typing import Any

from geometry_msgs import msg as geometry
from nav_msgs.msg import Odometry

from ddc_consensus.errors import InputError
from ddc_consensus.nodes.clocks import seconds
from ddc_consensus.nodes.geometry import fill_pose, fill_twist, pose_of, tilted_pose_of, twist_of
from ddc_consensus.nodes.host import HostedNode
from ddc_consensus.nodes.wire import best_effort
from ddc_consensus.simulation.gazebo.bridge import true_odom
from ddc_consensus.team import Team
from ddc_consensus.vehicles.topics import Topics
from ddc_consensus.vehicles.vehicle import Setpoint

_UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"
"""What the ROS graph calls a node whose endpoints were discovered before it was."""

LOOK_FOR_REAL_BASES = 4.5
"""Seconds for which a simulated base looks for a real one before it takes its topics. That must
outlast the three seconds between Fast DDS's announcements, as the first ones are often lost."""

GAZEBO_NODES = "gazebo", "gazebo_bridge"
"""Our relay, and the name that we give to `ros_gz_bridge`."""

TakeOdometry = Callable[[Any, Any, float], None]
"""Takes a pose, its twist if it has one, and its stamp."""


class VehicleTopics:
    """Robot ``name``'s `odom` and `cmd_vel`, as seen from ``node``."""

    def __init__(self, node: HostedNode, team: Team, name: str) -> None:
        settings = team.robots[name].driver
        assert settings is not None
        self._node, self._name = node, name
        self._topics = Topics(name, settings)
        self._stamped, self._zero_stamp = settings.stamped, settings.zero_stamp
        self._map_frame, self._flies = settings.map_frame, settings.flies
        self._command_frame = settings.frame_id if settings.flies else f"{name}/base_link"
        self._simulators = {(f"/{name}", "plant")}
        if team.gazebo:
            self._simulators = {("/", node_name) for node_name in GAZEBO_NODES}
        self._cmd_vel_type = geometry.TwistStamped if settings.stamped else geometry.Twist
        self._odom_type = Odometry if settings.odom_type == "odometry" else geometry.PoseStamped
        self.cmd_vel: Any = None
        """The publisher of commands, once there is one."""

    def listen_to_odom(self, take: TakeOdometry) -> None:
        """Pass on the newest pose. A queued one would look fresh."""
        listen_to_poses(self._node, self._odom_type, self._topics.odom, take, flies=self._flies)

    def listen_to_cmd_vel(self, take: Callable[[Setpoint], None]) -> None:
        """Pass on each command."""

        def receive(message: Any) -> None:
            take(twist_of(message.twist if self._stamped else message, flies=self._flies))

        topic = self._topics.cmd_vel
        self._node.create_subscription(self._cmd_vel_type, topic, receive, best_effort())

    def offer_cmd_vel(self) -> None:
        """Create the publisher. It is reliable, which suits bases that subscribe either way."""
        self.cmd_vel = self._node.create_publisher(self._cmd_vel_type, self._topics.cmd_vel, 1)

    def send_cmd_vel(self, twist: Setpoint) -> None:
        """Publish a command, if there is a publisher."""
        if self.cmd_vel is not None:
            message = self._cmd_vel_type()
            fill_twist(message.twist if self._stamped else message, twist)
            if self._stamped:
                message.header.frame_id = self._command_frame
                if not self._zero_stamp:
                    message.header.stamp = self._node.stamp()
            self.cmd_vel.publish(message)

    def offer_odom(self) -> Callable[[Any, Any], None]:
        """Create a simulated base's publisher, and return the function that feeds it."""
        return self._offer(self._odom_type, self._topics.odom, f"{self._name}/odom")

    def offer_true_odom(self) -> Callable[[Any, Any], None]:
        """The same for its true pose in the team's frame."""
        return self._offer(Odometry, true_odom(self._name), self._map_frame)

    def _offer(self, kind: Any, topic: str, frame: str) -> Callable[[Any, Any], None]:
        publisher = self._node.create_publisher(kind, topic, 10)

        def send(pose: Any, twist: Any) -> None:
            message = kind()
            message.header.stamp, message.header.frame_id = self._node.stamp(), frame
            target = message.pose
            if kind is Odometry:
                message.child_frame_id, target = f"{self._name}/base_link", message.pose.pose
                fill_twist(message.twist.twist, twist)
            fill_pose(target, pose)
            publisher.publish(message)

        return send

    def types_in_use(self) -> tuple[set[str], set[str]]:
        """The types with which other nodes publish `odom`, and subscribe to `cmd_vel`."""
        node = self._node
        publishers = node.get_publishers_info_by_topic(self._topics.odom)
        ours = {(f"/{self._name}", "driver")}
        subscribers = [
            end
            for end in node.get_subscriptions_info_by_topic(self._topics.cmd_vel)
            if (end.node_namespace, end.node_name) not in ours and end.node_name != _UNKNOWN_NODE
        ]
        return {end.topic_type for end in publishers}, {end.topic_type for end in subscribers}

    def simulated_odom(self, *, expected: int = 1) -> bool:
        """Whether `odom` comes from our simulated base alone. Refuses if anyone else publishes it.

        A simulated team starts by itself, so it must never reach a real robot.
        """
        ends = self._node.get_publishers_info_by_topic(self._topics.odom)
        known = [(e.node_namespace, e.node_name) for e in ends if e.node_name != _UNKNOWN_NODE]
        if len(ends) > expected or not self._simulators.issuperset(known):
            raise InputError("taken", self._topics.taken())
        return bool(known)


def listen_to_poses(
    node: HostedNode, kind: Any, topic: str, take: TakeOdometry, *, flies: bool = False
) -> None:
    """Pass on the newest `Odometry` or `PoseStamped` of a topic."""
    read = tilted_pose_of if flies else pose_of

    def receive(message: Any) -> None:
        stamp = seconds(message.header.stamp)
        if kind is Odometry:
            take(read(message.pose.pose), twist_of(message.twist.twist, flies=flies), stamp)
        else:
            take(read(message.pose), None, stamp)

    node.create_subscription(kind, topic, receive, best_effort(1))
