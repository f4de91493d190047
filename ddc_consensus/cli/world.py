"""`ddc world`."""

import shlex
from pathlib import Path

import click

from ddc_consensus.cli import common
from ddc_consensus.text import counted


@click.command("world")
@common.team_argument
@common.folder_option(
    "--out", required=True, help="Write the files here. Earlier ones are never overwritten."
)
def command(team_file: Path, out: Path) -> None:
    """Write a team's Gazebo world and bridge configuration, for editing."""
    from ddc_consensus.simulation.gazebo.world import BRIDGE, WORLD, write_world
    from ddc_consensus.team import load_team, warnings

    team = load_team(team_file).in_gazebo()
    for line in warnings(team):
        common.say(line)
    write_world(team, out)
    click.echo(
        f"Wrote a Gazebo world with {counted(len(team.robots), 'robot')}. Edit it as you like."
    )
    click.echo(f"World:   {out / WORLD}\nBridge:  {out / BRIDGE}")
    click.echo(f"Run it:  {shlex.join(['ddc', 'run', str(team_file), '--world', str(out)])}")
