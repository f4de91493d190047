"""A robot behind a driver: it answers each measurement at once, from whatever it has heard."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.laws import Links, feedback, remember_input
from ddc_consensus.consensus.messages import (
    FAILED_TOO,
    RUN_IS_OVER,
    STALLED,
    Command,
    Measurement,
    Phase,
    Position,
    State,
    Status,
    message_problem,
    nothing,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.robot.core import Outbox, Robot
from ddc_consensus.robot.stall import StallWatch, Step
from ddc_consensus.robot.steering import Steering
from ddc_consensus.robot.watchdogs import CreepGuard, GrowthWatchdog, StrayWatchdog
from ddc_consensus.vehicles.excitation import TRYING, WAITING, Excitation
from ddc_consensus.vehicles.planar.kinematics import FARTHEST, Base, Motion, dot, flat

UNANNOUNCED = 0.1
"""The share of ``max_speed`` by which a leader's velocity may differ from its input. Past it the
followers are disturbed, and the leader says so as if it were at a limit."""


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
        safety, period = config.safety, config.period
        self._base = Base(config.driver, safety.stopping_time)
        self._patience = max(config.driver.command_timeout, 2 * period)
        self._linked = config.role.linked
        self._links = Links(config.role.weights)
        self._steering = Steering(config, self._base)
        self._excitation = Excitation(config, self._base)
        self._growth = GrowthWatchdog(round(safety.growth_window / period), safety.growth_threshold)
        self._stray = StrayWatchdog(safety.growth_window, safety.max_stray, config.stopping_time)
        firm = min(config.learning.amplitude, self._base.max_speed / 2)
        self._creep = CreepGuard(period, safety.max_stray, config.stopping_time, firm)
        self._stall = StallWatch(self._base, period, config.tolerance)
        self._latched_at: float | None = None
        """When its driver began to wait for `ddc start`, because the base ignores its commands."""

        self._measurement: Measurement | None = None
        self._measured_at = self._shared_at = -math.inf
        self._state = nothing()
        self._past = np.zeros(config.width - config.states)
        self._step = -1
        self._error = math.nan
        self._leader_input = self._unannounced = 0j
        self._ever_started = self._closed = False
        self._failure = self._failed_neighbour = ""
        self._obstacle = "starting"
        """Why the robot itself may not move now."""
        self._awaited: tuple[str, ...] = ()
        self._hold_hops = 0
        self._limit_hops = -1

    def on_state(self, sender: str, message: State, now: float) -> None:
        """Take the state of a linked robot."""
        if problem := _absurdity(*message.state.tolist(), *message.leader_input.tolist()):
            self.drop("state", sender, problem)
        else:
            super().on_state(sender, message, now)

    def on_position(self, sender: str, message: Position, now: float) -> None:
        """Take another robot's position, for the safety filter alone."""
        self._now = now
        problem = message_problem(message.team, self.config.fingerprint, (message.state, 4))
        if problem := problem or _absurdity(*message.state.tolist(), message.heading):
            self.drop("position", sender, problem)
        else:
            self._steering.surroundings.add(sender, message, now)

    def shutdown(self) -> None:
        """Call before the process ends: commands zero, and makes the group hold for a restart."""
        self._closed = True
        self._assess(None)
        self._command(0j)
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
        self._measurement, self._measured_at = message, self._now
        self._ever_started |= not message.stopped
        self._past = remember_input(self._past, message.applied_input)
        self._state = nothing() if message.fault else np.concatenate([message.state, self._past])
        own = self._base.motion(message.state, message.heading)
        if self._excitation.tired and not self.finished:
            self._wait_for_start(message)
        self._assess(own)
        self._steering.rest()
        velocity = self._excite(message, own) if self._exciting else None
        if velocity is not None:
            self._command(velocity, recording=True)
        elif self.config.is_leader:
            self._command(0j)
            self._lead(message, own)
        else:
            self._command(self._follow(message, own))
        self._share()

    def _state_heard(self, sender: str, message: State) -> None:
        if message.finished:
            self._update()

    def _ticked(self) -> None:
        if self._driver_silent and self._now - self._shared_at >= self.config.period:
            self._state = nothing()
            self._assess(None)
            self._steering.rest()
            self._stray.reset()
            self._share()

    def _proceed(self) -> None:
        if self.finished:
            return
        config = self.config
        ended = {
            name: state
            for name, state in self._neighbours.items()
            if state.finished and name in self._linked
        }
        if self.agreement.refusal:
            self._finish(self._own_complaint() or self.agreement.refusal)
        elif ended and (not config.is_leader or len(ended) == len(self._linked)):
            failed = [name for name, state in ended.items() if state.phase is Phase.FAILED]
            if failed and not config.is_leader:
                self._failed_neighbour = failed[0]
            elif self._step >= 0:
                self._step = max(self._step, *(state.step for state in ended.values()))
            self._finish(self._own_complaint() if failed else "")
        elif config.steps is not None and self._step >= config.steps and not config.is_leader:
            self._finish()

    def _own_complaint(self) -> str:
        """What is wrong with its base too, when another robot has given up first."""
        complaint = self._excitation.complaint if self._exciting else ""
        return complaint and f"{self.config.name}: {complaint}"

    def _finish(self, failure: str = "") -> None:
        self.finished, self._failure = True, failure
        self._assess(None)
        self._steering.rest()
        self._command(0j)
        self._share()

    def _give_up(self, problem: str) -> None:
        reason = f"{self.config.name}: {problem}"
        if not self.agreement.agreed:
            self.agreement.withdraw(reason)
        self._finish(reason)

    @property
    def _driver_silent(self) -> bool:
        return self._now - self._measured_at > self._patience

    @property
    def _exciting(self) -> bool:
        return self.excites and not self._learning_began

    def _assess(self, own: Motion | None) -> None:
        """Work out why this robot may not move, and how far off the group's reason to hold is."""
        self._obstacle, self._awaited = self._own_obstacle(own)
        if self._obstacle or not self._cleared:
            self._hold_hops = 0
        elif self.config.is_leader:
            self._hold_hops = -1
        else:
            self._hold_hops = self._relayed(self._neighbours[n].hold_hops for n in self._linked)

    def _own_obstacle(self, own: Motion | None) -> tuple[str, tuple[str, ...]]:
        config, measurement = self.config, self._measurement
        if self.finished or self._closed:
            return RUN_IS_OVER, ()
        if measurement is None or own is None:
            return f"no measurement on /{config.name}/measurement: is its driver running?", ()
        if measurement.fault:
            return measurement.fault, ()
        if config.is_leader and not self._exciting:
            return "", ()
        if self._excitation.tired:
            return f"{self._excitation.complaint}. For {WAITING:g} s, `ddc start` tries again", ()
        if measurement.stopped:
            return "waiting for `ddc start`", ()
        if not self._exciting and (missing := self._missing(self._linked)):
            return f"waiting for {', '.join(missing)}", missing
        if unseen := self._steering.surroundings.unaccounted(own.centre, self._now):
            return f"waiting for the position of {', '.join(unseen)}", unseen
        return "", ()

    def _relayed(self, hops: Iterable[int]) -> int:
        """One more than the least count heard. A count with no cause left outgrows the group."""
        nearest = min((count for count in hops if count >= 0), default=-1)
        return nearest + 1 if 0 <= nearest <= self.config.role.diameter else -1

    def _excite(self, message: Measurement, own: Motion) -> complex | None:
        """The next command of the excitation; None if it pauses or has ended."""
        excitation = self._excitation
        if message.stopped:
            excitation.allow_new_home()
        if self._obstacle:
            return None
        if problem := excitation.record(message, own):
            self._give_up(problem)
        elif excitation.done:
            self._learn(excitation.recording.samples())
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
            team = self.config.fingerprint
            self._outbox.send(Command(message.step, flat(0j), reset=True, team=team))
        elif not message.stopped:
            self._latched_at = None
            self._excitation.try_again()
        elif self._now - self._latched_at > WAITING:
            self._give_up(self._excitation.complaint)

    def _lead(self, message: Measurement, own: Motion) -> None:
        self._leader_input = complex(*message.applied_input.tolist())
        self._unannounced += 0.5 * (own.velocity - self._leader_input - self._unannounced)
        disturbs = abs(self._unannounced) > UNANNOUNCED * self._base.max_speed
        self._limit_hops = 0 if disturbs else -1
        if self._hold_hops < 0:
            self._error = 0.0
            self._step = max(self._step, *(state.step for state in self._neighbours.values()), -1)

    def _follow(self, message: Measurement, own: Motion) -> complex:
        """Take one step of the law (3a), with the leader's input added; zero in a hold."""
        config, packed, now = self.config, self.agreement.packed, self._now
        heard = [self._neighbours.get(name) for name in config.role.heard]
        states = [state.state for state in heard if state is not None and state.state.size]
        if self._hold_hops >= 0 or packed is None or len(states) < len(heard):
            self._growth.reset()
            self._stray.note(complex(*message.applied_input.tolist()), now)
            if message.stopped:  # Somebody may carry it.
                self._stray.reset()
                self._stall.reset()
            self._leader_input, self._limit_hops = 0j, -1
            return 0j

        slots = np.array(states) - config.role.heard_offsets
        ages = np.array([now - self._heard_at[name] for name in config.role.heard])
        slots[:, :2] += ages[:, np.newaxis] * slots[:, 2:4]
        disagreement = self._links.disagreement(
            np.vstack([self._state - config.role.offset, slots])
        )
        parent = self._neighbours[max(config.role.parents, key=self._heard_at.__getitem__)]
        self._leader_input = complex(*parent.leader_input.tolist())
        wanted = complex(*feedback(packed, disagreement).tolist())
        apart = complex(*disagreement[:2].tolist()) / float(config.role.weights.sum())
        velocity = self._steering.follow(wanted, self._leader_input, own, now)

        self._error = math.hypot(*disagreement.tolist())
        linked = [self._neighbours[name] for name in self._linked]
        group = (self._neighbours[name].step for name in self._linked if name != config.leader)
        self._step = max([self._step + 1, *group])
        limited = self._steering.limit_active or self._steering.filter_active
        self._limit_hops = 0 if limited else self._relayed(state.limit_hops for state in linked)
        withheld = self._creep.withholds(velocity, own)
        error = math.hypot(*disagreement[:4].tolist()) / float(config.role.weights.sum())
        self._note_progress(apart, error, own, complex(*message.applied_input.tolist()))
        if problem := self._watch(message, own, abs(apart)):
            self._give_up(problem)
        return 0j if withheld else velocity

    def _note_progress(self, apart: complex, error: float, own: Motion, applied: complex) -> None:
        """Put the cause of a stall in the status."""
        config, steering = self.config, self._steering
        leader = self._neighbours[config.leader] if config.leader in config.role.heard else None
        place = complex(math.nan) if leader is None else complex(*leader.state[:2].tolist())
        step = Step(apart, error, own, applied, steering.blocker, steering.limit_active, place)
        self._stall.note(step)
        unanswered = self._creep.finding if error > config.tolerance / 2 else ""
        if cause := self._stall.cause if steering.blocker else unanswered or self._stall.cause:
            steering.remark = STALLED + cause

    def _watch(self, message: Measurement, own: Motion, distance: float) -> str:
        """Run the watchdogs on a robot that is ``distance`` from where its neighbours want it."""
        applied = complex(*message.applied_input.tolist())
        if self._stray.trips(own, applied, self._now) or self._creep.exhausted:
            refuses = (
                dot(applied, own.heading) < -abs(applied) / 2 and abs(own.speed) < abs(applied) / 4
            )
            return self._stall.sluggishness(self.config.safety.growth_window) or (
                "it does not go where it is told (`safety.max_stray`)"
                f"{': it seems that it cannot reverse' * refuses}. Check that nothing blocks or "
                "pushes it, that its motors are on, that its odometry has not frozen, and that "
                "nothing else commands it"
            )
        if self._stall.unstable:
            return self._stall.cause
        if self._limit_hops >= 0:
            self._growth.reset()
        elif self._growth.trips(distance, self.config.stopping_time * abs(self._leader_input)):
            return (
                f"its error kept growing for {self.config.safety.growth_window:g} s with no "
                "limit or filter active (`safety.growth_window`, `safety.growth_threshold`). A "
                "robot of its group no longer behaves as it did when it learned"
                + (self._creep.finding and f": {self._creep.finding}")
            )
        return ""

    def _command(self, velocity: complex, *, recording: bool = False) -> None:
        if self._measurement is not None:
            values = flat(0j if self.finished else velocity)
            team = self.config.fingerprint
            self._outbox.send(Command(self._measurement.step, values, recording, team=team))

    def _share(self) -> None:
        self._shared_at = self._now
        self._send_state(
            self._step if self._state.size else -1,
            self._state,
            leader_input=flat(self._leader_input),
            hold_hops=self._hold_hops,
            limit_hops=self._limit_hops,
        )

    def _suspicion(self) -> str:
        return self._excitation.acceleration_limit()

    def _news(self) -> tuple[object, ...]:
        return *super()._news(), self._obstacle, self._steering.filter_active, self._excitation.deaf

    def _phase(self) -> Phase:
        if self.finished:
            return Phase.FAILED if self._failure or self._failed_neighbour else Phase.STOPPED
        measurement = self._measurement
        if self._closed:
            return Phase.STOPPED
        if measurement is None:
            return Phase.WAITING
        if measurement.stopped and self._obstacle and self._ever_started:
            return Phase.STOPPED
        if self._exciting:
            if not self._obstacle:
                return Phase.EXCITING
            return Phase.HOLDING if self._excitation.recording.count else Phase.WAITING
        if not self._cleared:
            return Phase.LEARNING if self._learned is None else Phase.AGREEING
        if self._step < 0:
            return Phase.WAITING
        return Phase.FOLLOWING if self._hold_hops < 0 else Phase.HOLDING

    def _describe(self, status: Status) -> None:
        steering = self._steering
        status.step, status.state, status.error = max(self._step, 0), self._state, self._error
        status.samples = self._excitation.usable
        status.filter_active, status.limit_active = steering.filter_active, steering.limit_active
        status.reason, status.waiting_for = self._obstacle or steering.remark, self._awaited
        if status.phase is Phase.FAILED:
            second_hand = f"{self._failed_neighbour}: {FAILED_TOO}"
            status.reason = self._failure or self.agreement.refusal or second_hand
        elif not status.reason and status.phase in (Phase.WAITING, Phase.AGREEING, Phase.HOLDING):
            holding = (name for name, state in self._neighbours.items() if state.hold_hops >= 0)
            agreeing = status.phase is Phase.AGREEING
            status.waiting_for = self.agreement.waiting_for if agreeing else tuple(holding)
            if status.waiting_for:
                status.reason = f"waiting for {', '.join(status.waiting_for)}"
