"""`ddc run`."""

from __future__ import annotations

from pathlib import Path

import click

from ddc_consensus.cli import job


@click.command("run")
@job.team_argument
@click.option(
    "--steps",
    type=click.IntRange(min=0),
    metavar="N",
    help="Steps of following. Without it, go on until Ctrl-C.",
)
@click.option(
    "--speed", default="1", metavar="X|max", help="Pace linear plants at X times real time."
)
@click.option("--only", metavar="NAME", help="Start the nodes of this robot alone.")
@click.option("--no-sim", is_flag=True, help="Start no plants: the robots are real.")
@job.out_option
@job.reuse_option
@job.json_option
def command(
    team_file: Path,
    steps: int | None,
    speed: str,
    only: str | None,
    no_sim: bool,
    out: Path | None,
    reuse: Path | None,
    as_json: bool,
) -> None:
    """Run a team on ROS 2."""
    from ddc_consensus.nodes import require_ros
    from ddc_consensus.nodes.child import drivers
    from ddc_consensus.nodes.plan import Job, parse_speed, plan, remarks
    from ddc_consensus.nodes.signals import EndRequest

    asked = Job(team_file, steps, parse_speed(speed), not no_sim, out, reuse)
    team = asked.load()
    processes = plan(team, only)
    require_ros()
    from ddc_consensus.nodes.runner import run

    for line in remarks(team, asked):
        job.say(line)
    request = EndRequest()
    here = [process for process in processes if process.executable != "driver"]
    with drivers(asked, [p.robot for p in processes if p.executable == "driver"]) as driverless:
        result = run(team, asked, here, lambda: request.made or driverless(), say=job.say)
    request.ignore_further()
    assert result.outcome is not None
    job.end(team, result.outcome, result.recorded, as_json)
