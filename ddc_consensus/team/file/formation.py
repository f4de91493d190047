"""From `formation` to each follower's slot, refusing formations that the team cannot have."""

from dataclasses import replace

import numpy as np

from ddc_consensus.errors import InputError
from ddc_consensus.team.file.document import Mistake, Node, quote
from ddc_consensus.team.file.kinds import Array, frozen
from ddc_consensus.team.model import Robot
from ddc_consensus.team.settings import MAX_SHAPED, Formation, LinearPlant, TeamEntry
from ddc_consensus.team.shapes import SHAPES, least_travel, sideways, slots_of, too_close, turned


def with_slots(
    robots: dict[str, Robot],
    joiners: tuple[str, ...],
    top: TeamEntry,
    positions: tuple[int, ...],
    root: Node,
) -> dict[str, Robot]:
    """The robots with the offsets that a `shape` gives them. ``joiners`` get theirs later."""
    formation, node, leader = top.formation, root.find("formation"), robots[top.leader]
    if formation is None:
        return robots
    _check(formation, node, len(positions), has_drivers=leader.driver is not None)
    if formation.shape is None:
        return robots
    if len(robots) > MAX_SHAPED:
        raise node.find("shape").wrong(
            "limit", f"is for teams of up to {MAX_SHAPED:,} robots. Give each robot an `offset`."
        )
    spacing, own = formation.spacing_for(top.min_distance), formation.shapes or {}
    names = [name for name in robots if name != top.leader and name not in joiners]
    check_shape(formation.shape, spacing, top, (len(robots) - 1, len(positions)), node)
    slots = slots_of(formation.shape, spacing, own, len(names), len(positions))
    places = np.array([_place(robots[name], positions) for name in names])
    places -= _place(leader, positions)
    if formation.frame != "fixed":
        places = turned(places, -leader.yaw)
    offsets = {name: np.zeros_like(leader.offset) for name in robots}
    for name, row in zip(names, least_travel(places, slots), strict=True):
        offsets[name][list(positions)] = slots[row]
    return {name: replace(robot, offset=frozen(offsets[name])) for name, robot in robots.items()}


def check_shape(
    shape: str, spacing: float, top: TeamEntry, size: tuple[int, int], node: Node
) -> None:
    """Refuse a shape that cannot hold (followers, axes). ``node`` is the section that asks."""
    own = (top.formation and top.formation.shapes) or {}
    try:
        slots = slots_of(shape, spacing, own, *size)
    except InputError as error:
        raise Mistake("value", node.find("shape").line, str(error)) from None
    points = {"the leader": np.zeros(size[1])} | {f"slot {n}": s for n, s in enumerate(slots, 1)}
    if top.min_distance and (close := too_close(points, top.min_distance)):
        key = ("shapes", shape) if shape in own else ("spacing",)
        which = f"{close[0]} and {close[1]} just" if shape in own else "two robots"
        raise node.find(*key).wrong(
            "unsafe",
            f"puts {which} {close[2]:.3g} m apart{sideways(size[1])}, closer than "
            f"`min_distance` ({top.min_distance:g} m). Space the slots further apart.",
        )


def _check(formation: Formation, node: Node, axes: int, *, has_drivers: bool) -> None:
    if axes < 2:
        raise node.wrong(
            "conflict",
            "needs robots that move in a plane. List two states or more under `positions`, or "
            "give each robot an `offset` instead.",
        )
    if formation.frame != "fixed" and not has_drivers:
        raise node.find("frame").wrong(
            "conflict", "needs a leader with a heading, which only a `driver` gives. Remove it."
        )
    for name, slots in (formation.shapes or {}).items():
        if name in SHAPES:
            raise node.find("shapes").wrong(
                "name", f"has {quote(name)}, which is a built-in shape. Choose another name."
            )
        if slots.shape[1] != axes:
            raise node.find("shapes", name).wrong(
                "shape", f"needs {axes} numbers a slot, and has {slots.shape[1]}."
            )


def _place(robot: Robot, positions: tuple[int, ...]) -> Array:
    """Where a robot starts: its steered point, if it has a driver."""
    if robot.driver is None:
        plant = robot.plant
        measured = plant.outputs @ robot.start if isinstance(plant, LinearPlant) else robot.start
        return np.asarray(measured[list(positions)])
    ahead = np.zeros(len(positions))
    ahead[0] = robot.driver.look_ahead * (robot.driver.type == "diff_drive")
    return np.asarray(robot.centre + turned(ahead, robot.yaw))
