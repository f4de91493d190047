"""A drone's driver. To stop is to hover, and its pilot always comes first."""

import math
from collections.abc import Callable
from typing import Any

from ddc_consensus.avoidance.motion import length
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import OVERRULED, Command, Station, message_problem
from ddc_consensus.vehicles.driver import PARTING_ZEROS, VehicleDriver
from ddc_consensus.vehicles.multirotor.anchor import Anchor
from ddc_consensus.vehicles.multirotor.custody import SETTLING, Custody
from ddc_consensus.vehicles.multirotor.kinematics import HOVER, Velocity
from ddc_consensus.vehicles.multirotor.odometry import DroneTracker

_OBEYS = 0.2
"""The share of `max_speed` by which a leader may miss the commands that are fed forward."""

_TAKEN = (
    f"{OVERRULED}: its pilot has taken over, or a wind has beaten it (`safety.max_stray`). "
    "Once it hovers in offboard or Guided mode, `ddc start` goes on"
)
_REPELLED = (
    "it moves away from where it is pulled, so it gets zero and may drift. Check "
    "`driver.command_frame` and the axes of its odometry. `ddc start` tries again"
)


class DroneDriver(VehicleDriver):
    """A leader that does not learn is its pilot's throughout, and gets no setpoint."""

    _tracker: DroneTracker

    def __init__(
        self,
        config: RobotConfig,
        send: Callable[[Any], None],
        say: Callable[[str], None],
        now: float,
    ) -> None:
        super().__init__(config, send, say, now)
        self._custody, self._anchor = Custody(config), Anchor(config)
        self._steers = self._holds = config.needs_gain
        self._expires = self._published_at = self._steered_at = -math.inf
        self._told_at = self._obeyed_at = -math.inf
        self._now, self._least = now, config.least_height or 0.0
        self._overruled = self._has_flown = False

    def on_station(self, message: Station, now: float) -> None:
        """Take the gain with which it may keep its place."""
        config = self._config
        size = config.inputs * config.width * bool(message.gain.size)
        if not message_problem(message.team, config.fingerprint, (message.gain, size)):
            self._anchor.take(message)

    def on_command(self, message: Command, now: float) -> None:
        """A robot asks for the latch when it has left its `learning.radius`, or gets no answer."""
        stopped = self.stopped
        super().on_command(message, now)
        if self.stopped and not stopped:
            self._overruled = True
            self._custody.give_up()

    def on_cmd_vel(self, setpoint: Velocity, now: float) -> None:
        """A leader that only holds gives way to whoever commands it, unless it ignores them."""
        ours = setpoint in self._echoes and (self._steers or setpoint != HOVER)
        if ours or not self._config.is_leader:
            return
        if self._in_body_frame:
            setpoint = setpoint.turned(self._tracker.pose.rotation)
        if self._holds and setpoint != HOVER:
            self._steers = self._holds = False
            self._custody.give_up()
        miss = length(self._motion(now).velocity - setpoint.linear)
        if miss < _OBEYS * self._vehicle.max_speed or now - self._told_at > self._patience:
            self._obeyed_at = now
        self._told_at = now
        if not self._holds and now - self._obeyed_at < 2 * self._config.stopping_time:
            super().on_cmd_vel(setpoint, now)

    def objection(self, now: float) -> str:
        """A drone must be known to fly, as any command to climb would launch it."""
        if self._tracker.jump and self._tracker.newest_height >= self._least:
            return ""
        return self._fault(now) or self._height_problem(now)

    def start(self, now: float) -> str:
        """It anchors afresh."""
        if objection := self.objection(now):
            if not (jump := self._tracker.jump):
                return objection
            self._tracker.accept_jump()
            return f"accepted the jump of {jump} as true, but it is not known to hover"
        self._overruled, self._restraint = False, ""
        self._anchor.trust()
        return super().start(now)

    def shutdown(self, now: float) -> None:
        """Its last word is zero, even if it was keeping its place."""
        self._holds = False
        super().shutdown(now)

    def tick(self, now: float) -> None:
        """It also keeps its place, and keeps the setpoints streaming."""
        self._now, sound = now, not (self._fault(now) or self._closed)
        if sound:
            self._watch(now)
        else:
            self._custody.lose_sight(now)
        super().tick(now)
        if self._holds:
            own, velocity = self._motion(now), self._vehicle.still
            if sound and self._custody.ours:
                velocity = self._anchor.velocity(own, self._past.stacked)
            else:
                self._anchor.weigh()
            self._apply(*self._feasible(velocity, own), math.inf, now)
            self._publish()
            if sound and self._leads(now) and not self._custody.ours:
                self._input = self._applied = self._vehicle.limited(own.velocity, own)
        elif self._steers and now - self._published_at > 1.5 * self._config.period:
            self._publish()

    def _watch(self, now: float) -> None:
        custody, own = self._custody, self._motion(now)
        self._restraint = self._height_problem(now)
        if not self._steers:
            return
        was_ours, low = custody.ours, bool(self._restraint)
        custody.step(own, self._applied, now, low=low)
        if strayed := was_ours and not custody.ours:
            self._anchor.escaped(own, self._applied)
        self._has_flown |= custody.ours
        if self._leads(now):
            return
        if strayed or (low and self._has_flown):
            self._overruled |= not self.stopped
            self.stopped, self._holds = True, True
        if not self._restraint and self._overruled:
            self._restraint = _TAKEN
        elif not self._restraint and self._anchor.given_up:
            self._restraint = _REPELLED
        elif not (self._restraint or custody.ours):
            self._restraint = f"it is not steered until it has hovered for {SETTLING:g} s"

    def _leads(self, now: float) -> bool:
        """Whether it is a leader that has excited, and that its pilot may now fly."""
        return self._config.is_leader and self._patience < now - self._recorded_at < math.inf

    def _height_problem(self, now: float) -> str:
        least = self._least
        if self._tracker.pose.z == 0:
            return (
                f"{self.topics.odom} gives a height of exactly 0, so it is not known to be above "
                "`driver.min_height`. If it has taken off, its odometry has no height: name "
                "another in `driver.odom`, or in Gazebo set `<dimensions>` to 3"
            )
        if self._motion(now).centre[2] < least:
            return f"it is below `driver.min_height` (z = {least:g} m). Its pilot must take it up"
        return ""

    def _obey(self, message: Command, expires: float, now: float) -> None:
        if message.input.any() and self._custody.ours:
            self._holds = False
            self._anchor.weigh()
            super()._obey(message, expires, now)
        else:
            self._halt(now)

    def _halt(self, now: float) -> None:
        if not self._holds:
            self._holds = self._steers = True
            self._stop_at_once(now)

    def let_go(self, now: float) -> None:
        """Zero now, as there may be no next step to keep its place in."""
        if self._steers:
            self._holds = True
            self._stop_at_once(now)

    def _stop_at_once(self, now: float) -> None:
        self._apply(self._vehicle.still, HOVER, math.inf, now)
        self._publish()

    def _keep_others_setpoint(self, now: float) -> None:
        """A leader that is flown by hand has no setpoints, so its own velocity stands for them."""
        if self._config.learns and now - self._told_at > self._patience:
            self._halt(now)
            return
        own = self._motion(now)
        velocity = self._vehicle.limited(own.velocity, own)
        self._apply(velocity, self._vehicle.setpoint(velocity, own), now, now)

    @property
    def _in_body_frame(self) -> bool:
        return self._settings.command_frame == "body" and self._tracker.pose is not None

    def _publish(self) -> None:
        """Any setpoint would cancel ArduPilot's take-off. The last ones before a pause are zero."""
        if self._custody.ours or self._settings.stream == "always":
            self._steered_at = self._now
        if self._now - self._steered_at > (PARTING_ZEROS + 0.5) * self._config.period:
            return
        setpoint, self._published_at = self._setpoint, self._now
        if self._in_body_frame:
            setpoint = setpoint.turned(self._tracker.pose.rotation.T)
        self._echoes.append(setpoint)
        self._send(setpoint)
