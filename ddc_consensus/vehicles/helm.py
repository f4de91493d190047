"""Who may drive a leader by hand, and for how long."""

import math

from ddc_consensus.consensus.messages import Stick

_FORGOTTEN = 2.0
"""Seconds of silence after which a stick counts as let go, though its zeros never came."""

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
        self._barred: dict[str, float] = {}

    def stick(self, now: float) -> Stick | None:
        """The stick to obey, if there is one."""
        return self._stick if now - self._heard_at < self._patience else None

    def take(self, stick: Stick, obstacle: str, now: float) -> str:
        """Take a message, unless there is an ``obstacle``. Returns why it is refused, if it is."""
        self._barred = {name: at for name, at in self._barred.items() if now - at < _FORGOTTEN}
        held = self.stick(now)
        own = held is not None and held.source == stick.source
        refusal = ""
        if not stick.pushed:
            self._barred.pop(stick.source, None)
        elif refusal := obstacle or self._objection(stick, held is not None and not own, now):
            self._barred[stick.source] = now
        else:
            self._stick, self._heard_at = stick, now
            return ""
        if own:
            self._stick = None
        return refusal

    def interrupt(self, now: float) -> None:
        """Obey the present stick no longer."""
        if self._stick is not None and now - self._heard_at < _FORGOTTEN:
            self._barred[self._stick.source] = now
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
