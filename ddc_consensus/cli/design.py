"""`ddc design`."""

import csv
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import click

from ddc_consensus.cli import common
from ddc_consensus.errors import InputError
from ddc_consensus.text import printable

LONG_FILE = 20_000_000  # bytes from which on reading takes long enough to say so


def _names(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[str]:
    """Split at commas, except within double quotes."""
    rows = csv.reader((" ".join(text.splitlines()) for text in given), skipinitialspace=True)
    names = [name.strip() for row in rows for name in row]
    if not all(names) or (given and not names):
        raise click.BadParameter("a column's name is empty.")
    return names


def _costs(context: click.Context, option: click.Parameter, given: str) -> float | list[float]:
    try:
        costs = [float(cost) for cost in given.split(",")]
    except ValueError:
        costs = [math.nan]
    if not all(0 <= cost < math.inf for cost in costs):
        raise click.BadParameter(
            f"{given!r} is not a number, or a list such as 1,0.1, of 0 or more."
        )
    return costs if len(costs) > 1 else costs[0]


def _noise(context: click.Context, option: click.Parameter, given: str) -> str | float:
    if given.lower() in ("auto", "none"):
        return given.lower()
    try:
        bound = float(given)
    except ValueError:
        bound = math.nan
    if not 0 < bound < math.inf:
        raise click.BadParameter(f"{given!r} is not auto, none or a positive number.")
    return bound


def _history(context: click.Context, option: click.Parameter, given: str) -> str | int:
    if given.lower() == "auto":
        return "auto"
    try:
        return int(given)
    except ValueError:
        raise click.BadParameter(f"{given!r} is not auto or a whole number of steps.") from None


_columns = partial(click.option, multiple=True, callback=_names, metavar="A,B")


@click.command("design")
@click.argument("paths", metavar="LOG...", nargs=-1, required=True, type=click.Path(path_type=Path))
@_columns("--state", help="The state's columns, by name or number. Without, they are listed.")
@_columns("--input", help="The input's columns. Row t holds the input applied from t on.")
@click.option("--time", metavar="T", help="A CSV file's time column, or none. Default: found.")
@click.option("--period", type=float, metavar="S", help="Seconds a step. Default: the log's own.")
@_columns("--positions", help="States that the dynamics do not depend on.")
@click.option(
    "--input-shift",
    type=click.IntRange(0, 1000),
    default=0,
    metavar="N",
    help="Take the input logged in row t+N as the one applied from t on.",
)
@click.option(
    "--noise",
    default="auto",
    callback=_noise,
    metavar="auto|none|BOUND",
    help="Estimate it (the default), take the data as exact, or bound the process noise's energy.",
)
@common.count_option(
    "--max-delay", default=0, help="Allow for an input that acts up to N steps late."
)
@click.option(
    "--history",
    default="0",
    callback=_history,
    metavar="auto|N",
    help="Let the gain use N past states too, for lag, filters and states that were not logged.",
)
@click.option(
    "--state-cost", default="1", callback=_costs, metavar="Q,...", help="One, or one a state."
)
@click.option(
    "--input-cost", default="1", callback=_costs, metavar="R,...", help="One, or one an input."
)
@click.option(
    "--objective",
    type=click.Choice(["cost", "rate"]),
    default="cost",
    help="With noise, minimise the guaranteed cost (the default) or the rate.",
)
@click.option(
    "--team",
    type=click.Path(),
    callback=common.find_team,
    metavar="TEAM",
    help="Design for this file's graph and protocol. Default: one follower behind the leader.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Plot the fit against the data here. An earlier plot is never overwritten.",
)
@common.verbose_option
@common.json_option
def command(
    paths: tuple[Path, ...],
    state: list[str],
    input: list[str],
    time: str | None,
    period: float | None,
    positions: list[str],
    input_shift: int,
    team: Path | None,
    out: Path | None,
    verbose: bool,
    as_json: bool,
    **choices: Any,
) -> None:
    """Learn and certify a gain from CSV files or ROS bags, joined by time."""
    if not (state and input):
        _list_columns(paths, as_json=as_json)
    from ddc_consensus.learning import Options, Spectrum, design
    from ddc_consensus.learning.fit.record import read_record
    from ddc_consensus.logs import read_log
    from ddc_consensus.report.design_summary import DesignSummary, with_flags
    from ddc_consensus.team import load_team

    spectrum = Spectrum.of([1]) if team is None else load_team(team).network.spectrum
    choices["positions"] = _indices(positions, state)
    try:  # before a long log is read
        replace(Options(**choices), max_delay=0).costs(len(state), len(input))
    except InputError as error:
        raise InputError(error.code, with_flags(str(error))) from None
    for path in paths:
        if path.is_file() and path.stat().st_size > LONG_FILE:
            common.say(f"Reading {path} ...")
    log = read_log(paths, state, input, time, period, input_shift)
    choices.update(state_names=log.state_names, input_names=log.input_names)
    try:
        result = design(log.states, log.inputs, eigenvalues=spectrum, **choices)
    except InputError as error:
        raise InputError(error.code, with_flags(str(error))) from None
    model = result.model
    record = model.record if model else read_record(log.states, log.inputs, Options(**choices))
    summary = DesignSummary(log, record, result, spectrum)

    pointer = None
    if out is not None:
        from ddc_consensus.report.figures.fit import plot_fit

        pointer = f"\nPlot:       {plot_fit(log, record, model, summary.verdict(), out)}"
    if as_json:
        click.echo(json.dumps(summary.as_json()))
    else:
        click.echo("\n".join(summary.lines(verbose=verbose)))
    if pointer:
        click.echo(pointer, err=as_json)
    if remark := summary.reason or summary.caution:
        common.say(f"ddc: {remark}")
    elif not as_json:
        click.echo("\n" * (out is None) + summary.advice(plotted=out is not None))
    raise SystemExit(0 if result.certificate.certified else 1)


def _list_columns(paths: Sequence[Path], *, as_json: bool) -> NoReturn:
    from ddc_consensus.logs import list_columns

    columns = list_columns(paths)
    if as_json:
        click.echo(json.dumps({"format": 1, "columns": columns}))
    else:
        click.echo("\n".join(map(printable, columns)))
    raise InputError("argument", "Choose among these columns with `--state` and `--input`.")


def _indices(positions: Sequence[str], state: Sequence[str]) -> list[int]:
    from ddc_consensus.logs.names import find

    try:
        return [find(name, state, "state") for name in positions]
    except InputError as error:
        raise InputError("argument", f"`--positions` takes names from `--state`. {error}") from None
