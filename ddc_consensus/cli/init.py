"""`ddc init`."""

import os
import shlex
from pathlib import Path

import click

from ddc_consensus.errors import InputError
from ddc_consensus.team.shapes import SHAPES
from ddc_consensus.team.starter.draft import MAX_FOLLOWERS, Draft, made_up
from ddc_consensus.team.starter.kinds import KINDS, kind_named

_USUAL_FOLLOWERS = 3


@click.command("init")
@click.argument("file", type=click.Path(path_type=Path), default="team.yaml")
@click.option("--robot", metavar="KIND", required=True, help=f"One of {', '.join(KINDS)}.")
@click.option(
    "--followers",
    type=click.IntRange(1, MAX_FOLLOWERS),
    metavar="N",
    help=f"With --robot: how many follow the leader, {_USUAL_FOLLOWERS} by default.",
)
@click.option(
    "--shape",
    type=click.Choice(list(SHAPES), case_sensitive=False),
    default="wedge",
    show_default=True,
    help="The formation.",
)
def command(file: Path, robot: str, followers: int | None, shape: str) -> None:
    """Write a first team file, by default team.yaml."""
    if os.path.lexists(file):
        raise _taken(file)
    draft = made_up(kind_named(robot), followers or _USUAL_FOLLOWERS)
    _write(file, draft.text(shape))
    click.echo(f"Wrote {file}: {draft.title}, in a {shape}.")
    click.echo(_next_steps(file, draft))


def _write(file: Path, text: str) -> None:
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise _taken(file) from None
    except OSError as error:
        remedy = "Name a file in a folder that exists, and that you may write to"
        raise InputError(
            "unwritable", f"{file} cannot be written ({error.strerror}). {remedy}."
        ) from None


def _taken(file: Path) -> InputError:
    if os.path.isdir(file):
        return InputError("unwritable", f"{file} is a folder. Name a file: {file / 'team.yaml'}")
    remedy = "Name another file, or delete this one"
    return InputError("unwritable", f"{file} exists, and may hold your edits. {remedy}.")


def _next_steps(file: Path, draft: Draft) -> str:
    name = shlex.quote(f"./{file}" if str(file).startswith("-") else str(file))
    steps = {
        f"ddc check {name}": "after each edit",
        f"ddc simulate {name}": "without ROS",
        f"ddc run {name} --gazebo": "in Gazebo",
    }
    width = max(map(len, steps))
    lines = [f"  {step:{width}}   # {remark}" for step, remark in steps.items()]
    return "\n".join(["Its comments say how to make it your own. Next:", *lines])
