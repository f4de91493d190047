"""What a first team file says for each kind of robot, from its maker's source and manual."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ddc_consensus.errors import InputError
from ddc_consensus.team.file.document import quote
from ddc_consensus.team.settings import UNKNOWN

Value = str | float | list[float] | list[list[float]]
Settings = Mapping[str, tuple[Value, str]]
"""Each key's value, and the remark beside it."""

_LEARNING: dict[str, Value] = {
    "history": 6,
    "samples": 300,
    "state_cost": [1, 1, 0.1, 0.1],
    "input_cost": 0.1,
}


@dataclass(frozen=True, kw_only=True)
class RobotKind:
    """One kind. ``reach`` is its `learning.radius`, and ``speed`` one for its leader."""

    title: str
    prefix: str
    driver: Settings
    plant: Mapping[str, Value]
    min_distance: float
    spacing: float
    reach: float
    speed: float = 0.1
    learning: Mapping[str, Value] = field(default_factory=_LEARNING.copy)
    advice: str
    """What to do before real ones move."""

    @property
    def flies(self) -> bool:
        """Whether it is a drone."""
        return "autopilot" in self.driver


_STAMPED = True, "TwistStamped, as on Jazzy; false for Humble's Twist"
_GUESS = "a cautious guess"

_BURGER = RobotKind(
    title="TurtleBot3 Burgers",
    prefix="tb",
    driver={
        "type": ("diff_drive", ""),
        "stamped": _STAMPED,
        "max_speed": (0.22, "m/s"),
        "max_turn_rate": (2.84, "rad/s"),
        "max_wheel_speed": (0.2, "its motors ignore a goal above 0.2097 m/s"),
        "wheel_separation": (0.16, ""),
    },
    plant={"lag": 0.25, "delay": 0.1, "command_step": 0.01, "odom_noise": 0.001},
    min_distance=0.3,
    spacing=0.7,
    reach=0.4,
    advice="A TurtleBot3 keeps its last command for ever, so run its nodes on the robot itself.",
)
_WAFFLE = replace(
    _BURGER,
    title="TurtleBot3 Waffles",
    driver={
        **_BURGER.driver,
        "max_speed": (0.26, "m/s"),
        "max_turn_rate": (1.82, "rad/s"),
        "max_wheel_speed": (0.25, "m/s"),
        "wheel_separation": (0.287, ""),
    },
    min_distance=0.55,
    spacing=1.1,
)
_TURTLEBOT4 = RobotKind(
    title="TurtleBot4s",
    prefix="tb",
    driver={
        "type": ("diff_drive", ""),
        "stamped": _STAMPED,
        "max_speed": (0.3, "m/s"),
        "max_turn_rate": (1.9, "rad/s"),
        "max_wheel_speed": (0.3, "m/s"),
        "wheel_separation": (0.235, ""),
        "max_acceleration": (0.9, "m/s²"),
        "stops_itself": (True, "when its commands cease"),
    },
    plant={"lag": 0.2, "delay": 0.1, "max_acceleration": 0.9, "odom_noise": 0.001},
    min_distance=0.5,
    spacing=1.0,
    reach=0.5,
    advice="A TurtleBot4 must be allowed to reverse: set its `safety_override` to `backup_only`.",
)
_DIFF_DRIVE = RobotKind(
    title="bases under diff_drive_controller",
    prefix="robot",
    driver={
        "type": ("diff_drive", ""),
        "odom": ("diff_drive_controller/odom", "under the robot's name"),
        "cmd_vel": ("diff_drive_controller/cmd_vel", ""),
        "max_speed": (0.3, f"m/s, {_GUESS}: keep within your base's limit"),
        "max_turn_rate": (1.5, "rad/s, likewise"),
    },
    plant={"lag": 0.2, "delay": 0.1, "odom_rate": 50, "odom_noise": 0.001},
    min_distance=0.7,
    spacing=1.4,
    reach=0.5,
    advice="Set the controller's `open_loop` to false, or a robot would learn its own commands.",
)
_MECANUM = replace(
    _DIFF_DRIVE,
    title="bases under mecanum_drive_controller",
    driver={
        **_DIFF_DRIVE.driver,
        "type": ("holonomic", ""),
        "odom": ("mecanum_drive_controller/odometry", "under the robot's name"),
        "cmd_vel": ("mecanum_drive_controller/reference", ""),
    },
    advice="Set the controller's `reference_timeout` to 0.5, or a command lasts only one cycle.",
)
_PX4 = RobotKind(
    title="PX4 drones",
    prefix="uav",
    driver={
        "type": ("multirotor", ""),
        "autopilot": ("px4", "over MAVROS, under the drone's name"),
        "max_speed": (1.0, "m/s"),
        "min_height": (1.5, "below this a drone is not steered"),
    },
    plant={"height": 3, "gusts": 0.3, "delay": 0.05, "odom_noise": 0.003},
    min_distance=2,
    spacing=4,
    reach=1,
    speed=0.4,
    learning={},
    advice="A pilot arms, takes off and lands each drone. Add an `arena`, and read docs/drones.md.",
)

KINDS = {
    "turtlebot3": _BURGER,
    "turtlebot3-waffle": _WAFFLE,
    "turtlebot4": _TURTLEBOT4,
    "diff-drive": _DIFF_DRIVE,
    "mecanum": _MECANUM,
    "px4": _PX4,
    "ardupilot": replace(
        _PX4,
        title="ArduPilot drones",
        driver={**_PX4.driver, "autopilot": ("ardupilot", _PX4.driver["autopilot"][1])},
    ),
}
_ALIASES = {"burger": _BURGER, "turtlebot3-burger": _BURGER, "waffle": _WAFFLE}

ANY_BASE = replace(
    _DIFF_DRIVE,
    title="wheeled bases",
    driver={
        "type": ("diff_drive", "or holonomic, if it can move sideways"),
        "max_speed": (0.2, f"m/s, {_GUESS}: keep within your base's limit"),
        "max_turn_rate": (1.0, "rad/s, likewise"),
        "max_wheel_speed": (0.2, "m/s, likewise"),
        "wheel_separation": (0.3, "a guess: measure it"),
    },
    plant=_BURGER.plant,
    min_distance=0.8,
    spacing=1.6,
    advice="The limits are guesses. Check them, and that `min_distance` exceeds your widest base.",
)
ANY_DRONE = replace(
    _PX4,
    title="drones",
    driver={**_PX4.driver, "autopilot": (UNKNOWN, "FILL IN: px4 or ardupilot")},
)


def kind_named(name: str) -> RobotKind:
    """The kind that a user means by ``name``."""
    known = KINDS | _ALIASES
    if kind := known.get(name.lower().replace("_", "-")):
        return kind
    raise InputError(
        "robot",
        f"There is no kind of robot called {quote(name)}. Choose from {', '.join(KINDS)}. For any "
        "other, bring the robots up and leave out --robot.",
    )
