"""A simulated base that speaks only ``odom`` and ``cmd_vel``."""

import math
import operator
from collections import deque
from collections.abc import Callable

import numpy as np

from ddc_consensus.avoidance.obstacles import coordinates
from ddc_consensus.consensus.config import random_stream
from ddc_consensus.simulation.sensors import drift_of
from ddc_consensus.team import Team, UnicyclePlant
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist, odom_frame, wrapped

_LONGEST_STEP = 0.05  # seconds of one arc


class Unicycle:
    """Robot ``name``'s base. Like a TurtleBot3, it keeps its last command for ever.

    It starts at its `origin`, and also moves sideways if its driver is ``holonomic``. A wall
    of the `world` stops it, and other bases do not.
    """

    def __init__(self, team: Team, name: str, now: float) -> None:
        robot = team.robots[name]
        assert isinstance(robot.plant, UnicyclePlant)
        assert robot.driver is not None
        self.plant, self.odom_rate = robot.plant, robot.plant.odom_rate
        self.frame = odom_frame(robot.driver, robot.origin)
        in_team_frame = robot.driver.odom_frame == "team"
        self.pose = Pose(*robot.origin.tolist()) if in_team_frame else Pose(0.0, 0.0, 0.0)
        """The true pose within ``frame``, as of the last call."""
        self.twist = ZERO
        self.say: Callable[[str], None] = lambda line: None
        """Takes the news that it has run into something."""
        self._name, self._bumped = name, False
        self._drift, self._drifted = drift_of(team, name), Pose(0.0, 0.0, 0.0)
        """The second is the frame within which the true pose is the one that it reports."""
        self._world, self._radius, self._free = team.world, team.radius_of(name), 0.0
        self._holonomic = robot.driver.type == "holonomic"
        self._noise = random_stream(team.seed, name, "odometry")
        self._now = now
        self._target = ZERO
        self._pending: deque[tuple[float, Twist]] = deque()

    def on_cmd_vel(self, twist: Twist, now: float) -> None:
        """Take a command, which acts after the plant's delay, within its limits and steps."""
        plant = self.plant
        if not all(map(math.isfinite, twist)):
            return
        if not self._holonomic:
            twist = twist._replace(left=0.0)
        target = Twist(*map(self._truncated, twist.within(plant.max_speed, plant.max_turn_rate)))
        self._pending.append((now + plant.delay, target))

    def odometry(self, now: float) -> tuple[Pose, Twist]:
        """What the base reports; call it ``odom_rate`` times a second."""
        self.advance(now)
        noise = (self.plant.odom_noise * self._noise.standard_normal(6)).tolist()
        x, y, yaw, forward, left, turn = map(
            sum, zip((*self._counted, *self._misjudged(self.twist)), noise, strict=True)
        )
        return Pose(x, y, wrapped(yaw)), Twist(forward, left if self._holonomic else 0.0, turn)

    def true_pose(self, now: float) -> Pose:
        """Where it is in the team's frame."""
        self.advance(now)
        return self.pose.within(self.frame)

    def advance(self, now: float) -> None:
        """Bring ``pose`` and ``twist`` up to ``now``."""
        while self._pending and self._pending[0][0] <= now:
            due, target = self._pending.popleft()
            self._move(due)
            self._target = target
        self._move(now)

    def _move(self, until: float) -> None:
        if until <= self._now:
            return
        steps = math.ceil((until - self._now) / _LONGEST_STEP - 1e-9) or 1
        seconds, lag = (until - self._now) / steps, self.plant.lag
        left_over = math.exp(-seconds / lag) if lag else 0.0
        on_average = -math.expm1(-seconds / lag) * lag / seconds if lag else 0.0
        for _ in range(steps):
            mean, self.twist = (
                self._between(on_average, seconds / 2),
                self._between(left_over, seconds),
            )
            if self._meets_a_wall(mean, seconds):
                mean, self.twist = Twist(turn=mean.turn), Twist(turn=self.twist.turn)
            after = self.pose.after(mean, seconds)
            if self.plant.odom_drift:
                counted = self._counted.after(self._misjudged(mean), seconds)
                self._drifted = counted.as_frame_for(after)
            self.pose = after
        self._now = until

    @property
    def _counted(self) -> Pose:
        return self.pose.within(self._drifted)

    def _misjudged(self, twist: Twist) -> Twist:
        distance, turn, veer = self._drift
        turn_rate = (1 + turn) * twist.turn + veer * twist.forward
        return Twist((1 + distance) * twist.forward, (1 + distance) * twist.left, turn_rate)

    def _meets_a_wall(self, twist: Twist, seconds: float) -> bool:
        self._free -= abs(twist.linear) * seconds
        if self._world is None or self._free >= 0:
            return False
        centre = np.array(self.pose.after(twist, seconds).within(self.frame)[:2])
        self._free = self._world.distance(centre) - self._radius
        if self._free <= 0 and not self._bumped:
            self._bumped = True
            self.say(f"{self._name}: its base has run into a wall at {coordinates(centre)}")
        return self._free <= 0

    def _between(self, share: float, seconds: float) -> Twist:
        """The twist with this share of its way left, as far as it can change in ``seconds``."""
        plant, twist = self.plant, self.twist
        pairs = zip(twist, self._target, strict=True)
        free = (target + share * (value - target) for value, target in pairs)
        change = Twist(*map(operator.sub, free, twist))
        most = plant.max_acceleration * seconds, plant.max_turn_acceleration * seconds
        return Twist(*map(operator.add, twist, change.within(*most)))

    def _truncated(self, value: float) -> float:
        step = self.plant.command_step
        return step * math.trunc(round(value / step, 6)) if step else value
