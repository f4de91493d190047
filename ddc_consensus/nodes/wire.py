"""The topics under `/<name>/`, and the conversion between their messages and ours."""

import dataclasses
import itertools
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
_FROM_ROS: dict[str, Callable[[Any], Any]] = {  # arrays aside, the others come as they are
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
        fields = enumerate(_fields(kind).items())
        self._fields = [(index, name, _TO_ROS[annotation]) for index, (name, annotation) in fields]
        self._read = operator.attrgetter(*_fields(kind))
        self._message = ros_type()
        self._last: tuple[object, ...] = (None,) * len(self._fields)

    def __call__(self, message: object) -> None:
        """Publish ``message``. Only the fields that are new objects are set again."""
        target, values = self._message, self._read(message)
        fresh = map(operator.is_not, values, self._last)
        for index, name, convert in itertools.compress(self._fields, fresh):
            setattr(target, name, convert(values[index]))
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
    pool, now = node.host.pool, node.host.clock.now
    listeners = [] if pool is None else pool.setdefault(topic(kind, name), [])
    listeners.append((take, refuse))
    if len(listeners) > 1:
        return None
    ros_type = getattr(ddc_msgs.msg, kind.__name__)
    read = _reader(kind, ros_type)

    def receive(message: object) -> None:
        try:
            ours, heard_at = read(message), now()
        except ValueError as error:
            for _, refuse in listeners:
                refuse(kind.__name__.lower(), name, str(error))
        else:
            for take, _ in listeners:
                take(name, ours, heard_at)

    qos = _lasting(kind) if kind in (Status, Data) else best_effort(depth)
    return node.create_subscription(ros_type, topic(kind, name), receive, qos)


def _reader(kind: type[Message], ros_type: Any) -> Callable[[object], Message]:
    """What makes our messages of one topic's. It converts texts and phases only as they change."""
    fields = list(_fields(kind).items())
    # A generated message keeps its fields in its first slots, behind much slower properties.
    read = operator.attrgetter(*ros_type.__slots__[: len(fields)])
    arrays = [index for index, (_, annotation) in enumerate(fields) if annotation == "Array"]
    conversions = {
        index: _FROM_ROS[annotation]
        for index, (field, annotation) in enumerate(fields)
        if annotation in _FROM_ROS and field != "team"  # A fingerprint is compared, never shown.
    }
    words = operator.itemgetter(*conversions) if conversions else len
    last: object = None
    converted: list[tuple[int, Any]] = []

    def ours(message: object) -> Message:
        nonlocal last, converted
        values = [*read(message)]
        if (given := words(values)) != last:
            converted = [(index, convert(values[index])) for index, convert in conversions.items()]
            last = given
        for index, value in converted:
            values[index] = value
        for index in arrays:
            values[index] = np.frombuffer(values[index])
        return kind(*values)

    return ours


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
