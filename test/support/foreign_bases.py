"""Somebody else's robots. This module imports nothing of ours, and neither does their node.

They publish best-effort at a rate of their own, with clocks that are minutes off. They take plain
`Twist`, and obey the last one for ever.
"""

import cmath
import math
import random
import time
from collections import deque

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

_SUBSTEP = 0.01


class ForeignBase:
    """A base on `node`. With `mocap` it is holonomic, and reports only a `PoseStamped`.

    A report is the mean of `window` samples, of pose and twist alike, and is `late` seconds old.
    """

    def __init__(
        self,
        node,
        name,
        *,
        rate=27.0,
        skew=-420.0,
        lag=0.2,
        mocap=False,
        noise=1e-4,
        window=1,
        late=0.0,
        start=(0.0, 0.0, 0.0),
    ):
        self.commands = []
        """Each command's time of receipt, and whether it asks for any motion."""
        self.track = []
        """The time, and the true x, y and yaw, which begin at `start`, at each report."""
        self.reported_at = -math.inf
        self.silent = False
        self.glitch = 0.0
        """Metres by which the reported x is off."""
        self.slip = lambda now: 0.0
        """The speed at which the floor carries the base forwards."""
        self.clock = lambda: time.time_ns() + int(skew * 1e9)
        self._lag, self._mocap = lag, mocap
        self._place, self._yaw = complex(*start[:2]), start[2]
        self._velocity = self._wanted = 0j
        self._turn = self._wanted_turn = 0.0
        self._now = time.monotonic()
        self._noise, self._pose_noise = random.Random(name), noise
        self._samples, self._window = deque(maxlen=window + round(late * rate)), window
        kind = PoseStamped if mocap else Odometry
        self._odom = node.create_publisher(kind, f"/{name}/odom", qos_profile_sensor_data)
        node.create_subscription(Twist, f"/{name}/cmd_vel", self._obey, 10)
        node.create_timer(1 / rate, self._report)

    @property
    def moving(self):
        """Whether the last command on the wire asks for any motion."""
        return bool(self.commands) and self.commands[-1][1]

    def _obey(self, twist):
        self._advance()
        self._wanted = complex(twist.linear.x, twist.linear.y if self._mocap else 0.0)
        self._wanted_turn = twist.angular.z
        self.commands.append((self._now, twist != Twist()))

    def _advance(self):
        now = time.monotonic()
        steps = math.ceil((now - self._now) / _SUBSTEP) or 1
        seconds, self._now = (now - self._now) / steps, now
        share = -math.expm1(-seconds / self._lag)
        for _ in range(steps):
            self._velocity += share * (self._wanted - self._velocity)
            self._turn += share * (self._wanted_turn - self._turn)
            self._move((self._velocity + self.slip(now)) * seconds, self._turn * seconds)

    def _move(self, way, turn):
        self._place += way * cmath.rect(1, self._yaw + turn / 2)
        self._yaw += turn

    def _sample(self):
        return self._place, self._yaw, self._velocity, self._turn

    def _report(self):
        self._advance()
        self.track.append((self._now, self._place.real, self._place.imag, self._yaw))
        self._samples.append(self._sample())
        if self.silent:
            return
        oldest = list(self._samples)[: self._window]
        place, yaw, velocity, turn = (sum(each) / len(oldest) for each in zip(*oldest, strict=True))
        message = PoseStamped() if self._mocap else Odometry()
        stamp, noise = message.header.stamp, self._noise
        stamp.sec, stamp.nanosec = divmod(self.clock(), 10**9)
        pose = message.pose if self._mocap else message.pose.pose
        pose.position.x = place.real + self.glitch + noise.gauss(0, self._pose_noise)
        pose.position.y = place.imag + noise.gauss(0, self._pose_noise)
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        if not self._mocap:
            twist = message.twist.twist
            twist.linear.x = velocity.real + noise.gauss(0, 1e-3)
            twist.angular.z = turn + noise.gauss(0, 1e-3)
        self.reported_at = time.monotonic()
        self._odom.publish(message)


class Joystick:
    """Drives a base from outside, as a person would. With no `twist` it publishes nothing."""

    def __init__(self, node, name):
        self.twist = None
        self._publisher = node.create_publisher(Twist, f"/{name}/cmd_vel", 10)
        node.create_timer(0.1, self._publish)

    def push(self, speed, turn_rate):
        twist = Twist()
        twist.linear.x, twist.angular.z = float(speed), float(turn_rate)
        self.twist = twist

    def _publish(self):
        if self.twist is not None:
            self._publisher.publish(self.twist)
