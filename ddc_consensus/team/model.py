"""A team as the rest of the package sees it: checked, and with every default filled in."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ddc_consensus.errors import TeamFileError
from ddc_consensus.learning.memory import Memory
from ddc_consensus.team.file.kinds import Array
from ddc_consensus.team.network import Network
from ddc_consensus.team.protocols import Protocol
from ddc_consensus.team.settings import Driver, Learning, LinearPlant, Safety, UnicyclePlant

MOVES_UNPROVEN = (
    "moves robots before their gain is certified, so it is for simulated linear plants alone. "
    "Use `follow_when: agreed`."
)

_LOCAL = {"path", "text", "seed", "autostart", "autostart_given", "network", "plant", "drive"}
_LOCAL |= {"input_shift", "gazebo", "sim_time", "zero_stamp"}
"""Fields that may differ between the machines of one team, or that follow from the others."""

_UNLESS_DEFAULT = {"odom_frame", "max_wheel_speed", "wheel_separation"}
_UNLESS_DEFAULT |= {"max_acceleration", "max_turn_acceleration", "history", "measure"}
"""Fields that the first release lacks. A team that does not use them keeps its fingerprint."""


@dataclass(frozen=True, eq=False)
class Robot:
    """One robot. ``start`` is a plant's state, ``offset`` a measured one, ``drive`` (legs, 3)."""

    name: str
    hears: Mapping[str, float]
    start: Array
    offset: Array
    initial_gain: Array | None
    learning: Learning
    plant: LinearPlant | UnicyclePlant | None
    driver: Driver | None
    origin: Array
    drive: Array


@dataclass(frozen=True, eq=False)
class Team:
    """A team file's meaning. ``robots`` is in the file's order, and includes the leader."""

    path: Path
    text: str = field(repr=False)
    period: float
    seed: int
    protocol: Protocol = field(repr=False)
    leader: str
    follow_when: str
    positions: tuple[int, ...]
    max_delay: int
    min_distance: float | None
    tolerance: float
    autostart: bool
    autostart_given: bool
    identical_robots: bool
    states: int
    inputs: int
    safety: Safety
    robots: Mapping[str, Robot] = field(repr=False)
    network: Network = field(repr=False)
    gazebo: bool = False
    """The plants are Gazebo's."""
    sim_time: bool = False
    """The robots go by a simulator's clock, so they are not real, whatever their plants."""

    @cached_property
    def followers(self) -> tuple[str, ...]:
        """The names of all robots but the leader."""
        return tuple(name for name in self.robots if name != self.leader)

    @cached_property
    def memory(self) -> Memory:
        """What the columns of the team's gain stand for."""
        history = self.robots[self.leader].learning.history
        return Memory(self.states, self.inputs, self.max_delay, history)

    @property
    def width(self) -> int:
        """The length of the stacked state, and so of a gain's row."""
        return self.memory.width

    def learns(self, name: str) -> bool:
        """Whether a robot gathers data of its own."""
        return self.protocol.leader_learns if name == self.leader else self.protocol.followers_learn

    @cached_property
    def averages_learned_gains(self) -> bool:
        """Whether each group's gain is the mean of learned ones, with no `initial_gain` in it."""
        given = any(robot.initial_gain is not None for robot in self.robots.values())
        return not (given or self.protocol.leader_learns)

    @property
    def has_drivers(self) -> bool:
        """Whether the robots are bases with `odom` and `cmd_vel`. All are, or none."""
        return self.robots[self.leader].driver is not None

    @cached_property
    def simulated(self) -> bool:
        """Whether every robot has a plant."""
        return all(robot.plant is not None for robot in self.robots.values())

    @cached_property
    def depth(self) -> int:
        """The most links between the leader and any follower."""
        return int(self.network.depth.max())

    @cached_property
    def origins(self) -> Counter[bytes]:
        """How many robots have each `origin`."""
        return Counter(robot.origin.tobytes() for robot in self.robots.values())

    @cached_property
    def fingerprint(self) -> str:
        """A hash that robots compare, to be sure that they belong to one team.

        It leaves out layout, comments, the order of entries, plants, `drive`, `seed`, `autostart`
        and the paths and shifts of logs.
        """
        return hashlib.sha256(_spell(self, {}).encode()).hexdigest()[:16]

    def without_plants(self) -> Team:
        """The same team with real robots, or anybody's nodes, in place of its plants."""
        if self.follow_when == "learned":
            raise TeamFileError("unsafe", f"{self.path}: `follow_when: learned` {MOVES_UNPROVEN}")
        robots = {name: replace(robot, plant=None) for name, robot in self.robots.items()}
        return replace(self, robots=robots, autostart=self.autostart and self.autostart_given)

    def in_gazebo(self) -> Team:
        """The same team with Gazebo's robots for plants, whether or not the file gives it any."""
        if not self.has_drivers:
            raise TeamFileError(
                "no_driver",
                f"{self.path}: Gazebo plays bases, and these robots have no `driver`. Start from "
                "config/turtlebots.yaml, or run this team without Gazebo.",
            )
        robots = {}
        for name, robot in self.robots.items():
            driver = robot.driver
            assert driver is not None
            if driver.type == "holonomic" or driver.odom_type == "pose":
                driver = replace(driver, odom_frame="team")  # Only DiffDrive counts from zero.
            robots[name] = replace(robot, driver=driver, plant=robot.plant or UnicyclePlant())
        autostart = self.autostart or not self.autostart_given
        return replace(self, robots=robots, autostart=autostart, gazebo=True)

    def with_seed(self, seed: int) -> Team:
        """The same team with other random numbers."""
        return replace(self, seed=int(seed))


def _spell(value: Any, spelled: dict[int, str]) -> str:
    """One spelling for each meaning. ``spelled`` keeps those of the objects that robots share."""
    if isinstance(value, str | float | int | tuple | None):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, Protocol):
        return value.name
    if not is_dataclass(value):
        return repr([(key, _spell(value[key], spelled)) for key in sorted(value)])
    if id(value) not in spelled:
        names = (
            item.name
            for item in fields(value)
            if item.name not in _LOCAL
            and not (item.name in _UNLESS_DEFAULT and getattr(value, item.name) == item.default)
        )
        parts = ",".join(_spell(getattr(value, name), spelled) for name in names)
        spelled[id(value)] = hashlib.sha256(parts.encode()).hexdigest()
    return spelled[id(value)]
