"""What every robot does between recording and following: learn, agree, check, and report."""

from __future__ import annotations

import abc
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from ddc_consensus.consensus.agreement import Agreement
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.learner import Learned, check, describe, learn, objection
from ddc_consensus.consensus.messages import (
    Array,
    Command,
    Data,
    Gain,
    Measurement,
    Phase,
    State,
    Status,
    message_problem,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.learning import Certificate

STATUS_INTERVAL = 0.5
"""Seconds between statuses while nothing changes."""

LINGER = 5.0
"""Seconds of silence after which a finished robot takes a linked one to have gone."""

Result = TypeVar("Result")


class Outbox(Protocol):
    """How a robot reaches the world. No method calls back into the robot before it returns."""

    def send(self, message: Command | State | Gain | Status | Data) -> None:
        """Publish a message on the robot's topic for its type."""

    def work(self, job: Callable[[], Result], done: Callable[[Result], None]) -> None:
        """Run a slow job aside, and later call ``done`` as if a message had come."""


class Robot(abc.ABC):
    """The part of a robot that is the same in lockstep and in real time.

    ``now`` is the local time of receipt, in seconds. ``incarnation`` must differ after a restart.
    ``saved`` samples take the place of excitation.
    """

    def __init__(
        self, config: RobotConfig, outbox: Outbox, incarnation: int, saved: Samples | None = None
    ) -> None:
        self.config = config
        self.agreement = Agreement(config, incarnation, outbox.send)
        self.finished = False
        """True once the robot will take no further step."""
        self._outbox = outbox
        self._incarnation = incarnation
        self._saved = saved
        self._now = 0.0
        self._learning_began = False
        self._learned: Learned | None = None
        self._certificate: Certificate | None = None
        self._checked_epoch = -1
        self._neighbours: dict[str, State] = {}
        self._heard_at: dict[str, float] = {}
        self._sequence = 0
        self._dropped = 0
        self._last_dropped = ""
        self._reported: tuple[object, ...] = ()
        self._reported_at = 0.0

    @property
    def excites(self) -> bool:
        """Whether the robot has to move to get its data."""
        return self.config.learns and self._saved is None

    @property
    def released(self) -> bool:
        """Whether it has finished, and no linked robot needs its messages any longer."""
        return self.finished and all(
            (name in self._neighbours and self._neighbours[name].finished)
            or self._now - self._heard_at.get(name, 0.0) > LINGER
            for name in self.config.role.linked
        )

    def on_measurement(self, message: Measurement, now: float) -> None:
        """Take a measurement from the robot's own plant or driver."""
        config, self._now = self.config, now
        problem = message_problem(
            message.team or config.fingerprint,
            config.fingerprint,
            (message.state, config.states),
            (message.applied_input, config.inputs),
        )
        if problem:
            self.drop("measurement", config.name, problem)
        else:
            self._measured(message)
            self._update()

    def on_state(self, sender: str, message: State, now: float) -> None:
        """Take the state of a linked robot."""
        config, self._now = self.config, now
        unknown = message.step < 0 and message.state.size == 0
        problem = message_problem(
            message.team,
            config.fingerprint,
            (message.state, 0 if unknown else config.width),
            (message.leader_input, config.inputs if message.leader_input.size else 0),
        )
        if problem:
            self.drop("state", sender, problem)
            return
        last = self._neighbours.get(sender)
        if last and last.incarnation == message.incarnation and last.sequence >= message.sequence:
            return
        self._neighbours[sender] = message
        self._heard_at[sender] = now
        self._state_heard(sender, message)

    def on_gain(self, sender: str, message: Gain, now: float) -> None:
        """Take a round of the agreement from a linked robot."""
        self._now = now
        agreement = self.agreement
        before = agreement.round, agreement.epoch, agreement.refusal
        if problem := agreement.receive(sender, message):
            self.drop("gain", sender, problem)
        elif before != (agreement.round, agreement.epoch, agreement.refusal):
            mid_course = agreement.round < self.config.role.rounds and not agreement.refusal
            if self.config.follows_early or not mid_course:
                self._update()

    def tick(self, now: float) -> None:
        """Call every ``TICK``: repeats what may have been lost, and reports."""
        self._now = now
        if not self._learning_began and not self.excites:
            self._learn(self._saved if self.config.learns else None)
        self.agreement.remind()
        self._ticked()
        self._update()
        if now - self._reported_at >= STATUS_INTERVAL:
            self.report()

    @abc.abstractmethod
    def shutdown(self) -> None:
        """Call before the process ends."""

    def drop(self, kind: str, sender: str, problem: str) -> None:
        """Count a message that had to be ignored, for the status."""
        self._dropped += 1
        self._last_dropped = f"dropped a {kind} message of {sender}: {problem}"

    def status(self) -> Status:
        """The robot's status now."""
        config, agreement = self.config, self.agreement
        status = Status(
            config.fingerprint,
            self._phase(),
            finished=self.finished,
            round=min(max(agreement.round, 0), config.role.rounds),
            rounds=config.role.rounds,
            certified=agreement.agreed,
            dropped=self._dropped,
            last_dropped=self._last_dropped,
        )
        self._describe(status)
        if self._learned is not None:
            describe(status, config, self._learned, self._certificate)
        if agreement.packed is not None:
            status.gain, status.coupling = agreement.packed[:-1], float(agreement.packed[-1])
        if agreement.agreed:
            status.rate, status.mixed_team = agreement.rate, agreement.mixed_team
        return status

    def report(self) -> None:
        """Publish the status."""
        self._reported_at = self._now
        self._outbox.send(self.status())

    @abc.abstractmethod
    def _measured(self, message: Measurement) -> None:
        """React to a sound measurement."""

    @abc.abstractmethod
    def _state_heard(self, sender: str, message: State) -> None:
        """React to a linked robot's newest state."""

    @abc.abstractmethod
    def _ticked(self) -> None:
        """React to the passing of time."""

    @abc.abstractmethod
    def _proceed(self) -> None:
        """Do whatever the last event has made possible."""

    @abc.abstractmethod
    def _phase(self) -> Phase:
        """The present phase. Called after every event, so it must be cheap."""

    @abc.abstractmethod
    def _describe(self, status: Status) -> None:
        """Fill in the reason, the robots missed, the step, the state and the error."""

    def _suspicion(self) -> str:
        """What the excitation has shown that would explain a refusal."""
        return ""

    def _news(self) -> tuple[object, ...]:
        """Values whose change is reported at once."""
        return self._phase(), self.finished, self.agreement.agreed

    def _update(self) -> None:
        self._proceed()
        agreement = self.agreement
        if agreement.needs_check and self._checked_epoch != agreement.epoch:
            self._check()
        news = self._news()
        if news != self._reported:
            self._reported = news
            self.report()

    def _learn(self, samples: Samples | None) -> None:
        """Start learning from the robot's samples."""
        config = self.config
        self._learning_began = True
        if samples is not None:
            flat = samples.states.ravel(), samples.inputs.ravel()
            self._outbox.send(Data(config.fingerprint, *flat))
        self._outbox.work(lambda: learn(config, samples), self._take_learned)

    def _take_learned(self, learned: Learned) -> None:
        self._learning_began = True
        self._learned = learned
        if learned.refusal:
            self.agreement.withdraw(learned.refusal + self._suspicion())
        elif self.config.learns or not self.config.is_leader:
            self.agreement.propose(learned.packed(self.config))
        self._update()

    def _check(self) -> None:
        config, learned, packed = self.config, self._learned, self.agreement.packed
        assert learned is not None
        assert packed is not None
        epoch = self._checked_epoch = self.agreement.epoch

        def take(certificate: Certificate | None) -> None:
            if epoch != self.agreement.epoch:
                return
            self._certificate = certificate
            if refusal := objection(config, certificate, packed):
                self.agreement.refuse(refusal + self._suspicion())
            else:
                self.agreement.accept(certificate)
            self._update()

        self._outbox.work(lambda: check(config, learned, packed), take)

    @property
    def _cleared(self) -> bool:
        """Whether the gain is agreed and certified, or this is a leader that needs none."""
        if self.config.is_leader and not self.config.learns:
            return True
        return self.agreement.agreed

    def _missing(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Those of ``names`` that have been silent for longer than ``neighbour_timeout``."""
        oldest = self._now - self.config.safety.neighbour_timeout
        return tuple(name for name in names if self._heard_at.get(name, oldest - 1) < oldest)

    def _send_state(self, step: int, state: Array, *, newest: bool = True, **relayed: Any) -> None:
        """Only the ``newest`` state says that the robot has finished: it is its last word."""
        self._sequence += 1
        finished = self.finished and newest
        header = self.config.fingerprint, self._incarnation, self._sequence
        self._outbox.send(State(*header, self._phase(), finished, step, state, **relayed))
