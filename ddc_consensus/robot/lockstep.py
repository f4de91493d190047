"""A robot whose plant steps only when told to, so that a run does not depend on timing."""

import math
from collections import deque

import numpy as np

from ddc_consensus.consensus.config import RobotConfig, random_stream
from ddc_consensus.consensus.laws import feedback
from ddc_consensus.consensus.messages import Array, Command, Measurement, State, Status, nothing
from ddc_consensus.consensus.recording import Recording, Samples
from ddc_consensus.robot.certification import Outbox
from ddc_consensus.robot.core import Robot
from ddc_consensus.robot.divergence import DivergenceWatch, Step, diverges
from ddc_consensus.robot.phases import Stage

OUT_OF_RANGE = 1e100
"""A state this large ends a run before the arithmetic overflows."""

_TICKS_BETWEEN_REMINDERS = 4


def excitation(config: RobotConfig) -> Array:
    """Inputs (samples, p) of random sign, between half the amplitude and all of it."""
    stream = random_stream(config.seed, config.name, "excitation")
    draw = stream.uniform(-0.5, 0.5, (config.learning.samples, config.inputs))
    inputs: Array = config.learning.amplitude * (draw + np.copysign(0.5, draw))
    return inputs


def escape_size(config: RobotConfig, first_state: Array) -> float:
    """The state's size at which an unstable plant's recording ends, as inputs no longer show."""
    return 1e9 * (float(np.abs(first_state).max()) + config.learning.amplitude)


def out_of_range(name: str) -> str:
    """The reason of a robot whose state has passed ``OUT_OF_RANGE``."""
    return f"{name}: its state has grown past {OUT_OF_RANGE:g}"


