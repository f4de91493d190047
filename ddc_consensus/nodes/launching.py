"""The launch description that all of our launch files return."""

import difflib
import os
import sys
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit, OnProcessIO
from launch.logging import get_logger
from launch_ros.actions import Node

from ddc_consensus.errors import DdcError, InputError
from ddc_consensus.nodes.launch_ending import LaunchEnding
from ddc_consensus.nodes.processes.claims import require_unclaimed
from ddc_consensus.nodes.processes.plan import Job, bundles, parse_speed, plan, remarks
from ddc_consensus.runs.writer import require_writable
from ddc_consensus.team.examples import find_team_file, which_file

_PACKAGE = "ddc_consensus"
_LOADING = 5.0
"""Seconds between lines while no node has said anything."""

_TEAM = "The team file, or the name of an example."
_ARGUMENTS = {
    "steps": ("", "Steps of following, after which the launch ends. Empty: until Ctrl-C."),
    "speed": ("1", "Pace linear plants or Gazebo at this many times real time; `max`: unpaced."),
    "only": ("", "Start the nodes of this robot alone."),
    "sim": ("true", "`false` starts no plants: the robots are real."),
    "out": ("", "Record the run in this folder."),
    "reuse": ("", "Learn from the data of this recorded run in place of exciting."),
    "rviz": ("false", "`true` starts RViz on the team's markers."),
    "console": ("false", "`true` serves a live page, and prints its address."),
    "verbose": ("false", "`true` ends with every gain and every assumption."),
    "use_sim_time": ("false", "`true` goes by a simulator's /clock."),
    "strict": ("false", "`true` exits with 1 or 2 after a failure or a refusal, as `ddc` does."),
}
_GAZEBO_ARGUMENTS = {
    "world": ("", "A folder from `ddc world`. Empty: a fresh world."),
    "window": ("false", "`true` shows Gazebo's window."),
}


def describe_launch(example: str | None = None, *, gazebo: bool = False) -> Any:
    """Launch the file in the argument `team`, which defaults to ``example`` of `config/`."""
    default = None if example is None else str(_config(example))
    arguments = _ARGUMENTS | (_GAZEBO_ARGUMENTS if gazebo else {})
    return LaunchDescription(
        [
            DeclareLaunchArgument("team", default_value=default, description=_TEAM),
            *(
                DeclareLaunchArgument(name, default_value=value, description=meaning)
                for name, (value, meaning) in arguments.items()
            ),
            OpaqueFunction(function=_start, args=[gazebo]),
        ]
    )


def _config(name: str) -> Path:
    return Path(get_package_share_directory(_PACKAGE), "config", name)


def _start(context: Any, gazebo: bool) -> list[Any]:
    try:
        actions = _actions(context.launch_configurations, gazebo)
    except DdcError as error:
        _say(f"ddc: {error}")
        return LaunchEnding({}, strict=False, status=error.exit_status).actions()
    return [*_fill_the_silence(context, actions), *actions]


def _fill_the_silence(context: Any, actions: list[Any]) -> list[Any]:
    """Say now and then that the nodes are loading, until one of them speaks or ends."""
    loop, ours = context.asyncio_loop, set(actions)
    timer: Any

    def remind() -> None:
        nonlocal timer
        get_logger("launch.user").info("the nodes are still loading")
        timer = loop.call_later(_LOADING, remind)

    def heard(event: Any, *_: Any) -> None:
        if event.action in ours:
            timer.cancel()

    timer = loop.call_later(_LOADING, remind)  # Unlike a TimerAction, it keeps no launch alive.
    handlers = OnProcessIO(on_stderr=heard), OnProcessExit(on_exit=heard)
    return [RegisterEventHandler(handler) for handler in handlers]


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _actions(values: dict[str, str], gazebo: bool) -> list[Any]:
    steps = values["steps"].strip()
    if steps and not (steps.isascii() and steps.isdigit()):
        raise InputError("argument", f"`steps` must be a whole number, 0 or more, not {steps!r}.")
    given = os.path.expanduser(values["team"])
    team_file = find_team_file(given)
    for line in which_file(given, team_file):
        _say(line)
    job = Job(
        team_file=team_file,
        steps=int(steps) if steps else None,
        speed=parse_speed(values["speed"]),
        sim=_flag(values, "sim"),
        out=_path(values, "out"),
        reuse=_path(values, "reuse"),
        sim_time=_flag(values, "use_sim_time"),
        gazebo=gazebo,
        world=_path(values, "world") if gazebo else None,
        window=gazebo and _flag(values, "window"),
    )
    team, only = job.load(), values["only"] or None
    rviz, console = _flag(values, "rviz"), _flag(values, "console")
    watched = only is None or rviz or console or job.out is not None
    processes = plan(team, only, monitor=watched)
    require_unclaimed(processes)
    job.saved(team, processes)  # A bad log is refused here, before any node starts.
    job.require_gazebo(team, _say)
    if job.out is not None:
        require_writable(job.out)
    strict = _flag(values, "strict")
    # The monitor of one robot's launch may end long before the team does.
    flags = [f"--end-with={os.getpid()}"] + ["--strict"] * (strict and only is None)
    flags += ["--verbose"] * _flag(values, "verbose")
    nodes = {_rviz(job): "rviz2"} if rviz else {}
    if console:
        nodes[_console()] = "console"
    for executable, names in bundles(processes):
        node = Node(
            package=_PACKAGE,
            executable=executable,
            exec_name=".".join(filter(None, (names[0], executable))),
            arguments=job.arguments(names) + flags,
            output="screen",
        )
        nodes[node] = executable
    lines = [LogInfo(msg=line) for line in (*_misspelt(values), *remarks(team, job))]
    return [*LaunchEnding(nodes, strict=strict).actions(), *lines, *nodes]


def _misspelt(values: dict[str, str]) -> list[str]:
    """Point out likely typos. They are not refused: they may belong to a file that includes us."""
    return [
        f"`{name}` is not an argument of this launch file, and is ignored. Did you mean `{near}`?"
        for name in values
        for near in difflib.get_close_matches(name, ["team", *_ARGUMENTS, *_GAZEBO_ARGUMENTS], 1)
        if near != name
    ]


def _rviz(job: Job) -> Any:
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        raise InputError(
            "argument", "`rviz:=true` needs the ROS 2 package rviz2. Install it, or leave that out."
        ) from None
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(_config("team.rviz"))],
        parameters=[{"use_sim_time": job.sim_time or job.gazebo}],
    )


def _console() -> Any:
    command = [sys.executable, "-m", _PACKAGE, "console", f"--end-with={os.getpid()}"]
    return ExecuteProcess(cmd=command, name="console", output="screen")


def _path(values: dict[str, str], name: str) -> Path | None:
    return Path(values[name]).expanduser() if values[name] else None


def _flag(values: dict[str, str], name: str) -> bool:
    word = values[name].strip().lower()
    if word not in ("true", "1", "false", "0"):
        raise InputError("argument", f"`{name}` must be true or false, not {values[name]!r}.")
    return word in ("true", "1")
