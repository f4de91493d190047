"""The launch description that all of our launch files return."""

from __future__ import annotations

import difflib
import sys
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit
from launch_ros.actions import Node

from ddc_consensus.errors import DdcError, InputError
from ddc_consensus.logs.run_writer import require_writable
from ddc_consensus.nodes.plan import Job, Process, parse_speed, plan, remarks

_PACKAGE = "ddc_consensus"
_MONITOR_PATIENCE = 10.0
"""Seconds that the monitor gets to end by itself once the robots have."""

_ARGUMENTS = {
    "steps": ("", "Steps of following, after which the launch ends. Empty: until Ctrl-C."),
    "speed": ("1", "Pace linear plants at this many times real time; `max` removes the pacing."),
    "only": ("", "Start the nodes of this robot alone."),
    "sim": ("true", "`false` starts no plants: the robots are real."),
    "out": ("", "Record the run in this folder."),
    "reuse": ("", "Learn from the data of this recorded run in place of exciting."),
    "rviz": ("false", "`true` starts RViz on the team's markers."),
}


def describe_launch(example: str | None = None) -> Any:
    """Launch the file in the argument `team`, which defaults to ``example`` of `config/`."""
    default = None if example is None else str(_config(example))
    return LaunchDescription(
        [
            DeclareLaunchArgument("team", default_value=default, description="The team file."),
            *(
                DeclareLaunchArgument(name, default_value=value, description=meaning)
                for name, (value, meaning) in _ARGUMENTS.items()
            ),
            OpaqueFunction(function=_start),
        ]
    )


def _config(name: str) -> Path:
    return Path(get_package_share_directory(_PACKAGE), "config", name)


def _start(context: Any) -> list[Any]:
    try:
        return _actions(context.launch_configurations)
    except DdcError as error:
        print(f"ddc: {error}", file=sys.stderr)
        raise SystemExit(error.exit_status) from None


def _actions(values: dict[str, str]) -> list[Any]:
    steps = values["steps"].strip()
    if steps and not (steps.isascii() and steps.isdigit()):
        raise InputError("argument", f"`steps` must be a whole number, 0 or more, not {steps!r}.")
    job = Job(
        team_file=Path(values["team"]).expanduser(),
        steps=int(steps) if steps else None,
        speed=parse_speed(values["speed"]),
        sim=_flag(values, "sim"),
        out=Path(values["out"]).expanduser() if values["out"] else None,
        reuse=Path(values["reuse"]).expanduser() if values["reuse"] else None,
    )
    team, only, rviz = job.load(), values["only"] or None, _flag(values, "rviz")
    processes = plan(team, only, monitor=only is None or rviz or job.out is not None)
    job.saved(team, processes)  # A bad log is refused here, before any node starts.
    viewers = [_rviz()] if rviz else []
    if job.out is not None:
        require_writable(job.out)
    nodes = {
        process: Node(
            package=_PACKAGE,
            executable=process.executable,
            exec_name=".".join(filter(None, (process.robot, process.executable))),
            arguments=job.arguments([process.robot]),
            output="screen",
        )
        for process in processes
    }
    lines = [LogInfo(msg=line) for line in (*_misspelt(values), *remarks(team, job))]
    return [RegisterEventHandler(_ending(nodes)), *lines, *viewers, *nodes.values()]


def _misspelt(values: dict[str, str]) -> list[str]:
    """Point out likely typos. They are not refused: they may belong to a file that includes us."""
    return [
        f"`{name}` is not an argument of this launch file, and is ignored. Did you mean `{near}`?"
        for name in values
        for near in difflib.get_close_matches(name, ["team", *_ARGUMENTS], 1)
        if near != name
    ]


def _rviz() -> Any:
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        raise InputError(
            "argument", "`rviz:=true` needs the ROS 2 package rviz2. Install it, or leave that out."
        ) from None
    return Node(package="rviz2", executable="rviz2", arguments=["-d", str(_config("team.rviz"))])


def _flag(values: dict[str, str], name: str) -> bool:
    word = values[name].strip().lower()
    if word not in ("true", "1", "false", "0"):
        raise InputError("argument", f"`{name}` must be true or false, not {values[name]!r}.")
    return word in ("true", "1")


def _ending(nodes: dict[Process, Any]) -> Any:
    """End the launch when its robots and its monitor have ended, or a node refuses to start."""
    running = {node: process.executable for process, node in nodes.items()}

    def on_exit(event: Any, context: Any) -> Any:
        executable = running.pop(event.action, None)
        if executable is None or context.is_shutdown:
            return None
        if event.returncode == DdcError.exit_status:
            return Shutdown(reason=f"a {executable} refused to run")
        if "robot" in running.values():
            return None
        over = Shutdown(reason="the robots have ended")
        if "monitor" in running.values():
            return TimerAction(period=_MONITOR_PATIENCE, actions=[over])
        return over

    return OnProcessExit(on_exit=on_exit)
