"""Reading the chosen fields of a ROS bag, with no ROS installed."""

import math
from array import array
from collections import Counter
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.bags.fields import Field, list_fields
from ddc_consensus.logs.bags.storage import Storage, damaged, open_bag
from ddc_consensus.logs.log import Array, Signal, Signals, Timing, require_size
from ddc_consensus.logs.names import find, fold, not_found, quote

STAMP_SPREAD = 0.25e9  # nanoseconds by which the delay from stamp to receipt may vary
LISTED_MESSAGES = 50  # of each topic, so that the joints of several publishers are all seen


class _Column:
    """What is collected for one field. Times are whole nanoseconds."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.received, self.stamps, self.values = array("q"), array("q"), array("d")

    def add(self, message: Any, received: int, stamp: int) -> None:
        if (value := self.field.read(message)) is not None:
            self.received.append(received)
            self.stamps.append(stamp)
            self.values.append(value if math.isfinite(value) else math.nan)

    def seconds(self, origin: int) -> Array:
        """Stamps are free of the network's jitter, but a robot's clock may be minutes off.

        So they are shifted onto the recorder's clock, and used only if they keep pace with it.
        """
        received, stamps = np.array(self.received) - origin, np.array(self.stamps)
        if (np.diff(received) < 0).any():
            raise LogError(
                "time_backwards",
                f"Time runs backwards at message {np.argmax(np.diff(received) < 0) + 2} of "
                f"{quote(self.field.topic)}. Give the bag's files one at a time.",
            )
        delays = np.sort(received - stamps)
        tail = len(delays) // 20
        if (np.diff(stamps) > 0).all() and delays[-1 - tail] - delays[tail] < STAMP_SPREAD:
            received = stamps + delays[len(delays) // 2]
        return np.asarray(received / 1e9)


class Bag:
    """A column is a topic and the way to a number, such as ``/odom.twist.twist.linear.x``."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def columns(self) -> list[str]:
        with open_bag(self._path) as bag:
            return [name for topic in _topics(bag) for name in _columns(bag, topic)]

    def holds(self, name: str) -> bool:
        return fold(_topic(name)) in self._folded_topics

    def read(self, wanted: list[str], timing: Timing) -> Signals:
        if timing.column:
            raise LogError("argument", "A bag's messages bring their times. Name no time column.")
        with open_bag(self._path) as bag:
            columns = [_Column(Field(name, self._find_topic(bag, name))) for name in wanted]
            self._collect(bag, columns)
            for column, name in zip(columns, wanted, strict=True):
                if not column.values:
                    raise not_found(name, _columns(bag, column.field.topic))
        origin = min(column.received[0] for column in columns)
        shared: dict[tuple[str, bytes], Array] = {}
        signals = []
        for column in columns:
            times = shared.setdefault(
                (column.field.topic, column.received.tobytes()), column.seconds(origin)
            )
            signals.append(Signal(column.field.name, times, np.array(column.values)))
        return Signals(signals, origin / 1e9)

    @cached_property
    def _folded_topics(self) -> set[str]:
        with open_bag(self._path) as bag:
            return {fold(_topic(topic)) for topic in _topics(bag)}

    def _find_topic(self, bag: Storage, name: str) -> str:
        topics = _topics(bag)
        try:
            return topics[find(_topic(name), list(map(_topic, topics)), "topic")]
        except LogError as error:
            columns = self.columns()
            raise not_found(name, columns) if len(columns) < 100 else error from None

    def _collect(self, bag: Storage, columns: list[_Column]) -> None:
        readers: dict[str, list[_Column]] = {}
        for column in columns:
            readers.setdefault(column.field.topic, []).append(column)
        held = Counter[str]()
        for connection in bag.connections:
            held[connection.topic] += connection.msgcount
        expected = sum(max(held[topic], bag.promised.get(topic, 0)) for topic in readers)
        require_size(expected, len(columns), "messages on the chosen topics")
        found = 0
        for topic, received, message in bag.messages(set(readers)):
            found += 1
            time: Any = getattr(getattr(message, "header", None), "stamp", None)
            stamp = time.sec * 10**9 + time.nanosec if hasattr(time, "nanosec") else 0
            for column in readers[topic]:
                column.add(message, received, stamp)
        if found < expected:
            cause = f"it lists {expected} messages on the chosen topics, and holds {found}"
            raise damaged(self._path, cause)


def _topic(column: str) -> str:
    return "/" + column.partition(".")[0].lstrip("/")


def _topics(bag: Storage) -> list[str]:
    return sorted({connection.topic for connection in bag.connections})


def _columns(bag: Storage, topic: str) -> list[str]:
    """The columns of a topic's first messages, or its bare name if its type is not known."""
    try:
        messages = islice(bag.messages({topic}), LISTED_MESSAGES)
        names = (name for *_, message in messages for name in list_fields(topic, message))
        return list(dict.fromkeys(names))
    except LogError:
        return [topic]
