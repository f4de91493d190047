"""What the leader's node proposes next: for lost robots, for newcomers, and on request."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ddc_consensus.errors import InputError
from ddc_consensus.revisions import edits
from ddc_consensus.revisions.library import Library
from ddc_consensus.revisions.messages import MOST_ANSWERS, Action, Answer, Request, Result
from ddc_consensus.revisions.roll import Roll
from ddc_consensus.team import Member, Revision, Standing
from ddc_consensus.team.fingerprints import differing
from ddc_consensus.text import first_few

_MOST_WAITING = 8
_REMEMBERED = 1000


class Draft(NamedTuple):
    """A revision to propose, which has yet to get its number and its gains.

    ``joining`` are the robots that it takes in. One that merely shows them to the safety filters
    is not its request's ``last``.
    """

    revision: Revision
    cause: str
    request: str = ""
    joining: tuple[str, ...] = ()
    last: bool = True


class _NotYet(Exception):
    """A change must wait. ``missing`` says that it waits for a robot that may never answer."""

    def __init__(self, result: Result, reason: str, *, missing: bool = False) -> None:
        self.result, self.reason, self.missing = result, reason, missing


class _Refusal(Exception):
    """A change is sound in itself, but the team cannot make it."""


@dataclass
class _Waiting:
    request: Request
    complete_at: float
    """When it last had every robot that it needs."""
    newcomers: tuple[str, ...] = ()
    """Those that have been let in for it."""


class Agenda:
    """Puts the changes in order, and keeps the answers to requests."""

    def __init__(self, library: Library, roll: Roll, *, continues: bool, filters: bool) -> None:
        self.hold = ""
        """Why the whole team must hold."""
        self._library, self._roll = library, roll
        self._continues, self._filters = continues, filters
        self._waiting: dict[str, _Waiting] = {}
        self._answers: dict[str, Answer] = {}
        self._turned_away: dict[str, str] = {}
        self._hopeless: tuple[str, str] = "", ""
        """The cause of a drop that could not be certified, and the refusal."""

    @property
    def answers(self) -> tuple[Answer, ...]:
        """Those that were last asked for, or that last changed."""
        return tuple(self._answers.values())[-MOST_ANSWERS:]

    def take(self, request: Request) -> None:
        """Take a request, which may be a repeat."""
        if known := self._answers.get(request.id):
            self.answer(request.id, known.result, known.reason)
        elif len(self._waiting) >= _MOST_WAITING:
            self.answer(request.id, Result.REFUSED, "Too many changes are waiting. Try again.")
        else:
            self._waiting[request.id] = _Waiting(request, self._roll.now)
            self.answer(request.id, Result.WORKING, "")

    def answer(self, request: str, result: Result, reason: str) -> None:
        """Say how a request stands."""
        if result.final:
            self._waiting.pop(request, None)
        if request:
            self._answers.pop(request, None)
            self._answers[request] = Answer(request, result, reason)
        if len(self._answers) > _REMEMBERED:
            del self._answers[next(iter(self._answers))]

    def refuse(self, draft: Draft, reason: str) -> None:
        """Note that no gain could be certified for a draft."""
        self.answer(draft.request, Result.REFUSED, reason)
        self._turned_away |= dict.fromkeys(draft.joining, reason)
        if not draft.request and not draft.joining:
            self._hopeless = draft.cause, reason

    def next(self, running: Revision, *, established: bool) -> Draft | None:
        """The most pressing change that the team can vote on now."""
        losses, self.hold = self._losses(running, established=established)
        if losses:
            cause = "; ".join(f"{m.name} left, as {m.note}" for m in losses)
            if cause == self._hopeless[0]:
                self.hold = f"the team cannot go on without a lost robot: {self._hopeless[1]}"
            elif draft := self._unasked(running, Draft(edits.with_members(running, losses), cause)):
                return draft
        for waiting in list(self._waiting.values()):
            if draft := self._requested(running, waiting, losses):
                return draft
        drafts = (self._unasked(running, draft) for draft in self._comebacks(running))
        return next(filter(None, drafts), None)

    # Changes that nobody asks for

    def _losses(self, running: Revision, *, established: bool) -> tuple[list[Member], str]:
        """The members to park, as they will be, and the hold for one that may still be moving."""
        roll, parked, hold = self._roll, [], ""
        for member in running.members:
            name, standing = member.name, member.standing
            known = established or name in roll.ballots
            if member.active or standing.parked:
                self._turned_away.pop(name, None)
            if standing.parked or name == running.leader or not known:
                continue
            if member.active and not self._continues:
                continue
            refusal = self._turned_away.get(name)
            if not (note := refusal or roll.loss(name)):
                continue
            if (refusal and roll.present(name)) or not self._filters or roll.at_rest(member):
                returns = self._continues and standing is not Standing.NEW and not refusal
                standing = Standing.LOST if returns else Standing.DROPPED
                parked.append(replace(member, standing=standing, note=note))
            elif not roll.in_sight(name):
                hold = (
                    f"{name} vanished while it may have been moving, and may still be. Once it "
                    f"stands, run `ddc drop {name}`"
                )
        return parked, hold

    def _comebacks(self, running: Revision) -> Iterator[Draft]:
        roll = self._roll
        for member in running.outside:
            name, ballot = member.name, roll.ballots.get(member.name)
            if ballot is None or ballot.finished or not roll.present(name):
                continue
            if differing(member.settings, ballot.settings, local=False):
                continue
            if member.standing is Standing.LOST and roll.in_sight(name):
                back = replace(member, standing=Standing.JOINING, note="")
                yield Draft(edits.with_members(running, [back]), f"{name} is back")
            elif member.standing is Standing.JOINING and name not in self._turned_away:
                inside = edits.with_members(running, [replace(member, standing=Standing.ACTIVE)])
                try:
                    yield Draft(edits.laid_out(inside), f"{name} joined", joining=(name,))
                except InputError as error:
                    self._turned_away[name] = str(error)

    def _unasked(self, running: Revision, draft: Draft) -> Draft | None:
        try:
            return self._ready(running, draft)
        except InputError as error:
            self.refuse(draft, str(error))
        except (_NotYet, _Refusal):
            pass
        return None

    # Requests

    def _requested(
        self, running: Revision, waiting: _Waiting, losses: Sequence[Member]
    ) -> Draft | None:
        request, now = waiting.request, self._roll.now
        if request.id in running.requests:
            return None
        try:
            draft = self._ready(running, self._draft(running, waiting, losses))
        except InputError as error:
            self.answer(request.id, Result.INVALID, str(error))
        except _Refusal as refusal:
            self.answer(request.id, Result.REFUSED, str(refusal))
        except _NotYet as wait:
            if not wait.missing:
                waiting.complete_at = now
            late = now - waiting.complete_at > self._roll.patience
            self.answer(request.id, Result.REFUSED if late else wait.result, wait.reason)
        else:
            self.answer(request.id, Result.WORKING, "")
            return draft._replace(request=request.id)
        if self._answers[request.id].result.final:
            self._turned_away |= dict.fromkeys(waiting.newcomers, self._answers[request.id].reason)
        return None

    def _draft(self, running: Revision, waiting: _Waiting, losses: Sequence[Member]) -> Draft:
        request = waiting.request
        if request.action is Action.APPLY:
            return self._application(running, waiting)
        if request.action is Action.FORMATION:
            revision = edits.reshaped(running, request)
            return Draft(revision, f"the formation became {revision.formation}")
        members = [edits.follower(running, name) for name in request.names]
        names = first_few(request.names)
        if request.action is Action.JOIN:
            self._require_present(request.names, "Start its nodes.")
            if self._filters and not all(map(self._roll.in_sight, request.names)):
                raise _NotYet(Result.WORKING, f"The position of {names} is unknown.", missing=True)
            invited = (
                replace(m, standing=Standing.JOINING, note="") for m in members if not m.active
            )
            return Draft(edits.with_members(running, invited), f"{names} may join")
        running = edits.with_members(running, losses)
        if request.action is Action.REMOVE:
            return Draft(edits.without(running, request.names), f"{names} was removed")
        for member in members:
            if self._filters and not (
                self._roll.last_seen(member.name).size or member.last_seen.size
            ):
                raise _Refusal(
                    f"Nobody has seen {member.name}, so the team could not steer round it. Take "
                    f"it off the floor, and run `ddc drop {member.name} --removed`."
                )
        note = "it was dropped. `ddc apply` takes it in again"
        dropped = (replace(member, standing=Standing.DROPPED, note=note) for member in members)
        return Draft(edits.with_members(running, dropped), f"{names} was dropped")

    def _application(self, running: Revision, waiting: _Waiting) -> Draft:
        """The file's team, or first the revision that shows its newcomers to the filters."""
        file, roll = waiting.request.file, self._roll
        own = file.by_name.get(running.leader)
        key = (
            differing(own.settings, running.by_name[own.name].settings, local=False) if own else ""
        )
        if key or file.team != running.team or own is None:
            raise InputError("fixed", _fixed(key or "leader", "the running team"))
        if problem := self._library.problem(file):
            raise InputError("revision", problem)
        for member in file.members:
            ballot = roll.ballots.get(member.name) if roll.present(member.name) else None
            if ballot and (key := differing(member.settings, ballot.settings, local=True)):
                raise InputError("fixed", _fixed(key, member.name))
        revision = replace(edits.applied(running, file), files=(*running.files, *file.files[:1]))
        if problem := self._library.problem(edits.without_gains(revision)):
            raise InputError("revision", problem)
        newcomers = tuple(name for name in file.by_name if name not in running.active)
        for known in running.outside if waiting.newcomers else ():
            if known.name in newcomers and known.standing.parked:
                raise _Refusal(f"{known.name} has left in the meantime: {known.note}")
        self._require_present(
            newcomers, "Start its nodes on this file, or take it out of the file."
        )
        unknown = [
            name
            for name in newcomers
            if name not in running.by_name
            or running.by_name[name].standing is not Standing.NEW
            or running.by_name[name].settings != file.by_name[name].settings
        ]
        if not unknown:
            waiting.newcomers = newcomers
            joined = f", and {first_few(newcomers)} joined" * bool(newcomers)
            return Draft(revision, f"a team file was applied{joined}", joining=newcomers)
        shown = replace(running, files=revision.files)
        shown = edits.with_members(shown, (_newcomer(running, file.by_name[n]) for n in unknown))
        return Draft(shown, f"{first_few(unknown)} may excite", last=False)

    # What every change needs

    def _ready(self, running: Revision, draft: Draft) -> Draft:
        """The draft, once all who must vote on it can."""
        revision, ballots = edits.without_gains(draft.revision), self._roll.ballots
        if problem := self._library.problem(revision):
            raise InputError("revision", problem)
        self._require_present(revision.active, "Bring it back, or `ddc drop` it.")
        for name in revision.active:
            ballot = ballots[name]
            if ballot.finished:
                raise _Refusal(ballot.failure or f"The run of {name} is over.")
            if name in draft.joining and (ballot.hold or not ballot.has_data):
                raise _unready(name, ballot.hold)
        unready = [name for name in revision.active if not ballots[name].has_data]
        shrinks = set(revision.active) < set(running.active) or not draft.last
        if unready and (
            draft.joining or (not shrinks and any(b.gain.size for b in ballots.values()))
        ):
            raise _unready(unready[0], ballots[unready[0]].hold)
        return draft._replace(revision=replace(revision, checked=not unready))

    def _require_present(self, names: Sequence[str], remedy: str) -> None:
        for name in names:
            if not self._roll.present(name):
                raise _NotYet(Result.WORKING, f"{name} does not answer. {remedy}", missing=True)


def _unready(name: str, hold: str) -> _NotYet:
    if hold:
        return _NotYet(Result.BLOCKED, f"{name} holds: {hold}")
    return _NotYet(Result.WORKING, f"{name} gathers its data")


def _newcomer(running: Revision, member: Member) -> Member:
    """A file's robot as it waits outside. The links that it had in the team stay mended."""
    old = running.by_name.get(member.name)
    hears, weights = (old.hears, old.weights) if old else ((), member.weights[:0])
    return replace(member, standing=Standing.NEW, note="", hears=hears, weights=weights)


def _fixed(key: str, whose: str) -> str:
    return (
        f"`{key}` differs from what {whose} was started with, and cannot change while it runs. "
        "Put it back, or restart those nodes on this file."
    )
