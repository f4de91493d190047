"""The further processes of `ddc run`. The drivers have one, to outlive a crash and send zero.

The parent holds the child's standard input open. However the parent ends, the pipe closes.
"""

import contextlib
import functools
import os
import select
import subprocess
import sys
from collections.abc import Callable, Iterator

from ddc_consensus.errors import DdcError
from ddc_consensus.nodes.processes.leaving import on_leaving
from ddc_consensus.nodes.processes.plan import Job, Process
from ddc_consensus.text import first_few

_EXIT_TIMEOUT = 10.0
"""Seconds that the child gets to send zero and end."""


def stdin_closed() -> bool:
    """In the child: whether the parent has gone. The parent never writes."""
    return bool(select.select([sys.stdin], [], [], 0)[0])


def _start(job: Job, executable: str, names: list[str]) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "ddc_consensus.nodes", executable, "--end-with-stdin"]
    # In a session of its own, Ctrl-Z cannot suspend the drivers together with the robots.
    return subprocess.Popen(
        command + job.arguments(names), stdin=subprocess.PIPE, stdout=2, start_new_session=True
    )


def _end(child: subprocess.Popen[bytes]) -> None:
    assert child.stdin is not None
    child.stdin.close()
    try:
        child.wait(timeout=_EXIT_TIMEOUT)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


@contextlib.contextmanager
def crowd_processes(job: Job, crowds: list[list[str]]) -> Iterator[Callable[[], bool]]:
    """Run each crowd's robots and plants. Yields a test of whether one of them has ended.

    They leave ROS while this process does, as that takes seconds.
    """
    children = [_start(job, "crowd", names) for names in crowds]
    with contextlib.ExitStack() as pipes:
        for child in children:
            pipes.push(child.stdin or contextlib.nullcontext())
            on_leaving(functools.partial(_end, child))
        yield lambda: any(child.poll() is not None for child in children)
        for names, child in zip(crowds, children, strict=True):
            if status := child.poll():
                problem = f"The process of {first_few(names)} ended with status {status}"
                raise DdcError("crowd", f"{problem}. If no reason stands above, it was killed.")


@contextlib.contextmanager
def child_process(
    job: Job, executable: str, processes: list[Process]
) -> Iterator[Callable[[], bool]]:
    """Run those of ``processes`` that are ``executable``. Yields a test of whether they ended."""
    names = [process.robot for process in processes if process.executable == executable]
    if not names:
        yield lambda: False
        return
    child = _start(job, executable, names)
    try:
        yield lambda: child.poll() is not None
    finally:
        _end(child)
    if child.returncode and executable == "gazebo":
        raise DdcError("gazebo", "Gazebo did not run to the end, for the reason above.")
    if child.returncode == DdcError.exit_status:
        raise DdcError("drivers", "The drivers refused to run, for the reason above.")
    if child.returncode:
        raise DdcError(
            "drivers",
            f"The drivers' process ended with status {child.returncode}. If it was killed, a base "
            "may still obey its last command: stop the robots by other means.",
        )


@contextlib.contextmanager
def console_process() -> Iterator[None]:
    """Run `ddc console`, whose end or failure means nothing to the run."""
    command = [sys.executable, "-m", "ddc_consensus", "console", f"--end-with={os.getpid()}"]
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True)
    try:
        yield
    finally:
        child.terminate()
        try:
            child.wait(timeout=_EXIT_TIMEOUT)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
