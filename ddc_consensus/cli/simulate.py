"""`ddc simulate`."""

import gc
from pathlib import Path

import click

from ddc_consensus.cli import common

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""A large team is millions of lasting objects, which Python would search again and again."""


@click.command("simulate")
@common.team_argument
@common.count_option(
    "--steps",
    help="Steps of following. Without it, end at consensus, or when that is long overdue.",
)
@click.option("--seed", type=click.IntRange(min=0), metavar="S", help="Replace the file's seed.")
@common.out_option
@common.reuse_option
@common.verbose_option
@common.json_option
def command(
    team_file: Path,
    steps: int | None,
    seed: int | None,
    out: Path | None,
    reuse: Path | None,
    verbose: bool,
    as_json: bool,
) -> None:
    """Run a team on its simulated plants, without ROS.

    TEAM is a team file, or the name of an example, such as turtlebots.
    """
    from ddc_consensus.monitoring.listener import RunListener
    from ddc_consensus.runs.format import later_runs
    from ddc_consensus.runs.saved import saved_samples
    from ddc_consensus.runs.writer import RunWriter
    from ddc_consensus.simulation import require_plants, simulate
    from ddc_consensus.team import load_team, warnings

    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    team = load_team(team_file)
    if seed is not None:
        team = team.with_seed(seed)
    require_plants(team)
    saved = saved_samples(team, tuple(team.robots), reuse)
    for line in (*warnings(team), *later_runs(reuse)):
        common.say(line)
    writer = None if out is None else RunWriter(out, team)
    try:
        outcome = simulate(team, steps, writer or RunListener(), saved, common.say)
    except KeyboardInterrupt:
        if writer is not None:
            writer.close(None)
            common.say(f"The run so far is recorded in {writer.directory}")
        raise
    if writer is not None:
        writer.close(outcome)
    common.end(
        team, outcome, writer.directory if writer else None, as_json=as_json, verbose=verbose
    )
