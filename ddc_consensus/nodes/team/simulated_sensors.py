"""Publishes the laser and the localisation of a simulated base, if its driver names them."""

import functools
from collections.abc import Callable

from nav_msgs.msg import Odometry

from ddc_consensus.nodes.clocks import seconds
from ddc_consensus.nodes.host import HostedNode
from ddc_consensus.nodes.team.sensor_topics import SensorTopics
from ddc_consensus.nodes.team.vehicle_topics import listen_to_poses
from ddc_consensus.simulation.gazebo.bridge import true_odom
from ddc_consensus.simulation.sensors import SCAN_RATE, Disc, SimulatedLaser, SimulatedLocalisation
from ddc_consensus.team import Team
from ddc_consensus.vehicles.planar.kinematics import Pose

_GONE = 1.0
"""Seconds without a true pose after which another base is no longer on the floor."""


def simulate_laser(
    node: HostedNode, team: Team, name: str, pose: Callable[[], Pose | None]
) -> None:
    """``pose`` gives the true one, or None while the base is switched off."""
    driver = team.robots[name].driver
    if driver is None or not driver.scan:
        return
    laser, send = SimulatedLaser(team, name), SensorTopics(node, team, name).offer_scans()
    others: dict[str, tuple[Disc, float]] = {}

    def see(other: str, where: Pose, *_: object) -> None:
        others[other] = (where.x, where.y, team.radius_of(other)), node.host.now()

    def report() -> None:
        if (own := pose()) is not None:
            discs = [disc for disc, seen in others.values() if node.host.now() - seen < _GONE]
            send(laser.scan(own, discs, seconds(node.stamp())))

    for other in team.robots.keys() - {name}:
        listen_to_poses(node, Odometry, true_odom(other), functools.partial(see, other))
    node.every(1 / SCAN_RATE, report)


def simulate_localisation(node: HostedNode, team: Team, name: str) -> Callable[[Pose, float], None]:
    """Returns what takes each true pose, with its stamp."""
    driver = team.robots[name].driver
    if driver is None or not driver.localisation:
        return lambda pose, stamp: None
    source, send = SimulatedLocalisation(team, name), SensorTopics(node, team, name).offer_fixes()

    def take(pose: Pose, stamp: float) -> None:
        if fix := source.fix(pose, stamp):
            send(fix)

    return take
