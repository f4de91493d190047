"""Refusals of drones that could not fly as their file says."""

from collections.abc import Mapping

from ddc_consensus.team.file.document import Mistake, Node
from ddc_consensus.team.flight.settings import AUTOPILOTS, MultirotorPlant
from ddc_consensus.team.model import Team
from ddc_consensus.team.settings import RobotEntry

_DRONES_ONLY = "autopilot", "min_height", "command_frame", "frame_id", "stream"
_LONGEST_PERIOD = 0.25
"""PX4 leaves offboard mode unless it gets more than two setpoints a second."""


def check_kinds(entries: Mapping[str, RobotEntry], nodes: Mapping[str, Node], leader: str) -> None:
    """Refuse drones among bases, and the settings of one on the other."""
    first = entries[leader].driver
    for name, entry in entries.items():
        node, driver = nodes[name].find("driver"), entry.driver
        if driver is None or first is None:
            continue
        if driver.flies != first.flies:
            drone, base = (name, leader) if driver.flies else (leader, name)
            raise Mistake(
                "conflict",
                nodes[name if node.has("type") else leader].find("driver", "type").line,
                f"`{drone}` is a drone and `{base}` is a ground base, so they cannot share a gain. "
                "Give each kind a team file of its own.",
            )
        if driver.flies and driver.autopilot is None:
            choices = ", ".join(f"`{each}`" for each in AUTOPILOTS)
            raise node.wrong("missing_key", f"lacks `autopilot`. Add one of {choices}.")
        for key in () if driver.flies else filter(node.has, _DRONES_ONLY):
            raise node.find(key).wrong("conflict", "is for `type: multirotor`. Remove it.")


def check_flight(team: Team, root: Node, nodes: Mapping[str, Node]) -> None:
    """Raise the first Mistake. ``nodes`` holds each robot's entry."""
    if not team.flies:
        return
    if team.min_distance is None:
        raise root.wrong(
            "missing_key",
            "lacks `min_distance`, which keeps drones out of each other's downwash. Add the metres "
            "to keep between them, sideways.",
        )
    if team.world is not None:
        raise root.find("world").wrong("conflict", "is for bases on a floor. Use an `arena`.")
    if team.period > _LONGEST_PERIOD:
        remedy = f"Use {_LONGEST_PERIOD:g} or less"
        raise root.find("period").wrong("unsafe", f"is too long to keep a drone steered. {remedy}.")
    leader = team.robots[team.leader]
    for name, robot in team.robots.items():
        least = robot.least_height
        assert least is not None
        advice = f"below its `driver.min_height`, which lies at {least:g} m"
        if isinstance(robot.plant, MultirotorPlant) and robot.centre[2] <= least:
            raise Mistake(
                "unsafe",
                nodes[name].find("plant", "height").line,
                f"{name} would start at a height of {robot.centre[2]:g} m, {advice}. Raise its "
                "`plant.height`.",
            )
        if leader.plant is not None and (slot := leader.centre[2] + robot.offset[2]) < least:
            raise Mistake(
                "unsafe",
                nodes[name].find("offset").line,
                f"The slot of {name} would be at a height of {slot:g} m, {advice}. Raise the slot, "
                f"or the `plant.height` of {team.leader}.",
            )
        ceiling = least + team.radius_of(name) + 2 * team.safety.clearance
        if team.arena is not None and team.arena.max[-1] <= ceiling:
            raise root.find("arena", "max").wrong(
                "value",
                f"leaves {name} no room above its `driver.min_height`. Put the ceiling above "
                f"{ceiling:g} m.",
            )
