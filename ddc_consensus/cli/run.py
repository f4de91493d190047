"""`ddc run`."""

import contextlib
import os
from dataclasses import replace
from typing import Any

import click

from ddc_consensus.cli import common
from ddc_consensus.cli.live.console import require_console


@click.command("run")
@common.team_argument
@common.count_option("--steps", help="Steps of following. Without it, go on until Ctrl-C.")
@click.option(
    "--speed",
    default="1",
    metavar="X|max",
    help="Pace linear plants, or Gazebo, at X times real time.",
)
@click.option("--only", metavar="NAME", help="Start the nodes of this robot alone.")
@click.option("--no-sim", is_flag=True, help="Start no plants: the robots are real.")
@click.option("--sim-time", is_flag=True, help="Go by a simulator's /clock.")
@click.option("--gazebo", is_flag=True, help="Let Gazebo play the robots.")
@common.folder_option("--world", help="Run in Gazebo, on a world from `ddc world`.")
@click.option("--window", is_flag=True, help="Run in Gazebo, and show its window.")
@click.option("--console", is_flag=True, help="Serve a live page beside the run.")
@common.out_option
@common.reuse_option
@common.verbose_option
@common.json_option
def command(
    speed: str,
    only: str | None,
    no_sim: bool,
    console: bool,
    verbose: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Run a team on ROS 2.

    TEAM is a team file, or the name of an example, such as turtlebots.
    """
    from ddc_consensus.nodes import require_ros
    from ddc_consensus.nodes.processes.child import child_process, console_process, crowd_processes
    from ddc_consensus.nodes.processes.claims import require_unclaimed
    from ddc_consensus.nodes.processes.plan import Job, crowds, parse_speed, plan, remarks
    from ddc_consensus.nodes.processes.signals import EndRequest

    # The other options have the names of a job's fields.
    job = Job(speed=parse_speed(speed), sim=not no_sim, **options)
    if job.window or job.world is not None:
        job = replace(job, gazebo=True)
    team = job.load()
    processes = plan(team, only)
    require_ros()
    if console:
        require_console()
    require_unclaimed(processes)
    job.require_gazebo(team, common.say)
    from ddc_consensus.nodes.runner import run

    for line in remarks(team, job):
        common.say(line)
    request = EndRequest()
    shares = crowds(team, processes, os.cpu_count() or 1)
    if shares:
        job.saved(team, processes)  # Refuses bad data before any process starts.
    away = {name for names in shares for name in names}
    here = [
        p for p in processes if p.executable not in ("driver", "gazebo") and p.robot not in away
    ]
    with (
        console_process() if console else contextlib.nullcontext(),
        child_process(job, "gazebo", processes) as gazebo_ended,
        child_process(job, "driver", processes) as drivers_ended,
        crowd_processes(job, shares) as crowd_ended,
    ):

        def ended() -> bool:
            return request.made or drivers_ended() or gazebo_ended() or crowd_ended()

        result = run(team, job, here, ended, say=common.say, spread=bool(shares))
    request.ignore_further()
    if result.outcome is None:  # It was ended before its nodes had started.
        raise SystemExit(1)
    common.end(team, result.outcome, result.recorded, as_json=as_json, verbose=verbose)
