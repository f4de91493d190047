"""The topics under `/<name>/`, and the conversion between their messages and ours."""

import dataclasses
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import ddc_msgs.msg
import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from ddc_consensus.consensus.messages import Data, FallenBehind, Gain, Phase, Status
from ddc_consensus.nodes.host import HostedNode
from ddc_consensus.text import printable

Message = TypeVar("Message")

_KEPT = {Status: 10, Data: 1, Gain: 10}
"""How many messages of these kinds a publisher keeps for late subscribers."""

_TO_ROS: dict[str, Callable[[Any], Any]] = {  # by a field's annotation
    "Array": np.ndarray.tolist,
    "Phase": int,
    "tuple[str, ...]": list,
    "bool": bool,
    "int": int,
    "float": float,
    "str": str,
}
_FROM_ROS: dict[str, Callable[[Any], Any]] = {  # the other types come as they are
    "Array": np.frombuffer,
    "Phase": Phase,
    "tuple[str, ...]": lambda texts: tuple(map(printable, texts)),
    "str": printable,
}


def topic(kind: type, name: str) -> str:
    """The topic on which robot ``name`` has messages of ``kind``."""
    return f"/{name}/{kind.__name__.lower()}"


def best_effort(depth: int = 10) -> QoSProfile:
    """For a subscription, which then matches any publisher and never holds it up."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class MatchingSubscription:
    """Asks for as much as all of a topic's publishers offer: resends, and a message that is kept.

    A subscription that asks gets nothing at all from a publisher that does not offer.
    """

    def __init__(self, node: Node, kind: type, name: str, take: Callable[[Any], None]) -> None:
        self._node, self._kind, self._name, self._take = node, kind, name, take
        self._held: Any = None

    def update(self) -> None:
        """Call now and then."""
        offers = [end.qos_profile for end in self._node.get_publishers_info_by_topic(self._name)]
        wanted = best_effort()
        if all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers):
            wanted.reliability = ReliabilityPolicy.RELIABLE
            if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
                wanted.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if offers and (self._held is None or self._held.qos_profile != wanted):
            if self._held is not None:
                self._node.destroy_subscription(self._held)
            self._held = self._node.create_subscription(self._kind, self._name, self._take, wanted)


class Sender:
    """Publishes one kind of message, reliably for those who ask.

    Its topic is under the node's namespace, or else under that of ``robot``.
    """

    def __init__(self, node: Node, kind: type, robot: str = "") -> None:
        ros_type = getattr(ddc_msgs.msg, kind.__name__)
        qos = _lasting(kind) if kind in _KEPT else QoSProfile(depth=10)
        name = topic(kind, robot) if robot else kind.__name__.lower()
        self.publisher = node.create_publisher(ros_type, name, qos)
        self._fields = [(name, _TO_ROS[annotation]) for name, annotation in _fields(kind).items()]
        self._read = operator.attrgetter(*_fields(kind))
        self._message = ros_type()
        self._last: tuple[object, ...] = (None,) * len(self._fields)

    def __call__(self, message: object) -> None:
        """Publish ``message``. Only the fields that are new objects are set again."""
        target, values = self._message, self._read(message)
        for value, last, (name, convert) in zip(values, self._last, self._fields, strict=True):
            if value is not last:
                setattr(target, name, convert(value))
        self._last = values
        self.publisher.publish(target)


def listen(
    node: HostedNode,
    kind: type[Message],
    name: str,
    take: Callable[[str, Message, float], None],
    *,
    depth: int = 10,
    refuse: Callable[[str, str, str], None] = lambda kind, name, problem: None,
) -> Any:
    """Call ``take(name, message, now)`` with robot ``name``'s messages, or else ``refuse``.

    Returns the subscription, unless it is shared with an earlier listener.
    """
    pool, now = node.host.pool, node.host.now
    listeners = [] if pool is None else pool.setdefault(topic(kind, name), [])
    listeners.append((take, refuse))
    if len(listeners) > 1:
        return None
    fields, ros_type = _fields(kind), getattr(ddc_msgs.msg, kind.__name__)
    # A generated message keeps its fields in its first slots, behind much slower properties.
    read = operator.attrgetter(*ros_type.__slots__[: len(fields)])
    conversions = [
        (index, _FROM_ROS[annotation])
        for index, (field, annotation) in enumerate(fields.items())
        if annotation in _FROM_ROS and field != "team"  # A fingerprint is compared, never shown.
    ]

    def receive(message: object) -> None:
        values = list(read(message))
        try:
            for index, convert in conversions:
                values[index] = convert(values[index])
        except ValueError as error:
            for _, refuse in listeners:
                refuse(kind.__name__.lower(), name, str(error))
        else:
            ours = kind(*values)
            for take, _ in listeners:
                take(name, ours, now())

    qos = _lasting(kind) if kind in (Status, Data) else best_effort(depth)
    return node.create_subscription(ros_type, topic(kind, name), receive, qos)


def fallen_behind_sender(node: Node) -> Callable[[FallenBehind], None]:
    """What publishes a leader's `fallen_behind`, in a type that anybody can read."""
    publisher = node.create_publisher(Bool, "fallen_behind", 1)
    return lambda message: publisher.publish(Bool(data=message.data))


def listen_to_fallen_behind(
    node: HostedNode, leader: str, take: Callable[[bool, float], None]
) -> None:
    """Call ``take(behind, now)`` with each word of a leader's node."""

    def receive(message: Any) -> None:
        take(message.data, node.host.now())

    node.create_subscription(Bool, f"/{leader}/fallen_behind", receive, best_effort(1))


def _lasting(kind: type) -> QoSProfile:
    return QoSProfile(depth=_KEPT[kind], durability=DurabilityPolicy.TRANSIENT_LOCAL)


def _fields(kind: type) -> dict[str, str]:
    return {field.name: str(field.type) for field in dataclasses.fields(kind)}
