"""The entry point of `ddc`. A subcommand's module is imported only when it is needed."""

import importlib
import io
import sys
from typing import Any

import click

from ddc_consensus.errors import DdcError
from ddc_consensus.nodes.processes.leaving import leave
from ddc_consensus.threads import use_one_math_thread

_COMMANDS = {
    "init": "init:command",
    "check": "check:command",
    "simulate": "simulate:command",
    "run": "run:command",
    "world": "world:command",
    "design": "design:command",
    "console": "live.console:command",
    "start": "live.switch:start",
    "stop": "live.switch:stop",
    "status": "live.status:command",
    "formation": "live.change:formation",
    "apply": "live.change:apply",
    "drop": "live.change:drop",
    "report": "report:command",
}
"""Each command's module and function, in the order of the help."""
_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name, function = _COMMANDS[cmd_name].split(":")
        module = importlib.import_module(f"ddc_consensus.cli.{name}")
        command: click.Command = getattr(module, function)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except DdcError as error:
            click.echo(f"ddc: {error}", err=True)
            ctx.exit(error.exit_status)
        except KeyboardInterrupt:  # click's own status 1 would read as a verdict.
            click.echo("ddc: interrupted", err=True)
            ctx.exit(_INTERRUPTED)


def _show_version(context: click.Context, option: click.Parameter, wanted: bool) -> None:
    if wanted:
        from ddc_consensus.team.examples import version

        click.echo(f"ddc {version()}")
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
def ddc() -> None:
    """Robot teams that learn a gain from their own data, prove it stable, and form up.

    Exit status: 0 success, 1 not certified or not converged, 2 bad input.
    """


def main() -> None:
    """Run `ddc`."""
    use_one_math_thread()
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # Messages hold Greek letters; a terminal may not.
            stream.reconfigure(errors="backslashreplace")
    try:
        ddc(prog_name="ddc")
    except SystemExit as end:
        leave(int(end.code or 0))
        raise
