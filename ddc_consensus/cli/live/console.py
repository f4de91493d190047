"""`ddc console`."""

import importlib.util
from pathlib import Path

import click

from ddc_consensus.cli import common
from ddc_consensus.errors import InputError
from ddc_consensus.nodes import require_ros
from ddc_consensus.nodes.processes.signals import EndRequest, launching_parent


def require_console() -> None:
    """Say what is missing where the page cannot be served."""
    if importlib.util.find_spec("aiohttp") is None:
        raise InputError(
            "no_console",
            'The console needs aiohttp. In a clone, run `pip install ".[console]"`; beside an '
            "installed ROS 2, `sudo apt install python3-aiohttp`.",
        )


@click.command("console")
@click.argument("team_file", metavar="[TEAM]", required=False, callback=common.find_team)
@click.option(
    "--host",
    "address",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="Listen here. With 0.0.0.0, a phone on your network can open the page.",
)
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", help="Else 8650, or any that is free."
)
@click.option("--end-with", type=int, hidden=True)
def command(team_file: Path | None, address: str, port: int | None, end_with: int | None) -> None:
    """Serve a live page to watch, start, stop and drive a running team.

    Give TEAM if no monitor runs, as when each robot was launched with `only:=`.
    """
    require_console()
    require_ros()
    request = EndRequest(end_with or launching_parent())
    from ddc_consensus.console.server import Server
    from ddc_consensus.nodes.clients.console import ConsoleNode
    from ddc_consensus.nodes.host import Host
    from ddc_consensus.nodes.team.monitor import MonitorNode
    from ddc_consensus.team import load_team

    team = None if team_file is None else load_team(team_file)

    def serve_one_run() -> None:
        monitor = None if team is None else MonitorNode(host, team, None)
        host.spin(lambda: request.made or (monitor is not None and monitor.outlived))
        if monitor is not None:
            host.dismiss(monitor)

    server = Server(address, port, lambda order: host.soon(lambda: node.obey(order)))
    with Host(say=common.say) as host:
        node = ConsoleNode(host, team.leader if team else "", server.show)
        with server:
            common.say(f"Console: {server.address}")
            if not server.local:
                common.say(
                    "It is not encrypted: whoever sees this address, or the traffic, can drive."
                )
            while not request.made:
                serve_one_run()
    request.ignore_further()
