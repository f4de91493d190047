"""The kinds of value that a setting can take. Each reads a node, and describes itself."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddc_consensus.learning.arrays import Array
from ddc_consensus.team.file.document import Mistake, Node, suggest

LARGEST = 1e12
"""No number in a file is larger, so that products of a few of them stay finite."""

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def frozen(values: Any) -> Array:
    """An array that cannot be written to, since robots share what `defaults` gives them."""
    array = np.array(values, dtype=float)
    array.setflags(write=False)
    return array


class Kind(ABC):
    """A type of value, with its limits."""

    noun: str

    def describe(self) -> str:
        """A noun phrase for messages and for the reference page."""
        return self.noun

    @abstractmethod
    def read(self, node: Node) -> Any:
        """The node's value, or a Mistake raised."""

    def check(self, node: Node) -> None:
        """Validate a node of `defaults`, which may leave things to the robots."""
        self.read(node)

    def merge(self, default: Node, own: Node) -> Node:
        """What a robot gets when both `defaults` and its own entry have the setting."""
        return own

    def refuse(self, node: Node, hint: str = "") -> Mistake:
        """Say what belongs here."""
        return node.wrong("value", f"must be {self.describe()}, not {node.shown}. {hint}".strip())


@dataclass(frozen=True)
class Number(Kind):
    """A finite number from ``low`` to ``high``."""

    low: float = -LARGEST
    high: float = LARGEST
    positive: bool = False

    def describe(self) -> str:
        if self.high < LARGEST:
            return f"a {'positive ' * (self.low > 0)}number from {self.low:g} to {self.high:g}"
        if self.positive:
            return "a positive number"
        return "a number" if self.low == -LARGEST else f"a number, {self.low:g} or more"

    def read(self, node: Node) -> float:
        if not isinstance(node.value, str):
            raise self.refuse(node)
        try:
            value = float(node.value.replace("\u2212", "-"))
        except ValueError:
            if node.value.lower().lstrip("+-") not in (".inf", ".nan"):
                raise self.refuse(node, _number_hint(node.value)) from None
            value = math.nan
        if not math.isfinite(value):
            raise node.wrong("value", f"must be a finite number, not {node.shown}.")
        if not self.low <= value <= self.high or (self.positive and value <= 0):
            raise self.refuse(node, f"The limit is {LARGEST:g}." * (abs(value) > LARGEST))
        return value + 0.0  # Adding zero turns -0.0 into 0.0.


def _number_hint(text: str) -> str:
    if re.fullmatch(r"[-+]?[\d.]+,[\d,.]+", text):
        return "Write a decimal point, and no commas."
    if re.fullmatch(r"[-+\d.e]+([ ;]+[-+\d.e]+)+", text):
        return "Put commas between the numbers of a list."
    return "Write digits alone, with no unit or formula." * any(map(str.isdigit, text))


ANY = Number()
POSITIVE = Number(positive=True)
NOT_NEGATIVE = Number(0)


@dataclass(frozen=True)
class Whole(Kind):
    """A whole number from ``low`` to ``high``."""

    low: int
    high: int

    def describe(self) -> str:
        if self.low == self.high:
            return f"`{self.low}`"
        return f"a whole number from {self.low:,} to {self.high:,}"

    def read(self, node: Node) -> int:
        try:
            value = ANY.read(node)
        except Mistake:
            raise self.refuse(node) from None
        if not value.is_integer() or not self.low <= value <= self.high:
            raise self.refuse(node)
        return int(value)


class Flag(Kind):
    """True or false, in any of YAML's spellings."""

    noun = "`true` or `false`"

    def read(self, node: Node) -> bool:
        if not isinstance(node.value, str) or node.value.lower() not in _FLAGS:
            raise self.refuse(node)
        return _FLAGS[node.value.lower()]


class Choice(Kind):
    """One of a few words, in any letter case."""

    def __init__(self, words: Collection[str]) -> None:
        self.words = words

    def describe(self) -> str:
        *others, last = (f"`{word}`" for word in self.words)
        return f"{', '.join(others)} or {last}" if others else last

    def read(self, node: Node) -> str:
        if not isinstance(node.value, str):
            raise self.refuse(node)
        if node.value.lower() not in self.words:
            hint = suggest(node.value, self.words)
            raise self.refuse(node, hint if hint.endswith("?") else "")
        return node.value.lower()


@dataclass(frozen=True)
class Text(Kind):
    """Text that is not empty."""

    noun: str

    def read(self, node: Node) -> str:
        if not isinstance(node.value, str) or not node.value or not node.value.isprintable():
            raise self.refuse(node)
        return node.value


