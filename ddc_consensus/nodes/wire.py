"""The topics under `/<name>/`, and the conversion between their messages and ours."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import ddc_msgs.msg
import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ddc_consensus.control.messages import Data, Gain, Phase, Status
from ddc_consensus.text import printable

Message = TypeVar("Message")

_KEPT = {Status: 10, Data: 1, Gain: 10}
"""How many messages of these kinds a publisher keeps for late subscribers."""

_Conversion = tuple[Callable[[Any], Any], Callable[[Any], Any]]
_CONVERSIONS: dict[str, _Conversion] = {  # by a field's annotation: to ROS, and back
    "Array": (np.ndarray.tolist, np.array),
    "Phase": (int, Phase),
    "tuple[str, ...]": (list, lambda texts: tuple(map(printable, texts))),
    "bool": (bool, bool),
    "int": (int, int),
    "float": (float, float),
    "str": (str, printable),
}


def topic(kind: type, name: str) -> str:
    """The topic on which robot ``name`` has messages of ``kind``."""
    return f"/{name}/{kind.__name__.lower()}"


def best_effort(depth: int = 10) -> QoSProfile:
    """For a subscription, which then matches any publisher and never holds it up."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Sender:
    """Publishes one kind of message under the node's namespace, reliably for those who ask."""

    def __init__(self, node: Node, kind: type) -> None:
        ros_type = getattr(ddc_msgs.msg, kind.__name__)
        qos = _lasting(kind) if kind in _KEPT else QoSProfile(depth=10)
        self.publisher = node.create_publisher(ros_type, kind.__name__.lower(), qos)
        self._fields = [(name, to_ros) for name, (to_ros, _) in _fields(kind)]
        self._message = ros_type()

    def __call__(self, message: object) -> None:
        """Publish ``message``."""
        target = self._message
        for name, convert in self._fields:
            setattr(target, name, convert(getattr(message, name)))
        self.publisher.publish(target)


def listen(
    node: Node,
    kind: type[Message],
    name: str,
    take: Callable[[Message], None],
    *,
    depth: int = 10,
    refuse: Callable[[str], None] = lambda problem: None,
) -> None:
    """Pass robot ``name``'s messages of ``kind`` to ``take``, or what is wrong to ``refuse``."""
    fields = [(field, from_ros) for field, (_, from_ros) in _fields(kind)]

    def receive(message: object) -> None:
        try:
            converted = kind(*[convert(getattr(message, field)) for field, convert in fields])
        except ValueError as error:
            refuse(str(error))
        else:
            take(converted)

    qos = _lasting(kind) if kind in (Status, Data) else best_effort(depth)
    node.create_subscription(getattr(ddc_msgs.msg, kind.__name__), topic(kind, name), receive, qos)


def _lasting(kind: type) -> QoSProfile:
    return QoSProfile(depth=_KEPT[kind], durability=DurabilityPolicy.TRANSIENT_LOCAL)


@functools.cache
def _fields(kind: type) -> list[tuple[str, _Conversion]]:
    return [(field.name, _CONVERSIONS[str(field.type)]) for field in dataclasses.fields(kind)]
