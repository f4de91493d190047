"""The `driver` node: `measurement` and `command` on top of a base's `odom` and `cmd_vel`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ddc_consensus.control.briefing import brief
from ddc_consensus.control.driver import BaseDriver
from ddc_consensus.control.kinematics import Twist
from ddc_consensus.control.messages import Command, Measurement, Position
from ddc_consensus.nodes.base_topics import BaseTopics
from ddc_consensus.nodes.host import Host, Part
from ddc_consensus.nodes.switch import offer_switch
from ddc_consensus.nodes.wire import Sender, listen
from ddc_consensus.team import Team

_SURVEY_INTERVAL = 0.5
"""Seconds between looks at the types that other nodes use on the base's topics."""
_LAST_ZEROS = 5
"""A base that subscribes best-effort cannot ask for a lost zero again, so it gets several."""


class DriverNode(Part):
    """Holds the latch of `ddc stop`, and sends zero when its robot falls silent or it ends."""

    farewell = 4.0  # Longer than a stall of Wi-Fi, and shorter than the patience of launch.

    def __init__(self, host: Host, team: Team, name: str) -> None:
        super().__init__(host, "driver", name)
        self._name, self._briefing = name, brief(team, name)
        self._simulated = team.robots[name].plant is not None
        self._topics = BaseTopics(self, team, name)
        self._senders = {kind: Sender(self, kind) for kind in (Measurement, Position)}
        self._driver = driver = BaseDriver(self._briefing, self._send, self._log, host.now())
        self._connected = False
        self._surveyed_at = -_SURVEY_INTERVAL
        listen(self, Command, name, lambda message: driver.on_command(message, host.now()), depth=1)
        offer_switch(self, name, self._switch)
        if host.say is None:  # rclpy's first log line stalls the process: have that now.
            self._log(f"its base is on {driver.topics.odom} and {driver.topics.cmd_vel}")
        self.create_timer(team.period, lambda: driver.tick(host.now()))

    def tick(self, now: float) -> None:
        """Connect to the base, and keep checking that it is the one that the team file means."""
        genuine = not self._simulated or self._topics.simulated_odom()
        if genuine and not self._connected:
            self._connect()
        if now - self._surveyed_at >= _SURVEY_INTERVAL:
            self._surveyed_at = now
            self._driver.on_types(*self._topics.types_in_use())

    def close(self) -> Sequence[Any]:
        """Send zero."""
        for _ in range(_LAST_ZEROS):
            self._driver.shutdown(self.host.now())
        return () if self._topics.cmd_vel is None else (self._topics.cmd_vel,)

    def _connect(self) -> None:
        driver, topics, now = self._driver, self._topics, self.host.now
        self._connected = True
        topics.listen_to_odom(lambda pose, twist: driver.on_odometry(pose, twist, now()))
        if self._briefing.is_leader:
            topics.listen_to_cmd_vel(lambda twist: driver.on_cmd_vel(twist, now()))
        if self._briefing.learns or not self._briefing.is_leader:
            topics.offer_cmd_vel()

    def _switch(self, started: bool) -> str:
        if started:
            return self._driver.start(self.host.now())
        self._driver.stop(self.host.now())
        return "it leads, so whoever drives it must stop it" if self._briefing.is_leader else ""

    def _send(self, message: Measurement | Position | Twist) -> None:
        if isinstance(message, Twist):
            self._topics.send_cmd_vel(message)
        else:
            self._senders[type(message)](message)

    def _log(self, line: str) -> None:
        self.say(f"{self._name}: {line}")
