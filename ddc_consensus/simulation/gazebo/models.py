"""The size and the equipment of each ground base in Gazebo, as the world's template takes them.

For `plant.odom_drift`, DiffDrive is told a wrong wheel radius and separation, so it misjudges
distances and turns, but does not veer. A holonomic base is a body under VelocityControl.
"""

import itertools
import math
from typing import Any

from ddc_consensus.errors import TeamFileError
from ddc_consensus.simulation.gazebo.bridge import true_odom
from ddc_consensus.simulation.sensors import drift_of
from ddc_consensus.team import Team, UnicyclePlant

_SEPARATION = 0.16
"""Metres between the wheels, as on a TurtleBot3 Burger, unless the driver has its own figure."""
_BODY, _WHEEL, _SMALLEST_WHEEL = 0.44, 0.20625, 0.1
"""Radii, as shares of that. A tyre is a sphere, so it sticks out by its radius."""
_UNDERSIDE, _TOP = 0.10625, 0.70625
"""The body's heights above the floor, likewise."""
_ACCELERATION, _TURN_ACCELERATION = 1.0, 4.0
"""Without a limit, DiffDrive's wheels slip at every start."""
_COLOURS = ("0.16 0.47 0.84", "0.92 0.41 0.2", "0.1 0.69 0.48", "0.93 0.63 0", "0.6 0.35 0.75")
_LEADER_COLOUR = "0.15 0.15 0.17"

_LASER_HEIGHT, _RAY_WANDER = 0.1, 0.08
"""Metres above the floor, and by how much a pitching laser's rays may pass above or below that."""
_FLAGS = [1 << bit for bit in range(2, 18)]
"""Visibility flags that Gazebo does not use itself. Each robot has a pair of its own, and its laser
sees whatever has one of the others: every robot but itself."""
FLOOR_FLAG = 1 << 18
"""No laser sees this."""


def models(team: Team) -> list[dict[str, Any]]:
    """One for each robot."""
    pairs = itertools.combinations(_FLAGS, 2)
    return [
        _model(team, name, colour, sum(pair))
        for (name, colour), pair in zip(colours(team).items(), pairs, strict=False)
    ]


def colours(team: Team) -> dict[str, str]:
    """Each robot's red, green and blue."""
    others = itertools.cycle(_COLOURS)
    return {name: _LEADER_COLOUR if name == team.leader else next(others) for name in team.robots}


def sizes(team: Team, name: str) -> tuple[float, float]:
    """The metres between a robot's wheels, and their radius, such that it fits its own radius."""
    driver = team.robots[name].driver
    assert driver is not None
    radius = (team.radius_of(name) if team.scans else driver.radius) or math.inf
    if driver.type == "holonomic":
        size = min(driver.wheel_separation or _SEPARATION, radius / _BODY)
        return size, _WHEEL * size
    size = driver.wheel_separation or min(_SEPARATION, radius / (0.5 + _WHEEL))
    if radius < (least := round((0.5 + _SMALLEST_WHEEL) * size, 4)):
        raise TeamFileError(
            "world",
            f"{team.path}: in Gazebo, the wheels of {name} are {size:g} m apart, and would stick "
            f"out of its radius of {radius:g} m. Set its `driver.radius` to {least:g} or more, or "
            "lower its `driver.wheel_separation`.",
        )
    return size, min(_WHEEL * size, radius - size / 2)


def _model(team: Team, name: str, colour: str, flags: int) -> dict[str, Any]:
    robot = team.robots[name]
    plant, driver = robot.plant, robot.driver
    assert isinstance(plant, UnicyclePlant)
    assert driver is not None

    def limit(value: float, default: float) -> float:
        return value if math.isfinite(value) else default

    limits = {
        "linear_acceleration": limit(plant.max_acceleration, _ACCELERATION),
        "angular_acceleration": limit(plant.max_turn_acceleration, _TURN_ACCELERATION),
        "linear_velocity": plant.max_speed,
        "angular_velocity": plant.max_turn_rate,
    }
    size, wheel = sizes(team, name)
    solid = seen = _UNDERSIDE * size, _TOP * size
    if team.scans:
        seen = min(*solid, _LASER_HEIGHT - _RAY_WANDER), max(*solid, _LASER_HEIGHT + _RAY_WANDER)
    told_separation, told_wheel = size, float(f"{wheel:.4g}")
    if plant.odom_drift and driver.odom_frame != "team":
        drift = drift_of(team, name)
        told_separation = round(size * (1 + drift.distance) / (1 + drift.turn), 7)
        told_wheel = round(told_wheel * (1 + drift.distance), 7)
    laser = {"pose": driver.scan_pose, "height": _LASER_HEIGHT, "mask": sum(_FLAGS) - flags}
    return {
        "name": name,
        "origin": robot.origin.tolist(),
        "colour": colour,
        "holonomic": driver.type == "holonomic",
        "reports_pose": driver.odom_type == "pose",
        "separation": size,
        "wheel": wheel,
        "body": _BODY * size,
        "heights": {"collision": solid, "visual": seen},
        "told_separation": told_separation,
        "told_wheel": told_wheel,
        "flags": flags,
        "laser": laser if driver.scan else None,
        "rate": plant.odom_rate,
        "limits": {key: value for key, value in limits.items() if math.isfinite(value)},
        "true_odom": true_odom(name),
    }
