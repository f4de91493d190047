"""Who may drive a leader by hand, and for how long."""

import math
from collections import deque

from ddc_consensus.consensus.messages import Stick

_MOST_BARRED = 256

_LET_GO = "let go first, and then drive again"


class Helm:
    """Holds the one stick that is obeyed, for ``patience`` seconds after its last message.

    A stick that was refused or interrupted must be let go before it counts again. So a key that is
    held through a stop does not drive off with the start.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._stick: Stick | None = None
        self._heard_at = self._others_at = -math.inf
        self._barred: deque[str] = deque(maxlen=_MOST_BARRED)

    def stick(self, now: float) -> Stick | None:
        """The stick to obey, if there is one."""
        return self._stick if now - self._heard_at < self._patience else None

    def take(self, stick: Stick, obstacle: str, now: float) -> str:
        """Take a message, unless there is an ``obstacle``. Returns why it is refused, if it is."""
        held, source, refusal = self.stick(now), stick.source, ""
        if stick.pushed:
            taken = held is not None and held.source != source
            if not (refusal := obstacle or self._objection(stick, taken, now)):
                self._stick, self._heard_at = stick, now
                return ""
        if source in self._barred:
            self._barred.remove(source)
        if refusal:
            self._barred.append(source)
        if self._stick is not None and self._stick.source == source:
            self._stick = None
        return refusal

    def interrupt(self) -> None:
        """Obey the present stick no longer, though it may only have fallen silent."""
        if self._stick is not None:
            self._barred.append(self._stick.source)
        self._stick = None

    def give_way(self, now: float) -> None:
        """Note that another node commands the vehicle."""
        self._others_at = now

    def _objection(self, stick: Stick, taken: bool, now: float) -> str:
        if not all(abs(share) <= 1 for share in (stick.forward, stick.left, stick.turn)):
            return "each share of a limit must be from -1 to 1"
        if now - self._others_at < self._patience:
            return "another node publishes on its `cmd_vel`"
        if taken:
            return "somebody else drives it"
        return _LET_GO * (stick.source in self._barred)
