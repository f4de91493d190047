"""Offers ``measurement`` and ``command`` on top of a vehicle, and stops it when in doubt."""

import math
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import (
    Array,
    Command,
    Measurement,
    Position,
    Ranges,
    Station,
    Stick,
    message_problem,
)
from ddc_consensus.vehicles.helm import Helm
from ddc_consensus.vehicles.kinds import vehicle_for
from ddc_consensus.vehicles.sensing.laser import Laser
from ddc_consensus.vehicles.sensing.recent_past import RecentPast
from ddc_consensus.vehicles.sensing.sensors import Fix, Scan
from ddc_consensus.vehicles.sensing.stamps import Stamps
from ddc_consensus.vehicles.topics import Topics
from ddc_consensus.vehicles.vehicle import Setpoint

JITTER = 0.3
"""The share of a period by which a step may be long or short, and still count as a sample."""

PARTING_ZEROS = 3
"""Periods for which a leader's driver repeats zero before it leaves ``cmd_vel`` to others."""

UNCORRECTED = 2.0
"""Seconds for which corrections wait after a step that is recorded, lest they be learned."""


class VehicleDriver:
    """One vehicle's driver. ``send`` takes what it publishes, and ``say`` lines for its log.

    ``now`` is always the local time of receipt. A step whose timing is in doubt skips a number,
    so that no recording joins its two ends.
    """

    def __init__(
        self,
        config: RobotConfig,
        send: Callable[[Measurement | Position | Ranges | Setpoint], None],
        say: Callable[[str], None],
        now: float,
    ) -> None:
        assert config.driver is not None
        settings = self._settings = config.driver
        self.topics = Topics(config.name, settings)
        self.stopped = not config.autostart
        """The latch of ``ddc stop``."""
        self.stamps = Stamps(settings.odom_timeout)
        self.refusal = ""
        """Why the team file cannot be right for this vehicle. Nothing moves; the driver ends."""
        self.interruption = ""
        """A fault that only a steady clock shows, while simulated time stands or crawls."""
        self.start_up = 5 * settings.odom_timeout
        """Seconds for which a vehicle that has yet to be heard from is no news."""
        self._config = config
        self._send = send
        self._say = say
        vehicle = self._vehicle = vehicle_for(settings, config.safety.stopping_time)
        self._tracker = vehicle.tracker(config)
        self._laser = Laser(config, self._tracker, send) if config.scans else None
        self._past = RecentPast(config)
        self._recorded_at = -math.inf
        self._uncorrected = False
        self._patience = max(settings.command_timeout, 1.5 * config.period)
        self._began = self._ticked_at = now
        self._mismatch = ""
        self._restraint = ""
        """Why the vehicle may not be steered, though its state is known."""
        self._said_fault = self._said_drop = ""
        self._closed = False

        self._step = 0
        self._issued: deque[tuple[int, float]] = deque(
            maxlen=math.ceil(self._patience / config.period) + 1
        )
        self._answered = -1
        self._doubtful_steps = 0
        self._shifts = 0

        self._input = self._applied = vehicle.still
        self._setpoint = self._others_setpoint = self._stop = vehicle.stop
        self._expires = math.inf
        self._steers = not config.is_leader
        self._parting = 0
        self._echoes: deque[Setpoint] = deque(maxlen=16)
        self._helm = Helm(self._patience)
        self._zeroed_at = -math.inf

    def on_odometry(self, pose: Any, twist: Any, now: float, stamp: float = 0.0) -> None:
        """Take a pose in the vehicle's own frame. The twist is None under motion capture."""
        self.stamps.add(stamp, now)
        self._tracker.add(pose, twist if self._settings.measure == "state" else None, now, stamp)
        if self._tracker.counted_twice:
            self.refusal = self.topics.counted_twice(*self._tracker.counted_twice)
        self._stop_on_a_jump(now)

    def on_scan(self, scan: Scan, now: float) -> None:
        """Take a scan, and pass it on to the robot."""
        if self._laser is not None:
            self._laser.add(scan, now)

    def on_fix(self, fix: Fix, now: float) -> None:
        """Take a pose from localisation."""
        self._tracker.localise(fix)
        self._stop_on_a_jump(now)

    def on_types(
        self,
        odom: Collection[str],
        cmd_vel: Collection[str],
        scan: Collection[str] = (),
        localisation: Collection[str] = (),
    ) -> None:
        """Take the types with which other nodes use each of the vehicle's topics."""
        topics = self.topics
        self._mismatch = topics.mismatch(odom, cmd_vel)
        self._mismatch = self._mismatch or topics.sensor_mismatch("localisation", localisation)
        if self._laser is not None:
            self._laser.mismatch = topics.sensor_mismatch("scan", scan)

    def on_command(self, message: Command, now: float) -> None:
        """Take the robot's answer to a recent measurement, and pass it to the vehicle at once."""
        config = self._config
        team = config.fingerprint
        if problem := message_problem(message.team or team, team, (message.input, config.inputs)):
            if problem != self._said_drop:
                self._said_drop = problem
                self._say(f"dropped a command: {problem}")
            return
        expires = dict(self._issued).get(message.step, -math.inf) + self._patience
        held = self.stopped or self._restraint or self._fault(now)
        if message.step < self._answered or now >= expires or held:
            return
        self._answered = message.step
        if message.recording:
            self._recorded_at = now
            self._helm.interrupt()
        if message.reset:
            self.stop(now)
            return
        if config.is_leader and not message.recording:
            if self._steers and self._helm.stick(now) is None:
                self._halt(now)
            return
        self._obey(message, expires, now)

    def on_station(self, message: Station, now: float) -> None:
        """Take the robot's word on how to keep its place. One that stands needs none."""

    def on_stick(self, stick: Stick, now: float) -> str:
        """Drive a leader by hand, from the next step on. Returns why not, if it is refused."""
        driven = self._helm.stick(now) is not None
        refusal = self._helm.take(stick, self._not_by_hand(now), now)
        if driven and self._helm.stick(now) is None:
            self.let_go(now)
        return refusal

    def on_cmd_vel(self, setpoint: Setpoint, now: float) -> None:
        """Take what appears on a leader's ``cmd_vel``, the driver's own messages included."""
        if not self._config.is_leader or not all(map(math.isfinite, setpoint)):
            return
        own_zero = now - self._zeroed_at < self._patience
        if not (self._steers or own_zero):
            self._echoes.clear()  # Others may well command what it once did.
        if setpoint not in self._echoes or (setpoint == self._stop and not own_zero):
            self._helm.give_way(now)
            if self._helm.stick(now) is not None:
                self.let_go(now)
        if self._steers:
            if setpoint not in self._echoes:
                self._doubt()
        elif self._tracker.pose is not None and (
            setpoint == self._stop or setpoint not in self._echoes
        ):
            own = self._motion(now)
            setpoint = self._others_setpoint = self._vehicle.clipped(setpoint, own)
            self._apply(self._vehicle.velocity(setpoint, own), setpoint, now + self._patience, now)

    def objection(self, now: float) -> str:
        """Why ``ddc start`` is refused, if it is."""
        return ""

    def start(self, now: float) -> str:
        """Obey ``ddc start``. Returns what its user should know; empty if all is well."""
        self.stopped = self._closed
        self.stamps.forgive()
        if jump := self._tracker.jump:
            self._tracker.accept_jump()
            return f"accepted the jump of {jump} on {self.topics.odom} as true"
        if leap := self._tracker.leap:
            self._tracker.accept_leap()
            self._past.forget()
            return f"accepted the correction of {leap} from {self.topics.localisation} as true"
        return self._fault(now)

    def stop(self, now: float) -> None:
        """Obey ``ddc stop``: zero now, and until ``start``."""
        self.stopped = True
        self.let_go(now)

    def let_go(self, now: float) -> None:
        """Zero now, and until the next command."""
        self._helm.interrupt()
        if self._steers:
            self._halt(now)

    def shutdown(self, now: float) -> None:
        """Call before the process ends: zero, and nothing else ever after."""
        self._closed = True
        self.stop(now)

    def tick(self, now: float) -> None:
        """Call every period: enforces the time-outs, and publishes a measurement."""
        unsound = self._fault(now)
        fault = unsound or self._restraint
        self._judge_timing(now)
        if self._settings.localisation and now - self._recorded_at > UNCORRECTED:
            self._correct(now)
        self._ticked_at, applied, self._applied = now, self._applied, self._input
        if fault:
            self._helm.interrupt()
        if stick := self._helm.stick(now):
            own = self._motion(now)
            setpoint = self._vehicle.by_hand(stick.forward, stick.left, stick.turn, own)
            self._steer(
                *self._ramped(self._vehicle.velocity(setpoint, own), setpoint, own), now, now
            )
        elif self._steers and (fault or now >= self._expires or self._setpoint == self._stop):
            self._halt(now)
        elif now >= self._expires:
            self._keep_others_setpoint(now)
        elif self._parting and not self._steers:
            self._parting, self._zeroed_at = self._parting - 1, now
            self._send(self._stop)
        self._tracker.expect(self._vehicle.twist(self._setpoint, self._input))

        self._step += 2 if self._doubtful_steps else 1
        self._doubtful_steps = max(self._doubtful_steps - 1, 0)
        self._issued.append((self._step, now))
        team = self._config.fingerprint
        state, facing = self._tracker.locate(now)
        self._remember(state, applied, unsound, now)
        if unsound:
            state[len(applied) :] = 0.0
        else:
            self._send(Position(team, state, facing))
            state = self._past.appended_to(state)
        self._send(Measurement(self._step, state, applied, team, facing, self.stopped, fault))
        if self._laser is not None:
            self._laser.tick(now)
        self._report(fault, now)  # Last, as a log can be slow.

    def _obey(self, message: Command, expires: float, now: float) -> None:
        velocity, setpoint = self._feasible(message.input, self._motion(now))
        if message.step != self._step and self._differs(velocity):
            self._doubt()
        self._steer(velocity, setpoint, expires, now)

    def _steer(self, velocity: Array, setpoint: Setpoint, expires: float, now: float) -> None:
        self._steers = True
        self._others_setpoint = self._stop
        self._apply(velocity, setpoint, expires, now)
        self._publish()

    def _not_by_hand(self, now: float) -> str:
        if self._config.flies or not self._config.is_leader:
            return "only a leader on the ground is driven from here"
        if self.stopped:
            return self._fault(now) or "it is stopped until the team is started"
        return self._fault(now) or "it is exciting" * (now - self._recorded_at < self._patience)

    def _stop_on_a_jump(self, now: float) -> None:
        if (self._tracker.jump or self._tracker.leap) and not self.stopped:
            self.stop(now)

    def _correct(self, now: float) -> None:
        before = self._motion(now).point
        self._tracker.correct(min(now - self._ticked_at, 2 * self._config.period))
        self._past.shift(self._motion(now).point - before)

    def _remember(self, state: Array, applied: Array, fault: str, now: float) -> None:
        """Somebody may carry a follower that is stopped. A paused world stays as it was."""
        carried = self.stopped and not (self._config.is_leader or self._config.flies)
        if fault not in ("", self.interruption) or carried:
            self._past.forget()
        else:
            self._past.add(state, applied, now)

    def _fault(self, now: float) -> str:
        tracker = self._tracker
        if tracker.jump:
            return self.topics.jumped(tracker.jump)
        if fault := self.refusal or self._mismatch or self.interruption:
            return fault
        if now - tracker.received <= self._settings.odom_timeout:
            pace = self.stamps.wrong_pace
            return tracker.lost if pace is None else self.topics.off_pace(pace)
        if tracker.unusable:
            return self.topics.unusable(self.topics.odom)
        return self.topics.silent() if tracker.pose is None else self.topics.stale()

    def _report(self, fault: str, now: float) -> None:
        if self._tracker.uncorrected and not self._uncorrected:
            self._say(self.topics.uncorrected())
        self._uncorrected = self._tracker.uncorrected
        discovering = now - self._began < self.start_up
        awaited = self.topics.silent(), self.topics.no_fix()
        if fault == self._said_fault or (discovering and fault in awaited):
            return
        self._said_fault = fault
        self._say(fault or self.topics.in_order())

    def _judge_timing(self, now: float) -> None:
        """A late tick or an old pose spoils the step that ends here, and the one that begins."""
        period, tracker = self._config.period, self._tracker
        uneven = abs(now - self._ticked_at - period) > JITTER * period
        old = now - tracker.received > tracker.interval + period / 2
        if uneven or old or tracker.shifts != self._shifts:
            self._doubtful_steps = 2
        self._shifts = tracker.shifts

    def _doubt(self) -> None:
        self._doubtful_steps = max(self._doubtful_steps, 1)

    def _differs(self, velocity: Array) -> bool:
        return bool(velocity.tolist() != self._input.tolist())

    def _feasible(self, wanted: Array, own: Motion) -> tuple[Array, Setpoint]:
        """A velocity within the limits, and its setpoint. A stop is not ramped."""
        velocity = self._vehicle.limited(wanted, own)
        if not length(velocity):
            return self._vehicle.still, self._stop
        return self._ramped(velocity, self._vehicle.setpoint(velocity, own), own)

    def _ramped(self, velocity: Array, setpoint: Setpoint, own: Motion) -> tuple[Array, Setpoint]:
        """As far towards them as one period allows, on the straight way from the last setpoint."""
        vehicle, last, period = self._vehicle, self._setpoint, self._config.period
        needed = vehicle.ramp_time(last, setpoint, own)
        if needed <= period:
            return velocity, setpoint
        setpoint = setpoint._make(
            a + (b - a) * period / needed for a, b in zip(last, setpoint, strict=True)
        )
        return vehicle.velocity(setpoint, own), setpoint

    def _apply(self, velocity: Array, setpoint: Setpoint, expires: float, now: float) -> None:
        """Note the command in force. The one at mid-period counts as the step's input."""
        if now - self._ticked_at <= self._config.period / 2:
            self._applied = velocity
        elif self._steers and self._differs(velocity):
            self._doubt()
        self._input, self._setpoint, self._expires = velocity, setpoint, expires
        self._tracker.expect(self._vehicle.twist(setpoint, velocity))

    def _keep_others_setpoint(self, now: float) -> None:
        """A keyboard sends one command a key. It stands while the leader is seen to obey it."""
        own = self._motion(now)
        told = self._vehicle.velocity(self._others_setpoint, own)
        obeys = length(own.velocity - told) < length(own.velocity)
        velocity, setpoint = (
            (told, self._others_setpoint) if obeys else (self._vehicle.still, self._stop)
        )
        self._apply(
            velocity, setpoint, math.inf if self._others_setpoint == self._stop else now, now
        )

    def _halt(self, now: float) -> None:
        self._apply(self._vehicle.still, self._stop, math.inf, now)
        self._publish()
        self._zeroed_at = now
        if self._config.is_leader:
            self._steers, self._parting = False, PARTING_ZEROS

    def _publish(self) -> None:
        self._echoes.append(self._setpoint)
        self._send(self._setpoint)

    def _motion(self, now: float) -> Motion:
        return self._vehicle.motion(Position("", *self._tracker.locate(now)))
