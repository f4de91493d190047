"""First team files in virtual time, judged by the plants' true poses."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.team.shapes import turned


@dataclass
class Trial:
    outcome: Outcome
    error: float
    """The largest distance from a slot to the nearest steered point, at the end."""
    closest: float
    """The least distance between two centres, sideways."""


def trial(team):
    """Run a team as `ddc simulate` does."""
    sim, distances = RealtimeSimulation(team), []

    def look():
        centres = [sim.pose(name)[:2] for name in team.robots]
        distances.append(min(itertools.starmap(math.dist, itertools.combinations(centres, 2))))

    def steered(name):
        pose, driver = sim.pose(name), team.robots[name].driver
        if driver.type != "diff_drive":
            return np.array(pose[: team.inputs])
        return pose[:2] + turned(np.array([driver.look_ahead, 0]), pose.yaw)

    sim.every(0.1, look)
    outcome = play(sim, to_consensus=True)
    places = np.array([steered(name) - steered(team.leader) for name in team.followers])
    slots = np.array([team.robots[name].offset[: team.inputs] for name in team.followers])
    errors = np.linalg.norm(places[:, np.newaxis] - slots, axis=2)
    return Trial(outcome, errors.min(axis=0).max(), min(distances))
