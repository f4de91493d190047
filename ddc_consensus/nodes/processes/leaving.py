"""The last thing that a process does: it leaves ROS, and ends even if that hangs.

Fast DDS can deadlock while it takes its endpoints down, and rclpy holds Python's lock meanwhile.
So that is put off until all else is done, and a timer of the C library watches over it.
"""

import contextlib
import ctypes
import sys
from collections.abc import Callable

PATIENCE = 5
"""Seconds that leaving may take. Others take a process that is cut short for a killed one."""

_CLOCK_MONOTONIC, _SIGEV_THREAD = 1, 2

_steps: list[Callable[[], None]] = []


class _Event(ctypes.Structure):
    """Linux's `struct sigevent`, which has 64 bytes."""

    _fields_ = (
        ("value", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_byte * 52),
    )


def on_leaving(step: Callable[[], None]) -> None:
    """Have ``leave`` call ``step``."""
    _steps.append(step)


def leave(status: int) -> None:
    """Call just before the process ends. It ends with ``status`` after ``PATIENCE`` at most."""
    if not _steps:
        return
    for stream in sys.stdout, sys.stderr:
        with contextlib.suppress(OSError):
            stream.flush()
    _exit_later(status)
    while _steps:
        _steps.pop()()


def _exit_later(status: int) -> None:
    library = ctypes.CDLL(None)
    if sys.platform != "linux" or not hasattr(library, "timer_create"):
        return
    event = _Event(status, 0, _SIGEV_THREAD, ctypes.cast(library._exit, ctypes.c_void_p))
    timer, once = ctypes.c_void_p(), (ctypes.c_long * 4)(0, 0, PATIENCE, 0)
    if not library.timer_create(_CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)):
        library.timer_settime(timer, 0, once, None)
