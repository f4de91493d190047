"""The `robot` and `gain_consensus` nodes. They share a process, and one ``Robot``."""

import math
import secrets
from collections.abc import Callable, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import (
    Command,
    Data,
    FallenBehind,
    Gain,
    Measurement,
    Phase,
    Position,
    Ranges,
    Slots,
    State,
    Station,
    Status,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.nodes.clients.switch import offer_switch
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.shared import listen_shared, shared_sender
from ddc_consensus.nodes.team.diagnostics import robot_diagnostic
from ddc_consensus.nodes.wire import Sender, fallen_behind_sender, listen
from ddc_consensus.revisions.messages import Ballot, Bulletin, Request
from ddc_consensus.robot.certification import Result
from ddc_consensus.robot.core import STATUS_INTERVAL, Hearing, Robot
from ddc_consensus.robot.lockstep import LockstepRobot
from ddc_consensus.team import Revision

_DIAGNOSTICS_INTERVAL = 1.0


class RobotNode(HostedNode):
    """Connects a robot to its own plant or driver, and to the robots that it is linked to."""

    def __init__(
        self, host: Host, config: RobotConfig, saved: Samples | None, speed: float
    ) -> None:
        name = config.name
        super().__init__(host, "robot", name)
        self._consensus = HostedNode(host, "gain_consensus", name)
        kinds: tuple[type, ...] = Command, State, Status, Data, *[Station] * config.flies
        self._senders = {kind: Sender(self, kind) for kind in kinds}
        self._senders[Gain] = Sender(self._consensus, Gain)
        self._publish: dict[type, Callable[[Any], None]] = dict(self._senders)
        self._takers: dict[type, Callable[[str, Any, float], None]] = {}
        self._subscriptions_of: dict[tuple[type, str], Any] = {}
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._diagnosed_at = -math.inf
        self._phase: Phase | None = None

        incarnation = secrets.randbits(62)
        if config.driver is None:
            robot = self._lockstep(config, incarnation, saved, speed)
        else:
            robot = self._realtime(config, incarnation, saved)
        self.robot = robot
        self._takers |= {State: robot.on_state, Gain: robot.on_gain}
        # In real time only the newest message counts, and a queued one would look fresh.
        self._depth = 10 if config.driver is None else 1
        self._takers[Measurement] = lambda _, *rest: robot.on_measurement(*rest)
        self._subscribe(Measurement, name)
        self._hear(robot.hearing)

    def send(self, message: object) -> None:
        """Publish one of the robot's messages."""
        self._publish[type(message)](message)
        if type(message) is Status:
            self._diagnose(message)

    def work(self, job: Callable[[], Result], done: Callable[[Result], None]) -> None:
        """Run a slow job without blocking the callbacks."""
        self.host.work(job, done)

    def tick(self, now: float) -> None:
        """Let the robot repeat and report."""
        self.robot.tick(now)
        if self.robot.hearing is not self._hearing:
            self._hear(self.robot.hearing)
        if self.host.steady.now() - self._diagnosed_at > _DIAGNOSTICS_INTERVAL + STATUS_INTERVAL:
            self.robot.report()  # Simulated time is slow, or stands still.

    def close(self) -> Sequence[Any]:
        """Let the robot stop, and send its last status."""
        self.robot.shutdown()
        self.robot.report()
        return self._senders[Status].publisher, self._senders[Data].publisher

    def _subscribe(self, kind: type, name: str) -> Any:
        node, depth = (self._consensus, 10) if kind is Gain else (self, self._depth)
        return listen(node, kind, name, self._takers[kind], depth=depth, refuse=self.robot.drop)

    def _hear(self, hearing: Hearing) -> None:
        """Subscribe to what the robot needs now, and to nothing else."""
        self._hearing, held = hearing, self._subscriptions_of
        kinds = zip((State, Gain, Position, Slots), hearing, strict=True)
        needed = dict.fromkeys((kind, name) for kind, names in kinds for name in names)
        for kind, name in [key for key in held if key not in needed]:
            (self._consensus if kind is Gain else self).destroy_subscription(held.pop((kind, name)))
        held.update({key: self._subscribe(*key) for key in needed if key not in held})

    def _realtime(self, config: RobotConfig, incarnation: int, saved: Samples | None) -> Robot:
        from ddc_consensus.robot.changing import ChangingRobot, realtime_robot

        robot = realtime_robot(config, self, incarnation, saved)
        self._takers[Position] = robot.on_position
        if config.scans:
            self._takers[Ranges] = lambda _, *rest: robot.on_ranges(*rest)
            listen(self, Ranges, config.name, self._takers[Ranges], depth=1, refuse=robot.drop)
        if isinstance(robot, ChangingRobot):
            self._takers[Slots] = robot.on_slots
            for kind in Revision, Ballot, *[Bulletin] * config.is_leader:
                self._publish[kind] = shared_sender(self, kind)
            for kind in Revision, Bulletin, *[Ballot, Request] * config.is_leader:
                listen_shared(self, kind, robot.on_shared)
            if config.is_leader:
                self._publish[Slots] = Sender(self, Slots)
                self._publish[FallenBehind] = fallen_behind_sender(self)
        return robot

    def _lockstep(
        self, config: RobotConfig, incarnation: int, saved: Samples | None, speed: float
    ) -> Robot:
        paced = math.isfinite(speed)
        robot = LockstepRobot(config, self, incarnation, saved, paced=paced)
        offer_switch(self, config, lambda started: robot.set_started(started=started))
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
