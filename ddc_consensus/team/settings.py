"""Every setting of the team file, declared once: type, limits, meaning and default.

Validation reads these declarations, and `scripts/team-reference` prints them.
"""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ddc_consensus.learning.memory import MAX_HISTORY, USUAL_HISTORY
from ddc_consensus.team.file.document import Mistake, Node, quote
from ddc_consensus.team.file.kinds import (
    NOT_NEGATIVE,
    POSITIVE,
    Array,
    Choice,
    Cost,
    Flag,
    Kind,
    Links,
    ListOf,
    Matrix,
    Noise,
    Number,
    Numbers,
    Text,
    Topic,
    Vector,
    Whole,
)
from ddc_consensus.team.file.sections import Section, Variants, setting
from ddc_consensus.team.flight.settings import AUTOPILOTS, MultirotorPlant
from ddc_consensus.team.protocols import protocols
from ddc_consensus.team.shapes import FRAMES, SHAPES

FORMAT = 1
MAX_ROBOTS = 50_000
MAX_LINKS = 1_000_000
MAX_STATES = 100
MAX_DELAY = 50
MAX_INPUT_SHIFT = 1000
MAX_SHAPED = 2000
MAX_CHANGING = 200
MAX_SHAPES = 32
MAX_EVENTS = 1000
MAX_BOXES = 10_000
USUAL_SPACING = 0.7

DRIVER_AXES = {"diff_drive": 2, "holonomic": 2, "multirotor": 3}
"""Each `driver.type`, and the number of axes that it moves along."""

_COLUMNS = ListOf(Text("a column's name"), "a list of column names")


class _Paths(Kind):
    def describe(self) -> str:
        return "a path, or a list of paths"

    def read(self, node: Node) -> Path | tuple[Path, ...]:
        texts = ListOf(Text("a path"), self.describe()).read(node)
        paths = tuple(Path(text.replace("\\", "/")) for text in texts)
        if not paths:
            raise self.refuse(node)
        return paths if len(paths) > 1 else paths[0]


class _Entries(Kind):
    """Robots' entries, left unread until `defaults` has been merged into each."""

    def describe(self) -> str:
        return "a mapping"

    def read(self, node: Node) -> Node:
        if not isinstance(node.value, dict):
            raise self.refuse(node, "Write each entry as `name: ...`, with no dash before it.")
        return node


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


class _Events(Kind):
    noun = "a list of events"

    def read(self, node: Node) -> tuple[Event, ...]:
        if not isinstance(node.value, list):
            raise self.refuse(node, "Begin each with a dash: `- {at: 30, join: tb4}`.")
        if len(node.value) > MAX_EVENTS:
            raise node.wrong("limit", f"has over {MAX_EVENTS:,} entries. Use fewer.")
        return tuple(map(EVENT.read, node.value))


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
class LogSource:
    """A recorded log to learn from, in place of excitation."""

    path: Path | tuple[Path, ...] = setting(
        _Paths(),
        "A CSV file or a bag, relative to the team file. Several are joined by time. Only the "
        "robot that learns from it opens it, so it need not exist on other machines.",
    )
    state: tuple[str, ...] = setting(_COLUMNS, "One column for each state, in the state's order.")
    input: tuple[str, ...] = setting(_COLUMNS, "One column for each input.")
    time: str | None = setting(
        Text("a column's name"),
        "The time column. Without it, a column that is plainly a time is used; if there is none, "
        "or with `none`, each row is one period.",
        None,
    )
    input_shift: int = setting(
        Whole(0, MAX_INPUT_SHIFT),
        "Take the input logged this many rows later as the one applied from a row on.",
        0,
    )

    def within(self, folder: Path) -> LogSource:
        """The same log, with its paths taken from ``folder``."""
        if isinstance(self.path, Path):
            return replace(self, path=folder / self.path)
        return replace(self, path=tuple(folder / path for path in self.path))


