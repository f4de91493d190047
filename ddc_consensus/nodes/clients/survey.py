"""The node behind `ddc init`. It only listens."""

import math
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from ddc_consensus.consensus.messages import TICK
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.team.starter.found import ODOM, ODOMETRY, POSE, Reading, Topic, is_topic

_POSES = {ODOMETRY: Odometry, POSE: PoseStamped}


class Survey(HostedNode):
    """Notes the topics of the domain, and the last pose on each that may be a robot's odometry."""

    def __init__(self, host: Host) -> None:
        super().__init__(host, "ddc_init")
        self.listened = 0.0
        """Seconds, counted in ticks: none pass while this process is stalled and finds nothing."""
        self._readings: dict[str, Reading | None] = {}

    def tick(self, now: float) -> None:
        """Listen to each odometry that has appeared."""
        self.listened += TICK
        for name, _ in self.get_topic_names_and_types():
            if name in self._readings or not (is_topic(name) and ODOM.fullmatch(name)):
                continue
            if kinds := [each for each in self._published(name) if each in _POSES]:
                self._readings[name] = None
                take = partial(self._take, name)
                self.create_subscription(_POSES[kinds[0]], name, take, qos_profile_sensor_data)

    def topics(self) -> list[Topic]:
        """What is running now. A name that ROS itself would refuse cannot be asked about."""
        topics = []
        for name, types in self.get_topic_names_and_types():
            if is_topic(name):
                subscribed = [e.topic_type for e in self.get_subscriptions_info_by_topic(name)]
                reading = self._readings.get(name)
                topics.append(Topic(name, self._published(name), subscribed, reading))
            else:
                topics.append(Topic(name, types[:1], types[:1]))
        return topics

    def _published(self, name: str) -> list[str]:
        return [each.topic_type for each in self.get_publishers_info_by_topic(name)]

    def _take(self, name: str, message: Any) -> None:
        pose = message.pose.pose if isinstance(message, Odometry) else message.pose
        q = pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
        frame = message.header.frame_id
        self._readings[name] = Reading(frame, pose.position.x, pose.position.y, yaw)
