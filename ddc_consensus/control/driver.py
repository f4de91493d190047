"""Offers ``measurement`` and ``command`` on top of a base, and stops the base when in doubt."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Collection

from ddc_consensus.control.briefing import Briefing
from ddc_consensus.control.driver_odometry import Tracker
from ddc_consensus.control.driver_topics import Topics
from ddc_consensus.control.kinematics import ZERO, Base, Pose, Twist, facing, flat
from ddc_consensus.control.messages import Command, Measurement, Position, flaw

JITTER = 0.3
"""The share of a period by which a step may be long or short, and still count as a sample."""

PARTING_ZEROS = 3
"""Periods for which a leader's driver repeats zero before it leaves ``cmd_vel`` to others."""


class BaseDriver:
    """One base's driver. ``send`` takes what it publishes, and ``say`` lines for its log.

    ``now`` is always the local time of receipt. A step whose timing is in doubt skips a number,
    so that no recording joins its two ends.
    """

    def __init__(
        self,
        briefing: Briefing,
        send: Callable[[Measurement | Position | Twist], None],
        say: Callable[[str], None],
        now: float,
    ) -> None:
        assert briefing.driver is not None
        settings = self._settings = briefing.driver
        self.topics = Topics(briefing.name, settings)
        self.stopped = not briefing.autostart
        """The latch of ``ddc stop``."""
        self._briefing = briefing
        self._send = send
        self._say = say
        self._base = Base(settings)
        self._origin = Pose(*briefing.origin.tolist())
        self._tracker = Tracker(settings, briefing.period, briefing.stopping_time)
        self._patience = max(settings.command_timeout, 1.5 * briefing.period)
        self._began = self._ticked_at = now
        self._mismatch = ""
        self._said_fault = self._said_drop = ""
        self._closed = False

        self._step = 0
        self._issued: deque[tuple[int, float]] = deque(
            maxlen=math.ceil(self._patience / briefing.period) + 1
        )
        self._answered = -1
        self._doubtful_steps = 0
        self._shifts = 0

        self._input = self._applied = 0j
        self._twist = ZERO
        self._expires = math.inf
        self._steers = not briefing.is_leader
        self._parting = 0
        self._echoes: deque[Twist] = deque(maxlen=16)

    def on_odometry(self, pose: Pose, twist: Twist | None, now: float) -> None:
        """Take a pose in the base's own frame, with its twist unless it is motion capture."""
        self._tracker.add(pose, twist, now)
        if self._tracker.jump and not self.stopped:
            self.stop(now)

    def on_types(self, odom_types: Collection[str], cmd_vel_types: Collection[str]) -> None:
        """Take the types with which other nodes publish ``odom``, and use ``cmd_vel``."""
        self._mismatch = self.topics.mismatch(odom_types, cmd_vel_types)

    def on_command(self, message: Command, now: float) -> None:
        """Take the robot's answer to a recent measurement, and pass it to the base at once."""
        briefing = self._briefing
        team = briefing.fingerprint
        if problem := flaw(message.team or team, team, (message.input, briefing.inputs)):
            if problem != self._said_drop:
                self._said_drop = problem
                self._say(f"dropped a command: {problem}")
            return
        expires = dict(self._issued).get(message.step, -math.inf) + self._patience
        if message.step < self._answered or now >= expires or self.stopped or self._fault(now):
            return
        self._answered = message.step
        if briefing.is_leader and not message.recording:
            if self._steers:
                self._halt(now)
            return
        heading = self._heading(now)
        velocity = self._base.limited(complex(*message.input.tolist()), heading)
        if message.step != self._step and velocity != self._input:
            self._doubt()
        self._steers = True
        self._apply(velocity, self._base.twist(velocity, heading), expires, now)
        self._publish()

    def on_cmd_vel(self, twist: Twist, now: float) -> None:
        """Take what appears on a leader's ``cmd_vel``, the driver's own messages included."""
        if not self._briefing.is_leader or not all(map(math.isfinite, twist)):
            return
        if self._steers:
            if twist not in self._echoes:
                self._doubt()
        elif self._tracker.pose is not None and (twist == ZERO or twist not in self._echoes):
            twist = self._base.clipped(twist)
            velocity = self._base.velocity(twist, self._heading(now))
            self._apply(velocity, twist, now + self._patience, now)

    def start(self, now: float) -> str:
        """Obey ``ddc start``. Returns what its user should know; empty if all is well."""
        self.stopped = self._closed
        if jump := self._tracker.jump:
            self._tracker.accept_jump()
            return f"accepted the jump of {jump} on {self.topics.odom} as true"
        return self._fault(now)

    def stop(self, now: float) -> None:
        """Obey ``ddc stop``: zero now, and until ``start``."""
        self.stopped = True
        if self._steers:
            self._halt(now)

    def shutdown(self, now: float) -> None:
        """Call before the process ends: zero, and nothing else ever after."""
        self._closed = True
        self.stop(now)

    def tick(self, now: float) -> None:
        """Call every period: enforces the time-outs, and publishes a measurement."""
        fault = self._fault(now)
        self._judge_timing(now)
        self._ticked_at, applied, self._applied = now, self._applied, self._input
        if self._steers and (fault or now >= self._expires or self._twist == ZERO):
            self._halt(now)
        elif now >= self._expires:
            self._apply(0j, ZERO, math.inf, now)
        elif self._parting and not self._steers:
            self._parting -= 1
            self._send(ZERO)
        self._tracker.expect(self._twist)

        self._step += 2 if self._doubtful_steps else 1
        self._doubtful_steps = max(self._doubtful_steps - 1, 0)
        self._issued.append((self._step, now))
        tracker, team = self._tracker, self._briefing.fingerprint
        pose = self._origin if tracker.pose is None else self._pose(now)
        state = self._base.state(pose, ZERO if fault else tracker.twist)
        if not fault:
            self._send(Position(team, state, pose.yaw))
        self._send(
            Measurement(self._step, state, flat(applied), team, pose.yaw, self.stopped, fault)
        )
        self._report(fault, now)  # Last, as a log can be slow.

    def _fault(self, now: float) -> str:
        tracker = self._tracker
        if tracker.jump:
            return self.topics.jumped(tracker.jump)
        if self._mismatch or now - tracker.received <= self._settings.odom_timeout:
            return self._mismatch
        if tracker.unusable:
            return self.topics.unusable()
        return self.topics.silent() if tracker.pose is None else self.topics.stale()

    def _report(self, fault: str, now: float) -> None:
        discovering = now - self._began < 5 * self._settings.odom_timeout
        if fault == self._said_fault or (discovering and fault == self.topics.silent()):
            return
        self._said_fault = fault
        self._say(fault or f"{self.topics.odom} and {self.topics.cmd_vel} are in order")

    def _judge_timing(self, now: float) -> None:
        """A late tick or an old pose spoils the step that ends here, and the one that begins."""
        period, tracker = self._briefing.period, self._tracker
        uneven = abs(now - self._ticked_at - period) > JITTER * period
        old = now - tracker.received > tracker.interval + period / 2
        if uneven or old or tracker.shifts != self._shifts:
            self._doubtful_steps = 2
        self._shifts = tracker.shifts

    def _doubt(self) -> None:
        self._doubtful_steps = max(self._doubtful_steps, 1)

    def _apply(self, velocity: complex, twist: Twist, expires: float, now: float) -> None:
        """Note the command in force. The one at mid-period counts as the step's input."""
        if now - self._ticked_at <= self._briefing.period / 2:
            self._applied = velocity
        elif self._steers and velocity != self._input:
            self._doubt()
        self._input, self._twist, self._expires = velocity, twist, expires
        self._tracker.expect(twist)

    def _halt(self, now: float) -> None:
        self._apply(0j, ZERO, math.inf, now)
        self._publish()
        if self._briefing.is_leader:
            self._steers, self._parting = False, PARTING_ZEROS

    def _publish(self) -> None:
        self._echoes.append(self._twist)
        self._send(self._twist)

    def _pose(self, now: float) -> Pose:
        return self._tracker.pose_at(now).within(self._origin)

    def _heading(self, now: float) -> complex:
        return facing(self._pose(now).yaw)
