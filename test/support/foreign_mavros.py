"""Somebody else's drones: models of PX4 and ArduPilot behind MAVROS. Nothing of ours is imported.

Both topics are best-effort. The pose is east, north and up from where the drone was switched on,
and the twist is in its tilted body. Setpoints are east, north and up, whatever their `frame_id`.
"""

import math
import random
import time
from collections import deque
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial.transform import Rotation

_RATE = 30.0
_SUBSTEP = 0.012
_GRAVITY = np.array([0.0, 0.0, 9.81])
_STILL = np.zeros(3)


class Setpoint(NamedTuple):
    received: float
    velocity: tuple[float, float, float]
    yaw_rate: float

    @property
    def moves(self):
        return any(self.velocity) or bool(self.yaw_rate)


class _Airframe:
    """A point mass under a PI loop on velocity, whose thrust follows as a damped oscillator."""

    _P, _I = np.array([1.8, 1.8, 4.0]), np.array([0.4, 0.4, 2.0])
    _FREQUENCY, _DAMPING = np.array([11.0, 11.0, 25.0]), 0.85
    _DRAG, _MOST = 0.3, 5.0

    def __init__(self, place, yaw, mass):
        self.place, self.yaw, self.landed = place, yaw, True
        self._floor, self._mass = place[2], mass
        self._rest()

    def _rest(self):
        self.velocity = self._push = self._jerk = self._integral = _STILL

    def fly(self, wanted, seconds):
        if self.landed and wanted[2] <= 0:
            return
        error = wanted - self.velocity
        self._integral = self._integral + self._I * error * seconds
        demand = (self._P * error + self._integral).clip(-self._MOST, self._MOST)
        spring = self._FREQUENCY * (demand - self._push) - 2 * self._DAMPING * self._jerk
        self._jerk = self._jerk + self._FREQUENCY * spring * seconds
        self._push = self._push + self._jerk * seconds
        acceleration = self._push / self._mass - self._DRAG * self.velocity
        self.velocity = self.velocity + acceleration * seconds
        self.place = self.place + self.velocity * seconds
        self.landed = self.place[2] <= self._floor
        if self.landed:
            self.place = np.array([*self.place[:2], self._floor])
            self._rest()

    def attitude(self):
        """From the body's forward, left and up, to east, north and up. Thrust is along its up."""
        east, north, up = self._push + _GRAVITY
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        forward, left = cos * east + sin * north, cos * north - sin * east
        pitch, roll = math.atan2(forward, up), -math.atan2(left, math.hypot(forward, up))
        return Rotation.from_euler("ZYX", [self.yaw, pitch, roll])


