"""A team as the rest of the package sees it: checked, and with every default filled in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ddc_consensus.errors import TeamFileError
from ddc_consensus.learning.memory import Memory
from ddc_consensus.team.file.kinds import Array
from ddc_consensus.team.fingerprints import fingerprint_of
from ddc_consensus.team.flight.settings import MultirotorPlant
from ddc_consensus.team.graph import Graph
from ddc_consensus.team.linking import Hears
from ddc_consensus.team.network import Network
from ddc_consensus.team.protocols import Protocol, variant
from ddc_consensus.team.revision import Member, Revision, Shape, Standing
from ddc_consensus.team.settings import (
    DRIVER_AXES,
    Arena,
    Driver,
    Event,
    Formation,
    Learning,
    LinearPlant,
    Safety,
    UnicyclePlant,
)
from ddc_consensus.team.world import World

MOVES_UNPROVEN = (
    "moves robots before their gain is certified, so it is for simulated linear plants alone. "
    "Use `follow_when: agreed`."
)


@dataclass(frozen=True, eq=False)
class Robot:
    """One robot. ``start`` is a plant's state, ``offset`` a measured one, ``drive`` has legs."""

    name: str
    hears: Mapping[str, float]
    start: Array
    offset: Array
    initial_gain: Array | None
    learning: Learning
    plant: LinearPlant | UnicyclePlant | MultirotorPlant | None
    driver: Driver | None
    origin: Array
    drive: Array
    origin_given: bool = True

    @property
    def yaw(self) -> float:
        """The way that it faces at first, as far as its `origin` says."""
        return 0.0 if self.driver and self.driver.flies else float(self.origin[2])

    @property
    def centre(self) -> Array:
        """Where a robot with a driver starts, if it ``starts_at_origin``."""
        assert self.driver is not None
        if isinstance(self.plant, MultirotorPlant):
            return np.add(self.origin, [0, 0, self.plant.height])
        return self.origin[: DRIVER_AXES[self.driver.type]]

    @property
    def least_height(self) -> float | None:
        """The z below which a drone is not steered. One parked on a roof must not seem to fly."""
        driver = self.driver
        if driver is None or not driver.flies:
            return None
        return driver.min_height + max(float(self.origin[2]), 0.0) * (driver.odom_frame != "team")

    @property
    def starts_at_origin(self) -> bool:
        """Whether `origin` is where it stands at first, rather than a frame or a mere default."""
        driver = self.driver
        if driver is None or self.plant is not None:
            return driver is not None
        counts_from_it = driver.odom_type == "odometry" and driver.odom_frame != "team"
        return counts_from_it and (self.origin_given or not driver.localisation)


