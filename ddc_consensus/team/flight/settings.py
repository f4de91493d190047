"""The simulated drone's settings, and the defaults that differ for drones."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ddc_consensus.team.file.document import Node
from ddc_consensus.team.file.kinds import NOT_NEGATIVE, Number
from ddc_consensus.team.file.sections import setting

Settings = TypeVar("Settings")

_MAVROS = {"odom": "mavros/local_position/odom", "cmd_vel": "mavros/setpoint_velocity/cmd_vel"}
AUTOPILOTS: dict[str, dict[str, Any]] = {
    "px4": _MAVROS,
    "ardupilot": _MAVROS | {"stream": "airborne"},
    "gazebo": {"command_frame": "body", "odom_frame": "team", "stamped": False},
}
"""What each `driver.autopilot` presets."""

DRIVER = {"max_speed": 1.0}
LEARNING = {"history": 4, "samples": 600, "radius": 1.0}
SAFETY = {"stopping_time": 0.9, "clearance": 0.3, "max_stray": 0.5}
SAFETY |= {"growth_window": 6.0, "growth_threshold": 0.3}
TOLERANCE = 0.2


def preset(settings: Settings, values: dict[str, Any], node: Node) -> Settings:
    """A section with those of ``values`` that its ``node`` does not set."""
    unset = {key: value for key, value in values.items() if not node.has(key)}
    return replace(settings, **unset)  # type: ignore[type-var]


@dataclass(frozen=True, kw_only=True)
class MultirotorPlant:
    """A simulated drone under an autopilot that takes velocities. It starts in a hover."""

    height: float = setting(Number(0, 1000), "Metres above its `origin` at which it starts.", 2.0)
    mass: float = setting(
        Number(0.5, 2), "Its mass, as a multiple of what its autopilot is tuned for.", 1.0
    )
    tilt_lag: float = setting(Number(0.01, 1), "Time constant of its tilt, in seconds.", 0.12)
    drag: float = setting(Number(0, 5), "Its drag, in m/s² for each m/s of airspeed.", 0.2)
    gusts: float = setting(
        Number(0, 20), "Standard deviation of the wind in m/s, and half of that vertically.", 0.0
    )
    delay: float = setting(Number(0, 60), "Seconds before a command acts.", 0.0)
    odom_rate: float = setting(Number(0.1, 1000), "Odometry messages a second.", 30.0)
    odom_noise: float = setting(NOT_NEGATIVE, "Standard deviation of its odometry.", 0.0)
