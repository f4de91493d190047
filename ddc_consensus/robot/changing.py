"""A robot with a driver, in a team that can change while it runs."""

import math
from dataclasses import replace

from ddc_consensus.avoidance.motion import FARTHEST, Motion, length
from ddc_consensus.consensus.agreement import gain_peers
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import (
    OTHER_FILE,
    STALLED,
    Array,
    FallenBehind,
    Gain,
    Measurement,
    Phase,
    Position,
    Slots,
    State,
    Status,
    message_problem,
    nothing,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.consensus.roles import role_under
from ddc_consensus.formations.formation import MovingFormation
from ddc_consensus.revisions.library import Library
from ddc_consensus.revisions.messages import HEARTBEAT, RESTING, Ballot, Bulletin, Request, Shared
from ddc_consensus.revisions.voter import Voter
from ddc_consensus.robot.certification import Certification, Outbox
from ddc_consensus.robot.core import Hearing
from ddc_consensus.robot.leadership import Leadership
from ddc_consensus.robot.realtime import RealtimeRobot
from ddc_consensus.team import Revision
from ddc_consensus.team.file.entries import is_name


def realtime_robot(
    config: RobotConfig, outbox: Outbox, incarnation: int, saved: Samples | None
) -> RealtimeRobot:
    """The robot behind a driver. Only a team that is too large for revisions has none."""
    kind = RealtimeRobot if config.revision is None else ChangingRobot
    return kind(config, outbox, incarnation, saved)


class ChangingRobot(RealtimeRobot):
    """Votes on revisions, and takes the roles that they give it."""

    def __init__(
        self, config: RobotConfig, outbox: Outbox, incarnation: int, saved: Samples | None = None
    ) -> None:
        assert config.revision is not None
        gain_size = config.inputs * config.width
        library = self._library = Library(
            config.revision, config.inputs, gain_size, config.min_distance
        )
        self.voter = Voter(config.name, library, self, outbox.send)
        self._trial: Certification | None = None
        self._moved_at = -math.inf
        self._lags = False
        self._confirmed = config.min_distance is None
        """Whether its peers have borne out that its safety filter knows every robot."""
        super().__init__(config, outbox, incarnation, saved)
        self._leadership: Leadership | None = None
        if config.is_leader:
            reach = self._vehicle.reach
            self._leadership = Leadership(config, incarnation, library, outbox.send, reach)
        self._ballots = 0
        self._voted: tuple[object, ...] = ()
        self._voted_at = -math.inf

    @property
    def released(self) -> bool:
        """A leader also stays for the robots outside the team."""
        return super().released and not (self._leadership and self._leadership.awaited)

    def on_shared(self, message: Shared, now: float) -> None:
        """Take a message from a topic of the whole team."""
        self._now, voter, leadership = now, self.voter, self._leadership
        if message.leader != self.config.leader:
            return
        if isinstance(message, Revision):
            if problem := self._library.add(message):
                self.drop("revision", message.leader, problem)
            voter.settle()
        elif isinstance(message, Bulletin):
            if message.team == voter.running.team:
                voter.on_bulletin(message)
        elif leadership is not None and isinstance(message, Request):
            leadership.organiser.on_request(message, now)
        elif leadership is not None and isinstance(message, Ballot) and self._is_sound(message):
            leadership.organiser.on_ballot(message, now)
        if not isinstance(message, Ballot):
            self._update()

    def on_slots(self, sender: str, message: Slots, now: float) -> None:
        """Take the leader's word on where the slots are."""
        role, formation, axes = self.config.role, self._formation, self.config.inputs
        if message.team != role.fingerprint or not isinstance(formation, MovingFormation):
            return
        size, arrays = len(self.voter.running.active) * axes, (message.offsets, message.velocities)
        problem = message_problem("", "", *((array, size) for array in arrays))
        if problem or max(abs(array).max() for array in arrays) > FARTHEST:
            self.drop("slots", sender, problem or "it holds a number that is absurdly large")
        else:
            rows = (array.reshape(-1, axes).take(role.slot_rows or (), axis=0) for array in arrays)
            formation.take(message, next(rows), next(rows), now)

    def on_state(self, sender: str, message: State, now: float) -> None:
        """A linked robot that runs another revision is a reason to hold, and no fault."""
        if sender not in self._linked:
            return
        if not self._is_elsewhere(message.team):
            super().on_state(sender, message, now)
        elif not self._is_stale(sender, message):
            self._heard_at.pop(sender, None)

    def on_gain(self, sender: str, message: Gain, now: float) -> None:
        """Take a round of the running agreement, or of the proposal's."""
        trial = self._trial
        if trial is not None and message.team == trial.config.role.fingerprint:
            self._now = now
            if sender in gain_peers(trial.config):
                if problem := trial.agreement.receive(sender, message):
                    self.drop("gain", sender, problem)
                if trial.agreement.round >= trial.config.role.rounds or trial.agreement.refusal:
                    self._update()
        elif sender in gain_peers(self.config) and not self._is_elsewhere(message.team):
            super().on_gain(sender, message, now)

    def on_position(self, sender: str, message: Position, now: float) -> None:
        """The leader also keeps them, to know where a lost robot stands."""
        super().on_position(sender, message, now)
        if self._leadership and (motion := self.teammates.motion_at(sender, now)):
            self._leadership.see(sender, motion, now)

    def try_out(self, proposal: Revision | None) -> None:
        """Begin to certify a gain for a proposal, beside the running one. None ends that."""
        if self._trial is not None:
            self._trial.abandoned = True
        self._trial, config = None, self.config
        needed = proposal is not None and proposal.checked and config.name in proposal.active
        if proposal is not None and needed and config.needs_gain and not self._exciting:
            self._trial = self._new_certification(self._config_under(proposal))
            self._trial.begin(self._samples, self._model)
        self._hear()

    def switch(self, revision: Revision) -> None:
        """Take a role in a revision, with what trying it has brought."""
        trial = self._trial
        if trial is not None and trial.config.role.fingerprint == revision.digest:
            self._trial = None
        else:
            trial = None
        if self._last_dropped.endswith(OTHER_FILE):
            self._dropped, self._last_dropped = 0, ""  # It took its own team for strangers.
        self.assign(self._config_under(revision).role, self._now, trial)

    # What differs from a robot in a team that cannot change

    @property
    def _files(self) -> tuple[str, ...]:
        return self.voter.running.files

    @property
    def _in_team(self) -> bool:
        return self.voter.active

    def _hearing(self) -> Hearing:
        hearing, trial = super()._hearing(), self._trial
        gains = (*hearing.gains, *(gain_peers(trial.config) if trial else ()))
        return hearing._replace(gains=tuple(dict.fromkeys(gains)))

    def _ticked(self) -> None:
        super()._ticked()
        if self._trial is not None:
            self._trial.agreement.remind()
        if self._leadership is not None:
            self._leadership.organiser.tick(self._now)

    def _proceed(self) -> None:
        voter, trial = self.voter, self._trial
        if trial is not None:
            trial.check_if_due()
        if (proposal := voter.proposal) is not None and not voter.promised:
            tried = proposal.checked and self.config.name in proposal.active
            if trial.agreement.agreed if trial else not (tried and self.config.needs_gain):
                voter.promised = True
                self._hold_at_once()
        over = voter.bulletin is not None and voter.bulletin.finished
        if over and not (self._in_team or self.finished):
            self._finish()
        super()._proceed()
        self._vote()

    def _team_hold(self) -> str:
        config = self.config
        if config.continues and self.voter.bulletin is None and not config.is_leader:
            return f"waiting for {config.leader}"  # The team may have gone on without it.
        return self.voter.hold

    def _awaited(self) -> tuple[str, ...]:
        """A node that restarts on an old file would excite blind to robots that have joined."""
        if not self._confirmed:
            missing, news = self._missing(self._linked), self.voter.bulletin
            self._confirmed = not missing or (news is not None and news.established)
            if not self._confirmed:
                return missing
        return super()._awaited()

    def _command(self, velocity: Array, *, recording: bool = False) -> None:
        super()._command(velocity, recording=recording)
        if length(velocity) > RESTING:
            self._moved_at = self._now

    def _outlives_failures(self) -> bool:
        return self.config.continues and not (self._leadership and self._leadership.all_failed)

    def _lead(self, message: Measurement, own: Motion) -> None:
        super()._lead(message, own)
        if self._leadership is not None and self._cleared and not message.fault:
            self._leadership.step(own, message.applied_input, self._now)

    def _share(self) -> None:
        super()._share()
        if self._leadership is not None:
            self._outbox.send(FallenBehind(self._hold_hops >= 0 or self._leadership.must_wait))

    def _describe(self, status: Status) -> None:
        super()._describe(status)
        if self._leadership is not None and not status.finished:
            status.reason = status.reason or self._leadership.remark
        if not (self._in_team or self._exciting):
            status.reason = status.reason or "it has its data, and waits to be taken in"

    # Its own

    def _config_under(self, revision: Revision) -> RobotConfig:
        config = self.config
        filters = config.min_distance is not None
        return replace(
            config, role=role_under(revision, config.name, config.memory, filters=filters)
        )

    def _is_elsewhere(self, digest: str) -> bool:
        """Whether a message is from another revision of this team, rather than another team's."""
        voter = self.voter
        if digest == self.config.role.fingerprint:
            return False
        return bool(voter.closed or voter.proposal or voter.overtaken or self._library.get(digest))

    def _is_sound(self, ballot: Ballot) -> bool:
        config = self.config
        sizes = (ballot.point, config.inputs), (ballot.gain, config.inputs * config.width)
        return (
            not message_problem(
                ballot.team, self.voter.running.team, *(s for s in sizes if s[0].size)
            )
            and is_name(ballot.name)
            and all(abs(array).max(initial=0) < FARTHEST for array, _ in sizes)
            and all(0 <= n < 2**30 for n in (ballot.number, ballot.closed, ballot.proposed))
        )

    def _vote(self) -> None:
        """Send a ballot if it would say something new, or is due."""
        config, voter, life, agreement = self.config, self.voter, self._life, self.agreement
        running, proposal, trial = voter.running, voter.proposal, self._trial
        teammates, hold = self.teammates, life.hold
        sees = tuple(m.name for m in running.outside if teammates.sees(m.name, self._now))
        refusal = trial.agreement.refusal if trial else ""
        blocker = self._steering.blocker
        walled = bool(blocker) and blocker not in config.role.others  # No slot makes way then.
        stalled = self._steering.remark.startswith(STALLED) and not walled
        limit = config.safety.max_behind / (2 if self._lags else 1)
        self._lags = self._steering.lacks > limit
        behind = self._lags or life.phase is not Phase.FOLLOWING
        vote = running, proposal, voter.promised, voter.closed, refusal
        excites = self._exciting and not (hold or self.finished)
        moving = excites or self._now - self._moved_at < HEARTBEAT
        facts = (*vote, sees, hold, moving, stalled, behind, life.stage, life.latched)
        if facts == self._voted and self._now - self._voted_at < HEARTBEAT:
            return
        if self._now - self._voted_at >= HEARTBEAT:
            voter.remind()
        self._voted, self._voted_at, self._ballots = facts, self._now, self._ballots + 1
        measured, packed = self._measurement, agreement.packed
        ballot = Ballot(
            team=running.team,
            leader=config.leader,
            name=config.name,
            incarnation=self._incarnation,
            sequence=self._ballots,
            file=config.fingerprint,
            settings=voter.settings,
            number=running.number,
            running=running.digest,
            closed=voter.closed,
            proposed=proposal.number if proposal else 0,
            proposal=proposal.digest if proposal else "",
            promised=voter.promised,
            refusal=refusal,
            has_data=not self._exciting,
            gain=packed[:-1] if agreement.agreed and packed is not None else nothing(),
            point=measured.state[: config.inputs] if measured and self._state.size else nothing(),
            sees=sees,
            hold=hold.reason if hold and not voter.promised else "",
            latched=life.latched,
            moving=moving,
            stalled=stalled,
            behind=behind,
            finished=self.finished,
            failure=life.failure,
        )
        self._outbox.send(ballot)
