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


def find_team(context: click.Context, parameter: click.Parameter, given: str | None) -> Path | None:
    """The team file that an argument means. It is named, unless it is the one that was typed."""
    if given is None:
        return None
    from ddc_consensus.team.examples import find_team_file, which_file

    found = find_team_file(given)
    for line in which_file(given, found):
        say(line)
    return found


team_argument = click.argument("team_file", metavar="TEAM", type=click.Path(), callback=find_team)
folder_option = partial(click.option, type=click.Path(path_type=Path), metavar="DIR")
count_option = partial(click.option, type=click.IntRange(min=0), metavar="N")
out_option = folder_option(
    "--out", help="Record the run here, with a plot. An earlier run is never overwritten."
)
reuse_option = folder_option(
    "--reuse", help="Learn from the data of this recorded run in place of exciting."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
verbose_option = click.option(
    "--verbose", "-v", is_flag=True, help="Show the details too, such as every assumption."
)


def say(line: str) -> None:
    """Show a line of progress."""
    click.echo(line, err=True)


def end(
    team: Team, outcome: Outcome, recorded: Path | None, *, as_json: bool, verbose: bool
) -> NoReturn:
    """Plot a recorded run, print the outcome, and exit with its status."""
    from ddc_consensus.report.summary import advice, plot_and_point, summary

    if as_json:
        click.echo(json.dumps(outcome.as_json()))
    else:
        click.echo("\n".join(summary(team, outcome, verbose=verbose)))
    if outcome.reason:
        say(f"ddc: {outcome.reason}")
    if recorded is not None:
        click.echo("\n".join(plot_and_point(recorded)), err=as_json)
    elif not (as_json or verbose):
        click.echo("\n".join(advice(outcome, out="--out DIR", verbose="--verbose")))
    raise SystemExit(0 if outcome.succeeded else 1)
