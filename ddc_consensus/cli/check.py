"""`ddc check`."""

from __future__ import annotations

import itertools
import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ddc_consensus.cli import common
from ddc_consensus.text import counted, first_few, seconds

if TYPE_CHECKING:
    from ddc_consensus.learning import Spectrum
    from ddc_consensus.team import Team

_LISTED = 10
"""The most groups, names or eigenvalues that are spelled out."""

_MANY_ROUNDS = 500
"""Some seconds' worth on a network."""


@click.command("check")
@common.team_argument
@click.option("--verbose", "-v", is_flag=True, help="Show the graph and its constants too.")
def command(team_file: Path, verbose: bool) -> None:
    """Validate a team file, and say what the team will do.

    TEAM is a team file, or the name of an example, such as turtlebots.
    """
    from ddc_consensus.team import load_team

    team = load_team(team_file)
    click.echo(f"{team_file} is a valid team.")
    for label, text in _rows(team, verbose=verbose):
        click.echo(f"  {label:<13}{text}")
    click.echo(f"Next: {_next(team)}")


def _rows(team: Team, *, verbose: bool) -> Iterator[tuple[str, str]]:
    from ddc_consensus.monitoring.signals import Signals, listed
    from ddc_consensus.team import warnings

    simulated = sum(robot.plant is not None for robot in team.robots.values())
    share = "all" if team.simulated else simulated or "none"
    robots = f"`{team.leader}` leads {counted(len(team.followers), 'follower')}"
    robots += f" ({first_few(team.followers)})"
    yield "Robots", f"{robots}; {share} simulated{', with drivers' * team.has_drivers}"
    signals = Signals.of(team)
    if signals == Signals.numbered(team.states, team.inputs):
        sizes = f"{counted(team.states, 'state')} and {counted(team.inputs, 'input')}"
        yield "Each has", f"{sizes}, a step every {team.period:g} s"
    else:
        yield "Measures", f"{listed(signals.states)}, every {team.period:g} s"
        yield "Commands", listed(signals.inputs)
    yield from _learning(team)
    if verbose:
        yield from _graph(team)
    rounds = team.network.rounds
    if rounds > _MANY_ROUNDS and (fewer := team.accelerated_rounds) and 3 * fewer < rounds:
        yield "Tip", f"`agreement: accelerated` would agree in {fewer:,} rounds, not {rounds:,}"
    assumes = (
        "assumes identical robots" if team.identical_robots else "must cover robots that differ"
    )
    assumes += " (mixed_team)" * (verbose and not team.identical_robots)
    margin = "; rests on a statistical margin, not a proof" * bool(team.memory.history)
    yield "Certificate", assumes + margin
    early = "; they follow before their gain is certified" * (team.follow_when != "agreed")
    real = (
        "" if team.autostart_given or early else " when simulated; real robots wait for `ddc start`"
    )
    yield "Starts", (f"by itself{real}" if team.autostart else "on `ddc start`") + early
    if team.has_drivers:
        yield from _places(team)
    yield from _formation(team)
    if team.has_drivers and team.min_distance is not None:
        yield "Distance", f"followers keep {team.min_distance:g} m from other robots"
    yield from _surroundings(team)
    if team.has_drivers and team.min_distance is None:
        yield "Warning", "without `min_distance`, nothing keeps the robots apart"
    for sentence in itertools.islice(warnings(team), _LISTED):
        yield "Warning", sentence


def _next(team: Team) -> str:
    from ddc_consensus.team.examples import examples, find_team_file

    name = str(team.path)
    if examples().get(team.path.stem) == team.path == find_team_file(team.path.stem):
        name = team.path.stem
    return shlex.join(["ddc", "simulate" if team.simulated else "run", name])


def _learning(team: Team) -> Iterator[tuple[str, str]]:
    learners = {name: r.learning for name, r in team.robots.items() if team.learns(name)}
    if moving := {name: learning for name, learning in learners.items() if learning.log is None}:
        time = seconds(max(each.samples for each in moving.values()) * team.period)
        radius = max(each.radius for each in moving.values())
        room = f", within {radius:g} m of the start" * team.has_drivers
        who = f"{first_few(list(moving))} will move at random"
        yield "Learning", f"{who} to record {time} of data{room}"
    if logged := [name for name in learners if name not in moving]:
        yield "Learning" * (not moving), f"{first_few(logged)} will learn from a log"


