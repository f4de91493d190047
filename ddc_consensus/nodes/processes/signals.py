"""Turns Ctrl-C, SIGTERM, a closed terminal and a dead launch into a request to end.

rclpy's own handlers invalidate the context, after which a last zero could not be published.
"""

import os
import signal
from pathlib import Path
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class EndRequest:
    """Installs the handlers. The end of the process ``owner`` is a request too."""

    def __init__(self, owner: int | None = None) -> None:
        self._made = False
        self._owner = owner
        for number in _SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._take)
        # While OSQP solves, it has a handler of its own, which would keep a Ctrl-C from us.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})

    @property
    def made(self) -> bool:
        """Whether the process is to end."""
        orphaned = self._owner is not None and not _alive(self._owner)
        self._made |= orphaned or signal.SIGINT in signal.sigpending()
        return self._made

    def _take(self, number: int, frame: FrameType | None) -> None:
        self._made = True

    def ignore_further(self) -> None:
        """Call on the way out: Python drops its handlers before the process has ended."""
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def launching_parent() -> int | None:
    """The parent process, if it is `ros2 launch`. That leaves its children when it is killed."""
    parent = os.getppid()
    try:
        words = Path(f"/proc/{parent}/cmdline").read_bytes().split(b"\0")
    except OSError:
        return None
    pairs = zip(map(os.path.basename, words), words[1:], strict=False)
    return parent if (b"ros2", b"launch") in pairs else None


def _alive(process: int) -> bool:
    try:
        os.kill(process, 0)
        status = Path(f"/proc/{process}/stat").read_bytes()
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return status.rpartition(b")")[2].split()[:1] != [b"Z"]
