"""The asking side of a change: one request, repeated until its answer is final."""

import math
from dataclasses import replace

from ddc_consensus.revisions.messages import HEARTBEAT, Answer, Bulletin, Request, Result


class Petition:
    """Addresses each repeat to one process of the leader's node.

    A process that restarts has forgotten its refusals, and must not carry one out on a late repeat.
    For the same reason, a refusal is void once a later process has been asked.
    """

    def __init__(self, request: Request) -> None:
        self.request = request
        self.answer: Answer | None = None
        self._heard: int | None = None
        self._asked: list[int] = []
        self._sent_at = -math.inf

    @property
    def decided(self) -> bool:
        """Whether the answer is final."""
        return self.answer is not None and self.answer.result.final

    def on_bulletin(self, news: Bulletin) -> None:
        """Take a bulletin of any team."""
        if news.leader != self.request.leader or self.decided:
            return
        self._heard, current = news.incarnation, self._asked[-1:] == [news.incarnation]
        for answer in news.answers:
            if answer.id == self.request.id and (current or answer.result is Result.DONE):
                self.answer = answer

    def repeat(self, now: float) -> Request | None:
        """What to publish, if anything."""
        if self.decided or self._heard is None or now - self._sent_at < HEARTBEAT:
            return None
        if self._heard not in self._asked:
            self._asked.append(self._heard)
        self._sent_at = now
        return replace(self.request, incarnation=self._heard)
