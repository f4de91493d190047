"""What a simulated base senses: a laser, poses as AMCL gives them, and how its odometry errs."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddc_consensus.consensus.config import random_stream
from ddc_consensus.team import Team, UnicyclePlant
from ddc_consensus.vehicles.sensing.sensors import Fix, Scan, mounted

SCAN_RATE, RAYS = 5.0, 360
RANGE_MIN, RANGE_MAX, RANGE_NOISE = 0.12, 3.5, 0.01
"""A TurtleBot3's laser, in metres."""

FIX_DISTANCE, FIX_TURN, FIX_DELAY = 0.25, 0.2, 0.3
"""The metres or radians after which a pose is taken, and the seconds until it is published."""

Disc = tuple[float, float, float]
"""The x, y and radius of something round, such as another base."""


class Drift(NamedTuple):
    """The shares that odometry adds to distances and to turns, and its radians a metre of veer."""

    distance: float
    turn: float
    veer: float


def drift_of(team: Team, name: str) -> Drift:
    """A base's `odom_drift`, with the signs that the seed gives it."""
    signs = random_stream(team.seed, name, "drift").choice([-1.0, 1.0], 3)
    return Drift(*(_plant(team, name).odom_drift * signs).tolist())


class SimulatedLaser:
    """Sees the team's `world`. Poses are the base's true x, y and yaw."""

    def __init__(self, team: Team, name: str, rays: int = RAYS) -> None:
        driver = team.robots[name].driver
        assert driver is not None
        self._mount, self._world, self._rays = driver.scan_pose, team.world, rays
        self._noise = random_stream(team.seed, name, "scan")

    def scan(self, pose: Sequence[float], discs: Sequence[Disc], stamp: float) -> Scan:
        """One turn of the laser, taken in an instant."""
        centre, yaw = mounted(self._mount, pose)
        step = math.tau / self._rays
        angles, ranges = yaw + step * np.arange(self._rays), np.full(self._rays, np.inf)
        if self._world is not None:
            ranges = self._world.ranges(centre, angles, RANGE_MAX)
        if discs:
            apart, radii = np.array(discs)[:, :2] - centre, np.array(discs)[:, 2:]
            along = apart @ [np.cos(angles), np.sin(angles)]
            squares = radii**2 - (apart**2).sum(axis=1, keepdims=True) + along**2
            half = np.sqrt(squares.clip(min=0))
            hits = np.where((squares > 0) & (along + half > 0), along - half, np.inf)
            ranges = np.minimum(ranges, hits.min(axis=0))
        ranges = ranges + RANGE_NOISE * self._noise.standard_normal(self._rays)
        ranges[ranges > RANGE_MAX], ranges[ranges < RANGE_MIN] = np.inf, -np.inf
        return Scan(stamp, 0.0, step, RANGE_MIN, RANGE_MAX, ranges)


class SimulatedLocalisation:
    """Gives a noisy pose at first and after every stretch of way, each of them late."""

    def __init__(self, team: Team, name: str) -> None:
        driver = team.robots[name].driver
        assert driver is not None
        self._frame, self._deviation = driver.map_frame, _plant(team, name).localisation_noise
        self._noise = random_stream(team.seed, name, "localisation")
        self._last: Sequence[float] | None = None
        self._due: deque[Fix] = deque()

    def fix(self, pose: Sequence[float], stamp: float) -> Fix | None:
        """Take the true pose many times a second, and return what to publish now, if anything."""
        last, deviation = self._last, self._deviation
        if (
            last is None
            or math.dist(last[:2], pose[:2]) >= FIX_DISTANCE
            or abs(math.remainder(pose[2] - last[2], math.tau)) >= FIX_TURN
        ):
            self._last = pose
            x, y, yaw = (pose + deviation * self._noise.standard_normal(3)).tolist()
            self._due.append(Fix(stamp, self._frame, (x, y, yaw), (deviation**2,) * 3))
        ready = self._due and stamp >= self._due[0].stamp + FIX_DELAY
        return self._due.popleft() if ready else None


def _plant(team: Team, name: str) -> UnicyclePlant:
    plant = team.robots[name].plant
    assert isinstance(plant, UnicyclePlant)
    return plant
