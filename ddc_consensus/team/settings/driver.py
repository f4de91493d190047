"""Settings of the link to a machine, and of when it holds or stops."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ddc_consensus.team.file.kinds import (
    POSITIVE,
    Choice,
    Flag,
    Number,
    Numbers,
    Text,
    Topic,
)
from ddc_consensus.team.file.sections import setting
from ddc_consensus.team.flight.settings import AUTOPILOTS

DRIVER_AXES = {"diff_drive": 2, "holonomic": 2, "multirotor": 3}
"""Each `driver.type`, and the number of axes that it moves along."""


@dataclass(frozen=True, kw_only=True)
class Driver:
    """The link to a machine with `odom` and `cmd_vel`. Its state is position, then velocity."""

    type: str = setting(
        Choice(DRIVER_AXES), "A base that turns, one that moves sideways, or a drone.", "diff_drive"
    )
    odom: str = setting(Topic(), "The topic of its pose.", "odom")
    odom_type: str = setting(
        Choice(["odometry", "pose"]),
        "`nav_msgs/Odometry`, or `geometry_msgs/PoseStamped` from motion capture.",
        "odometry",
    )
    measure: str = setting(
        Choice(["state", "position"]),
        "`position` makes the gain use past positions, and ignore any twist on `odom`.",
        "state",
    )
    odom_frame: str | None = setting(
        Choice(["own", "team"]),
        "Whether poses count from `origin`, or are in the team's frame already.",
        None,
        "`own`, but a first pose that equals `origin` is refused",
    )
    cmd_vel: str = setting(Topic(), "The topic of its commands.", "cmd_vel")
    stamped: bool = setting(
        Flag(), "Send `TwistStamped`, or else `Twist`. A base ignores the wrong one.", True
    )
    zero_stamp: bool = setting(
        Flag(), "Stamp commands with zero, which `ros2_control` takes as their arrival.", False
    )
    look_ahead: float = setting(
        Number(0, 100),
        "Metres from a differential drive's axle to the steered point. A short one makes it turn "
        "hard.",
        0.15,
    )
    max_speed: float = setting(POSITIVE, "No command is faster, in m/s.", 0.2)
    max_turn_rate: float = setting(POSITIVE, "No command turns faster, in rad/s.", 1.0)
    max_wheel_speed: float = setting(
        POSITIVE,
        "A limit in m/s on speed plus turn rate times half of `wheel_separation`, or on a "
        "holonomic base's two speeds together.",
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
        "The base stops within `safety.neighbour_timeout` of its last command, so the team may go "
        "on even if it vanishes while moving.",
        False,
    )
    max_jump: float = setting(
        POSITIVE, "Metres of unexplained jump, or of correction, that stop the base.", 0.25
    )
    max_heading_jump: float = setting(POSITIVE, "Radians of either that stop the base.", 0.5)
    radius: float | None = setting(
        Number(0.01, 100),
        "Metres from its centre of turning to its farthest edge.",
        None,
        "half of `min_distance`",
    )
    scan: str | None = setting(
        Topic(), "A `sensor_msgs/LaserScan` of what to [keep clear of](surroundings.md).", None
    )
    scan_pose: tuple[float, ...] = setting(
        Numbers("`[x, y, yaw]`", 3), "Where the laser sits on the base.", (0.0, 0.0, 0.0), "zeros"
    )
    scan_nan: str = setting(
        Choice(["error", "no_return"]),
        "What a range of NaN means. An LDS-02 or LDS-03 means `no_return`.",
        "error",
    )
    scan_timeout: float = setting(
        POSITIVE, "A scan this many seconds old holds the robot. Longer than `period`.", 0.8
    )
    localisation: str | None = setting(
        Topic(),
        "A `geometry_msgs/PoseWithCovarianceStamped` in the team's frame, such as `amcl_pose`, "
        "that corrects drift.",
        None,
    )
    map_frame: str = setting(
        Text("a frame's name"), "The `frame_id` that those poses must have.", "map"
    )
    autopilot: str | None = setting(
        Choice(AUTOPILOTS),
        "Required of a drone. It [presets](drones.md#autopilots) topics, frames and `stream`.",
        None,
    )
    min_height: float = setting(
        POSITIVE,
        "Metres below which a drone is not steered, from z = 0, or from a higher `origin` that "
        "its odometry counts from.",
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
        "Seconds of silence before a robot is lost: `on_loss: continue` drops it, and changes "
        "that need its word are refused.",
        5.0,
    )
    growth_window: float = setting(
        POSITIVE, "Seconds over which a growing error stops the robot, if no limit is active.", 3.0
    )
    growth_threshold: float = setting(POSITIVE, "Metres of growth that count.", 0.02)
    max_stray: float = setting(
        POSITIVE,
        "Metres by which a base may miss its commanded path within `growth_window`, beyond half "
        "that path and what `stopping_time` explains.",
        0.1,
    )
    stopping_time: float = setting(
        POSITIVE,
        "The slowest base's lag plus delay, in seconds: its stopping distance over its speed. Too "
        "little lets robots come closer than `min_distance`.",
        0.6,
    )
    clearance: float = setting(
        Number(0.01, 100),
        "Metres kept from a base's edge to what its laser sees, or to the `arena`.",
        0.1,
    )
    max_behind: float = setting(
        POSITIVE, "Metres that a follower may lack before the team has fallen behind.", 0.5
    )
    stop_topic: str | None = setting(
        Topic(), "A `std_msgs/Bool` on which `true` does what `ddc stop` does.", None
    )
