"""The executables that the launch files start, and that `ros2 run` can."""

import argparse
import contextlib
import os
import sys
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import NoReturn

from ddc_consensus.errors import DdcError, InputError
from ddc_consensus.nodes.processes.leaving import leave
from ddc_consensus.nodes.processes.signals import EndRequest, launching_parent
from ddc_consensus.threads import use_one_math_thread

_FOR_THE_TEAM = "monitor", "gazebo"


def execute(executable: str, arguments: list[str] | None = None) -> NoReturn:
    """Run one executable. Its status is 1 if its robot failed, and 2 for bad input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    split = arguments.index("--ros-args") if "--ros-args" in arguments else len(arguments)
    options = _parser(executable).parse_args(arguments[:split])
    # Before the slow imports, so that an early Ctrl-C is clean too.
    request = EndRequest(options.end_with or launching_parent())
    use_one_math_thread()
    try:
        status = _run(executable, options, arguments[split:], request)
    except DdcError as error:
        _say_to_parent(f"ddc: {error}")
        status = error.exit_status
    except BrokenPipeError:  # Launch has died, and nobody reads the summary.
        status = 1
    leave(status)
    # Everything is closed. Unloading SciPy can outlast launch's patience on a busy host.
    os._exit(status)


# The entry points that setup.py installs.
plant = partial(execute, "plant")
robot = partial(execute, "robot")
driver = partial(execute, "driver")
pilot = partial(execute, "pilot")
monitor = partial(execute, "monitor")
gazebo = partial(execute, "gazebo")


def _parser(executable: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(executable, epilog="The other options are those of `ddc run`.")
    parser.add_argument("--team", dest="team_file", type=Path, required=True, help="the team file")
    needed = executable not in _FOR_THE_TEAM
    parser.add_argument("--name", action="append", required=needed, help="the robot's name")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--speed", default="1")
    parser.add_argument("--no-sim", dest="sim", action="store_false")
    parser.add_argument("--out", type=Path)
    parser.add_argument("--reuse", type=Path)
    parser.add_argument("--sim-time", action="store_true")
    parser.add_argument("--gazebo", action="store_true", default=executable == "gazebo")
    parser.add_argument("--world", type=Path)
    parser.add_argument("--window", action="store_true")
    parser.add_argument("--verbose", action="store_true")
    parser.add_argument("--strict", action="store_true", help="a monitor exits as `ddc run` does")
    parser.add_argument("--end-with", type=int, help=argparse.SUPPRESS)
    parser.add_argument("--end-with-stdin", action="store_true", help=argparse.SUPPRESS)
    return parser


def _say_to_parent(line: str) -> None:
    """Add a line to those of `ddc run`, whose terminal or pipe may have gone."""
    with contextlib.suppress(OSError):
        print(line, file=sys.stderr, flush=True)


def _run(
    executable: str, options: argparse.Namespace, ros_arguments: list[str], request: EndRequest
) -> int:
    from ddc_consensus.nodes import require_ros
    from ddc_consensus.nodes.processes.child import stdin_closed
    from ddc_consensus.nodes.processes.plan import Job, Process, parse_speed, plan, require_robot

    given = {field.name for field in fields(Job)} & set(vars(options)) - {"speed"}
    job = Job(speed=parse_speed(options.speed), **{name: getattr(options, name) for name in given})
    team = job.load()
    names = [""] if executable in _FOR_THE_TEAM else options.name
    planned, processes = plan(team), [Process(executable, name) for name in names]
    if executable == "crowd":
        processes = [process for process in planned if process.robot in names]
    for process in processes:
        if process.robot:
            require_robot(team, process.robot)
        if process not in planned:
            raise InputError("argument", f"{team.path} gives {process.robot} no {executable}.")
    require_ros()
    from ddc_consensus.nodes.runner import run

    def ended() -> bool:
        return request.made or (options.end_with_stdin and stdin_closed())

    say = _say_to_parent if options.end_with_stdin else None
    result = run(team, job, processes, ended, ros_arguments, say, spread=executable == "crowd")
    if result.outcome is None:  # Only a monitor judges and records.
        return int(result.failed)
    from ddc_consensus.report.summary import advice, plot_and_point, summary

    lines = summary(team, result.outcome, verbose=options.verbose)
    print(*lines, *filter(None, [result.outcome.reason]), sep="\n", flush=True)
    if result.recorded is not None:
        print(*plot_and_point(result.recorded), sep="\n", flush=True)
    elif not options.verbose:
        print(
            *advice(result.outcome, out="out:=DIR", verbose="verbose:=true"), sep="\n", flush=True
        )
    return int(result.failed or (options.strict and not result.outcome.succeeded))
