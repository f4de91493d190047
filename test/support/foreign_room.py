"""Somebody else's robots in a room, with lasers and AMCL. This module imports nothing of ours."""

import cmath
import math
import time
from collections import deque

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from support.foreign_bases import ForeignBase

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

RADIUS = 0.125
RANGE_MIN, RANGE_MAX, RANGE_NOISE = 0.12, 3.5, 0.01
FIX_WAY, FIX_NOISE, FIX_DELAY = 0.25, 0.03, 0.3


class Room:
    """Each wall is a rectangle along the axes, given by its lowest and its highest corner."""

    def __init__(self, walls=()):
        self._walls = np.array(walls, float).reshape(-1, 2, 2)
        self.bases = []

    def ranges(self, base, angles):
        """How far each ray from the centre of `base` goes, to a wall or to another base."""
        start = np.array([base.place.real, base.place.imag])
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        found = np.full(len(rays), np.inf)
        for corners in self._walls:
            with np.errstate(divide="ignore"):
                crossings = (corners - start)[:, np.newaxis] / rays
            enters, leaves = crossings.min(axis=0).max(axis=1), crossings.max(axis=0).min(axis=1)
            found = np.where((enters > 0) & (enters <= leaves), np.minimum(found, enters), found)
        for other in self.bases:
            seen = (other.place - base.place) * np.exp(-1j * angles)
            hit = (seen.real > 0) & (abs(seen.imag) < RADIUS)
            near = seen.real[hit] - np.sqrt(RADIUS**2 - seen.imag[hit] ** 2)
            found[hit] = np.minimum(found[hit], near)
        return found


class RoomBase(ForeignBase):
    """Stands at `start` in the room, where its odometry reads zero. Its `track` is in the room.

    `drift` is the share that odometry adds to ways and to turns, and its radians a metre of veer.
    """

    def __init__(self, node, name, room, start, drift=(0.0, 0.0, 0.0), **options):
        self.room, self.name, self.way = room, name, 0.0
        self._drift, self._counted, self._counted_yaw = drift, 0j, 0.0
        super().__init__(node, name, start=start, **options)
        room.bases.append(self)

    @property
    def place(self):
        return self._place

    def sense(self, header, frame):
        """Stamp a message, and return the true place and yaw at that stamp."""
        self._advance()
        header.stamp.sec, header.stamp.nanosec = divmod(self.clock(), 10**9)
        header.frame_id = frame
        return self._place, self._yaw

    def _move(self, way, turn):
        super()._move(way, turn)
        self.way += abs(way)
        way, turn = self._misjudged(way, turn)
        self._counted += way * cmath.rect(1, self._counted_yaw + turn / 2)
        self._counted_yaw += turn

    def _sample(self):
        return self._counted, self._counted_yaw, *self._misjudged(self._velocity, self._turn)

    def _misjudged(self, way, turn):
        longer, wider, veer = self._drift
        return (1 + longer) * way, (1 + wider) * turn + veer * way.real


def scan_of(base, noise):
    """One turn of a laser whose motor is not quite steady, with 0 for no return."""
    count = int(noise.integers(340, 381))
    scan = LaserScan(angle_increment=math.tau / count, range_min=RANGE_MIN, range_max=RANGE_MAX)
    scan.angle_max = (count - 1) * scan.angle_increment
    _, yaw = base.sense(scan.header, "base_scan")
    ranges = base.room.ranges(base, yaw + scan.angle_increment * np.arange(count))
    ranges += noise.normal(0, RANGE_NOISE, count)
    scan.ranges = np.where((ranges < RANGE_MIN) | (ranges > RANGE_MAX), 0.0, ranges).tolist()
    return scan


def fix_of(base, errors=(0.0, 0.0, 0.0)):
    """The true pose in the map, plus `errors` in x, y and yaw."""
    fix = PoseWithCovarianceStamped()
    place, yaw = base.sense(fix.header, "map")
    x, y, yaw = np.add([place.real, place.imag, yaw], errors).tolist()
    pose = fix.pose.pose
    pose.position.x, pose.position.y = x, y
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    fix.pose.covariance[[0, 7, 35]] = FIX_NOISE**2
    return fix


class Lds:
    """Scans five times a second, and loses about one turn in twenty."""

    def __init__(self, node, base):
        self._base, self._lost = base, False
        self._noise = np.random.default_rng(list(f"{base.name}/scan".encode()))
        topic = f"/{base.name}/scan"
        self._publisher = node.create_publisher(LaserScan, topic, qos_profile_sensor_data)
        node.create_timer(0.2, self._turn)

    def _turn(self):
        self._lost = not self._lost and self._noise.random() < 0.05
        if not self._lost:
            self._publisher.publish(scan_of(self._base, self._noise))


class Amcl:
    """Latches a noisy, late pose at first, and another after every stretch of way."""

    def __init__(self, node, base):
        self._base, self._taken, self._due = base, 0, deque()
        self._noise = np.random.default_rng(list(f"{base.name}/amcl_pose".encode()))
        topic = f"/{base.name}/amcl_pose"
        self._publisher = node.create_publisher(PoseWithCovarianceStamped, topic, LATCHED)
        node.create_timer(0.05, self._update)

    def _update(self):
        if self._due and time.monotonic() >= self._due[0][0]:
            self._publisher.publish(self._due.popleft()[1])
        if self._base.way >= self._taken * FIX_WAY:
            self._taken += 1
            fix = fix_of(self._base, self._noise.normal(0, FIX_NOISE, 3))
            self._due.append((time.monotonic() + FIX_DELAY, fix))
