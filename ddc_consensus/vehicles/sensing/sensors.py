"""What a base's laser and its localisation report, without ROS's types."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddc_consensus.consensus.messages import Array


class Scan(NamedTuple):
    """A `sensor_msgs/LaserScan`. Its stamp is on the clock of the odometry's."""

    stamp: float
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Array


class Fix(NamedTuple):
    """A pose from localisation: x, y and yaw at the time of its stamp, and the variance of each."""

    stamp: float
    frame: str
    pose: tuple[float, ...]
    variances: tuple[float, ...]


def mounted(mount: Sequence[float], pose: Sequence[float]) -> tuple[Array, float]:
    """The place and the yaw of a sensor that sits at ``mount`` on a base at ``pose``."""
    (ahead, left, turn), (x, y, yaw) = mount, pose
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([x + ahead * cos - left * sin, y + ahead * sin + left * cos]), yaw + turn
