"""`ddc apply`, `ddc formation` and `ddc drop`."""

from __future__ import annotations

import secrets
from pathlib import Path
from typing import Any

import click

from ddc_consensus.cli import common, live
from ddc_consensus.errors import InputError

_timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    default=10.0,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait while the team makes no progress.",
)


def _own_file(context: click.Context, parameter: click.Parameter, given: str) -> Path | None:
    """Robots move at once, so an example never stands in for a file that is missing."""
    from ddc_consensus.team.examples import find_team_file

    found = find_team_file(given)
    if found.parent != Path(given).parent:
        raise InputError(
            "argument",
            f"{given} does not exist here. To give the running team the example of that name, "
            f"name its path: {found}",
        )
    return common.find_team(context, parameter, given)


@click.command()
@click.argument("team_file", metavar="TEAM", type=click.Path(), callback=_own_file)
@_timeout_option
def apply(team_file: Path, timeout: float) -> None:
    """Give a running team the robots, links, slots and formation of a file.

    A new robot joins by starting its nodes on that file, and then this.
    """
    from ddc_consensus.team import load_team
    from ddc_consensus.team.settings import MAX_CHANGING

    team = load_team(team_file)
    if team.revision is None:
        raise InputError(
            "argument",
            f"{team_file}: only a team of up to {MAX_CHANGING} robots with a `driver` can change "
            "while it runs. Start this one afresh.",
        )
    _ask("APPLY", timeout, source=f"{team_file}: ", leader=team.leader, file=team.revision)


@click.command()
@click.argument("shape")
@click.option("--spacing", type=float, metavar="M", help="Metres between neighbouring slots.")
@click.option(
    "--frame",
    type=click.Choice(["fixed", "turning", "trail"], case_sensitive=False),
    help="How the shape moves with the leader.",
)
@_timeout_option
def formation(shape: str, spacing: float | None, frame: str | None, timeout: float) -> None:
    """Change a running team's shape.

    SHAPE is line, column, wedge, circle, grid, or one of the team file's own `shapes`.
    """
    if spacing is not None and not 1e-3 <= spacing <= 1e6:
        raise InputError("argument", f"`--spacing` must be from 0.001 to 1e6 m, not {spacing:g}.")
    _require_names("shape", shape)
    _ask("FORMATION", timeout, shape=shape.lower(), spacing=spacing or 0.0, frame=frame or "")


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@click.option("--removed", is_flag=True, help="It is off the floor, so it is no obstacle.")
@_timeout_option
def drop(names: tuple[str, ...], removed: bool, timeout: float) -> None:
    """Have a running team go on without a robot.

    It stays an obstacle where it was last seen, until --removed.
    """
    names = tuple(dict.fromkeys(name.strip("/") for name in names))
    _require_names("robot", *names)
    _ask("REMOVE" if removed else "DROP", timeout, names=names)


def _require_names(noun: str, *names: str) -> None:
    """Refuse what no message could carry. The team's leader judges the rest."""
    from ddc_consensus.team.file.document import quote
    from ddc_consensus.team.file.entries import MAX_NAME
    from ddc_consensus.team.settings import MAX_CHANGING

    if len(names) > MAX_CHANGING:
        raise InputError("argument", f"No team that changes has over {MAX_CHANGING} robots.")
    for name in names:
        if not (0 < len(name) <= MAX_NAME and name.isascii() and name.isprintable()):
            raise InputError("argument", f"No {noun} can have the name {quote(name)}.")


def _ask(action: str, timeout: float, source: str = "", leader: str = "", **fields: Any) -> None:
    """Send a request, and end with its answer."""
    with live.on_ros() as (host, interrupt):
        from ddc_consensus.nodes.clients.change import ChangeClient
        from ddc_consensus.revisions.messages import Action, Request, Result

        request = Request(id=secrets.token_hex(8), leader=leader, action=Action[action], **fields)
        client = ChangeClient(host, request, common.say)

        def over() -> bool:
            decided = client.answer is not None and client.answer.result.final
            return decided or interrupt.made or host.now() - client.progressed_at > timeout

        host.spin(over)
    answer = client.answer
    if not client.sent:
        hint = " Only a team with drivers can change, and its leader's node must be running."
        raise live.Unanswered("no_team", f"{live.no_team()}{hint}")
    if answer is None or not answer.result.final:
        reason = answer.reason if answer and answer.result is Result.BLOCKED else ""
        reason = reason or (
            "you ended the wait" if interrupt.made else "the leader does not answer"
        )
        raise live.Unanswered(
            "undecided",
            f"The change is undecided: {reason}. It may still take place, and a robot that has "
            "agreed to it holds until it hears the outcome. See `ddc status`.",
        )
    if answer.result is Result.DONE:
        click.echo(answer.reason)
        common.say("Next: `ddc status` shows the robots taking their slots.")
        return
    sentence = f"{answer.reason.rstrip('.')}. The team goes on as before."
    if answer.result is Result.INVALID:
        raise InputError("revision", source + sentence)
    raise live.Unanswered("refused", sentence)
