"""`ddc run`."""

from __future__ import annotations

from pathlib import Path

import click

from ddc_consensus.cli import common


@click.command("run")
@common.team_argument
@click.option(
    "--steps",
    type=click.IntRange(min=0),
    metavar="N",
    help="Steps of following. Without it, go on until Ctrl-C.",
)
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
@click.option(
    "--world",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Run in Gazebo, on a world from `ddc world`.",
)
@click.option("--window", is_flag=True, help="Run in Gazebo, and show its window.")
@common.out_option
@common.reuse_option
@common.json_option
def command(
    team_file: Path,
    steps: int | None,
    speed: str,
    only: str | None,
    no_sim: bool,
    sim_time: bool,
    gazebo: bool,
    world: Path | None,
    window: bool,
    out: Path | None,
    reuse: Path | None,
    as_json: bool,
) -> None:
    """Run a team on ROS 2."""
    from ddc_consensus.nodes import require_ros
    from ddc_consensus.nodes.processes.child import apart
    from ddc_consensus.nodes.processes.claims import require_unclaimed
    from ddc_consensus.nodes.processes.plan import Job, parse_speed, plan, remarks
    from ddc_consensus.nodes.processes.signals import EndRequest

    gazebo = gazebo or window or world is not None
    pace = parse_speed(speed)
    asked = Job(team_file, steps, pace, not no_sim, out, reuse, sim_time, gazebo, world, window)
    team = asked.load()
    processes = plan(team, only)
    require_ros()
    require_unclaimed(processes)
    asked.require_gazebo(team, common.say)
    from ddc_consensus.nodes.runner import run

    for line in remarks(team, asked):
        common.say(line)
    request = EndRequest()
    here = [process for process in processes if process.executable not in ("driver", "gazebo")]
    with (
        apart(asked, "gazebo", processes) as worldless,
        apart(asked, "driver", processes) as driverless,
    ):
        result = run(
            team, asked, here, lambda: request.made or driverless() or worldless(), say=common.say
        )
    request.ignore_further()
    if result.outcome is None:  # It was ended before its nodes had started.
        raise SystemExit(1)
    common.end(team, result.outcome, result.recorded, as_json)