def _graph(team: Team) -> Iterator[tuple[str, str]]:
    network = team.network
    if history := team.memory.history:
        yield "History", f"the gain remembers {counted(history, 'step')}"
    yield "Protocol", f"{team.protocol.name}. {team.protocol.summary}"
    links = f"{counted(network.weights.nnz, 'link')}, {counted(len(network.groups), 'group')}"
    yield "Graph", f"{links}, at most {counted(network.greatest_depth, 'hop')} from the leader"
    if team.makes_links:
        for row, name in enumerate(team.followers[: 5 * _LISTED]):
            heard = ", ".join(f"{other} ({weight:g})" for other, weight in team.links[name].items())
            yield "Made links" * (row == 0), f"{name} hears {heard}"
    for number, group in enumerate(network.groups[:_LISTED], 1):
        spectrum = f"; eigenvalues {_spectrum(group.spectrum)}" * (len(network.groups) > 1)
        yield f"Group {number}", first_few(group.members, _LISTED) + spectrum
    if len(network.groups) > _LISTED:
        yield "", f"and {counted(len(network.groups) - _LISTED, 'more group')}"
    yield "Eigenvalues", _spectrum(network.spectrum)
    if network.coupling != 1:
        yield "", f"after the coupling factor of {network.coupling:.5g}"
    if network.constants:
        yield "Constants", ", ".join(f"{k} = {_number(v)}" for k, v in network.constants.items())
    when = "after" if team.follow_when == "agreed" else "during"
    if network.rounds:
        rounds = counted(network.rounds, "accelerated round" if network.momentum else "round")
        yield "Agreement", f"{rounds}; the team follows {when} them"
    else:
        yield "Agreement", "0 rounds; no follower hears another, so each keeps its own gain"


def _places(team: Team) -> Iterator[tuple[str, str]]:
    for row, robot in enumerate(itertools.islice(team.robots.values(), 5 * _LISTED)):
        assert robot.driver is not None
        x, y, yaw = robot.origin.tolist()
        facing = math.degrees(math.remainder(yaw, math.tau))
        place = f"stands at ({x:g}, {y:g}) m and faces {facing:.0f}°"
        if team.flies:
            place = f"is at ({x:g}, {y:g}, {robot.centre[2]:g}) m"
        if robot.plant is None and robot.driver.localisation and not robot.origin_given:
            place = "stands where its localisation says"
        elif robot.plant is None and robot.driver.odom_frame == "team":
            place = f"{'is' if team.flies else 'stands'} where its odometry says"
        elif robot.plant is None:
            place += " when its odometry reads zero"
        yield "Places" * (row == 0), f"{robot.name} {place}"


def _formation(team: Team) -> Iterator[tuple[str, str]]:
    if formation := team.formation:
        yield (
            "Formation",
            team.revision.formation if team.revision else formation.shape or "offsets",
        )
    if team.formation or team.has_drivers:
        for row, name in enumerate(team.followers[: 5 * _LISTED]):
            slot = ", ".join(f"{x:.3g}" for x in team.robots[name].offset[list(team.positions)])
            unit = " m" * team.has_drivers
            yield "Slots" * (row == 0), f"{name} at ({slot}){unit} from the leader"
    if len(legs := (leader := team.robots[team.leader]).drive) and leader.plant is not None:
        lasts = seconds(float(legs[:, 0].sum()))
        yield "Drive", f"once the team follows, a simulated `{team.leader}` drives for {lasts}"
    if team.on_loss == "continue":
        yield "On loss", f"it goes on without a robot after {team.safety.loss_timeout:g} s"
    if team.events:
        later = f"; {first_few(team.joiners)} will join" * bool(team.joiners)
        yield "Events", f"{len(team.events)}, the last after {team.events[-1].at:g} s{later}"


def _surroundings(team: Team) -> Iterator[tuple[str, str]]:
    for label, key in ("Lasers", "scan"), ("Localised", "localisation"):
        if names := [name for name, r in team.robots.items() if getattr(r.driver, key, None)]:
            clear = f"; they keep {team.safety.clearance:g} m from what they see" * (key == "scan")
            yield label, first_few(names, _LISTED) + clear
    if arena := team.arena:
        spans = zip("xyz", arena.min, arena.max, strict=False)
        yield "Arena", ", ".join(f"{axis} from {low:g} to {high:g} m" for axis, low, high in spans)
    if team.world:
        yield "World", f"{counted(len(team.world.boxes), 'rectangle')}, for simulated bases"


def _spectrum(spectrum: Spectrum) -> str:
    values = spectrum.eigenvalues
    if values is not None and len(values) <= _LISTED:
        return ", ".join(
            _number(value.real) + f" +/- {_number(value.imag)}i" * bool(value.imag)
            for value in values
            if value.imag >= 0
        )
    if spectrum.real:
        low, high = spectrum.centre - spectrum.radius, spectrum.centre + spectrum.radius
        return f"between {_number(low)} and {_number(high)}"
    return f"within {_number(spectrum.radius)} of {_number(spectrum.centre)}"


def _number(value: float) -> str:
    """Five digits, or as many as tell a constant from 1."""
    return f"{value:.10g}" if 0 < abs(abs(value) - 1) < 1e-4 else f"{value:.5g}"
