"""Judges and records a run from the robots' messages. It sends nothing, so no robot needs it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ddc_consensus.consensus.laws import formation_errors
from ddc_consensus.consensus.messages import (
    OTHER_FILE,
    RUN_IS_OVER,
    STALLED,
    Array,
    Data,
    Gain,
    Phase,
    Slots,
    State,
    Status,
    message_problem,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.monitoring.lineup import Lineup
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.narrator import Narrator, Standing
from ddc_consensus.monitoring.outcome import Outcome, RobotOutcome, conclude, has_stayed
from ddc_consensus.monitoring.signals import Signals
from ddc_consensus.monitoring.truth import Truth
from ddc_consensus.revisions.messages import Shared
from ddc_consensus.team import Team
from ddc_consensus.text import first_few

_LONGEST_RUN = 100_000
_CAUSES = 5
_OPEN_STEPS = 1000
"""Lockstep steps that may wait for a robot's state; an older one is given up."""


def overdue_after(rate: float, error: float, tolerance: float) -> int:
    """The steps after which consensus from ``error`` is long overdue at a proven ``rate``."""
    if not (0 <= rate < 1 and math.isfinite(error)):
        return _LONGEST_RUN
    needed = (math.log(tolerance) - math.log(max(error, tolerance))) / math.log(max(rate, 0.5))
    return min(1000 + math.ceil(10 * needed), _LONGEST_RUN)


def status_problem(status: Status, team: Team, files: tuple[str, ...]) -> str:
    """Say why a status cannot be that of a robot of ``team``; empty if it can."""
    width = team.width
    gain, square = team.inputs * width, width * width
    sized = (status.state, width), (status.gain, gain), (status.initial_gain, gain)
    model = (status.riccati, square), (status.fitted_a, square), (status.fitted_b, gain)
    required = model if status.riccati.size else ()
    present = (pair for pair in sized + model if pair[0].size)
    own = status.team if status.team in files else files[0]
    return message_problem(status.team, own, *present, *required)


