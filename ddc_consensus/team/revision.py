"""What a running team can change: its robots, their links and slots, and the formation.

Each class mirrors the ``ddc_msgs`` type of the same name, whose file describes the fields.
"""

from __future__ import annotations

import enum
import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ddc_consensus.team.file.entries import is_name
from ddc_consensus.team.file.kinds import LARGEST, Array, Links
from ddc_consensus.team.graph import Graph
from ddc_consensus.team.linking import Hears, made_links, mended
from ddc_consensus.team.network import Network, build_network
from ddc_consensus.team.protocols import variants
from ddc_consensus.team.rounds import MAX_ROUNDS
from ddc_consensus.team.settings import DRIVER_AXES, MAX_CHANGING, Driver
from ddc_consensus.team.shapes import FRAMES, sideways, too_close
from ddc_consensus.text import first_few


def _empty() -> Array:
    return np.empty(0)


class Standing(enum.IntEnum):
    """How a robot belongs to its team. All but an active one are outside, and mere obstacles."""

    ACTIVE = 0
    NEW = 1
    """It may excite, and waits for the change that brings it in."""
    JOINING = 2
    """It may excite, and is taken in as soon as it has data."""
    LOST = 3
    """It joins when it comes back."""
    DROPPED = 4

    @property
    def parked(self) -> bool:
        """Whether it is meant to stand still."""
        return self >= Standing.LOST


@dataclass(frozen=True, eq=False, kw_only=True)
class Member:
    """One robot of a revision."""

    name: str
    standing: Standing = Standing.ACTIVE
    note: str = ""
    hears: tuple[str, ...]
    weights: Array
    offset: Array
    gain: Array = field(default_factory=_empty)
    last_seen: Array = field(default_factory=_empty)
    type: str
    look_ahead: float
    radius: float = 0.0
    max_speed: float
    top_speed: float
    stops_itself: bool
    settings: tuple[str, ...]

    @property
    def active(self) -> bool:
        """Whether it has links and a slot."""
        return self.standing is Standing.ACTIVE

    @cached_property
    def driver(self) -> Driver:
        """As much of its driver's settings as others need to keep clear of it."""
        return Driver(
            type=self.type, look_ahead=self.look_ahead, radius=self.radius, max_speed=self.max_speed
        )


