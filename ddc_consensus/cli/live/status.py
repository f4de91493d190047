"""`ddc status`."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import click

from ddc_consensus.cli import live

if TYPE_CHECKING:
    from ddc_consensus.consensus.messages import Status

_REFRESH = 0.5
"""Seconds between tables under --watch."""


@click.command("status")
@click.option("--watch", is_flag=True, help="Keep the table current until Ctrl-C.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON; with --watch, an object a line.")
@live.timeout_option
def command(watch: bool, as_json: bool, timeout: float) -> None:
    """Show what each robot of a running team is doing."""
    with live.on_ros() as (host, request):
        from ddc_consensus.nodes.clients.status import StatusClient

        client = StatusClient(host)

        def show() -> None:
            robots = describe(client.roster.names, client.statuses())
            for name, robot in robots.items():
                robot["revision"] = client.ballots[name].number if name in client.ballots else None
            teams = {
                leader: {"revision": news.number, "summary": news.summary}
                for leader, news in sorted(client.bulletins.items())
            }
            if watch and not as_json and sys.stdout.isatty():
                click.clear()
            if as_json:
                click.echo(json.dumps({"format": 1, "robots": robots, "teams": teams}))
            else:
                click.echo("\n".join([table(robots), *_revisions(teams)]))

        def complete() -> bool:
            return host.now() > timeout or client.roster.covered_by(client.statuses())

        def refresh() -> None:
            try:
                show()
            except BrokenPipeError as error:  # The executor would log it with a traceback.
                unread.append(error)

        if watch:
            unread: list[BrokenPipeError] = []
            client.create_timer(_REFRESH, refresh)
            host.spin(lambda: request.made or bool(unread))
            if unread:
                raise unread[0]  # click ends quietly on it.
            return
        host.spin(lambda: request.made or complete())
        if client.roster.names or as_json:
            show()
    if not client.roster.names:
        raise live.no_team()


def describe(names: Iterable[str], statuses: Mapping[str, Status]) -> dict[str, dict[str, Any]]:
    """Each robot's entry. One that others listen for, but that is silent, is `missing`."""
    from ddc_consensus.consensus.messages import Phase, Status

    robots = {}
    for name in sorted(names):
        status = statuses.get(name) or Status("", Phase.WAITING, "not heard from")
        robots[name] = {
            "phase": status.phase.label if name in statuses else "missing",
            "step": status.step,
            "error": _finite(status.error),
            "certified": status.certified,
            "rate": _finite(status.rate) if status.certified else None,
            "waiting_for": list(status.waiting_for),
            "filter_active": status.filter_active,
            "limit_active": status.limit_active,
            "reason": status.reason or None,
            "dropped": status.dropped,
            "last_dropped": status.last_dropped or None,
        }
    return robots


def table(robots: Mapping[str, Mapping[str, Any]]) -> str:
    """The entries of ``describe`` in columns."""
    rows = [("ROBOT", "PHASE", "STEP", "ERROR", "RATE", "WAITS FOR", "NOTE")]
    for name, robot in robots.items():
        notes = (
            robot["reason"],
            robot["filter_active"] and "safety filter active",
            robot["limit_active"] and "at a speed limit",
            robot["last_dropped"],
        )
        error = "-" if robot["error"] is None else f"{robot['error']:.3g}"
        rate = "-" if robot["rate"] is None else f"{robot['rate']:.4f}"
        waits_for = ", ".join(robot["waiting_for"]) or "-"
        note = "; ".join(filter(None, notes))
        rows.append((name, robot["phase"], str(robot["step"]), error, rate, waits_for, note))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def _revisions(teams: Mapping[str, Mapping[str, Any]]) -> Iterable[str]:
    return (
        f"The team of {n} runs revision {t['revision']}: {t['summary']}." for n, t in teams.items()
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
