"""A base's `scan` and its localisation: their standard message types, in and out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import LaserScan

from ddc_consensus.nodes.clocks import seconds
from ddc_consensus.nodes.geometry import fill_pose, pose_of
from ddc_consensus.nodes.host import HostedNode
from ddc_consensus.nodes.wire import MatchingSubscription, best_effort
from ddc_consensus.team import Team
from ddc_consensus.vehicles.sensing.sensors import Fix, Scan
from ddc_consensus.vehicles.topics import Topics

_VARIANCES = 0, 7, 35
"""Where those of x, y and yaw lie in a covariance."""

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class SensorTopics:
    """Robot ``name``'s sensors, as seen from ``node``. It may have neither."""

    def __init__(self, node: HostedNode, team: Team, name: str) -> None:
        settings = team.robots[name].driver
        assert settings is not None
        self._node, self._name, self._topics = node, name, Topics(name, settings)
        self._fixes: MatchingSubscription | None = None

    def types_in_use(self) -> tuple[set[str], ...]:
        """The types with which other nodes publish each."""
        topics = self._topics.scan, self._topics.localisation
        return tuple({end.topic_type for end in self._publishers(topic)} for topic in topics)

    def listen_to_scans(self, take: Callable[[Scan, float], None]) -> None:
        """Pass on the newest scan."""

        def receive(message: Any) -> None:
            angles = message.angle_min, message.angle_increment
            with np.errstate(invalid="ignore"):
                ranges = np.frombuffer(message.ranges, np.float32).astype(float)
            limits = message.range_min, message.range_max
            take(
                Scan(seconds(message.header.stamp), *angles, *limits, ranges), self._node.host.now()
            )

        self._node.create_subscription(LaserScan, self._topics.scan, receive, best_effort(1))

    def listen_to_fixes(self, take: Callable[[Fix, float], None]) -> None:
        """Call now and then. AMCL's only pose may be long past, so that must be asked for."""

        def receive(message: Any) -> None:
            variances = tuple(float(message.pose.covariance[index]) for index in _VARIANCES)
            header, pose = message.header, pose_of(message.pose.pose)
            take(
                Fix(seconds(header.stamp), header.frame_id, pose, variances), self._node.host.now()
            )

        if self._topics.localisation:
            kind, topic = PoseWithCovarianceStamped, self._topics.localisation
            self._fixes = self._fixes or MatchingSubscription(self._node, kind, topic, receive)
            self._fixes.update()

    def offer_scans(self) -> Callable[[Scan], None]:
        """Create a simulated laser's publisher, and return the function that feeds it."""
        topic = self._topics.scan
        publisher = self._node.create_publisher(LaserScan, topic, qos_profile_sensor_data)

        def send(scan: Scan) -> None:
            message = LaserScan(angle_min=scan.angle_min, angle_increment=scan.angle_increment)
            _fill_header(message.header, scan.stamp, f"{self._name}/base_scan")
            message.angle_max = scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment
            message.range_min, message.range_max = scan.range_min, scan.range_max
            message.ranges.frombytes(scan.ranges.astype(np.float32).tobytes())
            publisher.publish(message)

        return send

    def offer_fixes(self) -> Callable[[Fix], None]:
        """The same for simulated localisation, which keeps its last pose as AMCL does."""
        kind = PoseWithCovarianceStamped
        publisher = self._node.create_publisher(kind, self._topics.localisation, _LATCHED)

        def send(fix: Fix) -> None:
            message = kind()
            _fill_header(message.header, fix.stamp, fix.frame)
            fill_pose(message.pose.pose, fix.pose)
            message.pose.covariance[list(_VARIANCES)] = fix.variances
            publisher.publish(message)

        return send

    def _publishers(self, topic: str) -> list[Any]:
        return self._node.get_publishers_info_by_topic(topic) if topic else []


def _fill_header(header: Any, stamp: float, frame: str) -> None:
    header.stamp, header.frame_id = Time(nanoseconds=round(stamp * 1e9)).to_msg(), frame
