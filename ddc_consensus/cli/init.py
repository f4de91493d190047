"""`ddc init`."""

import os
import shlex
from pathlib import Path

import click

from ddc_consensus.cli import common
from ddc_consensus.cli.live import Unanswered, on_ros, timeout_option
from ddc_consensus.errors import InputError
from ddc_consensus.nodes import require_ros
from ddc_consensus.team.file.document import quote
from ddc_consensus.team.settings import UNKNOWN
from ddc_consensus.team.shapes import SHAPES
from ddc_consensus.team.starter.draft import MAX_FOLLOWERS, Draft, made_up
from ddc_consensus.team.starter.found import Topic, robots_among
from ddc_consensus.team.starter.kinds import KINDS, RobotKind, kind_named
from ddc_consensus.team.starter.running import of_kind, team_of
from ddc_consensus.text import first_few

_USUAL_FOLLOWERS = 3
_INSTEAD = "For a simulated team, which needs no robots, name a kind: `ddc init --robot turtlebot3`"


@click.command("init")
@click.argument("file", type=click.Path(path_type=Path), default="team.yaml")
@click.option("--robot", metavar="KIND", help=f"One of {', '.join(KINDS)}.")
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
@click.option(
    "--running", is_flag=True, help="With --robot: take the robots that are running as that kind."
)
@timeout_option
def command(
    file: Path, robot: str | None, followers: int | None, shape: str, running: bool, timeout: float
) -> None:
    """Write a first team file, with comments.

    With --robot, it is a simulated team of that kind, and needs no ROS. Without it, it is the
    robots whose `odom` and `cmd_vel` are running, which are only listened to. FILE is team.yaml by
    default, and is never overwritten.
    """
    if os.path.lexists(file):
        raise _taken(file)
    if robot is None and str(file) in KINDS:
        raise InputError("robot", f"{file} is a kind of robot, not a file. Use --robot {file}.")
    kind = None if robot is None else kind_named(robot)
    if kind and not running:
        draft = made_up(kind, followers or _USUAL_FOLLOWERS)
    elif followers:
        raise InputError(
            "conflict",
            "--followers is for a simulated team, and the robots that are running count "
            "themselves. Leave it out, or give --robot KIND without --running.",
        )
    else:
        draft = _of_running_robots(kind, timeout)
    _write(file, draft.text(shape))
    click.echo(f"Wrote {file}: {draft.title}, in a {shape}.")
    click.echo(_next_steps(file, draft))


def _of_running_robots(kind: RobotKind | None, timeout: float) -> Draft:
    domain = f"ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}"
    robots, unusable = robots_among(_listen(domain, timeout))
    robots, others = of_kind(robots, kind)
    for line in unusable + others:
        common.say(line)
    if len(robots) > 1:
        return team_of(robots, kind)
    problem = f"No robot with `odom` and `cmd_vel` was found on {domain}"
    if robots:
        only = quote(robots[0].namespace)
        problem = f"Only {only} was found on {domain}, and a team needs a leader and a follower"
    served = os.environ.get("ROS_DISCOVERY_SERVER")
    hint = " With a discovery server, set ROS_SUPER_CLIENT=TRUE." if served else ""
    raise Unanswered(
        "no_robots",
        f"{problem}. Bring each robot up in a namespace of its own, with this ROS_DOMAIN_ID; on a "
        f"slow network, raise --timeout.{hint} {_INSTEAD}.",
    )


def _listen(domain: str, seconds: float) -> list[Topic]:
    try:
        require_ros()
    except InputError as error:
        problem = f"The running robots cannot be looked for. {error}"
        raise InputError(error.code, f"{problem}\n{_INSTEAD}.") from None
    with on_ros() as (host, request):
        from ddc_consensus.nodes.clients.survey import Survey

        survey = Survey(host)
        common.say(f"Listening for robots on {domain} for {seconds:g} s.")
        host.spin(lambda: request.made or survey.listened >= seconds)
        if request.made:
            raise KeyboardInterrupt
        return survey.topics()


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
    steps = {f"ddc check {name}": "after each edit", f"ddc simulate {name}": "without ROS"}
    if draft.real:
        leader, *followers = (robot.name for robot in draft.robots)
        lines = [
            f"{leader} leads {first_few(followers)}. If a robot is missing, raise --timeout.",
            f"The file cannot run until you fill in each `{UNKNOWN}`.",
            "No topic tells where the robots stand, so measure each follower's `origin`.",
            draft.kind.advice,
            "Read the comments under each robot too. Then:",
        ]
        steps[f"ddc run {name} --no-sim"] = "on your robots, which wait for `ddc start`"
    else:
        lines = ["Its comments say how to make it your own. Next:"]
        steps[f"ddc run {name} --gazebo"] = "in Gazebo"
    width = max(map(len, steps))
    return "\n".join(lines + [f"  {step:{width}}   # {remark}" for step, remark in steps.items()])
