"""Poses and twists to and from `geometry_msgs`: on a floor, and in the air."""

import math
from collections.abc import Sequence
from typing import Any

from ddc_consensus.vehicles.multirotor.kinematics import TiltedPose, Velocity
from ddc_consensus.vehicles.planar.kinematics import Pose, Twist, yaw_of


def fill_pose(target: Any, pose: Sequence[float]) -> None:
    """Write a ``TiltedPose``, or else x, y and yaw, into a `geometry_msgs/Pose`."""
    place, turn = target.position, target.orientation
    if isinstance(pose, TiltedPose):
        place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = map(float, pose)
    else:
        place.x, place.y, yaw = map(float, pose)
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)


def pose_of(pose: Any) -> Pose:
    """As seen from above."""
    turn = pose.orientation
    return Pose(pose.position.x, pose.position.y, yaw_of(turn.x, turn.y, turn.z, turn.w))


def tilted_pose_of(pose: Any) -> TiltedPose:
    """The whole of it."""
    place, turn = pose.position, pose.orientation
    return TiltedPose(place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w)


def fill_twist(target: Any, twist: Twist | Velocity) -> None:
    """Write either kind into a `geometry_msgs/Twist`."""
    target.linear.x, target.linear.y, target.angular.z = map(float, (*twist[:2], twist.turn))
    target.linear.z = float(twist.z) if isinstance(twist, Velocity) else 0.0


def twist_of(twist: Any, *, flies: bool) -> Twist | Velocity:
    """The reverse."""
    linear, turn = twist.linear, twist.angular.z
    if flies:
        return Velocity(linear.x, linear.y, linear.z, turn)
    return Twist(linear.x, linear.y, turn)
