"""Settings of the arena, and of the world that simulated bases meet."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ddc_consensus.team.file.document import Node
from ddc_consensus.team.file.kinds import (
    Array,
    Kind,
    Numbers,
    Text,
    Vector,
)
from ddc_consensus.team.file.sections import Section, setting
from ddc_consensus.team.settings.limits import (
    MAX_BOXES,
)


class _Rectangles(Kind):
    """Rows of four numbers. With a ``turn``, a fifth may follow."""

    def __init__(self, row: str, *, turn: bool = False) -> None:
        self.noun, self._row, self._width = f"a list of {row}", Vector(row), 4 + turn

    def read(self, node: Node) -> Array:
        if not isinstance(node.value, list) or any(isinstance(r.value, str) for r in node.value):
            raise self.refuse(node, "Each has brackets of its own, as in `[[2, 0, 2, 3]]`.")
        if len(node.value) > MAX_BOXES:
            raise node.wrong("limit", f"has over {MAX_BOXES:,} entries. Use a `map`.")
        rows = np.zeros((len(node.value), self._width))
        for row, given in zip(rows, node.value, strict=True):
            if len(numbers := self._row.read(given)) not in (4, self._width):
                raise self._row.refuse(given)
            row[: len(numbers)] = numbers
        return rows


class _World(Section):
    def describe(self) -> str:
        return "a mapping of settings, or the path of a `map`"

    def read(self, node: Node) -> object:
        if isinstance(node.value, str):
            node = Node({"map": node}, node.line, node.place)
        return super().read(node)


@dataclass(frozen=True, kw_only=True)
class Arena:
    """A box that no robot is steered out of, in metres in the team's frame."""

    min: tuple[float, ...] = setting(
        Numbers("`[x, y]`, or `[x, y, z]` for drones"), "Its lowest corner."
    )
    max: tuple[float, ...] = setting(Numbers("the same"), "Its highest corner.")

    def holds(self, centre: Array, radius: float = 0.0) -> bool:
        """Whether a ball lies inside it."""
        return bool(((centre - radius >= self.min) & (centre + radius <= self.max)).all())


@dataclass(frozen=True, eq=False, kw_only=True)
class WorldEntry:
    """What simulated bases meet, in metres in the team's frame. Robots know it only by laser."""

    walls: Array | None = setting(
        _Rectangles("`[x, y, x, y]`"), "Each one's ends. They are 0.1 m thick.", None
    )
    boxes: Array | None = setting(
        _Rectangles("`[x, y, length, width]` or `[x, y, length, width, yaw]`", turn=True),
        "Each one's middle and size.",
        None,
    )
    map: str | None = setting(
        Text("a path"),
        "A Nav2 map's YAML file, relative to the team file. Occupied cells are walls.",
        None,
    )


WORLD = _World(WorldEntry)