@dataclass(frozen=True, eq=False)
class Team:
    """A team file's meaning. ``robots`` is in the file's order, and includes the leader.

    It also includes those that are outside the team for now, which ``network`` leaves out.
    """

    path: Path
    text: str
    period: float
    seed: int
    protocol: Protocol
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
    robots: Mapping[str, Robot]
    network: Network
    agreement: str = "plain"
    formation: Formation | None = None
    on_loss: str = "hold"
    events: tuple[Event, ...] = ()
    arena: Arena | None = None
    world: World | None = None
    joiners: tuple[str, ...] = ()
    """The robots that wait outside for their `join` among the events."""
    makes_links: bool = False
    ignores_offsets: bool = False
    fixed_settings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Checksums of what no revision can change, by robot; under "" the team's own."""
    revised: Revision | None = None
    """The revision that has taken the place of the file's."""
    gazebo: bool = False
    """The plants are Gazebo's."""
    sim_time: bool = False
    """The robots go by a simulator's clock, so they are not real, whatever their plants."""

    def __repr__(self) -> str:
        return (
            f"Team(path={str(self.path)!r}, leader={self.leader!r}, "
            f"followers=<{len(self.followers)}>, period={self.period:g})"
        )

    @cached_property
    def followers(self) -> tuple[str, ...]:
        """The names of all robots in the team but the leader."""
        return tuple(name for name in self.network.names if name != self.leader)

    @cached_property
    def links(self) -> Hears:
        """Whom each robot in the team hears."""
        if self.revision is not None:
            return self.revision.links
        return {name: robot.hears for name, robot in self.robots.items()}

    @cached_property
    def revision(self) -> Revision | None:
        """All that the team can change while it runs; None for a team that cannot."""
        if self.revised is not None or not self.fixed_settings:
            return self.revised
        formation = self.formation or Formation()
        return Revision(
            team=fingerprint_of(self.fixed_settings[""]),
            files=(self.fingerprint,),
            cause="the team file",
            leader=self.leader,
            protocol=variant(self.protocol.name, self.agreement),
            makes_links=self.makes_links,
            shape=formation.shape or "",
            spacing=formation.spacing_for(self.min_distance),
            frame=formation.frame,
            shapes=tuple(Shape(k, v.ravel()) for k, v in (formation.shapes or {}).items()),
            members=tuple(map(self._member, self.robots.values())),
        )

    def _member(self, robot: Robot) -> Member:
        driver, waits = robot.driver, robot.name in self.joiners
        assert driver is not None
        braking = driver.max_acceleration * self.safety.stopping_time
        start = np.pad(robot.centre, (0, self.inputs))
        return Member(
            name=robot.name,
            standing=Standing.DROPPED if waits else Standing.ACTIVE,
            note="it waits to join" * waits,
            hears=() if self.makes_links else tuple(robot.hears),
            weights=np.array([] if self.makes_links else list(robot.hears.values())),
            offset=robot.offset[: self.inputs],
            last_seen=start if waits else np.empty(0),
            type=driver.type,
            look_ahead=driver.look_ahead,
            radius=self.radius_of(robot.name),
            max_speed=driver.max_speed,
            top_speed=min(driver.max_speed, driver.max_wheel_speed, braking),
            stops_itself=driver.stops_itself,
            settings=self.fixed_settings[robot.name],
        )

    def under(self, revision: Revision) -> Team:
        """The team as an onlooker knows it after a revision. Robots that have left stay listed."""
        robots, leader = dict(self.robots), self.robots[self.leader]
        for member in revision.members:
            known = robots.get(member.name) or replace(leader, name=member.name)
            offset = np.pad(member.offset, (0, self.states - self.inputs))
            hears = revision.links.get(member.name, {})
            driver = replace(
                known.driver or member.driver, type=member.type, look_ahead=member.look_ahead
            )
            robots[member.name] = replace(known, offset=offset, hears=hears, driver=driver)
        return replace(self, robots=robots, network=revision.network, revised=revision)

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

    @cached_property
    def accelerated_rounds(self) -> int | None:
        """The rounds that `agreement: accelerated` would take, if the team could change to it."""
        laws = self.protocol.accelerated if self.follow_when == "agreed" else None
        return laws(Graph(self.links, self.leader)).rounds if laws else None

    @property
    def has_drivers(self) -> bool:
        """Whether the robots are bases with `odom` and `cmd_vel`. All are, or none."""
        return self.robots[self.leader].driver is not None

    @property
    def flies(self) -> bool:
        """Whether the robots are drones. All are, or none."""
        driver = self.robots[self.leader].driver
        return driver is not None and driver.flies

    def radius_of(self, name: str) -> float:
        """Metres from a base's centre to its edge; 0 if the file gives no size."""
        driver = self.robots[name].driver
        return driver.radius_for(self.min_distance) if driver else 0.0

    @cached_property
    def scans(self) -> bool:
        """Whether some robot has a laser."""
        return any(robot.driver and robot.driver.scan for robot in self.robots.values())

    @cached_property
    def has_true_poses(self) -> bool:
        """Whether every base is simulated, and may be elsewhere than its driver thinks."""
        errs = (
            isinstance(r.plant, UnicyclePlant)
            and bool(r.plant.odom_drift or (r.driver and r.driver.localisation))
            for r in self.robots.values()
        )
        return self.gazebo or (self.simulated and any(errs))

    @cached_property
    def simulated(self) -> bool:
        """Whether every robot has a plant."""
        return all(robot.plant is not None for robot in self.robots.values())

    @cached_property
    def largest_plant(self) -> int:
        """The most states that a linear plant has."""
        plants = (robot.plant for robot in self.robots.values())
        return max((len(plant.A) for plant in plants if isinstance(plant, LinearPlant)), default=0)

    @cached_property
    def origins(self) -> Counter[bytes]:
        """How many robots have each `origin`."""
        return Counter(robot.origin.tobytes() for robot in self.robots.values())

    @cached_property
    def fingerprint(self) -> str:
        """A hash that robots compare, to be sure that they belong to one team.

        It leaves out layout, comments, the order of entries, plants, `drive`, `seed`, `autostart`
        and the paths and shifts of logs. After a revision it is that revision's.
        """
        return fingerprint_of(self) if self.revised is None else self.revised.digest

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
        if any(event.switched_off for event in self.events):
            raise TeamFileError(
                "conflict",
                f"{self.path}: Gazebo's robots cannot lose power or leave its world. Under "
                "`events`, write `drop` in place of `lose` and without `removed`, or run this team "
                "without Gazebo.",
            )
        robots = {}
        for name, robot in self.robots.items():
            driver = robot.driver
            assert driver is not None
            if driver.type == "holonomic" or driver.odom_type == "pose":
                driver = replace(driver, odom_frame="team")  # Only DiffDrive counts from zero.
            if driver.flies:
                driver = replace(driver, odom_frame="team", command_frame="body", stream="always")
            plant = robot.plant or (MultirotorPlant() if driver.flies else UnicyclePlant())
            robots[name] = replace(robot, driver=driver, plant=plant)
        autostart = self.autostart or not self.autostart_given
        return replace(self, robots=robots, autostart=autostart, gazebo=True)

    def with_seed(self, seed: int) -> Team:
        """The same team with other random numbers."""
        return replace(self, seed=int(seed))