class Watcher:
    """Follows a team's messages. ``say`` takes lines of progress; ``now`` counts from the start."""

    def __init__(self, team: Team, listener: RunListener, say: Callable[[str], None]) -> None:
        self.lineup = Lineup(team, self._switched, self._refused)
        self.statuses: dict[str, Status] = {}
        self.step = -1
        """Steps of following in ``states``; -1 before following."""
        self.states: Array = np.full((len(team.robots), team.width), np.nan)
        """The last snapshot of the whole team; in lockstep, every row is of the same step."""
        self.error = math.nan
        self.distance: float | None = None
        """Metres from its slot of the farthest follower, if that is known."""
        self._signals = Signals.of(team)
        self._listener = listener
        self._narrator = Narrator(team, say)
        self.latest = self.states.copy()
        """Each robot's newest state, whatever its step."""
        self._latest_steps = np.full(len(self.latest), -1)
        self._open: dict[int, dict[int, Array]] = {}
        self._ended: set[int] = set()
        self._left_behind: set[int] = set()
        """Followers that have taken their last step behind a leader that moves on. From then on
        the states show only that they brake, so the last snapshot stands."""
        self._next_snapshot = self._heard_at = self._now = 0.0
        self._known_at = [-math.inf] * len(self.latest)
        self._deadline: int | None = None
        self._stall_reasons: dict[str, str] = {}
        self.truth = Truth(self.lineup)

    @property
    def team(self) -> Team:
        """The team as it is now."""
        return self.lineup.team

    @property
    def _index(self) -> dict[str, int]:
        return self.lineup.index

    @property
    def _inside(self) -> dict[str, Status]:
        """The statuses of the robots that are in the team."""
        names = self.team.network.index
        return {name: status for name, status in self.statuses.items() if name in names}

    @property
    def certified(self) -> bool:
        """Whether every follower has reported its group's certificate."""
        statuses = (self.statuses.get(name) for name in self.team.followers)
        return all(status is not None and status.certified for status in statuses)

    @property
    def failed(self) -> bool:
        """Whether some robot in the team has failed."""
        return any(status.phase is Phase.FAILED for status in self._inside.values())

    @property
    def converged(self) -> bool:
        """Whether the team follows, with its error below the tolerance."""
        close = self.step >= 0 and self.error < self.team.tolerance
        rows, offsets = self.lineup.rows, self.lineup.offsets
        close = close and has_stayed(self.team, self.states[rows], offsets[rows], self.step)
        return close and not self.truth.contradicts and not self.failed and not self.lost

    @property
    def finished(self) -> bool:
        """Whether every robot has reported that it will take no further step."""
        rows = self.lineup.rows
        return len(self._ended) >= len(rows) and self._ended.issuperset(rows.tolist())

    @property
    def overdue(self) -> bool:
        """Whether the team has followed far longer than its certified rate calls for."""
        return self._deadline is not None and self.step >= self._deadline

    @property
    def lost(self) -> list[str]:
        """The real-time robots whose state is out of date, as of the last word from any."""
        if not self.team.has_drivers:
            return []
        oldest = self._heard_at - self.team.safety.neighbour_timeout
        rows = ((name, self._index[name]) for name in self.team.network.names)
        return [n for n, row in rows if self._known_at[row] < oldest and row not in self._ended]

    def on_status(self, name: str, message: Status, now: float) -> None:
        """Take a robot's status."""
        if name not in self._index:
            return
        if problem := status_problem(message, self.team, self.lineup.files):
            joining = problem == OTHER_FILE and self.team.revision is not None
            self._narrator.once(
                f"ignored the status of {name}: {problem}", now if joining else None
            )
            return
        row = self._index[name]
        self.statuses[name] = message
        self._listener.status(now, name, message)
        self._narrator.status(name, message, now)
        if not message.finished:
            self._ended.discard(row)
            self._note_stall(name, message, now)
        elif row not in self._ended:
            self._ended.add(row)
            if message.state.size and not self.team.has_drivers:
                self._take_step(row, message.step, message.state, now)
        if message.state.size and self._latest_steps[row] < 0:
            self.latest[row] = message.state

    def on_state(self, name: str, message: State, now: float) -> None:
        """Take a robot's state."""
        self._heard_at = now
        width = self.states.shape[1]
        if message_problem(message.team, self.team.fingerprint, (message.state, width)):
            return
        if name not in self._index:
            return
        row = self._index[name]
        if self.team.has_drivers:
            self.latest[row], self._latest_steps[row] = message.state, message.step
            self._known_at[row] = now
            self._note_last_step(row, message, now)
        elif message.step > self.step:
            self._take_step(row, message.step, message.state, now)

    def on_gain(self, name: str, message: Gain, now: float) -> None:
        """Take a round of a robot's agreement."""
        size = self.team.inputs * self.states.shape[1]
        if (
            name not in self._index
            or message.refusal
            or not 0 <= message.round <= self.team.network.rounds
        ):
            return
        if not message_problem(message.team, self.lineup.files[0], (message.gain, size)):
            self._listener.gains(message.round, (name,), message.gain[np.newaxis])

    def on_data(self, name: str, message: Data, now: float) -> None:
        """Take the samples that a robot learns from."""
        team = self.team
        rows = message.states.size // team.states
        sizes = message.states.size, message.inputs.size
        known = name in self._index and message.team in self.lineup.files
        if known and sizes == (rows * team.states, rows * team.inputs):
            states = message.states.reshape(rows, team.states)
            self._listener.samples(name, Samples(states, message.inputs.reshape(rows, team.inputs)))

    def on_shared(self, message: Shared, now: float) -> None:
        """Take a message from a topic of the whole team."""
        self._now = now
        self.lineup.on_shared(message)

    def on_slots(self, name: str, message: Slots, now: float) -> None:
        """Take the leader's slots."""
        self.lineup.on_slots(message, now)

    def tick(self, now: float) -> None:
        """Call at least once a period: takes a real-time team's snapshot, and reports."""
        if self.team.has_drivers and now >= self._next_snapshot - 1e-9:
            self._next_snapshot = max(self._next_snapshot + self.team.period, now)
            self._snapshot_latest(now)
        if self._deadline is None and self.step >= 0 and self.certified:
            rate = max(self.statuses[name].rate for name in self.team.followers)
            self._deadline = self.step + overdue_after(rate, self.error, self.team.tolerance)
        standing = Standing(self.step, self.error, self.distance)
        self._narrator.progress(self.team, self.statuses, standing, now)

    def outcome(self) -> Outcome:
        """The result so far."""
        states = self.states if self.step >= 0 else self.latest
        team, lineup, steps = self.team, self.lineup, max(self.step, 0)
        outcome = conclude(
            team, self._inside, steps, states[lineup.rows], lineup.offsets[lineup.rows]
        )
        outside = {name: RobotOutcome(reason=note) for name, note in lineup.notes.items()}
        outcome = replace(
            outcome,
            robots=outcome.robots | outside,
            true_error=self.truth.error,
            revision=team.revision.number if team.revision else 0,
            outside=lineup.notes,
            refused_changes=tuple(lineup.refusals.values()),
        )
        if outcome.converged and (lost := self.lost):
            names = first_few(lost)
            reason = f"The run ended with no recent state of {names}, so the error is unknown."
            outcome = replace(
                outcome, converged=False, final_error=None, final_distance=None, reason=reason
            )
        if self.step >= 0 and (finding := self.truth.finding(self.states)):
            reason = "\n".join(filter(None, (finding, outcome.reason)))
            outcome = replace(outcome, converged=False, reason=reason)
        if outcome.reason and self._stall_reasons and not self.failed:
            causes = [f"{name}: {cause}" for name, cause in sorted(self._stall_reasons.items())]
            return replace(outcome, reason="\n".join([outcome.reason, *causes[:_CAUSES]]))
        return outcome

    def _switched(self) -> None:
        team, more = self.team, len(self.team.robots) - len(self.latest)
        self.states, self.latest = (
            np.pad(each, ((0, more), (0, 0)), constant_values=np.nan)
            for each in (self.states, self.latest)
        )
        self._latest_steps = np.pad(self._latest_steps, (0, more), constant_values=-1)
        self._known_at += [-math.inf] * more
        self.error, self.distance, self._deadline = math.nan, None, None
        self._stall_reasons.clear()
        self._listener.revision(self._now, team)
        self._narrator.revision(team)

    def _refused(self, reason: str) -> None:
        self._listener.refusal(self._now, reason)
        self._narrator.once(f"a change was refused: {reason}")

    def _note_stall(self, name: str, status: Status, now: float) -> None:
        """Keep a real-time robot's own reason to stall, which its last status would not give."""
        if not self.team.has_drivers or status.reason == RUN_IS_OVER:
            return
        remark = status.phase is Phase.FOLLOWING and not status.reason.startswith(STALLED)
        remark = remark or self._narrator.awaits_simulation(name, status, now)
        inside = name in self.team.network.index
        if inside and status.reason and not remark and not status.waiting_for:
            self._stall_reasons[name] = status.reason
        else:
            self._stall_reasons.pop(name, None)

    def _note_last_step(self, row: int, message: State, now: float) -> None:
        follows = row != self._index[self.team.leader] and message.phase is not Phase.FAILED
        if not message.finished:
            self._left_behind.discard(row)
        elif follows and message.leader_input.any():
            self._snapshot_latest(now)
            self._left_behind.add(row)
        self.truth.frozen = bool(self._left_behind)

    def _snapshot_latest(self, now: float) -> None:
        if self._left_behind or np.isnan(self.latest).all():
            return
        steps = self._latest_steps[[self._index[name] for name in self.team.followers]]
        begun = steps.min() >= 0 or (self.step >= 0 and self.team.revised is not None)
        step = int(steps.max()) if begun else -1
        self.lineup.step(now)
        self._listener.slots(self.lineup.offsets)
        self._snapshot(step, self.latest.copy(), now)
        self.truth.forget(now - self.team.safety.neighbour_timeout)
        if self.truth.error is not None:
            self._listener.true_error(now, step, self.truth.error)

    def _take_step(self, row: int, step: int, state: Array, now: float) -> None:
        """File a lockstep state, and take a snapshot of each step that is now complete."""
        if step >= self._latest_steps[row]:
            self.latest[row], self._latest_steps[row] = state, step
        if step > self.step:
            self._open.setdefault(step, {})[row] = state
        if len(self._open) > _OPEN_STEPS:
            del self._open[min(self._open)]
        for candidate in sorted(self._open) if row in self._ended else (step,):
            rows = self._open.get(candidate, {})
            if not rows or len(rows) + len(self._ended) < len(self._index):
                continue
            frozen = {r: self.latest[r] for r in self._ended if self._latest_steps[r] <= candidate}
            rows = frozen | rows
            if len(rows) == len(self._index):
                self._open = {k: v for k, v in self._open.items() if k > candidate}
                self._snapshot(candidate, np.array([rows[r] for r in range(len(rows))]), now)

    def _snapshot(self, step: int, states: Array, now: float) -> None:
        self.step, self.states = step, states
        leader, offsets = self._index[self.team.leader], self.lineup.offsets
        errors = formation_errors(states, offsets[:, : self.team.memory.judged], leader)
        self.error = float(errors[self.lineup.rows].max())
        rows, own = self.lineup.rows, self.team.network.index[self.team.leader]
        self.distance = self._signals.distance(states[rows], offsets[rows], own)
        self._listener.states(now, step, states)
        self._narrator.consensus(self.converged, Standing(step, self.error, self.distance))
