"""From `world` to its rectangles, and refusals of scans, arenas and starts that cannot work."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team.file.document import Mistake, Node
from ddc_consensus.team.model import Robot, Team
from ddc_consensus.team.settings import MAX_CHANGING, Safety, TeamEntry, WorldEntry
from ddc_consensus.team.world import World
from ddc_consensus.team.world.geometry import walls_as_boxes
from ddc_consensus.team.world.nav2_map import read_map
from ddc_consensus.text import first_few


def world_of(entry: WorldEntry | None, node: Node, folder: Path) -> World | None:
    """The world of the file's entry. A map lies relative to ``folder``."""
    if entry is None:
        return None
    none = np.empty((0, 5))
    parts = [
        none if entry.walls is None else walls_as_boxes(entry.walls),
        none if entry.boxes is None else entry.boxes,
    ]
    remedies = {"walls": "Give it two different ends", "boxes": "Make both sides positive"}
    for boxes, (key, remedy) in zip(parts, remedies.items(), strict=True):
        if flat := np.flatnonzero((boxes[:, 2:4] <= 0).any(axis=1)).tolist():
            row = node.find(key).value[flat[0]]
            raise row.wrong("value", f"has no size in row {flat[0] + 1}. {remedy}.")
    if entry.map is not None:
        try:
            parts.append(read_map(folder / os.path.expanduser(entry.map.replace("\\", "/"))))
        except TeamFileError as error:
            raise Mistake(error.code, node.find("map").line, str(error)) from None
    return World(np.vstack(parts))


def min_distance_of(top: TeamEntry, robots: Mapping[str, Robot]) -> float | None:
    """Robots with lasers must know where the others are, so they always have a `min_distance`."""
    drivers = [robot.driver for robot in robots.values() if robot.driver]
    if top.min_distance or not any(driver.scan for driver in drivers):
        return top.min_distance
    if not all(driver.radius for driver in drivers):
        return None
    return 2 * max(d.radius or 0.0 for d in drivers) + (top.safety or Safety()).clearance


def check_surroundings(team: Team, root: Node, nodes: Mapping[str, Node]) -> None:
    """Raise the first Mistake. ``nodes`` holds each robot's entry."""
    for key in ("arena", "world"):
        if getattr(team, key) is not None and not team.has_drivers:
            raise root.find(key).wrong("conflict", "is for robots with a `driver`. Remove it.")
    if not team.has_drivers:
        return
    if team.world and team.inputs < 2:
        raise root.find("world").wrong("conflict", "is for bases on a floor. Remove it.")
    _check_arena(team, root.find("arena"))
    _check_radii(team, root.find("min_distance"))
    for name, robot in team.robots.items():
        _check_sensors(team, robot, nodes[name].find("driver"))
        if robot.starts_at_origin:
            _check_start(team, robot, nodes[name].find("origin"))


def _check_arena(team: Team, node: Node) -> None:
    if (arena := team.arena) is None:
        return
    for key in ("min", "max"):
        if len(getattr(arena, key)) != team.inputs:
            raise node.find(key).wrong("shape", f"needs {team.inputs} numbers, one for each axis.")
    least = 2 * (max(map(team.radius_of, team.robots)) + team.safety.clearance)
    for axis, low, high in zip("xyz", arena.min, arena.max, strict=False):
        if high - low <= least:
            raise node.wrong(
                "value",
                f"runs from {low:g} to {high:g} along {axis}, which leaves a robot no room. Put "
                f"`max` more than {least:g} m above `min`.",
            )


def _check_radii(team: Team, node: Node) -> None:
    widest = sorted(team.robots, key=team.radius_of)[-2:]
    if team.min_distance and sum(map(team.radius_of, widest)) > team.min_distance:
        # A base with no `radius` grows with `min_distance`, so it counts as the largest.
        largest = team.radius_of(widest[1])
        radii = sorted((r.driver and r.driver.radius) or largest for r in team.robots.values())
        raise node.wrong(
            "unsafe",
            f"is {team.min_distance:g} m, so by their `driver.radius` {widest[0]} and {widest[1]} "
            f"could touch. Raise it to more than {sum(radii[-2:]):g}.",
        )


def _check_sensors(team: Team, robot: Robot, node: Node) -> None:
    driver = robot.driver
    assert driver is not None
    for key in ("scan", "localisation"):
        if getattr(driver, key) and team.inputs != 2:
            raise node.find(key).wrong("conflict", "is for bases on a floor. Remove it.")
    if driver.scan is None:
        return
    if team.min_distance is None:
        unsized = [name for name in team.robots if not team.radius_of(name)]
        raise node.find("scan").wrong(
            "missing_key",
            f"needs the size of every base. Add `driver.radius` for {first_few(unsized)}, in "
            "metres from the centre to the farthest edge.",
        )
    if team.revision is None:
        raise node.find("scan").wrong(
            "limit", f"is for teams of up to {MAX_CHANGING} robots. Remove it."
        )
    if driver.scan_timeout <= team.period:
        timeout = f"The `driver.scan_timeout` of {robot.name} is {driver.scan_timeout:g} s"
        remedy = f"Make it longer than `period`, which is {team.period:g} s"
        raise Mistake("conflict", node.find("scan_timeout").line, f"{timeout}. {remedy}.")


def _check_start(team: Team, robot: Robot, node: Node) -> None:
    centre, radius = robot.centre, team.radius_of(robot.name)
    if team.arena and team.flies and robot.plant is None:  # Its pilot decides the height.
        centre = np.append(centre[:2], (team.arena.min[2] + team.arena.max[2]) / 2)
    start = f"{robot.name} would start at ({', '.join(f'{value:g}' for value in centre)})"
    if team.arena and not team.arena.holds(centre, radius):
        margin = f", at least its radius of {radius:g} m from the edge" * bool(radius)
        remedy = f"Put its `origin` inside{margin}, or widen the arena"
        raise Mistake("unsafe", node.line, f"{start}, outside the `arena`. {remedy}.")
    if team.world and team.world.distance(centre[:2]) <= radius:
        remedy = f"Put its `origin` more than {radius:g} m from everything in the `world`"
        raise Mistake("unsafe", node.line, f"{start}, inside a wall or a box. {remedy}.")