class Topic(Kind):
    """A ROS topic name."""

    noun = "a topic name"

    def read(self, node: Node) -> str:
        name = node.value
        if not isinstance(name, str) or len(name) > 140 or not _TOPIC.fullmatch(name):
            raise self.refuse(
                node,
                "ROS takes words of letters, digits and underscores that do not begin with a "
                "digit, joined by `/`; keep to 140 characters.",
            )
        return name


@dataclass(frozen=True)
class ListOf(Kind):
    """Distinct items, as a tuple. One item may stand without brackets."""

    item: Kind
    noun: str

    def read(self, node: Node) -> tuple[Any, ...]:
        nodes = node.value if isinstance(node.value, list) else [node]
        items = tuple(map(self.item.read, nodes))
        if len(set(items)) < len(items):
            raise node.wrong("value", "has the same entry twice. Keep one.")
        return items


@dataclass(frozen=True)
class Vector(Kind):
    """A list of numbers, of a fixed length if ``length`` is set."""

    noun: str = "a list of numbers"
    length: int | None = None

    def read(self, node: Node) -> Array:
        if not isinstance(node.value, list) or self.length not in (None, len(node.value)):
            raise self.refuse(node)
        return frozen([ANY.read(item) for item in node.value])


class Numbers(Kind):
    """The same as a tuple, for sections that are compared."""

    def __init__(self, noun: str, length: int | None = None) -> None:
        self.noun, self._vector = noun, Vector(noun, length)

    def read(self, node: Node) -> tuple[float, ...]:
        return tuple(self._vector.read(node).tolist())


@dataclass(frozen=True)
class Matrix(Kind):
    """A list of rows of equal length. With ``one_more``, any may go on, and the rest get a 0."""

    noun: str = "a matrix, as a list of rows"
    columns: int | None = None
    one_more: bool = False

    def read(self, node: Node) -> Array:
        rows = node.value
        if not (isinstance(rows, list) and rows and all(isinstance(r.value, list) for r in rows)):
            raise self.refuse(node, "Each row has brackets of its own, as in `[[1], [2]]`.")
        width = self.columns or len(rows[0].value) or 1
        for number, row in enumerate(rows, 1):
            if len(row.value) not in (width, width + self.one_more):
                raise row.wrong(
                    "shape", f"needs {width} numbers a row, but row {number} has {len(row.value)}."
                )
        widest = max(len(row.value) for row in rows)
        return frozen([[*map(ANY.read, row.value), 0.0][:widest] for row in rows])


class Cost(Kind):
    """A positive semidefinite weight."""

    noun = "a number, a diagonal or a symmetric matrix, not negative"

    def read(self, node: Node) -> float | Array:
        if not isinstance(node.value, list):
            return NOT_NEGATIVE.read(node)
        if not any(isinstance(item.value, list) for item in node.value):
            return frozen([NOT_NEGATIVE.read(item) for item in node.value])
        cost = Matrix().read(node)
        slack = 1e-12 * np.abs(cost).max()
        if cost.shape != cost.T.shape or np.abs(cost - cost.T).max() > slack:
            raise node.wrong("shape", "must be square and symmetric. Or give its diagonal alone.")
        if np.linalg.eigvalsh(cost)[0] < -slack:
            raise node.wrong("value", "has a negative eigenvalue. Make it positive semidefinite.")
        return cost


class Noise(Kind):
    """What is known about the noise in the data."""

    noun = "`auto`, `none` or a positive number"

    def read(self, node: Node) -> str | float:
        if isinstance(node.value, str) and node.value.lower() in ("auto", "none"):
            return node.value.lower()
        try:
            return POSITIVE.read(node)
        except Mistake:
            raise self.refuse(node, "Exact data take `none`.") from None


class Links(Kind):
    """Robots' names with weights."""

    weight = Number(1e-6, 1e6)
    noun = f"`{{name: weight}}`, each weight {weight.describe()}"

    def read(self, node: Node) -> dict[str, float]:
        if not isinstance(node.value, dict):
            raise self.refuse(node, "An example is `hears: {leader: 1}`.")
        for name, weight in node.value.items():
            if weight.is_null:
                raise weight.wrong("value", f"has no weight. {spacing_hint(name)}".strip())
        return {name: self.weight.read(weight) for name, weight in node.value.items()}

    def merge(self, default: Node, own: Node) -> Node:
        if not isinstance(own.value, dict):
            return own
        return Node(default.value | own.value, own.line, own.place)


def spacing_hint(key: str) -> str:
    """The remedy for what `{a:1}` and `{a: 0,5}` leave behind: a key with no value."""
    if ":" in key:
        return "Put a space after the colon."
    return "Write numbers with a decimal point, not a comma." * key.isdigit()
