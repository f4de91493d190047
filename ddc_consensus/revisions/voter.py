"""One robot's part in a change: it tries the proposal, promises, and holds until it is decided.

Two rules keep a team safe whatever becomes of these messages, and they lie elsewhere: a robot
steers only under a gain that its group has certified for its role, and only by states that carry
its own revision's digest. The promise adds that nobody switches while a neighbour still steers.
"""

from collections.abc import Callable
from typing import Protocol

from ddc_consensus.revisions.library import Library
from ddc_consensus.revisions.messages import Bulletin, is_stale
from ddc_consensus.team import Revision, Standing
from ddc_consensus.team.fingerprints import differing


class Seat(Protocol):
    """What a voter asks of its robot."""

    def try_out(self, proposal: Revision | None) -> None:
        """Begin to certify a gain for a proposal, beside the running one. None ends that."""

    def switch(self, revision: Revision) -> None:
        """Take a role in a revision, with what trying it has brought."""


class Voter:
    """Follows the leader's bulletins. ``send`` publishes a revision that the leader lacks."""

    def __init__(
        self, name: str, library: Library, seat: Seat, send: Callable[[Revision], None]
    ) -> None:
        self.running = library.first
        self.proposal: Revision | None = None
        self.promised = False
        """It has agreed to the proposal. That stands until it hears the outcome."""
        self.closed = 0
        """Every proposal up to this number has been decided."""
        self.bulletin: Bulletin | None = None
        self.settings = library.first.by_name[name].settings
        self._name, self._library, self._seat, self._send = name, library, seat, send
        self._misfit = ""

    @property
    def active(self) -> bool:
        """Whether the robot is in the team."""
        return self._name in self.running.active

    @property
    def overtaken(self) -> bool:
        """Whether the leader has announced a revision that should replace the robot's."""
        news, running = self.bulletin, self.running
        if news is None or news.running == running.digest:
            return False
        return news.number > running.number or (news.number == running.number and news.established)

    @property
    def hold(self) -> str:
        """Why the state of the team forbids this robot to move, if it does."""
        news, name = self.bulletin, self._name
        if self._misfit:
            return self._misfit
        if news is not None and self.overtaken:
            return f"waiting for revision {news.number} from {news.leader}"
        if self.promised and self.proposal is not None:
            return f"it has agreed to revision {self.proposal.number}, and waits for the outcome"
        member = self.running.by_name.get(name)
        if member is None:
            return "it is not in the running team. `ddc apply` takes it in"
        if member.standing is Standing.LOST:
            return f"the team has gone on without it: {member.note}"
        if member.standing is Standing.DROPPED:
            return f"it is outside the team: {member.note}"
        if not member.active and (news is None or name not in news.seen):
            return "it waits until every robot's safety filter sees it"
        if not member.active and news is not None and not news.started:
            return "waiting for `ddc start`"
        return news.hold if news is not None and member.active else ""

    def on_bulletin(self, message: Bulletin) -> None:
        """Take a bulletin of the robot's own team."""
        if not is_stale(message, self.bulletin):
            self.bulletin = message
            self.settle()

    def settle(self) -> None:
        """Act on the last bulletin, as far as the revisions that it names have come."""
        news = self.bulletin
        if news is None:
            return
        if self.overtaken and (revision := self._library.get(news.running)) is not None:
            self._switch(revision)
        if news.running != self.running.digest:
            return
        self.closed = max(self.closed, news.closed)
        if self.proposal is not None and self.proposal.number <= self.closed:
            self._consider(None)
        offered = self._library.get(news.proposal)
        newest = self.proposal.number if self.proposal else self.closed
        if offered is not None and offered.number > newest:
            self._consider(offered)

    def remind(self) -> None:
        """Call regularly: gives a leader's node that has restarted the revision back."""
        news, running = self.bulletin, self.running
        if news is not None and news.running != running.digest and not self.overtaken:
            self._send(running)

    def _consider(self, proposal: Revision | None) -> None:
        self.proposal, self.promised = proposal, False
        self._seat.try_out(proposal)

    def _switch(self, revision: Revision) -> None:
        self.running, self.closed = revision, max(self.closed, revision.number)
        member = revision.by_name.get(self._name)
        key = differing(member.settings, self.settings, local=False) if member else ""
        self._misfit = key and (
            f"its `{key}` is not what the team has on record. Restart it with that, or `ddc drop` "
            "it and `ddc apply` its file"
        )
        self._seat.switch(revision)
        self._consider(None)
