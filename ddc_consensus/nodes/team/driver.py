"""The `driver` node: `measurement` and `command` on top of a base's `odom` and `cmd_vel`."""

import math
from collections.abc import Sequence
from typing import Any

from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import (
    BACKSTOP,
    STANDS_STILL,
    Command,
    Helm,
    Measurement,
    Position,
    Ranges,
    Station,
    Stick,
)
from ddc_consensus.errors import DdcError, InputError
from ddc_consensus.nodes.clients.switch import offer_switch
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.team.sensor_topics import SensorTopics
from ddc_consensus.nodes.team.vehicle_topics import VehicleTopics
from ddc_consensus.nodes.wire import Sender, listen, topic
from ddc_consensus.team import Team
from ddc_consensus.vehicles.drivers import driver_for
from ddc_consensus.vehicles.topics import SIMULATED_START_UP
from ddc_consensus.vehicles.vehicle import Setpoint

_SURVEY_INTERVAL = 0.5
"""Seconds between looks at the types that other nodes use on the base's topics."""
_LAST_ZEROS = 5
"""A base that subscribes best-effort cannot ask for a lost zero again, so it gets several."""


class DriverNode(HostedNode):
    """Holds the latch of `ddc stop`, and sends zero when its robot falls silent or it ends."""

    flush_timeout = 4.0  # Longer than a stall of Wi-Fi, and shorter than the patience of launch.

    def __init__(self, host: Host, team: Team, name: str) -> None:
        super().__init__(host, "driver", name)
        self._name, self._config = name, configure(team, name)
        self._simulated = team.robots[name].plant is not None
        self._topics = VehicleTopics(self, team, name)
        self._sensors = SensorTopics(self, team, name)
        kinds = Measurement, Position, *[Ranges] * self._config.scans
        self._senders = {kind: Sender(self, kind) for kind in kinds}
        self._driver = driver = driver_for(self._config)(
            self._config, self._send, self._log, host.now()
        )
        if self._simulated:
            driver.start_up = SIMULATED_START_UP
        self._connected = False
        self._surveyed_at = -_SURVEY_INTERVAL
        self._odom_at = self._command_at = self._stick_at = math.inf
        self._stepped_at = host.steady.now()
        listen(self, Command, name, self._on_command, depth=1)
        if self._config.flies:
            listen(self, Station, name, lambda _, *rest: driver.on_station(*rest), depth=1)
        if self._config.is_leader:
            self._answer = Sender(self, Helm)
            listen(self, Stick, name, self._on_stick)
        offer_switch(self, self._config, self._switch)
        if host.say is None:  # rclpy's first log line stalls the process: have that now.
            self._log(f"its vehicle is on {driver.topics.odom} and {driver.topics.cmd_vel}")
        self.every(team.period, self._step)

    def tick(self, now: float) -> None:
        """Connect to the base, and keep checking that it is the one that the team file means."""
        genuine = not self._simulated or self._topics.simulated_odom()
        if genuine and not self._connected:
            self._connect()
        if self._driver.refusal:
            raise InputError("odom_frame", f"{self._name}: {self._driver.refusal}")
        steady = self.host.steady.now()
        self._back_stop(steady, now)
        if self.host.clock.stalled and steady - self._stepped_at > BACKSTOP / 4:
            self._step()  # So that the robot can say why it stands.
        if steady - self._surveyed_at >= _SURVEY_INTERVAL:
            self._surveyed_at = steady
            self._driver.on_types(*self._topics.types_in_use(), *self._sensors.types_in_use())
            self._offer_cmd_vel()
            if self._connected:
                self._sensors.listen_to_fixes(self._driver.on_fix)
            ignored_clock = not self.host.clock.simulated and self.count_publishers("/clock")
            self._driver.stamps.simulator = bool(ignored_clock)

    def close(self) -> Sequence[Any]:
        """Send zero."""
        for _ in range(_LAST_ZEROS):
            self._driver.shutdown(self.host.now())
        return () if self._topics.cmd_vel is None else (self._topics.cmd_vel,)

    def _back_stop(self, steady: float, now: float) -> None:
        """End the time-outs that simulated time is too slow for."""
        driver, clock = self._driver, self.host.clock
        if not clock.simulated:
            return
        if clock.stalled:  # A paused world owes no odometry.
            self._odom_at = max(self._odom_at, steady)
        silent = f"{driver.topics.odom} has been silent for {BACKSTOP:g} s of real time"
        stale = silent if steady - self._odom_at > BACKSTOP else ""
        driver.interruption = STANDS_STILL if clock.stalled else stale
        if driver.interruption or steady - min(self._command_at, self._stick_at) > BACKSTOP:
            self._command_at = self._stick_at = math.inf
            driver.let_go(now)

    def _step(self) -> None:
        self._stepped_at = self.host.steady.now()
        self._back_stop(self._stepped_at, self.host.now())
        self._driver.tick(self.host.now())

    def _on_command(self, name: str, message: Command, now: float) -> None:
        self._command_at = self.host.steady.now()
        self._driver.on_command(message, now)

    def _on_stick(self, name: str, stick: Stick, now: float) -> None:
        self._offer_cmd_vel()
        refusal = self._driver.on_stick(stick, now)
        if not refusal:
            self._stick_at = self.host.steady.now() if stick.pushed else math.inf
        self._answer(Helm(stick.source, refusal))

    def _offer_cmd_vel(self) -> None:
        """A leader's `cmd_vel` is its user's, unless it must excite or a console may drive it."""
        config = self._config
        by_hand = not config.flies and self.count_publishers(topic(Stick, self._name))
        needed = config.learns or not config.is_leader or by_hand
        if needed and self._connected and self._topics.cmd_vel is None:
            self._topics.offer_cmd_vel()

    def _on_odometry(self, pose: Any, twist: Any, stamp: float) -> None:
        self._odom_at = self.host.steady.now()
        self._driver.on_odometry(pose, twist, self.host.now(), stamp)

    def _connect(self) -> None:
        driver, topics, now = self._driver, self._topics, self.host.now
        self._connected = True
        topics.listen_to_odom(self._on_odometry)
        if self._config.scans:
            self._sensors.listen_to_scans(driver.on_scan)
        if self._config.is_leader:
            topics.listen_to_cmd_vel(lambda twist: driver.on_cmd_vel(twist, now()))
        self._offer_cmd_vel()

    def _switch(self, started: bool) -> str:
        if started:
            now = self.host.now()
            refused, remark = self._driver.objection(now), self._driver.start(now)
            if refused:
                raise DdcError("refused", remark)
            return remark
        self._driver.stop(self.host.now())
        if self._config.is_leader:
            return "it leads, so whoever drives it must stop it, unless they use the console"
        return "it does not land by itself" * self._config.flies

    def _send(self, message: Measurement | Position | Ranges | Setpoint) -> None:
        if isinstance(message, tuple):
            self._topics.send_cmd_vel(message)
        else:
            self._senders[type(message)](message)

    def _log(self, line: str) -> None:
        self.say(f"{self._name}: {line}")
