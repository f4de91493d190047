"""Scans and poses that are of no use, from publishers that know nothing of us."""

import copy
import math

import numpy as np
import pytest

from support.driven import Statuses
from support.ros import wait_for
from support.teams import write_team

pytest.importorskip("rclpy", reason="needs ROS 2")

from geometry_msgs.msg import PoseStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2

from support.foreign_room import LATCHED, RADIUS, Room, RoomBase, fix_of, scan_of

pytestmark = pytest.mark.ros


class Source:
    """Keeps publishing what `make` gives, whatever its type. If latched, it does so once."""

    def __init__(self, node, topic):
        self._node, self._topic = node, topic
        self._wanted = self._sent = None, None
        self._publisher = self._offer = None
        node.create_timer(0.1, self._publish)

    def give(self, make, qos=qos_profile_sensor_data):
        self._wanted = wanted = make, qos
        wait_for(lambda: self._sent is wanted, f"a message on {self._topic}")

    def _publish(self):
        make, qos = wanted = self._wanted
        if make and not (qos is LATCHED and self._sent is wanted):
            message = make()
            if self._offer != (type(message), qos):
                if self._publisher:
                    self._node.destroy_publisher(self._publisher)
                self._offer = type(message), qos
                self._publisher = self._node.create_publisher(type(message), self._topic, qos)
            self._publisher.publish(message)
        self._sent = wanted


@pytest.mark.lasts(25)
def test_each_fault_is_named_and_holds_a_follower_that_moves_without_it(ros, pair):
    content = copy.deepcopy(pair) | {"autostart": True}
    content["defaults"]["driver"] |= {"radius": RADIUS, "localisation": "amcl_pose"}
    content["robots"]["tb1"]["driver"] = {"scan": "scan", "scan_timeout": 2}
    del content["defaults"]["plant"]
    for robot in content["robots"].values():
        del robot["origin"]
    node, room, noise = ros.wire.node, Room(), np.random.default_rng(0)
    leader = RoomBase(node, "tb0", room, (50, 0, 0))
    base = RoomBase(node, "tb1", room, (0, 0, 0))
    scans, fixes = Source(node, "/tb1/scan"), Source(node, "/tb1/amcl_pose")
    statuses = Statuses(ros.wire, ["tb1"])

    def scan(**fields):
        message = scan_of(base, noise)
        for field, value in fields.items():
            setattr(message, field, value)
        return message

    def fix(of=base, frame="map", variance=1e-3, age=0):
        message = fix_of(of)
        message.header.frame_id, message.pose.covariance[0] = frame, variance
        message.header.stamp.sec -= age
        return message

    def stands(reason):
        wait_for(lambda: reason in statuses["tb1"].reason and not base.moving, statuses.__str__)
        heard = len(base.commands)
        wait_for(lambda: len(base.commands) > heard + 4, "zeros")
        assert not any(moves for _, moves in base.commands[heard:]), reason

    def moves():
        statuses.wait_for("tb1", "FOLLOWING")
        wait_for(lambda: base.moving, statuses.__str__)

    # Each base's only pose is from before its driver. The leader's is sound, and places it.
    Source(node, "/tb0/amcl_pose").give(lambda: fix(leader, age=600), LATCHED)
    fixes.give(lambda: fix(variance=1e6, age=600), LATCHED)
    scans.give(scan)
    ros.ddc("run", write_team(ros.folder, content))
    stands("the covariance on /tb1/amcl_pose says that it is lost")
    assert not any(moves for _, moves in base.commands)
    fixes.give(fix)  # Volatile and best-effort from here on.
    moves()

    faults = [
        (scans, lambda: scan(ranges=[]), "/tb1/scan has no rays"),
        (scans, lambda: scan(angle_min=math.nan), "`angle_increment` that is not finite"),
        (scans, lambda: scan(angle_increment=math.inf), "`angle_increment` that is not finite"),
        (scans, PointCloud2, "/tb1/scan carries sensor_msgs/msg/PointCloud2"),
        (scans, None, "the last scan on /tb1/scan is more than 2 s old"),
        (fixes, lambda: fix(frame="odom"), "the pose on /tb1/amcl_pose is in the frame"),
        (fixes, lambda: fix(variance=1e6), "the covariance on /tb1/amcl_pose says that it is lost"),
        (fixes, PoseStamped, "/tb1/amcl_pose carries geometry_msgs/msg/PoseStamped"),
    ]
    for source, make, reason in faults:
        source.give(make)
        stands(reason)
        source.give(scan if source is scans else fix)
        moves()

    wait_for(lambda: base.way > 0.2, statuses.__str__)  # An old pose no longer says where it is.
    fixes.give(lambda: fix(age=600), LATCHED)
    stands("the stamps on /tb1/amcl_pose are more than 10 s behind")
