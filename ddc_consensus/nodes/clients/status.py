"""The node behind `ddc status`."""

from ddc_consensus.consensus.messages import Status
from ddc_consensus.nodes.clients.roster import Roster
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.shared import listen_shared
from ddc_consensus.nodes.wire import listen
from ddc_consensus.revisions.messages import Ballot, Bulletin

_SILENCE_TIMEOUT = 3.0
"""Seconds of silence after which a robot counts as missing."""


class StatusClient(HostedNode):
    """Gathers the status of every robot in the domain."""

    def __init__(self, host: Host) -> None:
        super().__init__(host, "ddc_status")
        self.roster = Roster(self)
        self._heard: dict[str, tuple[Status, float]] = {}
        self.ballots: dict[str, Ballot] = {}
        self.bulletins: dict[str, Bulletin] = {}
        """By leader."""
        listen_shared(self, Ballot, lambda each, now: self.ballots.update({each.name: each}))
        listen_shared(self, Bulletin, lambda each, now: self.bulletins.update({each.leader: each}))

    def tick(self, now: float) -> None:
        """Listen to each robot that has appeared."""
        for name in self.roster.discover():
            listen(self, Status, name, self._take)

    def statuses(self) -> dict[str, Status]:
        """The last status of each robot that is still there, or that said goodbye."""
        oldest = self.host.now() - _SILENCE_TIMEOUT
        return {name: s for name, (s, at) in self._heard.items() if at >= oldest or s.finished}

    def _take(self, name: str, status: Status, now: float) -> None:
        self._heard[name] = status, now
