"""All that one robot is told. It holds no plant settings."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.consensus.roles import Role, role_in
from ddc_consensus.learning import Memory, Options
from ddc_consensus.team import Arena, Driver, Learning, Revision, Safety, Team


@dataclass(frozen=True)
class RobotConfig:
    """One robot's settings. All but ``role`` hold for as long as its processes run."""

    name: str
    leader: str
    fingerprint: str
    """That of the team which the robot and its plant or driver were started with."""
    role: Role
    revision: Revision | None
    """That of its file, in a team that can change."""
    continues: bool
    """The team goes on without a lost robot (``on_loss: continue``)."""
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
    arena: Arena | None
    least_height: float | None
    """The z below which a vehicle that flies is not steered."""
    origin: Array
    origin_given: bool
    shares_origin: bool
    """Another robot has the same `origin`, so that is a frame and not a place."""

    @cached_property
    def is_leader(self) -> bool:
        """Whether this robot leads."""
        return self.name == self.leader

    @cached_property
    def needs_gain(self) -> bool:
        """False for a leader that does not learn."""
        return self.learns or not self.is_leader

    @cached_property
    def width(self) -> int:
        """The length of the stacked state."""
        return self.memory.width

    @cached_property
    def reported(self) -> int:
        """The length of a measurement. A driver's has a velocity for safety, whatever the gain."""
        return 2 * self.inputs if self.driver else self.states

    @property
    def with_past(self) -> int:
        """Its length with the past samples that a driver adds under history, once it has them."""
        adds = self.driver is not None and self.memory.history > 0
        return self.reported + adds * (self.width - self.states)

    @property
    def berth(self) -> float:
        """Metres that a vehicle's centre keeps from what its laser sees, and from the arena."""
        assert self.driver is not None
        return self.driver.radius_for(self.min_distance) + self.safety.clearance

    @property
    def scans(self) -> bool:
        """Whether it has a laser, and ever moves by itself."""
        return bool(self.driver and self.driver.scan) and self.needs_gain

    @property
    def flies(self) -> bool:
        """Whether it has a height to keep, and drifts unless it is steered."""
        return self.least_height is not None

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
        revision=team.revision,
        continues=team.on_loss == "continue",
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
        arena=team.arena,
        least_height=robot.least_height,
        origin=robot.origin,
        origin_given=robot.origin_given,
        shares_origin=team.origins[robot.origin.tobytes()] > 1,
    )


def random_stream(seed: int, name: str, purpose: str) -> np.random.Generator:
    """Random numbers that depend on the seed, the robot and the purpose, and on nothing else."""
    return np.random.default_rng([seed, zlib.crc32(f"{name}/{purpose}".encode())])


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
