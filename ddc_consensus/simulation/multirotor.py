"""A light simulated drone: a point mass whose thrust tilts, under an autopilot's velocity loop."""

import math
from collections import deque

import numpy as np

from ddc_consensus.avoidance.motion import capped
from ddc_consensus.consensus.config import random_stream
from ddc_consensus.team import MultirotorPlant, Team
from ddc_consensus.vehicles.multirotor.kinematics import HOVER, TiltedPose, Velocity

GRAVITY = 9.81

_PROPORTIONAL, _INTEGRAL = np.array([1.8, 1.8, 4.0]), np.array([0.4, 0.4, 2.0])
"""The velocity loop's gains, which are PX4's defaults."""
_HARDEST = 5.0  # m/s² that the autopilot asks for at most
_GUST_TIME = 2.0  # seconds for which a gust lasts
_STEP = 0.02  # seconds at most


class Drone:
    """Robot ``name``'s drone. It keeps its last command for ever, and the floor stops it."""

    def __init__(self, team: Team, name: str, now: float) -> None:
        robot = team.robots[name]
        assert isinstance(robot.plant, MultirotorPlant)
        assert robot.driver is not None
        self.plant, self.odom_rate = robot.plant, robot.plant.odom_rate
        self.centre, self.velocity, self._yaw = robot.centre, np.zeros(3), 0.0
        self._origin = robot.origin * (robot.driver.odom_frame != "team")
        self._in_body_frame = robot.driver.command_frame == "body"
        self._noise = random_stream(team.seed, name, "odometry")
        self._weather = random_stream(team.seed, name, "gusts")
        self._wind = np.zeros(3)
        self._thrust = self._trim = np.array([0.0, 0.0, GRAVITY * self.plant.mass])
        self._now, self._target = now, HOVER
        self._pending: deque[tuple[float, Velocity]] = deque()

    def on_cmd_vel(self, setpoint: Velocity, now: float) -> None:
        """Take a command, which acts after the plant's delay."""
        if all(map(math.isfinite, setpoint)):
            self._pending.append((now + self.plant.delay, setpoint))

    def odometry(self, now: float) -> tuple[TiltedPose, Velocity]:
        """What it reports; call it ``odom_rate`` times a second."""
        pose = self.true_pose(now)
        noise = self.plant.odom_noise * self._noise.standard_normal((2, 3))
        place, twist = pose.centre - self._origin + noise[0], self.twist.linear + noise[1]
        return TiltedPose._make([*place.tolist(), *pose[3:]]), Velocity(*twist.tolist())

    def true_pose(self, now: float) -> TiltedPose:
        """Where it is in the team's frame."""
        while self._pending and self._pending[0][0] <= now:
            due, target = self._pending.popleft()
            self._move(due)
            self._target = target
        self._move(now)
        return self._pose

    @property
    def twist(self) -> Velocity:
        """Its true velocity in its tilted body frame, as of the last call."""
        return Velocity(*self.velocity.tolist()).turned(self._pose.rotation.T)

    @property
    def _pose(self) -> TiltedPose:
        """It turns by its yaw, and then tilts straight to its thrust."""
        x, y, z = self._thrust.tolist()
        w, cos, sin = math.hypot(x, y, z) + z, math.cos(self._yaw / 2), math.sin(self._yaw / 2)
        parts = x * sin - y * cos, x * cos + y * sin, w * sin, w * cos
        size = math.hypot(*parts)
        return TiltedPose._make([*self.centre.tolist(), *(part / size for part in parts)])

    def _move(self, until: float) -> None:
        if until <= self._now:
            return
        plant, steps = self.plant, math.ceil((until - self._now) / _STEP)
        seconds, self._now = (until - self._now) / steps, until
        tilted, calmed = -math.expm1(-seconds / plant.tilt_lag), math.exp(-seconds / _GUST_TIME)
        gusts = plant.gusts * math.sqrt(1 - calmed**2) * np.array([1, 1, 0.5])
        for _ in range(steps):
            target = self._target
            wanted = (target.turned(self._pose.rotation) if self._in_body_frame else target).linear
            error = wanted - self.velocity
            self._trim = self._trim + seconds * _INTEGRAL * error
            asked = self._trim + capped(_PROPORTIONAL * error, _HARDEST)
            self._thrust = self._thrust + tilted * (asked - self._thrust)
            self._wind = calmed * self._wind + gusts * self._weather.standard_normal(3)
            force = self._thrust + plant.drag * (self._wind - self.velocity)
            change = seconds * (force / plant.mass - [0, 0, GRAVITY])
            self.centre = self.centre + seconds * (self.velocity + change / 2)
            self.velocity, self._yaw = self.velocity + change, self._yaw + seconds * target.turn
            if self.centre[2] < 0:
                self.centre[2], self.velocity = 0.0, np.zeros(3)
