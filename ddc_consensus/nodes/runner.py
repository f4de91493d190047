"""Runs some of a team's nodes in this process, until they are done or are told to end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.nodes.duplicates import LISTEN_TIME, DuplicateGuard, other_machines
from ddc_consensus.nodes.host import Host
from ddc_consensus.nodes.processes.claims import claimed
from ddc_consensus.nodes.processes.plan import Job, Process
from ddc_consensus.nodes.team.robot import RobotNode
from ddc_consensus.team import Team

_LAST_STATUS_TIMEOUT = 2.0
"""Seconds for which a monitor waits for other machines' statuses after its own robots end."""
_MOST_UNPOOLED = 16
"""More lockstep robots than this in one process share subscriptions. That saves half of the work
of receiving, but ROS's graph then no longer shows who hears whom. Robots with drivers never share:
each needs a queue of its own that holds the newest message alone."""
_FEW_NODES = 24
"""A process with more nodes than this offers no parameter services."""


@dataclass(frozen=True)
class Result:
    """``outcome`` is the monitor's, if there was one, and ``recorded`` the folder that it wrote."""

    failed: bool
    outcome: Outcome | None
    recorded: Path | None


def run(
    team: Team,
    job: Job,
    processes: Sequence[Process],
    ended: Callable[[], bool],
    ros_arguments: Sequence[str] = (),
    say: Callable[[str], None] | None = None,
    *,
    spread: bool = False,
) -> Result:
    """Host ``processes`` until their robots, or else the team, have finished, or ``ended()``.

    The robots of a run that is ``spread`` over processes stay until the whole team has finished.
    """
    saved, writer, monitor = job.saved(team, processes), None, None
    hosted = sum(process.executable == "robot" for process in processes)
    with (
        claimed(processes),
        Host(
            ros_arguments,
            say,
            pooled=hosted > _MOST_UNPOOLED and not team.has_drivers,
            sim_time=job.sim_time or (team.gazebo and Process("gazebo") not in processes),
            parameter_services=len(processes) + hosted <= _FEW_NODES,
        ) as host,
    ):
        if other_machines() and any(process.robot for process in processes):
            guard = DuplicateGuard(host, team, processes)
            host.spin(lambda: ended() or host.steady.now() > LISTEN_TIME)
            if ended():  # Perhaps because another process has found a duplicate: publish nothing.
                return Result(failed=False, outcome=None, recorded=None)
            guard.begin()
        if job.out is not None and Process("monitor") in processes:
            from ddc_consensus.runs.writer import RunWriter

            writer = RunWriter(job.out, team)
        robots = []
        for executable, name in processes:
            if executable == "robot":
                node = RobotNode(host, configure(team, name, job.steps), saved.get(name), job.speed)
                robots.append(node.robot)
            elif executable == "monitor":
                from ddc_consensus.nodes.team.monitor import MonitorNode

                monitor = MonitorNode(host, team, writer)
            elif executable == "gazebo":
                from ddc_consensus.nodes.team.gazebo import GazeboNode

                GazeboNode(host, team, job)
            else:
                _add_hardware(host, team, executable, name)
        if any(word.startswith("__ns:=/") and word != "__ns:=/" for word in ros_arguments):
            host.nodes[-1].say("a namespace has no effect: the team file names nodes and topics")

        def watched() -> bool:
            return monitor is not None and monitor.watcher.finished

        if robots and not spread:
            host.spin(lambda: ended() or all(robot.released for robot in robots))
            if monitor is not None:
                deadline = host.steady.now() + _LAST_STATUS_TIMEOUT
                host.spin(lambda: ended() or watched() or host.steady.now() > deadline)
        else:
            host.spin(lambda: ended() or watched())

    outcome = monitor.watcher.outcome() if monitor else None
    if writer is not None and outcome is not None:
        writer.close(outcome)
    failed = any(robot.status().phase is Phase.FAILED for robot in robots)
    return Result(failed, outcome, writer.directory if writer else None)


def _add_hardware(host: Host, team: Team, executable: str, name: str) -> None:
    """Add a node that stands for a robot's body, or for the person who drives it."""
    if team.robots[name].driver is None:
        from ddc_consensus.nodes.team.plant import PlantNode

        PlantNode(host, team, name)
    elif executable == "driver":
        from ddc_consensus.nodes.team.driver import DriverNode

        DriverNode(host, team, name)
    else:
        from ddc_consensus.nodes.team.simulated_vehicle import PilotNode, VehicleNode

        (PilotNode if executable == "pilot" else VehicleNode)(host, team, name)
