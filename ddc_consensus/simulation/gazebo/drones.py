"""The build of each quadrotor in Gazebo, as the world's template takes it.

Its velocity gain, acceleration limit and rotor drag are those of Gazebo's own example. A heavier
drone responds more slowly, but does not sink, as the controller knows its weight. Its reported
velocity is a mean over the last 0.1 s, and the interval of its odometry is rounded up to whole
steps of the world, so that a rate of 30 gives 25.
"""

import math
from typing import Any

from ddc_consensus.simulation.gazebo.bridge import true_odom
from ddc_consensus.simulation.gazebo.models import colours
from ddc_consensus.team import Team
from ddc_consensus.team.flight.settings import MultirotorPlant

_MASS = 1.5
_INERTIA = {"ixx": 0.03, "iyy": 0.03, "izz": 0.055}
"""In kg and kg m², at a `plant.mass` of 1."""
_ARM, _BLADE = 0.2, 0.1
"""Metres from the centre to a rotor's shaft, and from there to the tip of its blade."""
RADIUS = round(_ARM + _BLADE, 6)
_CORNERS = (1, -1), (-1, 1), (1, 1), (-1, -1)


def drones(team: Team) -> list[dict[str, Any]]:
    """One for each robot."""
    return [_drone(team, name, colour) for name, colour in colours(team).items()]


def _drone(team: Team, name: str, colour: str) -> dict[str, Any]:
    robot = team.robots[name]
    plant, driver = robot.plant, robot.driver
    assert isinstance(plant, MultirotorPlant)
    assert driver is not None
    reach = _ARM / math.sqrt(2)
    return {
        "name": name,
        "centre": robot.centre.tolist(),
        "colour": colour,
        "mass": _MASS * plant.mass,
        "inertia": {axis: moment * plant.mass for axis, moment in _INERTIA.items()},
        "arm": _ARM,
        "blade": _BLADE,
        "radius": RADIUS,
        "rotors": [(reach * x, reach * y, -x * y) for x, y in _CORNERS],
        "reports_pose": driver.odom_type == "pose",
        "rate": plant.odom_rate,
        "true_odom": true_odom(name),
    }
