"""Reading the chosen fields of a rosbag2 recording, with no ROS installed."""

import math
from array import array
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.fields import Field, find_field, list_fields
from ddc_consensus.logs.log import Array, Signal, require_size
from ddc_consensus.logs.names import find, not_found, quote

STORAGE_SUFFIXES = (".db3", ".mcap")
STAMP_SPREAD = 0.25e9  # nanoseconds by which the delay from stamp to receipt may vary


@dataclass
class _Topic:
    """What is collected from one topic. Times are whole nanoseconds."""

    name: str
    columns: list[str] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    received: "array[int]" = field(default_factory=lambda: array("q"))
    stamps: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, message: Any, received: int) -> None:
        if not self.fields:
            self.fields = [find_field(column, self.name, message) for column in self.columns]
        stamp: Any = getattr(getattr(message, "header", None), "stamp", None)
        self.received.append(received)
        self.stamps.append(stamp.sec * 10**9 + stamp.nanosec if hasattr(stamp, "nanosec") else 0)
        self.values.extend(each.read(message) for each in self.fields)

    def seconds(self, origin: int) -> Array:
        """Stamps are free of the network's jitter, but a robot's clock may be minutes off.

        So they are shifted onto the recorder's clock, and used only if they keep pace with it.
        """
        received, stamps = np.array(self.received) - origin, np.array(self.stamps)
        if (np.diff(received) < 0).any():
            raise LogError(
                "time_backwards",
                f"Time runs backwards at message {np.argmax(np.diff(received) < 0) + 2} of "
                f"{quote(self.name)}. Give the bag's files one at a time.",
            )
        delays = np.sort(received - stamps)
        tail = len(delays) // 20
        if (np.diff(stamps) > 0).all() and delays[-1 - tail] - delays[tail] < STAMP_SPREAD:
            received = stamps + delays[len(delays) // 2]
        return np.asarray(received / 1e9)


def is_bag(path: Path) -> bool:
    """Whether the path is a bag's folder, its metadata.yaml or one of its storage files."""
    return path.is_dir() or path.suffix in STORAGE_SUFFIXES or path.name == "metadata.yaml"


def read_bag(path: Path, wanted: Sequence[str]) -> list[Signal]:
    """One signal for each of the ``wanted`` columns, such as ``/odom.twist.twist.linear.x``."""
    path.stat()
    try:
        topics = _collect(_sources(path), wanted)
    except (LogError, PermissionError):
        raise
    except Exception as error:  # a damaged file fails in SQLite, zstd, struct or rosbags itself
        raise _damaged(str(error) or type(error).__name__) from None
    origin = min(topic.received[0] for topic in topics)
    signals = {}
    for topic in topics:
        times = topic.seconds(origin)
        table = np.array(topic.values).reshape(len(times), -1)
        table[~np.isfinite(table)] = math.nan
        for column, found, values in zip(topic.columns, topic.fields, table.T, strict=True):
            signals[column] = Signal(found.name, times, values)
    return [signals[column] for column in wanted]


def _damaged(cause: str) -> LogError:
    return LogError(
        "damaged",
        f"The bag is truncated or damaged ({cause.rstrip('.')}). Copy it again, or repair it "
        "with `ros2 bag reindex` or `mcap recover`.",
    )


def _sources(path: Path) -> list[Path]:
    """A recorder that was killed leaves storage files with no metadata.yaml."""
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir() or (folder / "metadata.yaml").exists():
        return [folder]
    files = [file for file in folder.iterdir() if file.suffix in STORAGE_SUFFIXES]
    if not files:
        raise LogError(
            "not_a_bag",
            "This folder holds no metadata.yaml, .db3 or .mcap file. Give a rosbag2 recording or "
            "a CSV file; a recorded run keeps one in robots/NAME/data.csv.",
        )
    return sorted(files, key=lambda file: (len(file.name), file.name))


def _collect(sources: list[Path], wanted: Sequence[str]) -> list[_Topic]:
    from rosbags.rosbag2 import Reader

    with ExitStack() as stack:
        readers = [stack.enter_context(Reader(source)) for source in sources]
        connections = [connection for reader in readers for connection in reader.connections]
        recorded = sorted({each.topic for each in connections if each.msgcount})
        topics: dict[str, _Topic] = {}
        for column in wanted:
            try:
                name = recorded[find("/" + column.partition(".")[0].lstrip("/"), recorded, "topic")]
            except LogError as error:
                columns = _all_columns(readers)
                raise not_found(column, columns) if len(columns) < 100 else error from None
            topics.setdefault(name, _Topic(name)).columns.append(column)
        chosen = [each for each in connections if each.topic in topics]
        expected = sum(each.msgcount for each in chosen)
        require_size(expected, len(wanted), "messages on the chosen topics")
        types = _types(chosen)
        for reader in readers:
            own = [each for each in reader.connections if each.topic in topics]
            for connection, received, data in reader.messages(own) if own else ():
                message = types.deserialize_cdr(data, connection.msgtype)
                topics[connection.topic].add(message, received)
    found = sum(len(topic.received) for topic in topics.values())
    if found < expected:
        raise _damaged(f"it lists {expected} messages on the chosen topics, and holds {found}")
    return list(topics.values())


def _types(connections: list[Any]) -> Any:
    """The bag's own message definitions or, as Humble embeds none, those of standard ROS 2."""
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    definitions: dict[str, Any] = {}
    for connection in connections:
        text = connection.msgdef.data
        if connection.msgdef.format.name == "IDL":
            for part in filter(None, text.split("=" * 80 + "\n")):
                body = part.partition("\n")[2] if part.startswith("IDL: ") else part
                definitions.update(get_types_from_idl(body))
        elif text:
            definitions.update(get_types_from_msg(text, connection.msgtype))
    if any(connection.msgtype not in definitions for connection in connections):
        definitions = {**get_typestore(Stores.ROS2_HUMBLE).fielddefs, **definitions}
    for connection in connections:
        if connection.msgtype not in definitions:
            raise LogError(
                "unknown_type",
                f"The bag does not define {quote(connection.msgtype)}, the type of "
                f"{quote(connection.topic)}. Record it with MCAP storage, which keeps the "
                "definitions, or export the topic as CSV.",
            )
    types = get_typestore(Stores.EMPTY)
    types.register(definitions)
    return types


def _all_columns(readers: list[Any]) -> list[str]:
    """The columns of each topic's first message, and the bare name of a topic of unknown type."""
    columns: dict[str, list[str]] = {}
    for reader in readers:
        for connection in reader.connections:
            if connection.topic in columns or not connection.msgcount:
                continue
            try:
                types = _types([connection])
            except LogError:
                columns[connection.topic] = [connection.topic]
                continue
            for _, _, data in reader.messages([connection]):
                message = types.deserialize_cdr(data, connection.msgtype)
                columns[connection.topic] = list_fields(connection.topic, message)
                break
    return [column for topic in sorted(columns) for column in columns[topic]]
