"""A robot's place in a team, cut from the team file or from a revision."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.learning import Memory, Spectrum
from ddc_consensus.team import Driver, Member, Network, Protocol, Revision, Team
from ddc_consensus.team.protocols import variants


@dataclass(frozen=True)
class Role:
    """A robot's links, its slot, and the graph's constants. A running robot can be handed another.

    That of a robot outside the team has no links.
    """

    fingerprint: str
    """Robots talk only to those whose roles were cut from the same revision of a team."""
    offset: Array
    """A stacked state, like ``heard_offsets`` (heard robots, width)."""

    heard: tuple[str, ...]
    weights: Array
    heard_offsets: Array
    listeners: tuple[str, ...]
    parents: tuple[str, ...]
    """The heard robots that are nearer the leader, and so relay its input."""

    design_spectrum: Spectrum
    own_spectrum: Spectrum
    gain_sources: tuple[str, ...]
    mixing: Array
    momentum: float
    coupling: float
    """The coupling factor that it begins with, and ``final_coupling`` the one that it ends with."""
    final_coupling: float
    rounds: int
    diameter: int
    depth: int
    """The most links between the leader and any follower."""

    cut_short: bool = False
    """The run ends before the gains can have agreed."""
    gain: Array | None = None
    """The gain that its whole group keeps from an earlier revision, and has only to check."""
    slot_rows: tuple[int, ...] | None = None
    """If slots move: its own row in the leader's ``Slots``, then those of the robots it hears."""
    others: Mapping[str, Driver] = field(default_factory=dict)
    """The robots that the safety filter keeps `min_distance` from, and so hears the position of."""
    outside: Mapping[str, Member] = field(default_factory=dict)
    """Those of ``others`` that are outside the team."""

    @cached_property
    def linked(self) -> tuple[str, ...]:
        """The robots that it hears, and those that hear it."""
        return tuple(dict.fromkeys(self.heard + self.listeners))


def role_in(team: Team, name: str, steps: int | None = None) -> Role:
    """The role of robot ``name`` in ``team``, for a run of ``steps``."""
    filters = team.min_distance is not None
    if team.revision is not None:
        return role_under(team.revision, name, team.memory, filters=filters)
    at_rest = partial(offsets, team)
    role = _role(name, team.leader, team.network, team.protocol, at_rest, team.fingerprint)
    if team.follow_when == "learned" and steps is not None and steps < team.network.rounds:
        role = replace(role, rounds=min(role.rounds, steps), cut_short=True)
    if filters:
        others = (robot for robot in team.robots.values() if robot.name != name)
        return replace(role, others={r.name: r.driver for r in others if r.driver is not None})
    return role


def role_under(revision: Revision, name: str, memory: Memory, *, filters: bool) -> Role:
    """The role of a robot with a driver, which ``filters`` its commands or not."""
    members, active = revision.by_name, revision.active

    def stacked(names: tuple[str, ...]) -> Array:
        slots = np.array([members[each].offset for each in names]).reshape(-1, memory.inputs)
        return memory.at_rest(np.pad(slots, ((0, 0), (0, memory.states - memory.inputs))))

    seat = name if name in active else revision.leader
    protocol = variants()[revision.protocol]
    role = _role(seat, revision.leader, revision.network, protocol, stacked, revision.digest)
    if name not in active:
        role = replace(role, listeners=())
    elif (gain := members[name].gain).size:
        gain = gain.reshape(memory.inputs, memory.width)
        role = replace(role, gain=gain, rounds=0, coupling=role.final_coupling)
    if revision.slots_move and name in revision.followers:
        role = replace(role, slot_rows=tuple(map(active.index, (name, *role.heard))))
    others = [member for member in revision.members if filters and member.name != name]
    return replace(
        role,
        others={member.name: member.driver for member in others},
        outside={member.name: member for member in others if not member.active},
    )


def offsets(team: Team, names: tuple[str, ...]) -> Array:
    """The formation offsets of ``names``, as rows of stacked states."""
    given = np.array([team.robots[name].offset for name in names]).reshape(-1, team.states)
    return team.memory.at_rest(given)


def _role(
    name: str,
    leader: str,
    network: Network,
    protocol: Protocol,
    offsets_of: Callable[[tuple[str, ...]], Array],
    fingerprint: str,
) -> Role:
    leads, depth, index = name == leader, network.depth, network.index
    heard, weights = _row(network, network.weights, name)
    gain_sources, mixing = _row(network, network.mixing, name)
    slots = offsets_of((name, *heard))
    own = network.spectrum if leads else network.group_of(name).spectrum
    return Role(
        fingerprint=fingerprint,
        offset=slots[0],
        heard=heard,
        weights=weights,
        heard_offsets=slots[1:],
        listeners=tuple(network.listeners(name)),
        parents=tuple(other for other in heard if depth[index[other]] < depth[index[name]]),
        design_spectrum=network.spectrum if protocol.leader_learns else own,
        own_spectrum=own,
        gain_sources=gain_sources,
        mixing=mixing,
        momentum=network.momentum,
        coupling=network.coupling if leads or not protocol.spreads_coupling else 0.0,
        final_coupling=network.coupling,
        rounds=0 if leads else network.rounds,
        diameter=0 if leads else network.group_of(name).diameter,
        depth=network.greatest_depth,
    )


def _row(network: Network, matrix: Any, name: str) -> tuple[tuple[str, ...], Array]:
    row = network.index[name]
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    names = tuple(network.names[column] for column in matrix.indices[span].tolist())
    return names, np.array(matrix.data[span], dtype=float)
