"""`ddc start` and `ddc stop`, and what they share with `ddc status`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from ddc_consensus.errors import DdcError
from ddc_consensus.nodes import require_ros
from ddc_consensus.nodes.processes.signals import EndRequest
from ddc_consensus.text import printable

timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    default=5.0,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for robots to answer.",
)


class Unanswered(DdcError):
    """A running team, or a part of it, could not be reached or would not obey."""

    exit_status = 1


def no_team() -> Unanswered:
    """The error for a domain with no robot in it."""
    served = os.environ.get("ROS_DISCOVERY_SERVER")
    hint = " With a discovery server, set ROS_SUPER_CLIENT=TRUE." if served else ""
    return Unanswered(
        "no_team",
        f"No team was found on ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}. Check that it is "
        f"running and has this ROS_DOMAIN_ID; on a slow network, raise --timeout.{hint}",
    )


@contextmanager
def on_ros() -> Iterator[tuple[Any, EndRequest]]:
    """A host for a client's node, and what says that the user has asked it to end."""
    require_ros()
    request = EndRequest()
    from ddc_consensus.nodes.host import Host

    with Host() as host:
        yield host, request


@click.command()
@timeout_option
def start(timeout: float) -> None:
    """Let a running team move."""
    _switch(started=True, timeout=timeout)


@click.command()
@timeout_option
def stop(timeout: float) -> None:
    """Stop a running team until `ddc start`.

    A leader that someone else drives is not stopped.
    """
    _switch(started=False, timeout=timeout)


def _switch(*, started: bool, timeout: float) -> None:
    """Start or stop every robot, and name those that did not answer."""
    with on_ros() as (host, request):
        from ddc_consensus.nodes.clients.switch import SwitchClient

        client = SwitchClient(host, started=started)
        roster, answered = client.roster, client.answered
        host.spin(lambda: request.made or host.now() > timeout or roster.covered_by(answered))
    if not roster.names:
        raise no_team()
    if obeyed := sorted(set(answered) - client.refused):
        click.echo(f"{'Started' if started else 'Stopped'}: {', '.join(obeyed)}")
    for name, remark in sorted(answered.items()):
        if remark:
            click.echo(printable(f"{name}: {remark}"), err=True)
    if silent := sorted(roster.names - set(answered)):
        remedy = "Start them, and repeat this." if started else "They may still be moving."
        raise Unanswered("unanswered", f"No answer from {', '.join(silent)}. {remedy}")
    if refused := ", ".join(sorted(client.refused)):
        raise Unanswered("refused", f"Not started: {refused}. See why above, and repeat this.")
