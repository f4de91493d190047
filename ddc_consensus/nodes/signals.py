"""Turns Ctrl-C, SIGTERM and a closed terminal into a request to end.

rclpy's own handlers invalidate the context, after which a last zero could not be published.
"""

from __future__ import annotations

import signal
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class EndRequest:
    """Installs the handlers. ``made`` is true once one of the signals has come."""

    def __init__(self) -> None:
        self.made = False
        for number in _SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._take)

    def _take(self, number: int, frame: FrameType | None) -> None:
        self.made = True

    def ignore_further(self) -> None:
        """Call on the way out: Python drops its handlers before the process has ended."""
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
