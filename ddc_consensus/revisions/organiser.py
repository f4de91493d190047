"""The leader's part in a change: it numbers the proposals, counts the votes, and decides.

A proposal becomes the running revision once every robot that stays has promised. Numbers only
rise, and a refused proposal uses one up, so the highest that has ever run is the one to run. That
is how a node that restarts gets its revision back.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.revisions import edits
from ddc_consensus.revisions.agenda import Agenda, Draft
from ddc_consensus.revisions.library import Library
from ddc_consensus.revisions.messages import HEARTBEAT, Ballot, Bulletin, Request, Result
from ddc_consensus.revisions.roll import Roll
from ddc_consensus.team import Revision
from ddc_consensus.text import first_few

LONGEST_VOTE = 120.0
"""Seconds after which robots that answer, but do not agree, are taken not to hear each other."""

_KEPT_REQUESTS = 64
_KEPT_FILES = 8


@dataclass
class _Vote:
    draft: Draft
    proposal: Revision
    anew: frozenset[str]
    """The robots whose groups design again, as their gain has failed."""
    began: float
    promised_at: float = math.inf


class Organiser:
    """``assign`` gives a revision with its slots dealt to its robots, by where they are."""

    def __init__(
        self,
        config: RobotConfig,
        incarnation: int,
        library: Library,
        send: Callable[[Bulletin | Revision], None],
        assign: Callable[[Revision], Revision],
    ) -> None:
        self.running = library.first
        self.roll = Roll(config)
        self._filters = config.min_distance is not None
        self._agenda = Agenda(library, self.roll, continues=config.continues, filters=self._filters)
        self._config, self._incarnation = config, incarnation
        self._library, self._send, self._assign = library, send, assign
        self._closed = 0
        self._established = False
        self._vote: _Vote | None = None
        self._unconfirmed: dict[str, float] = {}
        """Requests that have been carried out, and since when, until every robot has switched."""
        self._inherited_at: float | None = None
        self._said: Bulletin | None = None
        self._said_at = self._sent_at = self._planned_at = -math.inf

    def on_ballot(self, ballot: Ballot, now: float) -> None:
        """Take a sound ballot."""
        self.roll.now, running = now, self.running
        if not self.roll.add(ballot):
            return
        certified = bool(ballot.gain.size) and ballot.name != running.leader
        if ballot.running == running.digest:
            self._established |= certified
            if self._vote is None:
                self._closed = max(self._closed, ballot.closed)
        elif ballot.number > running.number or (certified and not self._established):
            revision = self._library.get(ballot.running)
            if revision is not None and revision.number >= running.number:
                self._run(revision)
        if self._vote is not None:
            self._count(self._vote)
            self._announce()

    def on_request(self, request: Request, now: float) -> None:
        """Take a request, which may be a repeat."""
        if request.incarnation not in (0, self._incarnation):
            return
        self.roll.now = now
        self._agenda.take(request)
        if request.id in self.running.requests:
            self._unconfirmed.setdefault(request.id, now)

    def tick(self, now: float) -> None:
        """Call every ``TICK``."""
        self.roll.now = now
        if self._vote is not None:
            self._count(self._vote)
        self._confirm()
        if self._vote is None and now - self._planned_at >= HEARTBEAT / 2 and self._informed():
            self._planned_at = now
            dealt = self._assign(self.running)
            if draft := self._agenda.next(dealt, established=self._established):
                self._propose(draft, frozenset())
        self._announce()

    def _informed(self) -> bool:
        """Whether the robots know of nothing that this process does not.

        A proposal from before its restart may have been decided in a message that is still on its
        way. So it stays open for as long as a robot may be silent.
        """
        roll = self.roll
        ballots = [ballot for name, ballot in roll.ballots.items() if roll.present(name)]
        if any(ballot.number > self.running.number for ballot in ballots):
            return False
        inherited = max((ballot.proposed for ballot in ballots), default=0)
        if inherited > self._closed:
            self._inherited_at = roll.now if self._inherited_at is None else self._inherited_at
            if roll.now - self._inherited_at < roll.patience:
                return False
        self._closed, self._inherited_at = max(self._closed, inherited), None
        followers = self.running.followers
        return any(map(roll.present, followers)) or roll.age > roll.patience

    def _propose(self, draft: Draft, anew: frozenset[str]) -> None:
        roll, running, revision = self.roll, self.running, draft.revision
        held = {member.name: member.gain for member in running.members if member.gain.size}
        held |= {n: b.gain for n in running.active if (b := roll.ballots.get(n)) and b.gain.size}
        seen = {member.name: roll.last_seen(member.name) for member in revision.outside}
        revision = edits.amended(revision, {n: {"last_seen": s} for n, s in seen.items() if s.size})
        in_use = sorted({roll.ballots[n].file for n in revision.by_name if n in roll.ballots})
        files = dict.fromkeys([revision.files[0], *in_use, *revision.files[-_KEPT_FILES:]])
        requests = (*revision.requests, *[draft.request] * bool(draft.request and draft.last))
        proposal = replace(
            self._assign(edits.with_gains(revision, held, anew)),
            number=self._closed + 1,
            files=tuple(files),
            requests=requests[-_KEPT_REQUESTS:],
            cause=draft.cause,
        )
        self._vote = _Vote(draft, proposal, anew, roll.now)
        self._library.add(proposal)
        self._send(proposal)

    def _count(self, vote: _Vote) -> None:
        roll, proposal, draft = self.roll, vote.proposal, vote.draft
        cast = {n: b for n, b in roll.ballots.items() if b.proposal == proposal.digest}
        refusals = {n: cast[n].refusal for n in proposal.active if n in cast and cast[n].refusal}
        awaited = [n for n in proposal.active if not (n in cast and cast[n].promised)]
        silent = [name for name in awaited if name not in cast or not roll.present(name)]
        ballots = [roll.ballots[name] for name in awaited]
        if refusals:
            kept = {name for name in refusals if proposal.by_name[name].gain.size}
            self._close()
            if len(kept) == len(refusals):
                self._propose(draft, vote.anew | kept)
            else:
                self._agenda.refuse(draft, max(refusals[n] for n in refusals.keys() - kept))
        elif any(b.finished or (proposal.checked and not b.has_data) for b in ballots):
            self._close()  # It has failed or restarted, and the agenda will see to that.
        elif silent and roll.now - vote.began > roll.patience:
            self._close()
            self._agenda.answer(draft.request, Result.REFUSED, f"{first_few(silent)} fell silent.")
        elif awaited and roll.now - vote.began > LONGEST_VOTE:
            self._close()
            reason = f"{first_few(awaited)} did not agree in time. Check that all hear each other."
            self._agenda.refuse(draft, reason)
        elif not awaited:
            # One that leaves unheard may yet steer, until it finds that its neighbours hold.
            vote.promised_at = min(vote.promised_at, roll.now)
            leaving = set(self.running.active) - set(proposal.active)
            heard = all(name in cast and cast[name].promised for name in leaving)
            if heard or roll.now - vote.promised_at > roll.timeout:
                self._run(proposal)

    def _close(self) -> None:
        if self._vote is not None:
            self._closed, self._vote = max(self._closed, self._vote.proposal.number), None
        self._send(self.running)

    def _run(self, revision: Revision) -> None:
        news = set(revision.requests) - set(self.running.requests)
        self._unconfirmed |= dict.fromkeys(sorted(news), self.roll.now)
        self.running, self._established = revision, self._established or not revision.number
        self._closed = max(self._closed, revision.number)
        self._close()

    def _confirm(self) -> None:
        """A request is done when every robot is known to have switched."""
        roll, running = self.roll, self.running
        ballots = roll.ballots
        for request, since in list(self._unconfirmed.items()):
            late = [
                n for n in running.active if n not in ballots or ballots[n].number < running.number
            ]
            if late:
                result = Result.BLOCKED if roll.now - since > roll.timeout else Result.WORKING
                self._agenda.answer(request, result, f"{first_few(late)} has yet to confirm")
            else:
                del self._unconfirmed[request]
                done = f"The team runs revision {running.number}: {running.summary}."
                self._agenda.answer(request, Result.DONE, done)

    def _announce(self) -> None:
        roll, running, vote, said = self.roll, self.running, self._vote, self._said
        own, ballots = roll.ballots.get(running.leader), roll.ballots
        active = [ballots.get(name) for name in running.active] if running.outside else []
        seen = (
            member.name
            for member in running.outside
            if all(b and b.running == running.digest and member.name in b.sees for b in active)
        )
        bulletin = Bulletin(
            team=running.team,
            leader=running.leader,
            incarnation=self._incarnation,
            sequence=said.sequence if said else 0,
            number=running.number,
            running=running.digest,
            established=self._established or running.number > 0,
            closed=self._closed,
            proposal=vote.proposal.digest if vote else "",
            started=own is not None and not own.latched,
            finished=own is not None and own.finished,
            hold=self._agenda.hold,
            seen=tuple(seen),
            members=tuple(running.by_name),
            summary=running.summary,
            answers=self._agenda.answers,
        )
        due = roll.now - self._said_at >= (HEARTBEAT / 4 if vote else HEARTBEAT)
        if bulletin != said or due:
            self._said = replace(bulletin, sequence=bulletin.sequence + 1)
            self._said_at = roll.now
            self._repeat_revisions()
            self._send(self._said)

    def _repeat_revisions(self) -> None:
        roll, vote = self.roll, self._vote
        if roll.now - self._sent_at < HEARTBEAT:
            return
        first, self._sent_at = self._sent_at == -math.inf, roll.now
        ballots = [ballot for name, ballot in roll.ballots.items() if roll.present(name)]
        if first or any(ballot.running != self.running.digest for ballot in ballots):
            self._send(self.running)
        if vote is not None and any(b.proposal != vote.proposal.digest for b in ballots):
            self._send(vote.proposal)
