"""Keeps a node that runs on this machine from being started again. It imports no ROS."""

import contextlib
import errno
import os
import socket
from collections.abc import Iterable, Iterator

from ddc_consensus.errors import InputError
from ddc_consensus.nodes.processes.plan import Process


def domain() -> str:
    """The ROS domain of this process."""
    return os.environ.get("ROS_DOMAIN_ID", "").strip().lstrip("0") or "0"


def already_running(process: Process) -> InputError:
    """The refusal of a second start."""
    whose = f" of {process.robot}" if process.robot else ""
    return InputError(
        "taken",
        f"The {process.executable} node{whose} is already running on ROS domain {domain()}. End "
        "that run first, or give this one its own ROS_DOMAIN_ID.",
    )


@contextlib.contextmanager
def claimed(processes: Iterable[Process]) -> Iterator[None]:
    """Hold the names of ``processes``, or refuse. Linux frees them however their holder ends."""
    with contextlib.ExitStack() as held:
        for process in processes:
            if process.executable == "monitor":  # It only watches, so there may be several.
                continue
            try:
                name = f"\0ddc/{domain()}/{process.executable}/{process.robot}"
                held.enter_context(socket.socket(socket.AF_UNIX)).bind(name)
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    raise already_running(process) from None
                held.close()  # No such names here, or too few files: the look on the wire remains.
                break
        yield


def require_unclaimed(processes: Iterable[Process]) -> None:
    """Refuse a run, before any of its nodes starts, if one of them would be refused."""
    for process in processes:
        with claimed([process]):
            pass
