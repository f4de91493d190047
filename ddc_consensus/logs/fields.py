"""The numbers inside a ROS message, by names such as ``/joint_states.velocity[1]``."""

import dataclasses
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ddc_consensus.logs.names import not_found

LISTED_ITEMS = 12  # of a longer array, such as a covariance, only the first item is listed


@dataclass(frozen=True)
class Field:
    """The way from a message to one of its numbers: field names and array indices."""

    name: str
    steps: tuple[str | int, ...]

    def read(self, message: Any) -> float:
        """The number, or NaN if an array of this message is too short to hold it."""
        try:
            for step in self.steps:
                message = message[step] if isinstance(step, int) else getattr(message, step)
        except IndexError:
            return math.nan
        return float(message)


def find_field(column: str, topic: str, message: Any) -> Field:
    """Follow what comes after the topic in ``column`` through a sample ``message``."""
    name, value = topic, message
    steps: list[str | int] = []
    for word in re.findall(r"[^.\[\]]+", column.partition(".")[2].strip()):
        parts = {part.casefold(): part for part in _parts(value)}
        if word.isdecimal() and _is_array(value) and int(word) < len(value):
            steps.append(int(word))
            name, value = f"{name}[{int(word)}]", value[int(word)]
        elif part := parts.get(word.casefold()):
            steps.append(part)
            name, value = f"{name}.{part}", getattr(value, part)
        else:
            value = None
            break
    if not _is_number(value):
        raise not_found(column, list_fields(topic, message))
    return Field(name, tuple(steps))


def list_fields(topic: str, message: Any) -> list[str]:
    """The names of a message's numbers."""
    return list(_walk(topic, message))


def _walk(name: str, value: Any) -> Iterator[str]:
    if _is_number(value):
        yield name
    elif _is_array(value):
        for index in range(len(value) if len(value) <= LISTED_ITEMS else 1):
            yield from _walk(f"{name}[{index}]", value[index])
    for part in _parts(value):
        yield from _walk(f"{name}.{part}", getattr(value, part))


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