@dataclass(frozen=True, eq=False, kw_only=True)
class Learning:
    """How a robot gathers data and designs its gain."""

    samples: int = setting(
        Whole(1, 1_000_000),
        "Steps of excitation to record. Exact data need at least states + inputs; noisy data "
        "need a few hundred to give a certificate.",
        300,
    )
    amplitude: float = setting(
        POSITIVE,
        "The largest exciting input. Too small a one drowns in noise.",
        1.0,
        "1; with a driver, half its `max_speed`",
    )
    radius: float = setting(
        POSITIVE, "Metres that a robot with a driver may stray while it excites.", 0.5
    )
    noise: str | float = setting(
        Noise(),
        "`auto` estimates the noise from the data. `none` takes them as exact, and refuses them "
        "if they are not. A number b bounds the process noise D of the whole record: DDᵀ ⪯ bI.",
        "auto",
    )
    state_cost: float | Array = setting(Cost(), "Q. Raise it for a tighter formation.", 1.0)
    input_cost: float | Array = setting(
        Cost(), "R. Raise it for gentler commands. At the paper's 0, any delay is a risk.", 1.0
    )
    objective: str = setting(
        Choice(["cost", "rate"]),
        "What a design from noisy data minimises: the guaranteed cost, or the rate.",
        "cost",
    )
    solver: str = setting(
        Choice(["lmi", "riccati"]),
        "For exact data: Theorem 1's LMI, or the Riccati equation, which gives the same gain "
        "sooner.",
        "lmi",
    )
    history: int = setting(
        Whole(0, MAX_HISTORY),
        "Past states and inputs that the gain also uses, the same number for every robot. They "
        "make up for lag, delay, filters and states that are not measured; "
        f"{USUAL_HISTORY} suits most robots. The certificate then rests on a statistical margin, "
        "not on a proof. It needs `noise: auto`.",
        0,
        f"0; with `driver.measure: position`, {USUAL_HISTORY}",
    )
    log: LogSource | None = setting(Section(LogSource), "A log to learn from.", None)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Disturbed:
    delay_steps: int = setting(
        Whole(0, MAX_DELAY),
        "Periods before a command acts. Learning copes with up to `max_delay`.",
        0,
    )
    process_noise: float = setting(
        NOT_NEGATIVE, "Standard deviation added to each state at every step.", 0.0
    )
    sensor_noise: float = setting(
        NOT_NEGATIVE, "Standard deviation added to each measured state.", 0.0
    )
    learning_noise: float = setting(
        NOT_NEGATIVE, "Like `process_noise`, but only while data are recorded.", 0.0
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearPlant(_Disturbed):
    """A simulated robot that obeys x⁺ = Ax + Bu, one step a period."""

    A: Array = setting(Matrix(), "States by states.")
    B: Array = setting(Matrix(), "States by inputs.")
    C: Array | None = setting(
        Matrix(),
        "Outputs by states. The robot measures only Cx, and that is its state to all but its "
        "`start`. It will need `learning.history`.",
        None,
        "the identity",
    )

    @property
    def outputs(self) -> Array:
        """C, with its default filled in."""
        return np.eye(len(self.A)) if self.C is None else self.C


@dataclass(frozen=True, eq=False, kw_only=True)
class DoubleIntegrator(_Disturbed):
    """A simulated point mass. The state is its positions, then its velocities."""

    axes: int = setting(Whole(1, MAX_STATES // 2), "Each has one input, its acceleration.", 2)


@dataclass(frozen=True, kw_only=True)
class UnicyclePlant:
    """A simulated base that speaks only `odom` and `cmd_vel`. It needs a driver of either type."""

    lag: float = setting(Number(0, 60), "Time constant of its speed, in seconds.", 0.0)
    delay: float = setting(Number(0, 60), "Seconds before a command acts.", 0.0)
    command_step: float = setting(
        NOT_NEGATIVE, "Commands are cut to multiples of this; 0 leaves them exact.", 0.0
    )
    odom_rate: float = setting(Number(0.1, 1000), "Odometry messages a second.", 20.0)
    odom_noise: float = setting(NOT_NEGATIVE, "Standard deviation of its odometry.", 0.0)
    odom_drift: float = setting(
        Number(0, 0.5),
        "The share by which its odometry misjudges distances and turns, and the radians a metre by "
        "which it veers. `seed` decides which way, for each robot.",
        0.0,
    )
    localisation_noise: float = setting(
        Number(0, 0.5),
        "Standard deviation of the poses on `driver.localisation`, in metres and radians.",
        0.03,
    )
    max_speed: float = setting(POSITIVE, "Where the base saturates, in m/s.", math.inf, "no limit")
    max_turn_rate: float = setting(POSITIVE, "The same in rad/s.", math.inf, "no limit")
    max_acceleration: float = setting(
        POSITIVE,
        "How fast its speed can change, in m/s².",
        math.inf,
        "no limit; for Gazebo's DiffDrive 1",
    )
    max_turn_acceleration: float = setting(
        POSITIVE, "The same in rad/s².", math.inf, "no limit; for Gazebo's DiffDrive 4"
    )


@dataclass(frozen=True, kw_only=True)
class Driver:
    """The link to a machine with `odom` and `cmd_vel`. Its state is position, then velocity."""

    type: str = setting(
        Choice(DRIVER_AXES), "A base that turns, one that moves sideways, or a drone.", "diff_drive"
    )
    odom: str = setting(
        Topic(), "Where the pose comes from; under `/<name>/` unless it begins with `/`.", "odom"
    )
    odom_type: str = setting(
        Choice(["odometry", "pose"]),
        "`nav_msgs/Odometry`, or `geometry_msgs/PoseStamped` from motion capture.",
        "odometry",
    )
    measure: str = setting(
        Choice(["state", "position"]),
        "`state`: the gain uses position and velocity. `position`: it uses past positions instead, "
        "and any twist on `odom` is ignored. The same for every robot.",
        "state",
    )
    odom_frame: str | None = setting(
        Choice(["own", "team"]),
        "`own`: poses are counted from `origin`. `team`: they are in the team's frame already.",
        None,
        "`own`, but a first pose that equals `origin` is refused",
    )
    cmd_vel: str = setting(Topic(), "Where commands go; resolved like `odom`.", "cmd_vel")
    stamped: bool = setting(
        Flag(), "Send `TwistStamped`, or else `Twist`. A base ignores the wrong one.", True
    )
    zero_stamp: bool = setting(
        Flag(), "Stamp commands with zero, which `ros2_control` takes as their arrival.", False
    )
    look_ahead: float = setting(
        Number(0, 100),
        "Metres from a differential drive's axle to the point that is steered. A short one "
        "makes it turn hard.",
        0.15,
    )
    max_speed: float = setting(POSITIVE, "No command is faster, in m/s.", 0.2)
    max_turn_rate: float = setting(POSITIVE, "No command turns faster, in rad/s.", 1.0)
    max_wheel_speed: float = setting(
        POSITIVE,
        "No wheel is asked for more, in m/s: the speed plus the turn rate times half of "
        "`wheel_separation`, or for a holonomic base the sum of its two speeds.",
        math.inf,
        "no limit",
    )
    wheel_separation: float | None = setting(
        Number(0.01, 10), "Metres between a differential drive's wheels.", None
    )
    max_acceleration: float = setting(
        POSITIVE,
        "Commands change no faster, in m/s², and stay below this times `safety.stopping_time`. "
        "A stop is sent at once.",
        math.inf,
        "no limit",
    )
    max_turn_acceleration: float = setting(POSITIVE, "The same in rad/s².", math.inf, "no limit")
    odom_timeout: float = setting(
        POSITIVE, "Seconds without odometry, or by which it falls behind, that stop the base.", 0.5
    )
    command_timeout: float = setting(
        POSITIVE, "Seconds without a command that stop the base. Longer than `period`.", 0.3
    )
    stops_itself: bool = setting(
        Flag(),
        "The base stops when its commands cease, within `safety.neighbour_timeout`. The team may "
        "then go on without it even if it vanishes while it moves.",
        False,
    )
    max_jump: float = setting(
        POSITIVE, "Metres of unexplained jump, or of correction, that stop the base.", 0.25
    )
    max_heading_jump: float = setting(POSITIVE, "Radians of either that stop the base.", 0.5)
    radius: float | None = setting(
        Number(0.01, 100),
        "Metres from its centre, which it turns about, to its farthest edge.",
        None,
        "half of `min_distance`",
    )
    scan: str | None = setting(
        Topic(), "A `sensor_msgs/LaserScan` of what to keep clear of; resolved like `odom`.", None
    )
    scan_pose: tuple[float, ...] = setting(
        Numbers("`[x, y, yaw]`", 3), "Where the laser sits on the base.", (0.0, 0.0, 0.0), "zeros"
    )
    scan_nan: str = setting(
        Choice(["error", "no_return"]),
        "What the laser means by a range of NaN. An LDS-02 or an LDS-03 means `no_return`.",
        "error",
    )
    scan_timeout: float = setting(POSITIVE, "The age of a scan at which the robot holds.", 0.8)
    localisation: str | None = setting(
        Topic(),
        "A `geometry_msgs/PoseWithCovarianceStamped` in the team's frame, such as `amcl_pose`, "
        "that corrects the odometry's drift; resolved like `odom`.",
        None,
    )
    map_frame: str = setting(
        Text("a frame's name"), "The `frame_id` that those poses must have.", "map"
    )
    autopilot: str | None = setting(
        Choice(AUTOPILOTS),
        "Required of a drone. It [presets](drones.md#autopilots) topics, frames and `stream`, and "
        "drones have [other defaults](drones.md#defaults) too.",
        None,
    )
    min_height: float = setting(
        POSITIVE,
        "Metres below which a drone is not steered, counted from z = 0, or from its `origin` if "
        "that is higher and its odometry counts from it.",
        1.0,
    )
    command_frame: str = setting(
        Choice(["team", "body"]), "The axes of a drone's commands. Its body tilts.", "team"
    )
    frame_id: str = setting(Text("a frame's name"), "That of a drone's stamped commands.", "map")
    stream: str = setting(
        Choice(["always", "airborne"]),
        "`airborne` sends a drone nothing until it hovers above `min_height`.",
        "always",
    )

    @property
    def flies(self) -> bool:
        """Whether it moves in height too. A velocity of zero then keeps no place."""
        return DRIVER_AXES[self.type] > 2

    def radius_for(self, min_distance: float | None) -> float:
        """``radius``, with its default filled in."""
        return self.radius or (min_distance or 0.0) / 2


@dataclass(frozen=True, kw_only=True)
class Safety:
    """When a robot with a driver holds or stops."""

    neighbour_timeout: float = setting(
        POSITIVE, "Seconds of silence from a neighbour before holding. Longer than `period`.", 1.0
    )
    loss_timeout: float = setting(
        POSITIVE,
        "Seconds of silence after which a robot counts as lost: `on_loss: continue` drops it, and "
        "a change that needs its word is refused.",
        5.0,
    )
    growth_window: float = setting(
        POSITIVE, "Seconds over which a growing error stops the robot, if no limit is active.", 3.0
    )
    growth_threshold: float = setting(POSITIVE, "Metres of growth that count.", 0.02)
    max_stray: float = setting(
        POSITIVE,
        "Metres by which a base may miss the path it was told to take within `growth_window`, "
        "beyond half that path and what `stopping_time` explains.",
        0.1,
    )
    stopping_time: float = setting(
        POSITIVE,
        "The slowest base's stopping distance over its speed: its lag plus its delay, in seconds. "
        "Too short a time lets robots come closer than `min_distance`.",
        0.6,
    )
    clearance: float = setting(
        Number(0.01, 100),
        "Metres kept between a base's edge and what its laser sees, or the edge of the `arena`.",
        0.1,
    )
    max_behind: float = setting(
        POSITIVE, "Metres that a follower may lack before the team has fallen behind.", 0.5
    )
    stop_topic: str | None = setting(
        Topic(), "A `std_msgs/Bool` on which `true` does what `ddc stop` does.", None
    )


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
        _Rectangles("`[x, y, x, y]`"), "The two ends of each. They are 0.1 m thick.", None
    )
    boxes: Array | None = setting(
        _Rectangles("`[x, y, length, width]` or `[x, y, length, width, yaw]`", turn=True),
        "The middle and the size of each.",
        None,
    )
    map: str | None = setting(
        Text("a path"),
        "The YAML file of a Nav2 map, relative to the team file. Its occupied cells are walls.",
        None,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Formation:
    """The team's shape, and how it moves with the leader."""

    shape: str | None = setting(
        _ShapeName(),
        "Followers get the slots that make their summed squared travel least, and any `offset` is "
        "ignored.",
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
        "What a slot's x is: the team's own axis, the leader's heading, or the way along its "
        "path. The last two need drivers.",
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
        _Formation(FormationChange), "Change the formation.", None
    )
    join: str | None = setting(
        Text("a follower's name"),
        "It joins. If no earlier event names it, it stands outside the team until then.",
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


@dataclass(frozen=True, eq=False, kw_only=True)
class RobotEntry:
    """One robot as the file gives it."""

    hears: dict[str, float] | None = setting(
        Links(),
        "The robots that a follower listens to. The leader hears nobody.",
        None,
        "if no follower has any, the leader and two neighbours",
    )
    start: Array | None = setting(
        Vector(), "The state that a linear plant starts from. Not with drivers.", None, "zeros"
    )
    offset: Array | None = setting(
        Vector(),
        "A follower's place relative to the leader: one number for each of `positions`, or a "
        "whole state h with Ah = h.",
        None,
        "zeros",
    )
    origin: Array | None = setting(
        Vector("`[x, y, yaw]`, or `[x, y, z]` for a drone", 3),
        "With a driver: the pose of the robot's odom frame in the team's frame, in metres and "
        "radians. A simulated base starts there. If real robots report in one shared frame, give "
        "it once under `defaults`, or set `driver.odom_frame: team`.",
        None,
        "zeros; with `driver.localisation`, from its first pose",
    )
    drive: Array | None = setting(
        Matrix("a list of `[seconds, speed, turn rate]`", 3, one_more=True),
        "The route of a simulated leader with a driver. A drone's legs may add a rate of climb.",
        None,
    )
    initial_gain: Array | None = setting(
        Matrix(),
        "Replaces the gain that the robot would learn: a row for each input, and a column for each "
        "state, delayed input and remembered sample. The robot "
        "still records data, to certify the agreed gain.",
        None,
    )
    learning: Learning | None = setting(
        Section(Learning), "How it learns.", None, "its own defaults"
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
        Section(Driver), "Its base. Either every robot has a driver, or none.", None
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class TeamEntry:
    """The top level of the file."""

    format: int = setting(Whole(1, FORMAT), "The version of this file format.", FORMAT)
    period: float = setting(Number(1e-4, 3600), "Seconds from one step to the next.")
    seed: int = setting(Whole(0, 2**32 - 1), "Fixes the excitation and simulated noise.", 0)
    protocol: str = setting(
        Choice(protocols()), "Who learns, and how the gains come together.", "average"
    )
    leader: str = setting(Text("a robot's name"), "The robot that the others follow.")
    follow_when: str = setting(
        Choice(["agreed", "learned"]),
        "`agreed` follows once the gain is agreed and certified. `learned` follows while the "
        "gains still converge, before any proof, so it is for simulated linear plants alone.",
        "agreed",
    )
    states: int | None = setting(
        Whole(1, MAX_STATES),
        "The length of a state, for a team with neither plants nor drivers.",
        None,
        "from the plants, the drivers, `start` or a log",
    )
    inputs: int | None = setting(
        Whole(1, MAX_STATES),
        "The length of a command, likewise.",
        None,
        "from the plants, the drivers, `initial_gain` or a log",
    )
    positions: tuple[int, ...] | None = setting(
        ListOf(Whole(0, MAX_STATES - 1), "a list of state indices, from 0"),
        "The states that say where a robot stands, and do not change how it behaves. Offsets "
        "apply to them, and learning takes their columns of A as known.",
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
        "Take the robots as identical. If `false`, the team moves only under the `mixed_team` "
        "certificate.",
        None,
        "`false` with drivers or differing linear plants, else `true`",
    )
    safety: Safety | None = setting(
        Section(Safety), "When robots hold or stop.", None, "its own defaults"
    )
    formation: Formation | None = setting(
        _Formation(Formation), "A shape by name, and whether it turns.", None
    )
    on_loss: str = setting(
        Choice(["hold", "continue"]),
        "Whether a team with drivers waits for a lost robot, or goes on without it.",
        "hold",
    )
    events: tuple[Event, ...] | None = setting(
        _Events(), "Changes to play in time, in a simulated team with drivers.", None
    )
    arena: Arena | None = setting(Section(Arena), "With drivers: a box to stay in.", None)
    world: WorldEntry | None = setting(_World(WorldEntry), "Walls for simulated bases.", None)
    defaults: Node | None = setting(_Entries(), "Robot settings that all robots inherit.", None)
    robots: Node = setting(_Entries(), "Each robot's name and settings, the leader among them.")


TEAM = Section(TeamEntry)
ROBOT = Section(RobotEntry)
EVENT = Section(Event)
