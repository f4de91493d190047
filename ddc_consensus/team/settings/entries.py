"""The top level of the file, and a robot's entry."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

from __future__ import annotations

from dataclasses import dataclass

from ddc_consensus.team.file.document import Mistake, Node
from ddc_consensus.team.file.kinds import (
    POSITIVE,
    Array,
    Choice,
    Flag,
    Kind,
    Links,
    ListOf,
    Matrix,
    Number,
    Text,
    Vector,
    Whole,
)
from ddc_consensus.team.file.sections import Section, Variants, setting
from ddc_consensus.team.flight.settings import MultirotorPlant
from ddc_consensus.team.protocols import protocols
from ddc_consensus.team.settings.driver import Driver, Safety
from ddc_consensus.team.settings.formation import FORMATION, Event, Events, Formation
from ddc_consensus.team.settings.learning import Learning
from ddc_consensus.team.settings.limits import (
    FORMAT,
    MAX_DELAY,
    MAX_STATES,
)
from ddc_consensus.team.settings.plants import DoubleIntegrator, LinearPlant, UnicyclePlant
from ddc_consensus.team.settings.surroundings import WORLD, Arena, WorldEntry

UNKNOWN = "unknown"
"""What `ddc init` writes where only the user can know the value. No such setting takes it."""


class _Origin(Vector):
    def refuse(self, node: Node, hint: str = "") -> Mistake:
        if node.value != UNKNOWN:
            return super().refuse(node, hint)
        return node.wrong(
            "value",
            f"is still `{UNKNOWN}`. Measure where the robot stands when its odometry reads zero, "
            f"from the leader's origin, and write {self.describe()}, in metres and radians.",
        )


class _Entries(Kind):
    """Robots' entries, left unread until `defaults` has been merged into each."""

    def describe(self) -> str:
        return "a mapping"

    def read(self, node: Node) -> Node:
        if not isinstance(node.value, dict):
            raise self.refuse(node, "Write each entry as `name: ...`, with no dash before it.")
        return node


