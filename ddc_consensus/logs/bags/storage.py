"""Opening the files of a bag, of ROS 2 or of ROS 1, and decoding their messages.

The storage files hold all that is needed. So metadata.yaml only says which they are and how many
messages they should have, and its version and storage identifier do not matter.
"""

import importlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from ddc_consensus.errors import LogError
from ddc_consensus.logs.names import quote

_ROS2 = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
_ROS1 = (".bag", ".bag.active")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # a CDR message starts with a zero


@dataclass(frozen=True)
class Storage:
    """The open ``readers`` of a bag's files, and the messages ``promised`` on each topic."""

    readers: list[Any]
    promised: dict[str, int]

    @property
    def connections(self) -> list[Any]:
        """Those that have messages."""
        return [each for reader in self.readers for each in reader.connections if each.msgcount]

    def messages(self, topics: set[str]) -> Iterator[tuple[str, int, Any]]:
        """The topic, the nanosecond of receipt and the content of each message on ``topics``."""
        decode = _decoder([each for each in self.connections if each.topic in topics])
        for reader in self.readers:
            own = [each for each in reader.connections if each.topic in topics]
            for connection, received, data in reader.messages(own) if own else ():
                yield connection.topic, received, decode(connection, data)


def is_bag(path: Path) -> bool:
    """Whether the path is a bag's folder, its metadata.yaml or one of its storage files."""
    return path.is_dir() or path.name.endswith(_ROS2 + _ROS1) or path.name == "metadata.yaml"


def damaged(path: Path, cause: str) -> LogError:
    """The error for a bag that cannot be read to its end."""
    tool = "`ros2 bag reindex` or `mcap recover`"
    return LogError(
        "damaged",
        f"The bag is truncated or damaged ({cause.rstrip('.')}). Copy it again, or repair it "
        f"with {'`rosbag reindex`' if path.name.endswith(_ROS1) else tool}.",
    )


@contextmanager
def open_bag(path: Path) -> Iterator[Storage]:
    """Open the bag. Whatever goes wrong while it is open is a LogError."""
    path.stat()
    try:
        files, promised = _contents(path)
        with ExitStack() as stack:
            yield Storage([_reader(file, stack) for file in files], promised)
    except (LogError, PermissionError):
        raise
    except Exception as error:  # a damaged file fails in SQLite, zstd, struct or rosbags itself
        if "Profile is not ros2" in str(error):
            raise LogError(
                "not_a_bag",
                "This MCAP file was not recorded by ROS 2. Give the bag that it was made from, or "
                "export its topics as CSV.",
            ) from None
        raise damaged(path, str(error) or type(error).__name__) from None


def _contents(path: Path) -> tuple[list[Path], dict[str, int]]:
    """A recorder that was killed leaves storage files with no metadata.yaml, or an empty one."""
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir():
        return [path], {}
    names, promised = _metadata(folder / "metadata.yaml")
    files = [folder / name for name in names]
    if lost := [file.name for file in files if not file.exists()]:
        raise LogError(
            "damaged",
            f"The bag lacks {quote(lost[0])}, which its metadata.yaml lists. Copy it again, or "
            "give the .db3 or .mcap files that are there.",
        )
    files = files or [
        file
        for file in sorted(folder.iterdir(), key=lambda file: (len(file.name), file.name))
        if file.name.endswith(_ROS2 + _ROS1)
        and not (file.suffix == ".zstd" and file.with_suffix("").exists())  # still being packed
    ]
    if not files:
        raise LogError(
            "not_a_bag",
            "This folder holds no metadata.yaml, .db3, .mcap or .bag file. Give a bag, or CSV "
            "files by their names; a recorded run keeps one in robots/NAME/data.csv.",
        )
    for file in files:
        if not file.name.endswith(_ROS2 + _ROS1):
            raise LogError(
                "not_a_bag",
                f"The storage of {quote(file.name)} is neither sqlite3 nor MCAP. Convert the bag "
                "with `ros2 bag convert`.",
            )
    return files, promised


def _metadata(path: Path) -> tuple[list[str], dict[str, int]]:
    names: list[str] = []
    promised: dict[str, int] = {}
    with suppress(FileNotFoundError, yaml.YAMLError, LookupError, TypeError, ValueError):
        found = yaml.safe_load(path.read_bytes())["rosbag2_bagfile_information"]
        paths = (str(each).replace("\\", "/") for each in found["relative_file_paths"])
        names = [PurePosixPath(each).name for each in paths]
        for entry in found["topics_with_message_count"]:
            topic = entry["topic_metadata"]["name"]
            promised[topic] = promised.get(topic, 0) + int(entry["message_count"])
    return names, promised


def _reader(file: Path, stack: ExitStack) -> Any:
    from rosbags import rosbag1, rosbag2

    if file.name.endswith(_ROS1):
        return stack.enter_context(rosbag1.Reader(file))
    if file.suffix == ".zstd":
        unpacked = Path(stack.enter_context(TemporaryDirectory()), file.stem)
        with _zstd().open(file, "rb") as source, unpacked.open("wb") as target:
            shutil.copyfileobj(source, target)
        file = unpacked
    return stack.enter_context(rosbag2.Reader(file))


def _zstd() -> Any:
    """The module that came with rosbags, which depends on its version and on Python's."""
    for name in "compression.zstd", "backports.zstd":
        with suppress(ImportError):
            return importlib.import_module(name)
    return importlib.import_module("zstandard")


def _decoder(connections: list[Any]) -> Callable[[Any, bytes], Any]:
    ros1 = [each for each in connections if not hasattr(each.ext, "serialization_format")]
    ros2 = [each for each in connections if hasattr(each.ext, "serialization_format")]
    for connection in ros2:
        if connection.ext.serialization_format != "cdr":
            raise LogError(
                "unknown_type",
                f"The messages of {quote(connection.topic)} are stored as "
                f"{quote(connection.ext.serialization_format)}, not as CDR. Export them as CSV.",
            )
    old, new, zstd = _types(ros1), _types(ros2), _zstd()

    def decode(connection: Any, data: bytes) -> Any:
        if not hasattr(connection.ext, "serialization_format"):
            return old.deserialize_ros1(data, connection.msgtype)
        unpacked = zstd.decompress(data) if data[:4] == _ZSTD_MAGIC else data
        return new.deserialize_cdr(unpacked, connection.msgtype)

    return decode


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
