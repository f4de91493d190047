"""Which nodes a team needs. The launch files and `ddc run` both ask here. It imports no ROS."""

import difflib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import InputError
from ddc_consensus.runs.format import later_runs
from ddc_consensus.team import Team, load_team, warnings
from ddc_consensus.team.examples import is_example
from ddc_consensus.text import counted

_MOST_PROCESSES = 24
"""With `LOCALHOST` discovery, Fast DDS finds 32 processes on a machine. Users need some too."""
_LEAST_CROWD, _MOST_CROWDS = 24, 4
"""The fewest lockstep robots that are worth a process of their own, and the most such processes."""


class Process(NamedTuple):
    """An executable of this package, and the robot that it is for; some are for none."""

    executable: str
    robot: str = ""


@dataclass(frozen=True)
class Job:
    """How a team is to be run. ``speed`` is a multiple of real time, or infinity."""

    team_file: Path
    steps: int | None = None
    speed: float = 1.0
    sim: bool = True
    out: Path | None = None
    reuse: Path | None = None
    sim_time: bool = False
    gazebo: bool = False
    world: Path | None = None
    """A folder from `ddc world`, in place of a fresh one."""
    window: bool = False

    def load(self) -> Team:
        """The team, without its plants unless they are to be simulated."""
        team = replace(load_team(self.team_file), sim_time=self.sim_time)
        if self.gazebo and not self.sim:
            raise InputError(
                "argument",
                "Gazebo plays the robots, so they cannot be real too. For a simulator that you "
                "start yourself, run without Gazebo, on simulated time.",
            )
        if self.gazebo and not team.period <= self.speed < math.inf:
            problem = "In Gazebo, `speed` is a real-time factor"
            raise InputError("argument", f"{problem}: give a number from {team.period:g}.")
        if self.world is not None and self.speed != 1:
            raise InputError("argument", "A `world` has its own speed: edit its real_time_factor.")
        if self.gazebo:
            return team.in_gazebo()
        return team if self.sim else team.without_plants()

    def saved(self, team: Team, processes: Sequence[Process]) -> dict[str, Samples]:
        """The samples that take the place of excitation, for the robots among ``processes``."""
        names = tuple(process.robot for process in processes if process.executable == "robot")
        if self.reuse is None and not any(team.robots[name].learning.log for name in names):
            return {}
        from ddc_consensus.runs.saved import saved_samples

        return saved_samples(team, names, self.reuse)

    def require_gazebo(self, team: Team, say: Callable[[str], None]) -> None:
        """Refuse, before any node starts, a job that needs a Gazebo or a world that is not here."""
        if self.gazebo:
            from ddc_consensus.simulation.gazebo.programs import Gazebo, ros_gz_bridge
            from ddc_consensus.simulation.gazebo.world import (
                renders,
                require_placeable,
                require_world,
            )

            if self.world is None:
                require_placeable(team)
            else:
                require_world(self.world)
            gazebo = Gazebo.find(window=self.window)
            if not self.window and renders(team, self.world):
                gazebo.require_rendering()
            if ros_gz_bridge() is None:
                gazebo.relay(say)

    def arguments(self, robots: list[str]) -> list[str]:
        """The command line that gives this job to an executable."""
        values = {"team": self.team_file, "steps": self.steps, "speed": self.speed}
        values |= {"out": self.out, "reuse": self.reuse, "world": self.world}
        switches = {"no-sim": not self.sim, "sim-time": self.sim_time}
        switches |= {"gazebo": self.gazebo, "window": self.window}
        flags = [f"--{flag}={value}" for flag, value in values.items() if value is not None]
        flags += [f"--{flag}" for flag, is_on in switches.items() if is_on]
        return flags + [f"--name={name}" for name in robots if name]


def parse_speed(text: str) -> float:
    """Read a `speed`: a positive number, or `max`."""
    try:
        speed = math.inf if text.strip().lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 1e-3:
        raise InputError("argument", f"`speed` must be `max` or a number from 0.001, not {text!r}.")
    return speed


def require_robot(team: Team, name: str) -> None:
    """Refuse a name that the team does not have."""
    if name not in team.robots:
        near = difflib.get_close_matches(name, team.robots, 1)
        hint = f"Did you mean {near[0]}?" if near else f"Its leader is {team.leader}."
        raise InputError("argument", f"{team.path} has no robot {name!r}. {hint}")


def plan(team: Team, only: str | None = None, *, monitor: bool = True) -> list[Process]:
    """The processes of the whole team, or of the robot ``only``."""
    if only is not None:
        require_robot(team, only)
    if only is not None and team.gazebo:
        raise InputError("argument", "Gazebo runs the whole team: leave out `only`.")
    processes = [Process("monitor")] * monitor + [Process("gazebo")] * team.gazebo
    for name in team.robots if only is None else (only,):
        robot = team.robots[name]
        if robot.plant is not None and not team.gazebo:
            processes.append(Process("plant", name))
        if robot.driver is not None:
            processes.append(Process("driver", name))
        scripted = len(robot.drive) or (name == team.leader and team.events)
        if robot.plant is not None and robot.driver is not None and scripted:
            processes.append(Process("pilot", name))
        processes.append(Process("robot", name))
    return processes


def bundles(processes: Sequence[Process]) -> list[tuple[str, list[str]]]:
    """Executables, each with its robots. In a large team, several robots share a process."""
    names: dict[str, list[str]] = {}
    for executable, robot in processes:
        names.setdefault(executable, []).append(robot)
    size = 1
    while sum(math.ceil(len(robots) / size) for robots in names.values()) > _MOST_PROCESSES:
        size += 1
    return [
        (executable, robots[first : first + size])
        for executable, robots in names.items()
        for first in range(0, len(robots), size)
    ]


def crowds(team: Team, processes: Sequence[Process], cores: int) -> list[list[str]]:
    """The robots that `ddc run` leaves to further processes, each with their plants.

    The leader stays. Robots that follow each other in the file, and so are likely to be linked,
    stay together.
    """
    names = [name for executable, name in processes if executable == "robot"]
    count = 1 if team.has_drivers else min(len(names) // _LEAST_CROWD, cores, _MOST_CROWDS)
    names.sort(key=lambda name: name != team.leader)
    return [names[len(names) * n // count : len(names) * (n + 1) // count] for n in range(1, count)]


def _start_up(team: Team) -> str:
    robots = counted(len(team.robots), "robot")
    if team.has_drivers and any(robot.plant is not None for robot in team.robots.values()):
        return f"starting {robots}; the simulation first looks for real ones on their topics (5 s)"
    return f"starting {robots}" + "; they wait for a simulator's /clock" * team.sim_time


def remarks(team: Team, job: Job) -> list[str]:
    """What a user should hear before the nodes start."""
    lines = [*warnings(team), *later_runs(job.reuse)]
    if team.has_drivers and job.speed != 1 and not team.gazebo:
        lines.append("`speed` has no effect: robots with drivers run in real time")
    if team.events and team.robots[team.leader].plant is None:
        lines.append("`events` are not played, as the leader is not simulated")
    if not job.sim and is_example(team.path):
        lines.append(
            f"{team.path} is an example. Before real robots move, check that its names, `origin`s "
            "and limits are theirs"
        )
    lines.append(_start_up(team))
    if not team.autostart:
        lines.append("nothing moves until `ddc start`")
    return lines
