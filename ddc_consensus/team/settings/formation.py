"""Settings of the formation, and of scripted changes to the team."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

from __future__ import annotations

import re
from dataclasses import dataclass

from ddc_consensus.team.file.document import Mistake, Node, quote
from ddc_consensus.team.file.kinds import (
    NOT_NEGATIVE,
    Array,
    Choice,
    Flag,
    Kind,
    Matrix,
    Number,
    Text,
)
from ddc_consensus.team.file.sections import Section, setting
from ddc_consensus.team.settings.limits import (
    MAX_CHANGING,
    MAX_EVENTS,
    MAX_SHAPES,
)
from ddc_consensus.team.shapes import FRAMES, SHAPES

USUAL_SPACING = 0.7


class _ShapeName(Kind):
    noun = f"{', '.join(f'`{name}`' for name in SHAPES)}, or a name under `shapes`"

    def read(self, node: Node) -> str:
        return str(Text(self.noun).read(node)).lower()


class _Formation(Section):
    def refuse(self, node: Node, hint: str = "") -> Mistake:
        return super().refuse(node, "An example is `formation: {shape: wedge}`.")


class _Shapes(Kind):
    noun = "`{name: [[x, y], …]}`"

    def read(self, node: Node) -> dict[str, Array]:
        if not isinstance(node.value, dict):
            raise self.refuse(node, "An example is `shapes: {pair: [[-1, 0.5], [-1, -0.5]]}`.")
        shapes: dict[str, Array] = {}
        for name, slots in node.value.items():
            if not re.fullmatch(r"\w[\w-]{0,99}", name, re.ASCII) or name.lower() in shapes:
                remedy = "Give each shape its own, of up to 100 ASCII letters, digits, `_` and `-`"
                raise node.wrong("name", f"has the name {quote(name)}. {remedy}.")
            shapes[name.lower()] = Matrix("a list of slots").read(slots)
            if len(shapes) > MAX_SHAPES or len(slots.value) > MAX_CHANGING:
                limits = f"{MAX_SHAPES} shapes of {MAX_CHANGING} slots"
                raise slots.wrong("limit", f"is past the limit of {limits}.")
        return shapes


class Events(Kind):
    """A list of ``Event``."""

    noun = "a list of events"

    def read(self, node: Node) -> tuple[Event, ...]:
        if not isinstance(node.value, list):
            raise self.refuse(node, "Begin each with a dash: `- {at: 30, join: tb4}`.")
        if len(node.value) > MAX_EVENTS:
            raise node.wrong("limit", f"has over {MAX_EVENTS:,} entries. Use fewer.")
        return tuple(map(EVENT.read, node.value))


@dataclass(frozen=True, eq=False, kw_only=True)
class Formation:
    """The team's shape, and how it moves with the leader."""

    shape: str | None = setting(
        _ShapeName(),
        "Slots go by least summed squared travel, and any `offset` is ignored.",
        None,
        "each robot's `offset`",
    )
    spacing: float | None = setting(
        Number(1e-3, 1e6),
        "Metres between neighbouring slots of a built-in shape.",
        None,
        f"{USUAL_SPACING:g}, or twice `min_distance` if that is more",
    )
    frame: str = setting(
        Choice(FRAMES),
        "A slot's x lies along the team's axis, the leader's heading, or its path.",
        "fixed",
    )
    shapes: dict[str, Array] | None = setting(
        _Shapes(), "Your own shapes, in metres. A smaller team takes the first slots.", None
    )

    def spacing_for(self, min_distance: float | None) -> float:
        """``spacing``, with its default filled in."""
        return self.spacing or max(USUAL_SPACING, 2 * (min_distance or 0.0))


@dataclass(frozen=True, kw_only=True)
class FormationChange:
    """What `ddc formation` takes."""

    shape: str | None = setting(_ShapeName(), "The new shape.", None, "as it is")
    spacing: float | None = setting(Number(1e-3, 1e6), "The new spacing.", None, "as it is")
    frame: str | None = setting(Choice(FRAMES), "The new frame.", None, "as it is")


@dataclass(frozen=True, kw_only=True)
class Event:
    """One scripted change. It has `at`, and one of `formation`, `join`, `lose` and `drop`."""

    at: float = setting(NOT_NEGATIVE, "Seconds from when the team first follows.")
    formation: FormationChange | None = setting(
        _Formation(FormationChange),
        "It changes the `shape`, `spacing` or `frame` that it names.",
        None,
    )
    join: str | None = setting(
        Text("a follower's name"),
        "This follower joins. Unless an earlier event names it, it stands outside the team until "
        "then.",
        None,
    )
    lose: str | None = setting(
        Text("a follower's name"), "Its base loses power, until a `join` names it.", None
    )
    drop: str | None = setting(Text("a follower's name"), "As `ddc drop`.", None)
    removed: bool = setting(Flag(), "With `drop`: its base is taken off the floor for good.", False)

    @property
    def switched_off(self) -> str | None:
        """The robot whose base falls silent."""
        return self.drop if self.removed else self.lose


FORMATION = _Formation(Formation)
EVENT = Section(Event)
