"""`ddc stop`."""

import click

from ddc_consensus.cli import live


@click.command("stop")
@live.timeout_option
def command(timeout: float) -> None:
    """Stop a running team until `ddc start`.

    A leader that someone else drives is not stopped.
    """
    live.switch(started=False, timeout=timeout)
