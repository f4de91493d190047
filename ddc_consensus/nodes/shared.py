"""The topics that a whole team shares, and the conversion between their messages and ours."""

import dataclasses
import enum
import functools
import typing
from collections.abc import Callable
from typing import Any

import ddc_msgs.msg
import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ddc_consensus.nodes.host import HostedNode
from ddc_consensus.nodes.wire import best_effort
from ddc_consensus.team import Revision
from ddc_consensus.text import printable

_LONGEST_TEXT = 2000
_KEPT_REVISIONS = QoSProfile(depth=4, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def shared_topic(kind: type) -> str:
    """The topic for messages of ``kind``."""
    return f"/ddc_{kind.__name__.lower()}"


def shared_sender(node: Node, kind: type) -> Callable[[object], None]:
    """What publishes messages of ``kind``."""
    qos = _KEPT_REVISIONS if kind is Revision else QoSProfile(depth=10)
    publisher = node.create_publisher(_ros_type(kind), shared_topic(kind), qos)
    return lambda message: publisher.publish(to_ros(message))


def listen_shared(node: HostedNode, kind: type, take: Callable[[Any, float], None]) -> None:
    """Call ``take(message, now)`` with each message of ``kind`` that makes sense."""

    def receive(message: object) -> None:
        try:
            ours = from_ros(message, kind)
        except ValueError:  # A constant that a later version has added.
            return
        take(ours, node.host.now())

    qos = _KEPT_REVISIONS if kind is Revision else best_effort(200)
    node.create_subscription(_ros_type(kind), shared_topic(kind), receive, qos)


def to_ros(value: Any) -> Any:
    """One of our messages, or one of its fields, as ROS has it."""
    if dataclasses.is_dataclass(value):
        kind: type = type(value)
        return _ros_type(kind)(**{name: to_ros(getattr(value, name)) for name in _fields(kind)})
    if isinstance(value, tuple):
        return [to_ros(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return int(value) if isinstance(value, enum.IntEnum) else value


def from_ros(value: Any, kind: Any) -> Any:
    """The reverse, for a message or a field of type ``kind``."""
    if kind is str:
        return printable(value[:_LONGEST_TEXT])
    if kind in (int, float, bool):
        return value
    if typing.get_origin(kind) is tuple:
        return tuple(from_ros(item, typing.get_args(kind)[0]) for item in value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return kind(**{n: from_ros(getattr(value, n), each) for n, each in _fields(kind).items()})
    return kind(value) if isinstance(kind, enum.EnumMeta) else np.array(value, dtype=float)


def _ros_type(kind: type) -> Any:
    return getattr(ddc_msgs.msg, kind.__name__)


@functools.cache
def _fields(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)
