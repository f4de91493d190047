"""Writes a team's world and its bridge configuration."""

import dataclasses
import itertools
import math
import os
import re
from pathlib import Path

import jinja2
import yaml

from ddc_consensus.errors import InputError, TeamFileError
from ddc_consensus.simulation.gazebo.bridge import read_routes, routes
from ddc_consensus.simulation.gazebo.drones import RADIUS, drones
from ddc_consensus.simulation.gazebo.models import FLOOR_FLAG, models, sizes
from ddc_consensus.team import Team

WORLD, BRIDGE = "world.sdf", "bridge.yaml"

_MOST_ROBOTS = 100
_MOST_BOXES = 2000
"""With so many, five lasers without a graphics card begin to fall behind real time."""
_RENDERED_SENSOR = re.compile(rb"""<sensor\s[^>]*\btype=["'](gpu_|\w*camera)""")


def write_world(team: Team, folder: Path, speed: float = 1.0) -> None:
    """Write ``WORLD`` and ``BRIDGE`` for a team ``in_gazebo``. Neither is ever overwritten."""
    require_placeable(team)
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    jinja = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    boxes = [] if team.world is None else team.world.boxes.round(6).tolist()
    robots = {"drones": drones(team)} if team.flies else {"models": models(team)}
    content = {**robots, "boxes": boxes, "scans": team.scans, "speed": speed}
    entries = [dataclasses.asdict(route) for route in routes(team)]
    texts = {
        WORLD: jinja.get_template(WORLD).render(content, floor_flag=FLOOR_FLAG) + "\n",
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
    """Refuse a team or a world that is too large, and robots that would stand in one another."""
    if len(team.robots) > _MOST_ROBOTS:
        problem = f"a Gazebo world holds at most {_MOST_ROBOTS} robots"
        raise TeamFileError("world", f"{team.path}: {problem}. Use `ddc simulate`.")
    if team.world is not None and len(team.world.boxes) > _MOST_BOXES:
        raise TeamFileError(
            "world",
            f"{team.path}: its `world` makes {len(team.world.boxes):,} boxes, and Gazebo bears "
            f"{_MOST_BOXES:,}. Crop the map, clear its specks or make its cells larger, or run "
            "this team without Gazebo.",
        )
    radii = {name: RADIUS if team.flies else 0.7 * sizes(team, name)[0] for name in team.robots}
    for (first, one), (second, other) in itertools.combinations(team.robots.items(), 2):
        needed = radii[first] + radii[second]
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


def renders(team: Team, folder: Path | None) -> bool:
    """Whether the world in ``folder``, or else the team's own, has a laser or a camera."""
    if folder is None:
        return team.scans
    try:
        text = re.sub(rb"(?s)<!--.*?-->", b"", (folder / WORLD).read_bytes())
    except OSError:
        return False  # Gazebo says so itself.
    return b"sensors-system" in text and bool(_RENDERED_SENSOR.search(text))
