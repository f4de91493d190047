"""`ddc start` and `ddc stop`."""

import click

from ddc_consensus.cli.live import Unanswered, no_team, on_ros, timeout_option
from ddc_consensus.text import printable

_DRIVEN = "whoever drives it must stop it"
"""What the driver of a leader remarks: it only lets go of `cmd_vel`."""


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
    driven = {name for name, remark in answered.items() if _DRIVEN in remark and not started}
    if obeyed := sorted(set(answered) - client.refused - driven):
        click.echo(f"{'Started' if started else 'Stopped'}: {', '.join(obeyed)}")
    for name in sorted(driven):
        click.echo(f"Not stopped, if someone else drives it: {name}")
    for name, remark in sorted(answered.items()):
        if remark:
            click.echo(printable(f"{name}: {remark}"), err=True)
    if silent := sorted(roster.names - set(answered)):
        remedy = "Start them, and repeat this." if started else "They may still be moving."
        raise Unanswered("unanswered", f"No answer from {', '.join(silent)}. {remedy}")
    if refused := ", ".join(sorted(client.refused)):
        raise Unanswered("refused", f"Not started: {refused}. See why above, and repeat this.")
    advice = "`ddc status` shows progress" if started else "`ddc start` lets the team go on"
    click.echo(f"Next: {advice}.", err=True)
