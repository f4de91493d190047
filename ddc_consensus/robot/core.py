"""What every robot does between recording and following: learn, agree, check, and report."""

import abc
import math
from dataclasses import replace
from typing import Any, NamedTuple

from ddc_consensus.avoidance.obstacles import waiting_for
from ddc_consensus.consensus.agreement import gain_peers
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.laws import Links
from ddc_consensus.consensus.learner import describe
from ddc_consensus.consensus.messages import (
    Array,
    Data,
    Gain,
    Measurement,
    Phase,
    State,
    Status,
    message_problem,
    nothing,
    width_problem,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.consensus.roles import Role
from ddc_consensus.formations.formation import FixedFormation, Formation, MovingFormation
from ddc_consensus.learning import Model
from ddc_consensus.robot.certification import Certification, Outbox
from ddc_consensus.robot.phases import Lifecycle, Stage

STATUS_INTERVAL = 0.5
"""Seconds between statuses while nothing changes."""

LINGER = 5.0
"""Seconds of silence after which a finished robot takes a linked one to have gone."""


class Hearing(NamedTuple):
    """The robots whose messages of each kind a robot needs."""

    states: tuple[str, ...]
    gains: tuple[str, ...]
    positions: tuple[str, ...]
    slots: tuple[str, ...]


class Robot(abc.ABC):
    """The part of a robot that is the same in lockstep and in real time.

    ``now`` is the local time of receipt, in seconds. ``incarnation`` must differ after a restart.
    ``saved`` samples take the place of excitation.
    """

    def __init__(
        self, config: RobotConfig, outbox: Outbox, incarnation: int, saved: Samples | None = None
    ) -> None:
        self.config = config
        self._outbox = outbox
        self._incarnation = incarnation
        self._samples = saved if config.learns else None
        self._excites = config.learns and saved is None
        stage = Stage.STARTING if config.needs_gain else Stage.READY
        self._life = Lifecycle(config.name, stage, has_driver=config.driver is not None)
        self._now = 0.0
        self._measurement: Measurement | None = None
        self._step = -1
        self._state = nothing()
        self._error = math.nan
        self._sequence = 0
        self._dropped = 0
        self._last_dropped = ""
        self._reported: tuple[object, ...] = ()
        self._reported_at = 0.0
        self._take_role(config.role, None)

    def _take_role(self, role: Role, certification: Certification | None) -> None:
        """Set up all that depends on the team, with no neighbour yet."""
        config = self.config = replace(self.config, role=role)
        self._certification = certification or self._new_certification(config)
        self.agreement = self._certification.agreement
        self._linked = role.linked
        self._links = Links(role.weights)
        self._formation: Formation = FixedFormation(role, config.memory)
        if role.slot_rows is not None:
            timeout = config.safety.neighbour_timeout
            self._formation = MovingFormation(config.memory, config.period, timeout)
        self._neighbours: dict[str, State] = {}
        self._heard_at: dict[str, float] = {}
        self._hear()

    def _new_certification(self, config: RobotConfig) -> Certification:
        return Certification(config, self._incarnation, self._outbox, self._update, self._suspicion)

    def _hear(self) -> None:
        self.hearing = self._hearing()
        """Whoever hosts the robot looks at this every tick."""

    def _hearing(self) -> Hearing:
        config, role = self.config, self.config.role
        slots = () if role.slot_rows is None else (config.leader,)
        return Hearing(role.linked, gain_peers(config), tuple(role.others), slots)

    @property
    def finished(self) -> bool:
        """Whether the robot will take no further step."""
        return self._life.finished

    @property
    def released(self) -> bool:
        """Whether it has finished, and no linked robot needs its messages any longer."""
        return self.finished and all(
            (name in self._neighbours and self._neighbours[name].finished)
            or self._now - self._heard_at.get(name, 0.0) > LINGER
            for name in self._linked
        )

    def on_measurement(self, message: Measurement, now: float) -> None:
        """Take a measurement from the robot's own plant or driver."""
        config, self._now = self.config, now
        size = config.with_past if message.state.size > config.reported else config.reported
        problem = message_problem(
            self._as_own(message.team or config.fingerprint),
            config.fingerprint,
            (message.state, size),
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
            config.role.fingerprint,
            (message.state, 0 if unknown else config.width),
            (message.leader_input, config.inputs if message.leader_input.size else 0),
        )
        if problem:
            self.drop("state", sender, width_problem(message.state.size, config.width) or problem)
            return
        if self._is_stale(sender, message):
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
            elif agreement.epoch != before[1]:
                self._note_agreement()

    def tick(self, now: float) -> None:
        """Call every ``TICK``: repeats what may have been lost, and reports."""
        self._now = now
        if self._life.stage is Stage.STARTING and not self._excites:
            self._learn(self._samples)
        self.agreement.remind()
        self._ticked()
        self._update()
        if now - self._reported_at >= STATUS_INTERVAL:
            self.report()

    def shutdown(self) -> None:
        """Call before the process ends."""
        self._life.closed = True

    def drop(self, kind: str, sender: str, problem: str) -> None:
        """Count a message that had to be ignored, for the status."""
        self._dropped += 1
        self._last_dropped = f"dropped a {kind} message of {sender}: {problem}"

    def status(self) -> Status:
        """The robot's status now."""
        config, agreement = self.config, self.agreement
        status = Status(
            self._files[0],
            self._life.phase,
            finished=self.finished,
            step=max(self._step, 0),
            state=self._state,
            error=self._error,
            round=min(max(agreement.round, 0), config.role.rounds),
            rounds=config.role.rounds,
            certified=agreement.agreed,
            dropped=self._dropped,
            last_dropped=self._last_dropped,
        )
        hold = self._life.hold
        if not hold and status.phase in (Phase.WAITING, Phase.AGREEING, Phase.HOLDING):
            names = agreement.waiting_for if status.phase is Phase.AGREEING else self._behind()
            hold = waiting_for(names) if names else None
        if hold:
            status.reason, status.waiting_for = hold
        self._describe(status)
        if (learned := self._certification.learned) is not None:
            describe(status, config, learned, self._certification.certificate, agreement.share)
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
    def _behind(self) -> tuple[str, ...]:
        """The linked robots that keep it from its next step."""

    @abc.abstractmethod
    def _describe(self, status: Status) -> None:
        """Fill in what only this kind of robot knows."""

    def _suspicion(self) -> str:
        """What the excitation has shown that would explain a refusal."""
        return ""

    def _news(self) -> tuple[object, ...]:
        """Values whose change is reported at once."""
        return self._life.phase, self.agreement.agreed, self._life.finished

    def _update(self) -> None:
        self._note_agreement()
        self._proceed()
        self._certification.check_if_due()
        news = self._news()
        if news != self._reported:
            self._reported = news
            self.report()

    def _note_agreement(self) -> None:
        """Go between agreeing and being ready, as the group's verdict comes and goes."""
        life, agreement = self._life, self.agreement
        if life.stage is Stage.LEARNING and self._certification.learned is not None:
            life.enter(Stage.AGREEING)
        # Under `follow_when: learned`, the gain of any round will do.
        early = self.config.follows_early and agreement.round >= 0 and not self.config.is_leader
        if agreement.agreed or early:
            if life.stage is Stage.AGREEING:
                life.enter(Stage.READY)
        elif self._cleared and self.config.needs_gain:
            life.enter(Stage.AGREEING)

    @property
    def _exciting(self) -> bool:
        """Whether it has yet to get its data by moving."""
        return self._excites and self._life.stage in (Stage.STARTING, Stage.EXCITING)

    @property
    def _cleared(self) -> bool:
        """Whether its gain allows it to follow."""
        return self._life.stage in (Stage.READY, Stage.FOLLOWING)

    @property
    def _model(self) -> Model | None:
        """The fit to its data, once it has made one."""
        learned = self._certification.learned
        return None if learned is None else learned.model

    @property
    def _files(self) -> tuple[str, ...]:
        """The fingerprints of the files that the team's nodes may have been started with."""
        return (self.config.fingerprint,)

    @property
    def _in_team(self) -> bool:
        return True

    def _as_own(self, fingerprint: str) -> str:
        return self.config.fingerprint if fingerprint in self._files else fingerprint

    def _is_stale(self, sender: str, message: State) -> bool:
        last = self._neighbours.get(sender)
        same = last is not None and last.incarnation == message.incarnation
        return same and last is not None and last.sequence >= message.sequence

    def _learn(self, samples: Samples | None) -> None:
        """Take the robot's samples, and learn from them."""
        self._samples = samples
        if samples is not None:
            flat = samples.states.ravel(), samples.inputs.ravel()
            self._outbox.send(Data(self._files[0], *flat))
        self._certify(None)

    def _certify(self, model: Model | None) -> None:
        self._life.enter(Stage.LEARNING if self._in_team else Stage.OUTSIDE)
        if self._in_team and not self.finished:
            self._certification.begin(self._samples, model)

    def _missing(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Those of ``names`` that have been silent for longer than ``neighbour_timeout``."""
        oldest = self._now - self.config.safety.neighbour_timeout
        return tuple(name for name in names if self._heard_at.get(name, oldest - 1) < oldest)

    def _send_state(self, step: int, state: Array, *, newest: bool = True, **relayed: Any) -> None:
        """Only the ``newest`` state says that the robot has finished: it is its last word."""
        self._sequence += 1
        finished = self.finished and newest
        header = self.config.role.fingerprint, self._incarnation, self._sequence
        self._outbox.send(State(*header, self._life.phase, finished, step, state, **relayed))
