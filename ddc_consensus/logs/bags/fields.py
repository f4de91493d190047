"""The numbers inside a ROS message, by names such as ``/joint_states.velocity[wheel]``.

Messages without the item's name are skipped. An index is refused if the name of its item changes,
as it does when two nodes publish on the topic.
"""

import dataclasses
import math
import re
from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.names import fold, not_found, quote

LISTED_ITEMS = 12  # of a longer array, such as a covariance, only the first item is listed
_NAME_LISTS = ("name", "names", "joint_names", "interface_names")  # name the items of arrays
_OWN_NAMES = ("child_frame_id", "name")  # name the message that has them, as an item
_STEP = re.compile(r"""\[\s*["']?(.*?)["']?\s*\]|([^.\[\]]+)""")


@dataclasses.dataclass
class _Item:
    """A step into an array. ``label`` is the name that an index had when it was first read."""

    key: str
    label: str | None = None


class Field:
    """The way from a message of ``topic`` to the number that ``column`` names."""

    def __init__(self, column: str, topic: str) -> None:
        self.topic, self.name = topic, column
        self._column = column
        self._words = [a or b for a, b in _STEP.findall(column.partition(".")[2].strip())]
        self._steps: list[str | _Item] = []  # found as far as any message has led
        self._was_read = False

    def read(self, message: Any) -> float | None:
        """The number; NaN if an array is too short for it, None if it is about other joints."""
        value, names = message, list[str]()
        for depth, word in enumerate(self._words):
            if depth == len(self._steps):
                self._steps.append(self._find(word, value, message))
                self.name = self.topic + "".join(map(_spelled, self._steps))
            step = self._steps[depth]
            if isinstance(step, str):
                names = _names_in(value) or names
                value = getattr(value, step)
                continue
            index = self._index(step, _labels(value, names))
            if index is None:
                return None
            if index >= len(value):
                return math.nan if self._was_read else None
            value = value[index]
        if not self._was_read:
            self._require_number(value, message)
        return float(value)

    def _find(self, word: str, value: Any, message: Any) -> str | _Item:
        if _is_array(value):
            return _Item(word)
        parts = {part.casefold(): part for part in _parts(value)}
        if word.casefold() not in parts:
            raise not_found(self._column, list_fields(self.topic, message))
        return parts[word.casefold()]

    def _require_number(self, value: Any, message: Any) -> None:
        if not _is_number(value):
            raise not_found(self._column, list_fields(self.topic, message))
        if re.search(r"\.(stamp|clock)\.(nano)?sec$", self.name):
            raise LogError(
                "argument",
                f"{quote(self.name)} is a time, which no input can steer. Leave it out of the "
                "state and the input.",
            )
        self._was_read = True

    def _index(self, item: _Item, labels: list[str]) -> int | None:
        if not re.fullmatch(r"\d{1,9}", item.key):
            if item.key in labels:
                return labels.index(item.key)
            alike = (at for at, label in enumerate(labels) if fold(label) == fold(item.key))
            return next(alike, None)
        index = int(item.key)
        if not labels:
            return index
        if index >= len(labels):
            return None
        item.label = item.label or labels[index]
        if labels[index] != item.label:
            named = self.name.replace(f"[{item.key}]", f"[{item.label}]", 1)
            raise LogError(
                "ambiguous",
                f"{quote(self.name)} is ambiguous: it is of {quote(item.label)} in some messages "
                f"and of {quote(labels[index])} in others. Choose by name, as in {quote(named)}.",
            )
        return index


def list_fields(topic: str, message: Any) -> list[str]:
    """The names of a message's numbers."""
    return list(_walk(topic, message, []))


def _walk(name: str, value: Any, names: list[str]) -> Iterator[str]:
    if _is_number(value):
        yield name
    elif _is_array(value):
        labels = _labels(value, names)
        by_name = all(labels) and len(set(labels)) == len(labels) >= len(value)
        for index in range(len(value) if by_name or len(value) <= LISTED_ITEMS else 1):
            yield from _walk(f"{name}[{labels[index] if by_name else index}]", value[index], names)
    for part in _parts(value):
        yield from _walk(f"{name}.{part}", getattr(value, part), _names_in(value) or names)


def _spelled(step: str | _Item) -> str:
    return f".{step}" if isinstance(step, str) else f"[{step.key}]"


def _names_in(message: Any) -> list[str]:
    """The names that a message gives to the items of the arrays within it."""
    for field in _NAME_LISTS:
        names = getattr(message, field, None)
        if isinstance(names, list) and names and isinstance(names[0], str):
            return names
    return []


def _labels(items: Any, names: list[str]) -> list[str]:
    """The name of each item of an array, or nothing if they have none."""
    if isinstance(items, np.ndarray) or not items:
        return names
    for field in _OWN_NAMES:
        if isinstance(getattr(items[0], field, None), str):
            return [getattr(item, field) for item in items]
    return names if len(names) == len(items) else []


def _parts(value: Any) -> list[str]:
    """A message's own fields. Its constants are in capitals."""
    if not dataclasses.is_dataclass(value):
        return []
    names = (field.name for field in dataclasses.fields(value))
    return [name for name in names if not name.startswith("_") and not name.isupper()]


def _is_array(value: Any) -> bool:
    return isinstance(value, list | np.ndarray)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | np.bool_)
