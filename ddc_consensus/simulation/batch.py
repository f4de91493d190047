"""A team of linear plants with no messages: every law is applied to all robots at once.

It gives what the robots of ``robot.lockstep`` give, refusals included.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ddc_consensus.consensus.config import RobotConfig, configure
from ddc_consensus.consensus.laws import Links, feedback, formation_errors, update_gains
from ddc_consensus.consensus.learner import Learned, describe, objection
from ddc_consensus.consensus.messages import RUN_IS_OVER, Array, Phase, Status, nothing
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.consensus.roles import offsets
from ddc_consensus.learning import Certificate
from ddc_consensus.learning.arrays import column_norms
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.narrator import consensus_line
from ddc_consensus.monitoring.outcome import Outcome, conclude, has_stayed
from ddc_consensus.monitoring.watcher import overdue_after
from ddc_consensus.robot.divergence import DivergenceWatch, diverges
from ddc_consensus.robot.lockstep import OUT_OF_RANGE, out_of_range
from ddc_consensus.simulation.batch_recording import record
from ddc_consensus.simulation.crowd import check_all, learn_all
from ddc_consensus.simulation.linear import LinearPlants
from ddc_consensus.team import Team

_SECONDS_BETWEEN_LINES = 2.0

Item = TypeVar("Item")


class BatchSimulation:
    """Learns, agrees, certifies and follows, each in one call."""

    def __init__(
        self, team: Team, steps: int | None, listener: RunListener, say: Callable[[str], None]
    ) -> None:
        network = team.network
        self._team, self._listener, self._say = team, listener, say
        self._names = network.names
        self._leader = network.index[team.leader]
        self._configs = [configure(team, name, steps) for name in self._names]
        self._groups = [[network.index[name] for name in g.members] for g in network.groups]
        self._mixing = Links(network.mixing)
        self._learned: list[Learned] = []
        self._certificates: list[Certificate | None] = [None] * len(self._names)
        self._verdicts: dict[int, tuple[float, bool]] = {}
        self._judged = False
        self._failures: dict[int, str] = {}
        self._moving = np.ones((len(self._names), 1), dtype=bool)
        self._round = self._step = 0
        self._packed = self._before = nothing()
        self._said_at = time.monotonic()

    def learn(self, saved: Mapping[str, Samples]) -> None:
        """Let each robot gather its data and propose a gain."""
        learners = sum(config.learns for config in self._configs)
        self._say(f"learning from the data of {learners} robot{'s' * (learners != 1)}")
        self._learned = list(self._counted("learned", self._learning(saved)))
        pairs = zip(self._configs, self._learned, strict=True)
        self._packed = np.array([learned.packed(config) for config, learned in pairs])
        self._fail({row: each.refusal for row, each in enumerate(self._learned) if each.refusal})
        self._show_gains()
        if self._team.protocol.leader_learns and self._leader not in self._failures:
            self._check([self._leader], "checked")

    def agree(self) -> None:
        """Run all rounds of the agreement, and certify its result."""
        if self._moving.any():
            self._say(f"agreeing on a gain in {self._team.network.rounds} rounds")
            while self._round < self._team.network.rounds:
                self._update_gains()
        self._judge()

    def follow(self, steps: int | None) -> None:
        """Apply (3a), and under `learned` one gain update with each step.

        Without ``steps``, end at consensus or long after it.
        """
        team, memory = self._team, self._team.memory
        plants = LinearPlants(team, self._names)
        plants.reset()
        links, slots = Links(team.network.weights), offsets(team, self._names)
        self._states = memory.at_rest(plants.measured)
        deadline, dated, together = overdue_after(math.nan, 0, 0), False, False
        models = [learned.model for learned in self._learned]
        watch = DivergenceWatch(self._configs[self._groups[0][0]], models)
        last: tuple[Array, Array] | None = None
        no_input = len(slots), team.inputs
        self._report(finished=False)
        while True:
            step, states = self._step, self._states
            self._listener.states(step * team.period, step, states)
            self._fail_if_out_of_range()
            if not self._judged and self._round == team.network.rounds:
                self._judge()
            error = float(formation_errors(states, slots[:, : memory.judged], self._leader).max())
            if self._verdicts and not dated:
                rate = max(rate for rate, _ in self._verdicts.values())
                deadline, dated = step + overdue_after(rate, error, team.tolerance), True
            close = error < team.tolerance and not together and not self._failures
            if close and has_stayed(team, states, slots, step):
                together = True
                self._say(consensus_line(step, error))
            # Followers with no data cannot be judged before the leader's gain has reached them.
            done = together and (self._judged or team.protocol.followers_learn)
            over = done or step >= deadline if steps is None else step >= steps
            if over or not self._moving.any():
                return
            self._progress(f"following: step {step}, error {error:.2g}")

            disagreement = links.disagreement(states - slots)
            steers, judged = step >= memory.history, disagreement[:, : memory.judged]
            if steers and last is not None and self._fail_if_diverging(watch, judged, *last):
                return
            inputs = feedback(self._packed, disagreement) if steers else np.zeros(no_input)
            last = states, inputs
            with np.errstate(
                over="ignore", invalid="ignore"
            ):  # A stopped robot's plant is ignored.
                plants.step(inputs)
            following = memory.after(states, inputs, plants.measured)
            self._states = self._unless_stopped(following, states)
            self._step += 1
            if not self._judged:
                self._update_gains()

    def finish(self) -> Outcome:
        """Certify the gains held, if the run has ended before the rounds, and sum up."""
        if not self._judged:
            for row, config in enumerate(self._configs):
                if not config.role.cut_short:
                    self._configs[row] = replace(config, role=replace(config.role, cut_short=True))
            self._judge()
        team, statuses = self._team, self._report(finished=True)
        return conclude(team, statuses, self._step, self._states, offsets(team, self._names))

    def _learning(self, saved: Mapping[str, Samples]) -> Iterator[Learned]:
        for batch in record(self._team, self._configs, saved):
            for config, samples in batch:
                if samples is not None:
                    self._listener.samples(config.name, samples)
            yield from learn_all(batch)

    def _update_gains(self) -> None:
        packed, momentum = self._packed, self._team.network.momentum
        updated = update_gains(self._mixing, packed, self._before, self._round, momentum)
        self._packed, self._before = self._unless_stopped(updated, packed), packed
        self._round += 1
        self._show_gains()

    def _unless_stopped(self, new: Array, old: Array) -> Array:
        return np.where(self._moving, new, old) if self._failures else new

    def _show_gains(self) -> None:
        gains, names = self._packed[:, :-1], self._names
        if not self._team.protocol.leader_learns:
            gains = np.delete(gains, self._leader, axis=0) if self._leader else gains[1:]
            names = self._team.followers
        self._listener.gains(self._round, names, gains)

    def _judge(self) -> None:
        """Let each follower check its gain; a group passes if all in it do."""
        self._judged = True
        self._check([row for group in self._groups for row in group], "certified")
        for group in [[self._leader]] * self._team.protocol.leader_learns + self._groups:
            if group[0] not in self._failures:
                proofs = [self._certificates[row] for row in (*group, self._leader)]
                rate = max(proof.rate or 0.0 for proof in proofs if proof)
                verdict = rate, all(proof.mixed_team for proof in proofs if proof)
                self._verdicts.update(dict.fromkeys(group, verdict))

    def _check(self, rows: list[int], verb: str) -> None:
        refusals, rows = {}, [row for row in rows if row not in self._failures]
        jobs = [(self._configs[row], self._learned[row], self._packed[row]) for row in rows]
        for row, certificate in zip(rows, self._counted(verb, check_all(jobs)), strict=True):
            self._certificates[row] = certificate
            if refusal := objection(self._configs[row], certificate, self._packed[row]):
                refusals[row] = refusal
        self._fail(refusals)

    def _fail_if_out_of_range(self) -> None:
        if np.abs(self._states).max() > OUT_OF_RANGE:
            rows = np.flatnonzero((np.abs(self._states) > OUT_OF_RANGE).any(axis=1)).tolist()
            fresh = (row for row in rows if row not in self._failures)
            self._fail({row: out_of_range(self._names[row]) for row in fresh})

    def _fail_if_diverging(
        self, watch: DivergenceWatch, disagreement: Array, before: Array, inputs: Array
    ) -> bool:
        """Returns whether that has stopped the last group."""
        errors = column_norms(disagreement.T) * self._moving[:, 0]
        rows = watch.diverging(errors, lambda row: (before[row], inputs[row], self._states[row]))
        self._fail({row: diverges(self._names[row]) for row in rows})
        return not self._moving.any()

    def _fail(self, reasons: dict[int, str]) -> None:
        """Stop the groups of the robots in ``reasons``; the leader's reason stops them all."""
        if not reasons:
            return
        for group in self._groups:
            causes = [reasons[row] for row in (self._leader, *group) if row in reasons]
            for row in group if causes else ():
                self._failures.setdefault(row, reasons.get(row, causes[0]))
        if self._leader in reasons:
            self._failures[self._leader] = reasons[self._leader]
        self._moving[list(self._failures)] = False
        if self._moving.sum() == 1:  # The leader has nobody left to lead.
            self._moving[self._leader] = False

    def _report(self, *, finished: bool) -> dict[str, Status]:
        statuses = {}
        for row, config in enumerate(self._configs):
            status = statuses[config.name] = self._status(row, config, finished)
            self._listener.status(self._step * self._team.period, config.name, status)
        return statuses

    def _status(self, row: int, config: RobotConfig, finished: bool) -> Status:
        status = Status(config.fingerprint, Phase.STOPPED if finished else Phase.FOLLOWING)
        status.finished, status.step, status.state = finished, self._step, self._states[row]
        status.round, status.rounds = min(self._round, config.role.rounds), config.role.rounds
        if finished:
            status.reason = RUN_IS_OVER
        if row in self._failures:
            status.phase, status.reason, status.finished = Phase.FAILED, self._failures[row], True
        learned = self._learned[row]
        describe(status, config, learned, self._certificates[row])
        if not learned.refusal and (config.learns or not config.is_leader):
            status.gain, status.coupling = self._packed[row, :-1], float(self._packed[row, -1])
        if row in self._verdicts:
            status.certified = True
            status.rate, status.mixed_team = self._verdicts[row]
        return status

    def _counted(self, verb: str, items: Iterator[Item]) -> Iterator[Item]:
        for count, item in enumerate(items):
            self._progress(f"{count} of {len(self._names)} robots have {verb}")
            yield item

    def _progress(self, line: str) -> None:
        if time.monotonic() - self._said_at >= _SECONDS_BETWEEN_LINES:
            self._said_at = time.monotonic()
            self._say(line)