@dataclass(frozen=True, eq=False, kw_only=True)
class RobotEntry:
    """One robot as the file gives it."""

    hears: dict[str, float] | None = setting(
        Links(),
        "Whom a follower listens to. The leader hears nobody.",
        None,
        "if no follower has any, the leader and two neighbours",
    )
    start: Array | None = setting(Vector(), "A linear plant's first state.", None, "zeros")
    offset: Array | None = setting(
        Vector(),
        "A follower's place relative to the leader: one number for each of `positions`, or a "
        "whole state h with Ah = h.",
        None,
        "zeros",
    )
    origin: Array | None = setting(
        _Origin("`[x, y, yaw]`, or `[x, y, z]` for a drone", 3),
        "The pose of its odom frame in the team's, in metres and radians. A simulated base starts "
        "there. If real robots share a frame, give it once under `defaults`, or set "
        "`driver.odom_frame: team`.",
        None,
        "zeros; with `driver.localisation`, from its first pose",
    )
    drive: Array | None = setting(
        Matrix("a list of `[seconds, speed, turn rate]`", 3, one_more=True),
        "A simulated leader's route, in m/s and rad/s, from when the team follows. A drone's legs "
        "may add a rate of climb.",
        None,
    )
    initial_gain: Array | None = setting(
        Matrix(),
        "Replaces the learned gain: a row for each input, and a column for each state, delayed "
        "input and remembered sample. The robot still records data, to certify the agreed gain.",
        None,
    )
    learning: Learning | None = setting(
        Section(Learning), "How it gathers data and designs its gain.", None, "its own defaults"
    )
    plant: LinearPlant | DoubleIntegrator | UnicyclePlant | MultirotorPlant | None = setting(
        Variants(
            linear=LinearPlant,
            double_integrator=DoubleIntegrator,
            unicycle=UnicyclePlant,
            multirotor=MultirotorPlant,
        ),
        "What to simulate. A robot without one is real.",
        None,
    )
    driver: Driver | None = setting(
        Section(Driver),
        "Its [base](robots.md). Either every robot has a driver, or none. Topics lie under "
        "`/<name>/` unless they begin with `/`.",
        None,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class TeamEntry:
    """The top level of the file."""

    format: int = setting(Whole(1, FORMAT), "The file format's version.", FORMAT)
    period: float = setting(Number(1e-4, 3600), "Seconds from one step to the next.")
    seed: int = setting(Whole(0, 2**32 - 1), "Fixes the excitation and simulated noise.", 0)
    protocol: str = setting(
        Choice(protocols()), "Who learns, and how the gains come together.", "average"
    )
    agreement: str = setting(
        Choice(["plain", "accelerated"]),
        "Under `average`, `accelerated` reaches the same gain in far fewer rounds on a long graph.",
        "plain",
    )
    leader: str = setting(Text("a robot's name"), "The robot that the others follow.")
    follow_when: str = setting(
        Choice(["agreed", "learned"]),
        "`agreed` follows once the gain is agreed and certified. `learned` follows before any "
        "proof, so it is for simulated linear plants alone.",
        "agreed",
    )
    states: int | None = setting(
        Whole(1, MAX_STATES),
        "A state's length, in a team with neither plants nor drivers.",
        None,
        "from the plants, the drivers, `start` or a log",
    )
    inputs: int | None = setting(
        Whole(1, MAX_STATES),
        "A command's length, likewise.",
        None,
        "from the plants, the drivers, `initial_gain` or a log",
    )
    positions: tuple[int, ...] | None = setting(
        ListOf(Whole(0, MAX_STATES - 1), "a list of state indices, from 0"),
        "The indices, from 0, of states that place a robot without changing how it behaves. "
        "Offsets apply to them, and learning takes their columns of A as known.",
        None,
        "none; with drivers `[0, 1]`",
    )
    max_delay: int = setting(
        Whole(0, MAX_DELAY),
        "Periods from a command to its first effect, at most. Too few cost the certificate.",
        0,
    )
    min_distance: float | None = setting(
        POSITIVE,
        "With drivers: metres that the safety filter keeps between centres, measured sideways.",
        None,
        "unset; with `driver.scan`, twice the largest `radius` plus `safety.clearance`",
    )
    tolerance: float | None = setting(
        POSITIVE,
        "The team has converged while every follower's error is below this.",
        None,
        "0.001; with drivers 0.05",
    )
    autostart: bool | None = setting(
        Flag(), "Begin without waiting for `ddc start`.", None, "`true` if every robot is simulated"
    )
    identical_robots: bool | None = setting(
        Flag(),
        "If `false`, the team moves only under the [`mixed_team`](concepts.md#mixed_team) "
        "certificate.",
        None,
        "`false` with drivers or differing linear plants, else `true`",
    )
    safety: Safety | None = setting(
        Section(Safety),
        "When robots with drivers [hold or stop](safety.md).",
        None,
        "its own defaults",
    )
    formation: Formation | None = setting(
        FORMATION, "The team's [shape](changes.md#shapes), and whether it turns.", None
    )
    on_loss: str = setting(
        Choice(["hold", "continue"]),
        "Whether a team with drivers waits for a lost robot, or goes on without it.",
        "hold",
    )
    events: tuple[Event, ...] | None = setting(
        Events(), "A list of changes for a simulated team with drivers, each with one action.", None
    )
    arena: Arena | None = setting(
        Section(Arena), "With drivers: a box to stay in, in metres.", None
    )
    world: WorldEntry | None = setting(
        WORLD, "Walls for simulated bases, in metres. A path alone stands for `map`.", None
    )
    defaults: Node | None = setting(_Entries(), "Settings that all robots inherit.", None)
    robots: Node = setting(_Entries(), "Each robot's name and settings, the leader's too.")


TEAM = Section(TeamEntry)
ROBOT = Section(RobotEntry)
