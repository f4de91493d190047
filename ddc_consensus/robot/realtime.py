"""A robot behind a driver: it answers each measurement at once, from whatever it has heard."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ddc_consensus.avoidance.motion import FARTHEST, Motion, length
from ddc_consensus.avoidance.teammates import Teammates
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.laws import feedback, moved_on
from ddc_consensus.consensus.messages import (
    BEARINGS,
    FAILED_TOO,
    OVERRULED,
    STALLED,
    STANDS_STILL,
    Array,
    Command,
    Measurement,
    Phase,
    Position,
    Ranges,
    State,
    Station,
    Status,
    message_problem,
    nothing,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.consensus.roles import Role
from ddc_consensus.robot.certification import Certification, Outbox
from ddc_consensus.robot.core import Robot
from ddc_consensus.robot.phases import Stage
from ddc_consensus.robot.stall import Step
from ddc_consensus.robot.steering import Steering
from ddc_consensus.robot.supervisor import Supervisor
from ddc_consensus.vehicles.excitation import TRYING, WAITING, Excitation
from ddc_consensus.vehicles.kinds import vehicle_for

UNANNOUNCED = 0.1
"""The share of ``max_speed`` by which a leader's velocity may differ from its input. Past it the
followers are disturbed, and the leader says so as if it were at a limit."""

START_UP = 2.0
"""Seconds before a robot asks whether its driver is running."""

CREEPING = 0.01
"""The speed, in m/s, below which a slot counts as standing."""


def _absurdity(*numbers: float) -> str:
    sound = all(abs(number) < FARTHEST for number in numbers)
    return "" if sound else "it holds a number that is not finite, or absurdly large"


class RealtimeRobot(Robot):
    """Excites, then follows, and commands zero whenever it or its group has a reason to."""

    def __init__(
        self, config: RobotConfig, outbox: Outbox, incarnation: int, saved: Samples | None = None
    ) -> None:
        super().__init__(config, outbox, incarnation, saved)
        assert config.driver is not None
        vehicle = self._vehicle = vehicle_for(config.driver, config.safety.stopping_time)
        self._patience = max(config.driver.command_timeout, 2 * config.period)
        self._steering = Steering(config, vehicle)
        self._supervisor = Supervisor(config, vehicle)
        self._excitation = Excitation(config, vehicle)
        self._latched_at: float | None = None
        """When its driver began to wait for `ddc start`, as the vehicle ignores commands."""
        self._measured_at = self._shared_at = -math.inf
        self._began = math.inf
        self._stacked = np.zeros(config.width)
        self._leader_input = self._unannounced = vehicle.still
        self._hold_hops = 0
        self._limit_hops = -1
        self._lone_gain = nothing()

    @property
    def teammates(self) -> Teammates:
        """What it knows of the others' positions."""
        return self._steering.teammates

    def assign(self, role: Role, now: float, certification: Certification | None = None) -> None:
        """Take another place in a team. The robot holds until its new group has certified a gain.

        Unless it brings a ``certification`` for that, it learns again from the samples it has.
        """
        self._now, model = now, self._model
        self._hold_at_once()
        self._certification.abandoned = True
        self._take_role(role, certification)
        self._steering.take_role(self.config, self.teammates)
        self._supervisor.forget_slot()
        has_data = self._life.stage is not Stage.STARTING and not self._exciting
        if self.config.needs_gain and has_data and certification is None:
            self._certify(model)
        elif self._life.stage is Stage.OUTSIDE:
            self._life.enter(Stage.LEARNING)

    def _hold_at_once(self) -> None:
        """Send zero and tell the neighbours, without waiting for the next step."""
        self._hold_hops, self._life.team = 0, self._team_hold()
        self._command(self._vehicle.still)
        self._share()

    def _team_hold(self) -> str:
        return ""

    def _awaited(self) -> tuple[str, ...]:
        """The robots whose silence forbids it to move."""
        return () if self._exciting else self._missing(self._linked)

    def _outlives_failures(self) -> bool:
        """Whether it waits for the team to go on without a robot that has failed."""
        return False

    def on_state(self, sender: str, message: State, now: float) -> None:
        """Take the state of a linked robot."""
        if problem := _absurdity(*message.state.tolist(), *message.leader_input.tolist()):
            self.drop("state", sender, problem)
        else:
            super().on_state(sender, message, now)

    def on_position(self, sender: str, message: Position, now: float) -> None:
        """Take another robot's position, for the safety filter alone."""
        config, self._now = self.config, now
        state = message.state, config.reported
        problem = message_problem(self._as_own(message.team), config.fingerprint, state)
        if problem := problem or _absurdity(*message.state.tolist(), message.heading):
            self.drop("position", sender, problem)
        else:
            self._steering.add_position(sender, message, now)

    def on_ranges(self, message: Ranges, now: float) -> None:
        """Take what the robot's own laser sees."""
        config, self._now = self.config, now
        centre = message.centre, 0 if message.fault else 2
        problem = message_problem(self._as_own(message.team), config.fingerprint, centre)
        problem = problem or _absurdity(*message.centre.tolist(), message.range_min, message.age)
        if not (problem or message.fault or message.ranges.size == BEARINGS):
            problem = f"it holds {message.ranges.size} ranges where {BEARINGS} belong"
        if problem:
            self.drop("ranges", config.name, problem)
        else:
            self._steering.add_ranges(message, now)

    def report(self) -> None:
        """A vehicle that drifts is held in place by its driver, which is told how."""
        if self.config.flies:
            learned = self._certification.learned
            if learned is not None and learned.lone_gain is not None:
                self._lone_gain = learned.lone_gain.ravel()
            in_doubt = bool(self._life.failure) or self._excitation.deaf
            self._outbox.send(Station(self.config.fingerprint, self._lone_gain, in_doubt))
        super().report()

    def shutdown(self) -> None:
        """Call before the process ends: commands zero, and makes the group hold for a restart."""
        super().shutdown()
        self._assess(None)
        self._command(self._vehicle.still)
        self._share()

    def _measured(self, message: Measurement) -> None:
        numbers = *message.state.tolist(), *message.applied_input.tolist(), message.heading
        if problem := _absurdity(*numbers):
            self.drop("measurement", self.config.name, problem)
            return
        last = self._measurement
        # After a silence, a lower step is a restarted driver's and not a late message.
        if last is not None and message.step <= last.step and not self._driver_silent:
            return
        message = self._measurement = self._without_past(message)
        self._measured_at = self._now
        self._state = nothing() if message.fault else self._stacked
        own = self._vehicle.motion(message)
        if self._excitation.tired and not self.finished:
            self._wait_for_start(message)
        self._assess(own)
        self._steering.rest()
        excites = self._exciting and not self._life.hold
        if excites and self.config.flies and self._excitation.has_left(own):
            self._ask_for_latch(message)  # Its pilot may have taken over, which is no failure.
        elif self._exciting and (velocity := self._excite(message, own)) is not None:
            self._command(velocity, recording=True)
        elif self.config.is_leader:
            self._command(self._vehicle.still)
            self._lead(message, own)
        else:
            self._command(self._follow(message, own))
        # A shared hold would outlast a pause. Neighbours whose time runs on notice the silence.
        if message.fault != STANDS_STILL:
            self._share()

    def _without_past(self, message: Measurement) -> Measurement:
        """Bring the stacked state up to date, and return the rest of a measurement."""
        config, memory = self.config, self.config.memory
        state, past = message.state[: config.states], message.state[config.reported :]
        self._life.refilling = memory.history > 0 and not past.size and not self._exciting
        if not memory.history:
            self._stacked = memory.after(self._stacked, message.applied_input, state)
            return message
        self._stacked = np.concatenate([state, past]) if past.size else memory.at_rest(state)
        return replace(message, state=message.state[: config.reported])

    def _state_heard(self, sender: str, message: State) -> None:
        if message.finished:
            self._update()

    def _ticked(self) -> None:
        self._began = min(self._began, self._now)
        self._life.starting = self._now - self._began < START_UP and not self._life.ever_measured
        if self._driver_silent and self._now - self._shared_at >= self.config.period:
            self._state = nothing()
            self._assess(None)
            self._steering.rest()
            self._supervisor.lose_sight()
            self._share()

    def _proceed(self) -> None:
        if self.finished:
            return
        config = self.config
        waits = self._outlives_failures()
        ended = {
            name: state
            for name, state in self._neighbours.items()
            if state.finished and name in self._linked
            if not waits or name == config.leader or state.phase is not Phase.FAILED
        }
        if self.agreement.refusal and (self._certification.objects or not waits):
            self._finish(self._own_complaint() or self.agreement.refusal)
        elif ended and (not config.is_leader or len(ended) == len(self._linked)):
            failed = [name for name, state in ended.items() if state.phase is Phase.FAILED]
            failure = self._own_complaint() if failed else ""
            if failed and not config.is_leader:
                failure = failure or f"{failed[0]}: {FAILED_TOO}"
            elif self._step >= 0:
                self._step = max(self._step, *(state.step for state in ended.values()))
            self._finish(failure)
        elif config.steps is not None and self._step >= config.steps and not config.is_leader:
            self._finish()

    def _own_complaint(self) -> str:
        """What is wrong with its vehicle too, when another robot has given up first."""
        complaint = self._excitation.complaint if self._exciting else ""
        return complaint and f"{self.config.name}: {complaint}"

    def _finish(self, failure: str = "") -> None:
        self._life.finish(failure)
        self._assess(None)
        self._steering.rest()
        self._command(self._vehicle.still)
        self._share()

    def _give_up(self, problem: str) -> None:
        reason = f"{self.config.name}: {problem}"
        if not self.agreement.agreed:
            self.agreement.withdraw(reason)
        self._finish(reason)

    @property
    def _driver_silent(self) -> bool:
        return self._now - self._measured_at > self._patience

    def _assess(self, own: Motion | None) -> None:
        """Note the reasons to hold, and how far off the nearest is. None means no measurement."""
        life, message = self._life, self._measurement
        life.silent = own is None
        if own is not None and message is not None:
            life.ever_measured, life.fault, life.latched = True, message.fault, message.stopped
            life.ever_started |= not message.stopped
            life.steers = self._exciting or not self.config.is_leader
            life.team = self._team_hold()
            life.deaf = self._excitation.resignation
            life.missing = self._awaited()
            if not (life.missing or self._exciting or self._formation.known(self._now)):
                life.missing = (self.config.leader,) * self._cleared
            life.unseen = self._steering.hold(own, self._now, follows=self._cleared)
        if life.hold or not self._cleared:
            self._hold_hops = 0
        elif self.config.is_leader:
            self._hold_hops = -1
        else:
            self._hold_hops = self._relayed(self._neighbours[n].hold_hops for n in self._linked)
        life.group_holds = self._cleared and self._hold_hops >= 0

    def _relayed(self, hops: Iterable[int]) -> int:
        """One more than the least count heard. A count with no cause left outgrows the group."""
        nearest = min((count for count in hops if count >= 0), default=-1)
        return nearest + 1 if 0 <= nearest <= self.config.role.diameter else -1

    def _excite(self, message: Measurement, own: Motion) -> Array | None:
        """The next command of the excitation; None if it pauses or has ended."""
        excitation = self._excitation
        if message.stopped:
            excitation.allow_new_home()
        if message.fault.startswith(OVERRULED):  # Its last samples show somebody else's commands.
            excitation.try_again()
        if self._life.hold:
            return None
        self._life.enter(Stage.EXCITING)
        if problem := excitation.record(message, own):
            self._give_up(problem)
        elif excitation.done:
            states, inputs = excitation.recording.samples()
            self._learn(Samples(states[:, : self.config.states], inputs))
        else:
            steering = self._steering
            velocity = steering.excite(excitation.command(own), excitation.fence, own, self._now)
            if excitation.deaf:
                steering.remark = f"{excitation.complaint}. It keeps trying for {TRYING:g} s"
            return velocity
        return None

    def _wait_for_start(self, message: Measurement) -> None:
        """Have the driver latch, so that `ddc start` shows as the end of the latch."""
        if self._latched_at is None and message.stopped:
            self._latched_at = self._now
        elif self._latched_at is None:
            self._ask_for_latch(message)
        elif not message.stopped:
            self._latched_at = None
            self._excitation.try_again()
        elif self._now - self._latched_at > WAITING:
            self._give_up(self._excitation.complaint)

    def _ask_for_latch(self, message: Measurement) -> None:
        team = message.team or self.config.fingerprint
        self._outbox.send(Command(message.step, self._vehicle.still, reset=True, team=team))

    def _lead(self, message: Measurement, own: Motion) -> None:
        self._leader_input = message.applied_input
        self._unannounced = (own.velocity - self._leader_input + self._unannounced) / 2
        disturbs = length(self._unannounced) > UNANNOUNCED * self._vehicle.max_speed
        self._limit_hops = 0 if disturbs else -1
        if self._hold_hops < 0:
            self._error = 0.0
            self._step = max(self._step, *(state.step for state in self._neighbours.values()), -1)
            if self._step >= 0:
                self._life.enter(Stage.FOLLOWING)

    def _follow(self, message: Measurement, own: Motion) -> Array:
        """Take one step of the law (3a), with the leader's input added; zero in a hold."""
        config, packed, now = self.config, self.agreement.packed, self._now
        role, axes, steering = config.role, config.inputs, self._steering
        heard = [self._neighbours.get(name) for name in role.heard]
        states = [state.state for state in heard if state is not None and state.state.size]
        if self._hold_hops >= 0 or packed is None or len(states) < len(heard):
            self._supervisor.hold(message, now)
            self._leader_input, self._limit_hops = self._vehicle.still, -1
            return self._vehicle.still

        self._life.enter(Stage.FOLLOWING)
        offsets = self._formation.offsets(now)
        slots = np.array([self._state, *states]) - offsets
        ages = np.array([now - self._heard_at[name] for name in role.heard])
        slots[1:] = moved_on(slots[1:], ages, config.memory, config.period)
        disagreement = self._links.disagreement(slots)
        relayed = self._neighbours[max(role.parents, key=self._heard_at.__getitem__)].leader_input
        self._leader_input = relayed if relayed.size else self._vehicle.still
        drift = self._leader_input + self._formation.velocity()
        wanted = feedback(packed, disagreement)
        error = disagreement[: config.states] / role.weights.sum()
        velocity = steering.follow(wanted, drift, offsets[0, :axes], error[:axes], own, now)

        self._error = length(disagreement[: config.memory.judged])
        linked = [self._neighbours[name] for name in self._linked]
        group = (self._neighbours[name].step for name in self._linked if name != config.leader)
        self._step = max([self._step + 1, *group])
        limited = steering.limit_active or steering.filter_active
        self._limit_hops = 0 if limited else self._relayed(state.limit_hops for state in linked)
        return self._supervised(velocity, drift, error, message, own)

    def _supervised(
        self, velocity: Array, drift: Array, error: Array, message: Measurement, own: Motion
    ) -> Array:
        """What the watchdogs let through of a command."""
        config, steering, axes = self.config, self._steering, self.config.inputs
        if steering.advanced:
            self._supervisor.forget_slot()
        leader = np.full(axes, np.nan)
        if config.leader in config.role.heard:
            leader = self._neighbours[config.leader].state[:axes]
        driven = bool(self._leader_input.any()) or length(drift) > CREEPING
        causes = steering.blocker, steering.limit_active, leader, driven
        step = Step(error[:axes], length(error), own, message.applied_input, *causes)
        withheld = self._supervisor.withholds(velocity, step)
        if not steering.advanced and (cause := self._supervisor.stall(step)):
            steering.remark = STALLED + cause
        covered = drift if self._limit_hops < 0 else None
        if failure := self._supervisor.failure(step, covered, self._now, self._suspicion):
            self._give_up(failure)
        return self._vehicle.still if withheld else velocity

    def _command(self, velocity: Array, *, recording: bool = False) -> None:
        if self._measurement is not None:
            values = self._vehicle.still if self.finished else velocity
            team = self._measurement.team or self.config.fingerprint
            self._outbox.send(Command(self._measurement.step, values, recording, team=team))

    def _share(self) -> None:
        self._shared_at = self._now
        self._send_state(
            self._step if self._state.size else -1,
            self._state,
            leader_input=self._leader_input,
            hold_hops=self._hold_hops,
            limit_hops=self._limit_hops,
        )

    def _suspicion(self) -> str:
        return self._excitation.acceleration_limit()

    def _news(self) -> tuple[object, ...]:
        remarks = self._steering.filter_active, self._excitation.deaf
        return *super()._news(), self._life.hold, *remarks

    def _behind(self) -> tuple[str, ...]:
        return tuple(name for name, state in self._neighbours.items() if state.hold_hops >= 0)

    def _describe(self, status: Status) -> None:
        steering = self._steering
        status.samples = self._excitation.usable
        if status.phase is not Phase.FOLLOWING and not self.finished:
            status.error = math.nan  # The last one is stale: others may have moved since.
        status.filter_active, status.limit_active = steering.filter_active, steering.limit_active
        status.reason = status.reason or steering.remark
        if self._life.failure.endswith(FAILED_TOO):  # The cause itself may have arrived since.
            status.reason = self.agreement.refusal or status.reason
