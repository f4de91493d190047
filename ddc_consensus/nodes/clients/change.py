"""The node behind `ddc apply`, `ddc formation` and `ddc drop`."""

import math
from collections.abc import Callable
from dataclasses import replace

from ddc_consensus.consensus.messages import Phase, Status
from ddc_consensus.errors import InputError
from ddc_consensus.nodes.clients.switch import ask_switch
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.shared import listen_shared, shared_sender
from ddc_consensus.nodes.wire import listen
from ddc_consensus.revisions.messages import Answer, Bulletin, Request, Result
from ddc_consensus.revisions.petition import Petition
from ddc_consensus.text import first_few

_LOOKING = 1.5
"""Seconds after the first leader's bulletin in which that of another team may yet come."""


class ChangeClient(HostedNode):
    """Repeats a request to its team's leader. ``say`` takes what the change waits for."""

    def __init__(self, host: Host, request: Request, say: Callable[[str], None]) -> None:
        super().__init__(host, "ddc_change")
        self.sent = False
        self.progressed_at = host.now()
        """When the leader last said that it is at work on the request."""
        self._petition, self._say = Petition(request), say
        self._send = shared_sender(self, Request)
        self._teams: dict[str, Bulletin] = {}
        self._found_at = math.inf
        self._said: set[str] = set()
        self._statuses: dict[str, Status | None] = {}
        self._starters: dict[str, Callable[[], bool] | None] = {}
        listen_shared(self, Bulletin, self._take)

    @property
    def answer(self) -> Answer | None:
        """The leader's last word on the request."""
        return self._petition.answer

    def tick(self, now: float) -> None:
        """Ask, until the answer is final."""
        if not (self.sent or self._choose_team(now)):
            return
        if (request := self._petition.repeat(now)) is not None:
            if not self.sent:
                self.sent, self.progressed_at = True, now
            self._send(request)
            self._start_newcomers(self._teams[request.leader])

    def _choose_team(self, now: float) -> bool:
        """That of the file's leader; or else the only one, or the only one with these robots."""
        request, teams = self._petition.request, self._teams
        if request.leader in teams:
            return True
        if now - self._found_at < _LOOKING:
            return False
        names = {*request.names, *request.file.by_name}
        leaders = [name for name, news in teams.items() if names & set(news.members)] or list(teams)
        if len(leaders) > 1:
            raise InputError(
                "argument",
                f"Several teams run in this domain, led by {first_few(sorted(leaders))}. Edit the "
                "file of the one that you mean, and use `ddc apply`.",
            )
        self._petition = Petition(replace(request, leader=leaders[0]))
        self._petition.on_bulletin(teams[leaders[0]])
        return True

    def _take(self, news: Bulletin, now: float) -> None:
        self._teams[news.leader], self._found_at = news, min(self._found_at, now)
        self._petition.on_bulletin(news)
        if (answer := self.answer) is None or answer not in news.answers or answer.result.final:
            return
        if answer.result is Result.WORKING:
            self.progressed_at = now
        if answer.reason and answer.reason not in self._said:
            self._said.add(answer.reason)
            self._say(answer.reason)

    def _start_newcomers(self, news: Bulletin) -> None:
        """In a started team, lift the latch of each newcomer that has never been started."""
        for name in news.seen:
            if name in self._petition.request.file.by_name and name not in self._statuses:
                self._statuses[name], self._starters[name] = None, ask_switch(self, name)
                listen(
                    self, Status, name, lambda who, status, _: self._statuses.update({who: status})
                )
            status, starter = self._statuses.get(name), self._starters.get(name)
            fresh = status is not None and status.phase is Phase.WAITING
            if starter is not None and fresh and news.started and starter():
                self._starters[name] = None
