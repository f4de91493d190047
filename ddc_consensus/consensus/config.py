"""All that one robot is told. It holds no plant settings."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.learning import Memory, Options, Spectrum
from ddc_consensus.team import Driver, Learning, Safety, Team


@dataclass(frozen=True)
class Role:
    """A robot's place in a team: its links, its slot, and the graph's constants.

    A running robot can be handed another.
    """

    fingerprint: str
    """Robots talk only to those whose roles were cut from the same team."""
    offset: Array
    """A stacked state, like ``heard_offsets`` (heard robots, width)."""

    heard: tuple[str, ...]
    weights: Array
    heard_offsets: Array
    listeners: tuple[str, ...]
    parents: tuple[str, ...]
    """The heard robots that are nearer the leader, and so relay its input."""
    others: Mapping[str, Driver]
    """The robots that the safety filter keeps `min_distance` from, and so hears the position of."""

    design_spectrum: Spectrum
    own_spectrum: Spectrum
    gain_sources: tuple[str, ...]
    mixing: Array
    coupling: float
    """The coupling factor that it begins with, and ``final_coupling`` the one that it ends with."""
    final_coupling: float
    rounds: int
    cut_short: bool
    """The run ends before the gains can have agreed."""
    diameter: int
    depth: int
    """The most links between the leader and any follower."""

    @cached_property
    def linked(self) -> tuple[str, ...]:
        """The robots that it hears, and those that hear it."""
        return tuple(dict.fromkeys(self.heard + self.listeners))


@dataclass(frozen=True)
class RobotConfig:
    """One robot's settings. All but ``role`` hold for as long as its processes run."""

    name: str
    leader: str
    fingerprint: str
    """That of the team which the robot and its plant or driver were started with."""
    role: Role
    seed: int
    period: float
    steps: int | None
    autostart: bool
    follows_early: bool
    """Follow while the gain is still being agreed (``follow_when: learned``)."""
    tolerance: float

    states: int
    inputs: int
    memory: Memory
    learns: bool
    learning: Learning
    options: Options
    initial_gain: Array | None
    may_be_mixed: bool
    """The protocol has the undirected links, and the followers' data, that `mixed_team` needs."""
    may_soften: bool
    """If the mean gain fails its test, the group tries a share of it. A vehicle that obeys a
    velocity needs no least gain, and gains with history differ much between quick and slow ones."""

    driver: Driver | None
    safety: Safety
    min_distance: float | None
    origin: Array
    shares_origin: bool
    """Another robot has the same `origin`, so that is a frame and not a place."""

    @cached_property
    def is_leader(self) -> bool:
        """Whether this robot leads."""
        return self.name == self.leader

    @property
    def width(self) -> int:
        """The length of the stacked state."""
        return self.memory.width

    @property
    def reported(self) -> int:
        """The length of a measurement. A driver's has a velocity for safety, whatever the gain."""
        return 2 * self.inputs if self.driver else self.states

    @property
    def with_past(self) -> int:
        """Its length with the past samples that a driver adds under history, once it has them."""
        adds = self.driver is not None and self.memory.history > 0
        return self.reported + adds * (self.width - self.states)

    @property
    def stopping_time(self) -> float:
        """A vehicle's stopping distance over its speed, with the wait for the next step."""
        return self.safety.stopping_time + self.period


def configure(team: Team, name: str, steps: int | None = None) -> RobotConfig:
    """Cut from ``team`` what robot ``name`` may know. ``steps`` is the length of the run."""
    robot, protocol = team.robots[name], team.protocol
    return RobotConfig(
        name=name,
        leader=team.leader,
        fingerprint=team.fingerprint,
        role=role_in(team, name, steps),
        seed=team.seed,
        period=team.period,
        steps=steps,
        autostart=team.autostart,
        follows_early=team.follow_when == "learned",
        tolerance=team.tolerance,
        states=team.states,
        inputs=team.inputs,
        memory=team.memory,
        learns=team.learns(name),
        learning=robot.learning,
        options=learning_options(team, name),
        initial_gain=robot.initial_gain,
        may_be_mixed=protocol.followers_learn and protocol.undirected,
        may_soften=team.has_drivers and team.memory.history > 0 and team.averages_learned_gains,
        driver=robot.driver,
        safety=team.safety,
        min_distance=team.min_distance,
        origin=robot.origin,
        shares_origin=team.origins[robot.origin.tobytes()] > 1,
    )


def role_in(team: Team, name: str, steps: int | None = None) -> Role:
    """The role of robot ``name`` in ``team``."""
    network, protocol = team.network, team.protocol
    leads, depth, index = name == team.leader, network.depth, network.index
    heard, weights = _row(team, network.weights, name)
    gain_sources, mixing = _row(team, network.mixing, name)
    own = network.spectrum if leads else network.group_of(name).spectrum
    rounds = network.rounds
    if team.follow_when == "learned" and steps is not None:
        rounds = min(rounds, steps)
    return Role(
        fingerprint=team.fingerprint,
        offset=offsets(team, (name,))[0],
        heard=heard,
        weights=weights,
        heard_offsets=offsets(team, heard),
        listeners=tuple(network.listeners(name)),
        parents=tuple(other for other in heard if depth[index[other]] < depth[index[name]]),
        others=_other_bases(team, name),
        design_spectrum=network.spectrum if protocol.leader_learns else own,
        own_spectrum=own,
        gain_sources=gain_sources,
        mixing=mixing,
        coupling=network.coupling if leads or not protocol.spreads_coupling else 0.0,
        final_coupling=network.coupling,
        rounds=0 if leads else rounds,
        cut_short=rounds < network.rounds,
        diameter=0 if leads else network.group_of(name).diameter,
        depth=team.depth,
    )


def offsets(team: Team, names: tuple[str, ...]) -> Array:
    """The formation offsets of ``names``, as rows of stacked states."""
    given = np.array([team.robots[name].offset for name in names]).reshape(-1, team.states)
    return team.memory.at_rest(given)


def judged_offsets(team: Team) -> Array:
    """Those of all robots, cut to the entries that count in an error."""
    return offsets(team, team.network.names)[:, : team.memory.judged]


def random_stream(seed: int, name: str, purpose: str) -> np.random.Generator:
    """Random numbers that depend on the seed, the robot and the purpose, and on nothing else."""
    return np.random.default_rng([seed, zlib.crc32(f"{name}/{purpose}".encode())])


def _other_bases(team: Team, name: str) -> dict[str, Driver]:
    if team.min_distance is None:
        return {}
    others = (robot for robot in team.robots.values() if robot.name != name)
    return {robot.name: robot.driver for robot in others if robot.driver is not None}


def _row(team: Team, matrix: Any, name: str) -> tuple[tuple[str, ...], Array]:
    row = team.network.index[name]
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    names = tuple(team.network.names[column] for column in matrix.indices[span])
    return names, np.array(matrix.data[span], dtype=float)


def learning_options(team: Team, name: str) -> Options:
    """How robot ``name`` learns."""
    learning = team.robots[name].learning
    log = learning.log
    return Options(
        noise=learning.noise,
        max_delay=team.max_delay,
        positions=team.positions,
        state_cost=learning.state_cost,
        input_cost=learning.input_cost,
        objective=learning.objective,
        solver=learning.solver,
        identical_robots=team.identical_robots,
        state_names=log.state if log else None,
        input_names=log.input if log else None,
        has_driver=team.robots[name].driver is not None,
        history=learning.history,
    )
