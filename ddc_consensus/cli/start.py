"""`ddc start`."""

import click

from ddc_consensus.cli import live


@click.command("start")
@live.timeout_option
def command(timeout: float) -> None:
    """Let a running team move."""
    live.switch(started=True, timeout=timeout)
