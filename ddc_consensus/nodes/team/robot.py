"""The `robot` and `gain_consensus` nodes. They share a process, and one ``Robot``."""

import math
import secrets
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ddc_consensus.consensus.agreement import gain_peers
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import (
    Command,
    Data,
    Gain,
    Measurement,
    Phase,
    Position,
    State,
    Status,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.nodes.clients.switch import offer_switch
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.team.diagnostics import robot_diagnostic
from ddc_consensus.nodes.wire import Sender, listen
from ddc_consensus.robot.core import STATUS_INTERVAL, Result, Robot
from ddc_consensus.robot.lockstep import LockstepRobot

_DIAGNOSTICS_INTERVAL = 1.0


class RobotNode(HostedNode):
    """Connects a robot to its own plant or driver, and to the robots that it is linked to."""

    def __init__(
        self, host: Host, config: RobotConfig, saved: Samples | None, speed: float
    ) -> None:
        name = config.name
        super().__init__(host, "robot", name)
        consensus = HostedNode(host, "gain_consensus", name)
        kinds: tuple[type, ...] = Command, State, Status, Data
        self._senders = {kind: Sender(self, kind) for kind in kinds}
        self._senders[Gain] = Sender(consensus, Gain)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._diagnosed_at = -math.inf
        self._phase: Phase | None = None

        incarnation = secrets.randbits(62)
        robot: Robot
        if config.driver is None:
            robot = self._lockstep(config, incarnation, saved, speed)
        else:
            from ddc_consensus.robot.realtime import RealtimeRobot

            robot = RealtimeRobot(config, self, incarnation, saved)
            for other in config.role.others:
                listen(self, Position, other, robot.on_position, depth=1, refuse=robot.drop)
        self.robot = robot
        # In real time only the newest message counts, and a queued one would look fresh.
        hear = partial(listen, self, depth=10 if config.driver is None else 1, refuse=robot.drop)
        hear(Measurement, name, lambda _, *rest: robot.on_measurement(*rest))
        for linked in config.role.linked:
            hear(State, linked, robot.on_state)
        for peer in gain_peers(config):
            listen(consensus, Gain, peer, robot.on_gain, refuse=robot.drop)

    def send(self, message: Command | State | Gain | Status | Data) -> None:
        """Publish one of the robot's messages."""
        self._senders[type(message)](message)
        if type(message) is Status:
            self._diagnose(message)

    def work(self, job: Callable[[], Result], done: Callable[[Result], None]) -> None:
        """Run a slow job without blocking the callbacks."""
        self.host.work(job, done)

    def tick(self, now: float) -> None:
        """Let the robot repeat and report."""
        self.robot.tick(now)
        if self.host.steady.now() - self._diagnosed_at > _DIAGNOSTICS_INTERVAL + STATUS_INTERVAL:
            self.robot.report()  # Simulated time is slow, or stands still.

    def close(self) -> Sequence[Any]:
        """Let the robot stop, and send its last status."""
        self.robot.shutdown()
        self.robot.report()
        return self._senders[Status].publisher, self._senders[Data].publisher

    def _lockstep(
        self, config: RobotConfig, incarnation: int, saved: Samples | None, speed: float
    ) -> Robot:
        paced = math.isfinite(speed)
        robot = LockstepRobot(config, self, incarnation, saved, paced=paced)
        offer_switch(self, config.name, lambda started: robot.set_started(started=started))
        if paced:
            self.every(max(config.period / speed, 1e-4), robot.pace)
        return robot

    def _diagnose(self, status: Status) -> None:
        changed, now = status.phase is not self._phase, self.host.steady.now()
        if changed or now - self._diagnosed_at >= _DIAGNOSTICS_INTERVAL:
            self._phase, self._diagnosed_at = status.phase, now
            name = self.get_namespace()[1:]
            self._diagnostics.publish(robot_diagnostic(self, name, status))
        if changed and self.host.say is None:  # In `ddc run`, the monitor speaks for all.
            self.say(status.phase.label + (f": {status.reason}" if status.reason else ""))