@dataclass(frozen=True, eq=False)
class Shape:
    """One of a team's own shapes."""

    name: str
    slots: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Revision:
    """A team at one time. Number 0 is its file."""

    team: str = ""
    number: int = 0
    files: tuple[str, ...] = ()
    requests: tuple[str, ...] = ()
    cause: str = ""
    checked: bool = True
    leader: str = ""
    protocol: str = ""
    makes_links: bool = False
    shape: str = ""
    spacing: float = 0.0
    frame: str = "fixed"
    shapes: tuple[Shape, ...] = ()
    members: tuple[Member, ...] = ()

    @cached_property
    def digest(self) -> str:
        """What robots compare, to be sure that they run the same revision."""
        if not self.number:
            return self.files[0]
        return hashlib.sha256(repr(_plain(self)).encode()).hexdigest()[:16]

    @cached_property
    def by_name(self) -> dict[str, Member]:
        """Every member."""
        return {member.name: member for member in self.members}

    @cached_property
    def active(self) -> tuple[str, ...]:
        """The names of the leader and the followers."""
        return tuple(member.name for member in self.members if member.active)

    @cached_property
    def followers(self) -> tuple[str, ...]:
        """The active robots but the leader."""
        return tuple(name for name in self.active if name != self.leader)

    @cached_property
    def outside(self) -> tuple[Member, ...]:
        """The members that are not active."""
        return tuple(member for member in self.members if not member.active)

    @property
    def wished_links(self) -> Hears:
        """The links as they were written, those of outside robots included."""
        return {m.name: dict(zip(m.hears, m.weights.tolist(), strict=True)) for m in self.members}

    @cached_property
    def links(self) -> Hears:
        """The links between the active robots."""
        if self.makes_links:
            return made_links(self.active, self.leader)
        return mended(self.wished_links, [member.name for member in self.outside], self.leader)

    @cached_property
    def network(self) -> Network:
        """Those links under the protocol."""
        return build_network(Graph(self.links, self.leader), variants()[self.protocol])

    @property
    def slots_move(self) -> bool:
        """Whether the leader's node works out the slots, step by step."""
        planar = self.members[0].offset.size > 1
        return planar and bool(self.number or self.shape or self.frame != "fixed")

    @property
    def formation(self) -> str:
        """The formation in a few words."""
        spaced = self.shape not in ("", *(shape.name for shape in self.shapes))
        spacing = f" at {self.spacing:g} m" * spaced
        return f"{self.shape or 'offsets'}{spacing}, {self.frame}"

    @property
    def summary(self) -> str:
        """The formation, and who is outside."""
        outside = (f"{member.name} is {member.standing.name.lower()}" for member in self.outside)
        return "; ".join([self.formation, *outside])

    def problem(self, axes: int, gain_size: int, min_distance: float | None) -> str:
        """Why no team can run this revision; empty if one can."""
        if not self._well_formed(axes, gain_size):
            return "It is malformed."
        return next(self._problems(min_distance), "")

    def _well_formed(self, axes: int, gain_size: int) -> bool:
        """Whether it could have come from a team file. A message may hold anything."""

        def sound(values: Array, *sizes: int) -> bool:
            return values.size in sizes and bool((np.abs(values) <= LARGEST).all())

        members = (
            is_name(m.name)
            and DRIVER_AXES.get(m.type) == axes
            and sound(m.weights, len(set(m.hears)))
            and len(set(m.hears) - {m.name}) == len(m.hears)
            and bool((m.weights >= Links.weight.low).all())
            and sound(m.offset, axes)
            and sound(m.gain, 0, gain_size)
            and sound(m.last_seen, 0, 2 * axes)
            and (m.type == "diff_drive") * 1e-3 <= m.look_ahead <= 100
            and 0 <= m.radius <= LARGEST
            and 0 < m.top_speed <= m.max_speed <= LARGEST
            for m in self.members
        )
        shapes = (sound(s.slots, s.slots.size // axes * axes) for s in self.shapes)
        return (
            all((*members, *shapes, self.files, self.frame in FRAMES, self.protocol in variants()))
            and 0 <= self.number < 2**31
            and math.isfinite(self.spacing)
            and (axes > 1 or not (self.shape or self.frame != "fixed"))
            and len(self.by_name) == len(self.members)
            and self.leader in self.active
            and not (self.by_name[self.leader].hears or self.by_name[self.leader].offset.any())
        )

    def _problems(self, min_distance: float | None) -> Iterator[str]:
        if len(self.members) > MAX_CHANGING:
            yield f"A team that changes has at most {MAX_CHANGING} robots, dropped ones included."
        if not self.followers:
            yield "It would leave the leader with no follower."
        for name, links in self.links.items():
            if unknown := [heard for heard in links if heard not in self.links]:
                yield f"{name} would hear {unknown[0][:100]}, which is no robot of the team."
        graph, protocol = Graph(self.links, self.leader), variants()[self.protocol]
        if cut := [graph.names[row] for row in np.flatnonzero(np.isinf(graph.depth))]:
            yield f"The leader could not reach {first_few(cut)}. Give them links under `hears`."
        if protocol.undirected and not graph.undirected:
            yield f"`protocol: {protocol.name}` needs equal weights both ways between followers."
        if self.network.rounds > MAX_ROUNDS:
            yield f"Its graph would need over {MAX_ROUNDS:,} rounds to agree on a gain."
        slots = {name: self.by_name[name].offset for name in self.active}
        if min_distance and (close := too_close(slots, min_distance)):
            yield (
                "The slots of {} and {} would be {:.3g} m apart{}, closer than `min_distance` "
                "({:g} m). Space them further apart.".format(
                    *close, sideways(len(slots[self.leader])), min_distance
                )
            )
        groups = [group.members for group in self.network.groups]
        for names in [self.active] if protocol.leader_learns else groups:
            if len({self.by_name[name].gain.tobytes() for name in names}) > 1:
                yield "It gives linked robots different gains."


def _plain(value: Any) -> Any:
    """The meaning of a value. Words for people do not count."""
    if is_dataclass(value):
        names = (each.name for each in fields(value) if each.name not in ("cause", "note"))
        return [_plain(getattr(value, name)) for name in names]
    if isinstance(value, tuple | np.ndarray):
        return [_plain(item) for item in value]
    return float(value) if isinstance(value, int | float) else value