class LockstepRobot(Robot):
    """Computes the command of step k from the states of step k, and waits for whatever is late.

    It also waits for those who hear it, so that no robot is more than a step ahead of a linked
    one, and repeating its last few states makes up for any loss. A ``paced`` robot takes one step
    for each call of ``pace``.
    """

    def __init__(
        self,
        config: RobotConfig,
        outbox: Outbox,
        incarnation: int,
        saved: Samples | None = None,
        *,
        paced: bool = False,
    ) -> None:
        super().__init__(config, outbox, incarnation, saved)
        self._paced = paced
        self._may_step = not paced
        self._life.latched, self._life.ever_started = not config.autostart, config.autostart
        self._inputs = excitation(config) if self._excites else nothing()
        self._recording = Recording()
        self._escape_size = math.inf
        self._unanswered: Command | None = None
        self._shared: deque[tuple[int, Array]] = deque(maxlen=3)
        self._heard: dict[int, dict[str, Array]] = {}
        self._farthest = -1
        self._one_has_ended = False
        self._quiet_ticks = 0
        self._watch: DivergenceWatch | None = None
        self._last_step: Step | None = None
        self._remembered = 0
        """Steps since its reset. It steers only once they have filled its memory."""

    def set_started(self, *, started: bool) -> None:
        """Obey ``ddc start`` or ``ddc stop``."""
        self._life.latched = not started
        self._life.ever_started |= started
        self._update()

    def pace(self) -> None:
        """Allow one more step."""
        self._may_step = True
        self._update()

    def _measured(self, message: Measurement) -> None:
        config, answered, last = self.config, self._unanswered, self._measurement
        if self.finished or (last is not None and message.step == last.step):
            return
        self._measurement, self._unanswered = message, None
        self._life.ever_measured, self._life.silent = True, False
        if answered is not None and answered.reset:
            self._step = 0
            self._state = config.memory.at_rest(message.state)
        elif self._step >= 0 and answered is not None:
            self._step += 1
            before = self._state
            self._state = config.memory.after(before, message.applied_input, message.state)
            self._remembered += 1
            self._last_step = before, message.applied_input, self._state
        elif self._step >= 0:
            # No certificate covers a plant that runs on while its robot waits for the others.
            zero = np.zeros(config.inputs)
            self._outbox.send(Command(message.step, zero, team=config.fingerprint))
            self._fail(
                f"{config.name}: its plant took a step without a command. A plant must step "
                "once for each command; a robot that moves in real time needs a `driver`."
            )
        elif self._exciting:
            self._record(message)

    def _record(self, message: Measurement) -> None:
        self._recording.add(message)
        if math.isinf(self._escape_size):
            self._escape_size = escape_size(self.config, message.state)
        escaped = np.abs(message.state).max() > self._escape_size
        if escaped or self._recording.count >= len(self._inputs):
            self._learn(self._recording.samples())

    def _state_heard(self, sender: str, message: State) -> None:
        if message.step >= max(self._step, 0):
            self._heard.setdefault(message.step, {})[sender] = message.state
        self._farthest = max(self._farthest, message.step)
        self._one_has_ended |= message.finished
        if self._life.missing:
            self._note_missing()
        # Most states change nothing yet, and this runs once for every link and step.
        complete = len(self._heard.get(self._step, ())) == len(self._linked)
        if complete or self._one_has_ended or self._step < 0 or message.step > self._step + 1:
            self._update()

    def _ticked(self) -> None:
        self._quiet_ticks += 1
        self._note_missing()
        if self._quiet_ticks % _TICKS_BETWEEN_REMINDERS == 0:
            self._share_again()
            if self._unanswered is not None and self._may_command:
                self._outbox.send(self._unanswered)

    @property
    def _may_command(self) -> bool:
        """Without commands, the plant stands still."""
        return not self._life.latched and not self._life.closed

    def _note_missing(self) -> None:
        """Name the linked robots that have fallen silent with work left to do, if it needs them."""
        stage, neighbours = self._life.stage, self._neighbours
        stalled = stage is Stage.FOLLOWING and self._quiet_ticks > 1
        waits = stalled or stage in (Stage.AGREEING, Stage.READY)
        silent = self._missing(self._linked) if waits else ()
        self._life.missing = tuple(
            n for n in silent if not (n in neighbours and neighbours[n].finished)
        )

    def _share_again(self) -> None:
        shared = tuple(self._shared) or ((-1, nothing()),)
        for step, state in shared:
            self._send_state(step, state, newest=step == shared[-1][0])

    def _proceed(self) -> None:
        if self.finished:
            return
        if self.agreement.refusal and self._unanswered is None and self._step >= 0:
            self._fail(self.agreement.refusal)
        elif self._measurement is None or self._unanswered is not None:
            return
        elif self._step >= 0:
            self._catch_up()
            self._follow()
        elif self._exciting:
            if self._may_command:
                self._life.enter(Stage.EXCITING)
            self._command(self._inputs[self._recording.count], recording=True)
        elif self._life.stage is not Stage.STARTING and all(
            name in self._neighbours for name in self._linked
        ):
            self._command(np.zeros(self.config.inputs), reset=True)

    def _catch_up(self) -> None:
        """Skip to a step behind a linked robot that is further ahead, as only a restart leaves one.

        The state is shared for the step before too, so that others can skip to that one in turn.
        """
        step = self._farthest - 1
        if step <= self._step or not (self._cleared or self.config.follows_early):
            return
        self._step = step
        self._heard = {k: states for k, states in self._heard.items() if k >= step}
        self._shared.extend([(step - 1, self._state), (step, self._state)])
        self.agreement.allow(step)
        self._share_again()

    def _follow(self) -> None:
        config, agreement, step = self.config, self.agreement, self._step
        if not self._shared or self._shared[-1][0] != step:
            if max(map(abs, self._state.tolist())) > OUT_OF_RANGE:
                self._fail(out_of_range(config.name))
                return
            agreement.allow(step)
            if not self._has_gain():
                return
            self._shared.append((step, self._state))
            self._quiet_ticks, self._life.missing = 0, ()
            if config.steps is not None and step >= config.steps:
                self._life.finish()
            elif step > 0 or not config.is_leader:
                self._life.enter(Stage.FOLLOWING)
            self._send_state(step, self._state)
        if self.finished or not self._has_gain():
            return
        heard = self._heard.get(step, {})
        if len(heard) < len(self._linked) and not self._may_leave_behind(heard):
            return
        if config.is_leader:
            self._command(np.zeros(config.inputs))
        elif self._may_step and agreement.packed is not None:
            states = np.array([self._state, *map(heard.__getitem__, config.role.heard)])
            disagreement = self._links.disagreement(states - self._formation.offsets(self._now))
            self._error = math.hypot(*disagreement[: config.memory.judged].tolist())
            if self._remembered < config.memory.history:
                self._command(np.zeros(config.inputs))
            elif self._diverges():
                self._fail(diverges(config.name))
            else:
                self._command(feedback(agreement.packed, disagreement))

    def _diverges(self) -> bool:
        step, self._last_step = self._last_step, None
        if step is None or self._certification.learned is None:
            return False
        self._watch = self._watch or DivergenceWatch(self.config, [self._model])
        return bool(list(self._watch.diverging(np.array([self._error]), lambda row: step)))

    def _has_gain(self) -> bool:
        self._note_agreement()
        if self.config.follows_early and self._step < self.config.role.rounds:
            return self._cleared and self.agreement.round >= self._step
        return self._cleared and (self.agreement.agreed or not self.config.needs_gain)

    def _may_leave_behind(self, heard: dict[str, Array]) -> bool:
        """Deal with linked robots that have ended. Only the leader goes on without some."""
        if not self._one_has_ended:
            return False
        absent = [name for name in self._linked if name not in heard]
        last = ((name, self._neighbours[name]) for name in absent)
        ended = [name for name, state in last if state.finished and state.step < self._step]
        if not ended:
            return False
        if self.config.is_leader and len(ended) < len(self._linked):
            return len(ended) == len(absent)
        if self.config.is_leader:
            self._life.finish()
            self._share_again()
        else:
            self._fail(f"{ended[0]}: it ended early, so its group cannot go on")
        return False

    def _fail(self, reason: str) -> None:
        self._life.finish(reason)
        if not self.agreement.agreed and not self.agreement.refusal:
            self.agreement.refuse(reason)
        self._share_again()

    def _command(self, values: Array, *, recording: bool = False, reset: bool = False) -> None:
        if not self._may_step or not self._may_command:
            return
        assert self._measurement is not None
        self._may_step = not self._paced
        self._heard.pop(self._step, None)
        self._unanswered = Command(
            self._measurement.step, values, recording, reset, self.config.fingerprint
        )
        self._outbox.send(self._unanswered)

    def _behind(self) -> tuple[str, ...]:
        if not self._shared or self._unanswered is not None:
            return ()
        return tuple(name for name in self._linked if name not in self._heard.get(self._step, {}))

    def _describe(self, status: Status) -> None:
        status.samples = self._recording.count