class _Drone:
    """An armed drone on the ground at `origin`, and its pilot. Places are true, and the world's.

    Its estimate of its velocity is off by `drift`, so it creeps that way when told to stand still.
    """

    def __init__(self, node, name, origin, *, yaw=0.0, mass=1.0, drift=(0.02, -0.01, 0.005)):
        self.setpoints = []
        self.track = []
        """The time, and the true x, y and z, at each report."""
        self.mode = "pilot"
        self.most_tilt = 0.0
        self.longest_pause = 0.0
        """Seconds without a setpoint, while it obeyed them."""
        self._origin, self._drift = np.array(origin, float), np.array(drift, float)
        self._frame = _Airframe(self._origin, yaw, mass)
        self._goal, self._speed, self._stick = self._origin, 1.0, None
        self._pause = math.inf
        self._now, self._noise = time.monotonic(), random.Random(name)
        self._attitude = self._frame.attitude()
        self._requests = deque()
        prefix, qos = f"/{name}/mavros", qos_profile_sensor_data
        self._odom = node.create_publisher(Odometry, f"{prefix}/local_position/odom", qos)
        topic = f"{prefix}/setpoint_velocity/cmd_vel"
        node.create_subscription(TwistStamped, topic, self._receive, qos)
        node.create_timer(1 / _RATE, self._report)

    @property
    def place(self):
        return self._frame.place

    @property
    def landed(self):
        return self._frame.landed

    @property
    def arrived(self):
        """Whether it hovers where it was last sent, by its pilot or by its take-off."""
        near = math.dist(self.place, self._goal) < 0.08
        return not self._requests and near and math.hypot(*self._frame.velocity) < 0.08

    def fly_to(self, place, speed=1.0):
        """The pilot takes over, or takes off, and flies there. Setpoints are ignored."""
        self._ask(mode="pilot", _goal=np.array(place, float), _speed=speed, _stick=None)

    def steer(self, stick):
        """The pilot takes over. `stick(seconds)` gives east, north and up speeds and a yaw rate."""
        began = time.monotonic()
        self._ask(mode="pilot", _stick=lambda now: stick(now - began))

    def reset_estimator(self, shift):
        """Its reported position jumps by `shift`, and nothing else tells of it."""
        self._ask(_origin=self._origin - shift)

    def _ask(self, **changes):
        """Changes take effect between steps, in the node's thread."""
        self._requests.append(changes)

    def _receive(self, message):
        self._advance()
        linear, self._pause = message.twist.linear, 0.0
        velocity = linear.x, linear.y, linear.z
        self.setpoints.append(Setpoint(self._now, velocity, message.twist.angular.z))

    def _advance(self):
        while self._requests:
            vars(self).update(self._requests[0])
            self._requests.popleft()
        now = time.monotonic()
        elapsed, self._now = now - self._now, now
        self._pause += min(elapsed, 3 / _RATE)  # A stall of this process is not the sender's.
        steps = math.ceil(elapsed / _SUBSTEP)
        for _ in range(steps):
            velocity, yaw_rate = self._wanted()
            creep = _STILL if self.landed else self._drift
            self._frame.fly(velocity + creep, elapsed / steps)
            self._frame.yaw += 0.0 if self.landed else yaw_rate * elapsed / steps

    def _wanted(self):
        if self.mode == "pilot" and self._stick:
            *velocity, yaw_rate = self._stick(self._now)
            return np.array(velocity), yaw_rate
        if self.mode in ("pilot", "take-off"):
            return self._towards_goal(), 0.0
        if self.setpoints:
            self.longest_pause = max(self.longest_pause, self._pause)
        return self._obey()

    def _obey(self):
        raise NotImplementedError

    def _towards_goal(self):
        way = 0.95 * (self._goal - self.place)
        return way / max(1.0, math.hypot(*way) / self._speed)

    def _report(self):
        self._advance()
        frame, gauss = self._frame, self._noise.gauss
        self.track.append((self._now, *frame.place))
        before, attitude = self._attitude, frame.attitude()
        self._attitude, axes = attitude, attitude.as_matrix()
        self.most_tilt = max(self.most_tilt, math.acos(min(axes[2, 2], 1.0)))
        velocity = frame.velocity - (_STILL if frame.landed else self._drift)
        message = Odometry(child_frame_id="base_link")
        header, pose, twist = message.header, message.pose.pose, message.twist.twist
        header.frame_id = "map"
        header.stamp.sec, header.stamp.nanosec = divmod(time.time_ns(), 10**9)
        for field, values, noise in [
            (pose.position, frame.place - self._origin, 0.002),
            (twist.linear, axes.T @ velocity, 0.005),
            (twist.angular, (before.inv() * attitude).as_rotvec() * _RATE, 0.005),
        ]:
            field.x, field.y, field.z = (float(value) + gauss(0, noise) for value in values)
        turn = pose.orientation
        turn.x, turn.y, turn.z, turn.w = attitude.as_quat().tolist()
        self._odom.publish(message)


class Px4(_Drone):
    """In offboard mode it obeys setpoints, on the ground too: any climb launches it.

    After `loss_time` seconds without one it holds its place, until the pilot hands it back.
    """

    def __init__(self, *arguments, loss_time=1.0, **options):
        self.failsafes = []
        """The times at which it left offboard mode for want of setpoints."""
        self._loss_time = loss_time
        super().__init__(*arguments, **options)

    def hand_over(self):
        """The pilot asks for offboard mode. Returns whether PX4 agrees: it needs over 2 Hz."""
        times = [setpoint.received for setpoint in self.setpoints[-4:]] + [time.monotonic()]
        streams = len(times) == 5 and bool(np.diff(times).max() < 0.5)
        if streams:
            self._ask(mode="offboard", _stick=None)
        return streams

    def _obey(self):
        if self._pause > self._loss_time:
            self.failsafes.append(self._now)
            self.mode, self._goal = "pilot", self.place
        last = self.setpoints[-1]
        return np.array(last.velocity), last.yaw_rate


class ArduPilot(_Drone):
    """In Guided mode it keeps the last velocity for 3 s, and holds its position under zero.

    It ignores velocities while landed. Any setpoint ends a take-off where it is.
    """

    def __init__(self, *arguments, **options):
        self.cancelled_at = None
        """The height at which a setpoint cancelled its take-off."""
        super().__init__(*arguments, **options)

    def take_off(self, height, speed=0.5):
        """The take-off of Guided mode, to `height` above the ground."""
        self._ask(mode="take-off", _goal=np.add(self.place, [0, 0, height]), _speed=speed)

    def hand_over(self):
        """The pilot switches to Guided mode, which needs no setpoints."""
        self._ask(mode="guided", _goal=self.place, _stick=None)
        return True

    def _receive(self, message):
        super()._receive(message)
        if self.mode == "take-off":
            if self._goal[2] - self.place[2] > 0.1:
                self.cancelled_at = self.place[2]
            self.mode, self._goal = "guided", self.place

    def _obey(self):
        if self.landed:
            return _STILL, 0.0
        if self._pause > 3.0 or not self.setpoints[-1].moves:
            return self._towards_goal(), 0.0
        last, self._goal = self.setpoints[-1], self.place
        return np.array(last.velocity), last.yaw_rate
