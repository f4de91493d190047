"""`ddc status`."""

from __future__ import annotations

import json
import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import click

from ddc_consensus.cli import live
from ddc_consensus.report.assurance import BY_MARGIN, halving, rate_text, rests_on_margin
from ddc_consensus.text import counted

if TYPE_CHECKING:
    from ddc_consensus.consensus.messages import Status

_REFRESH = 0.5
"""Seconds between tables under --watch."""
_ADVICE = {
    "failed": "Mend the cause under NOTE, and run the team again.",
    "missing": "Check that each missing robot is running, and on this network.",
    "holding": "They go on by themselves once the cause under NOTE has gone.",
    "exciting": "They move at random to record data; `ddc stop` stops them.",
}
"""What to do, by the gravest phase that some robot is in."""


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
                click.echo("\n".join([*lines(robots), *_revisions(teams)]))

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
            "samples": status.samples,
            "round": status.round,
            "rounds": status.rounds,
            "kind": _kind(status),
        }
    return robots


def lines(robots: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The entries of ``describe`` for a person: the gist, a row each, and what the numbers mean."""
    return [_answer(robots), _table(robots), *_legend(robots)]


def _table(robots: Mapping[str, Mapping[str, Any]]) -> str:
    rows = [("ROBOT", "PHASE", "STEP", "ERROR", "RATE", "WAITS FOR", "NOTE")]
    for name, robot in robots.items():
        notes = (
            robot["phase"] == "exciting" and f"{counted(robot['samples'], 'sample')} recorded",
            robot["phase"] == "agreeing" and f"round {robot['round']} of {robot['rounds']}",
            robot["reason"],
            robot["filter_active"] and "safety filter active",
            robot["limit_active"] and "at a speed limit",
            robot["last_dropped"],
        )
        error = "-" if robot["error"] is None else f"{robot['error']:.3g}"
        rate = "-" if robot["rate"] is None else rate_text(robot["rate"])
        waits_for = ", ".join(robot["waiting_for"]) or "-"
        note = "; ".join(filter(None, notes))
        rows.append((name, robot["phase"], str(robot["step"]), error, rate, waits_for, note))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def _answer(robots: Mapping[str, Mapping[str, Any]]) -> str:
    """What the team is doing, and what to do about it."""
    if not robots:
        return "No robot has been found yet."
    phases = Counter(robot["phase"] for robot in robots.values())
    counts = ", ".join(f"{count} {phase}" for phase, count in phases.most_common())
    advice = next((text for phase, text in _ADVICE.items() if phases[phase]), "")
    latched = any("`ddc start`" in (robot["reason"] or "") for robot in robots.values())
    if latched and not (phases["failed"] or phases["missing"]):
        advice = "`ddc start` lets them move."
    return f"{counted(len(robots), 'robot')}: {counts}. {advice}".rstrip()


def _legend(robots: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    if any(robot["error"] is not None for robot in robots.values()):
        yield "ERROR is a robot's disagreement with those it hears: a norm over states, not metres."
    if certified := [robot for robot in robots.values() if robot["kind"] and robot["rate"]]:
        steps = halving(max(robot["rate"] for robot in certified), None)
        if any(robot["kind"] == "margin" for robot in certified):
            yield f"The error should halve about every {steps}, {BY_MARGIN}."
        else:
            yield f"In the long run, the error halves every {steps} or sooner."


def _kind(status: Status) -> str | None:
    """What a robot's own certificate rests on, if it has one."""
    if not (status.certified and status.assumptions):
        return None
    return "margin" if rests_on_margin(status.assumptions) else "proof"


def _revisions(teams: Mapping[str, Mapping[str, Any]]) -> Iterable[str]:
    return (
        f"The team of {n} runs revision {t['revision']}: {t['summary']}." for n, t in teams.items()
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
