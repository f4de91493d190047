"""What several commands share: options, progress, and how a run ends."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

if TYPE_CHECKING:
    from ddc_consensus.monitoring.outcome import Outcome
    from ddc_consensus.team import Team

team_argument = click.argument("team_file", metavar="TEAM", type=click.Path(path_type=Path))
folder_option = partial(click.option, type=click.Path(path_type=Path), metavar="DIR")
count_option = partial(click.option, type=click.IntRange(min=0), metavar="N")
out_option = folder_option(
    "--out", help="Record the run here, with a plot. An earlier run is never overwritten."
)
reuse_option = folder_option(
    "--reuse", help="Learn from the data of this recorded run in place of exciting."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def say(line: str) -> None:
    """Show a line of progress."""
    click.echo(line, err=True)


def end(team: Team, outcome: Outcome, recorded: Path | None, as_json: bool) -> NoReturn:
    """Plot a recorded run, print the outcome, and exit with its status."""
    from ddc_consensus.report.summary import plot_and_point, summary

    if as_json:
        click.echo(json.dumps(outcome.as_json()))
    else:
        click.echo("\n".join(summary(team, outcome)))
    if outcome.reason:
        say(f"ddc: {outcome.reason}")
    if recorded is not None:
        click.echo("\n".join(plot_and_point(recorded)), err=as_json)
    raise SystemExit(0 if outcome.succeeded else 1)
