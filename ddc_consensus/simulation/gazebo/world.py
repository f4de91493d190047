"""Writes a team's world and its bridge configuration."""

import dataclasses
import itertools
import math
import os
from pathlib import Path
from typing import Any

import jinja2
import yaml

from ddc_consensus.errors import InputError, TeamFileError
from ddc_consensus.simulation.gazebo.bridge import read_routes, routes, true_odom
from ddc_consensus.team import Robot, Team, UnicyclePlant

WORLD, BRIDGE = "world.sdf", "bridge.yaml"

_SEPARATION = 0.16
"""Metres between the wheels, as on a TurtleBot3 Burger, unless the driver has its own figure."""
_ACCELERATION, _TURN_ACCELERATION = 1.0, 4.0
"""Without a limit, DiffDrive's wheels slip at every start."""
_MOST_ROBOTS = 100
_COLOURS = ("0.16 0.47 0.84", "0.92 0.41 0.2", "0.1 0.69 0.48", "0.93 0.63 0", "0.6 0.35 0.75")
_LEADER_COLOUR = "0.15 0.15 0.17"


def write_world(team: Team, folder: Path, speed: float = 1.0) -> None:
    """Write ``WORLD`` and ``BRIDGE`` for a team ``in_gazebo``. Neither is ever overwritten."""
    require_placeable(team)
    source = Path(__file__).with_name(WORLD).read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    colours = itertools.cycle(_COLOURS)
    models = [
        _model(name, robot, _LEADER_COLOUR if name == team.leader else next(colours))
        for name, robot in team.robots.items()
    ]
    entries = [dataclasses.asdict(route) for route in routes(team)]
    texts = {
        WORLD: template.render(models=models, speed=speed) + "\n",
        BRIDGE: yaml.safe_dump(entries, sort_keys=False),
    }
    try:
        if taken := [name for name in texts if (folder / name).exists()]:
            problem = f"{folder / taken[0]} exists, and may hold your edits"
            raise InputError("unwritable", f"{problem}. Name another folder, or delete it.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        problem = f"The world cannot be written in {folder} ({error.strerror})"
        raise InputError("unwritable", f"{problem}. Name a folder that you may write to.") from None


def require_placeable(team: Team) -> None:
    """Refuse a team that is too large, or whose robots would stand in one another."""
    if len(team.robots) > _MOST_ROBOTS:
        problem = f"a Gazebo world holds at most {_MOST_ROBOTS} robots"
        raise TeamFileError("world", f"{team.path}: {problem}. Use `ddc simulate`.")
    for (first, one), (second, other) in itertools.combinations(team.robots.items(), 2):
        needed = 0.7 * (_separation(one) + _separation(other))
        if math.dist(one.origin[:2], other.origin[:2]) < needed:
            raise TeamFileError(
                "world",
                f"{team.path}: in Gazebo a robot starts at its `origin`, so {first} and {second} "
                f"would stand in one another. Put their origins {needed:.2f} m apart or more.",
            )


def require_world(folder: Path) -> None:
    """Refuse a folder that `ddc world` cannot have written."""
    if not os.path.isfile(folder / WORLD):
        raise InputError("world", f"There is no {folder / WORLD}. Name a folder from `ddc world`.")
    read_routes(folder / BRIDGE)


def _separation(robot: Robot) -> float:
    assert robot.driver is not None
    return robot.driver.wheel_separation or _SEPARATION


def _model(name: str, robot: Robot, colour: str) -> dict[str, Any]:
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
    return {
        "name": name,
        "origin": robot.origin.tolist(),
        "colour": colour,
        "holonomic": driver.type == "holonomic",
        "reports_pose": driver.odom_type == "pose",
        "separation": _separation(robot),
        "rate": plant.odom_rate,
        "limits": {key: value for key, value in limits.items() if math.isfinite(value)},
        "true_odom": true_odom(name),
    }
