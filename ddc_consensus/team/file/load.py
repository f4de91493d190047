"""From a file to a Team."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team.file.changes import check_changes, fixed_settings, joiners_of
from ddc_consensus.team.file.checks import check_team, differing_plants
from ddc_consensus.team.file.document import Mistake, Node, decode, parse_document, suggest
from ddc_consensus.team.file.entries import read_entries
from ddc_consensus.team.file.formation import with_slots
from ddc_consensus.team.file.links import check_rounds, link, protocol_of
from ddc_consensus.team.file.robots import RobotBuilder
from ddc_consensus.team.file.surroundings import check_surroundings, min_distance_of, world_of
from ddc_consensus.team.flight import settings as flight
from ddc_consensus.team.flight.checks import check_flight
from ddc_consensus.team.linking import made_links
from ddc_consensus.team.model import Team
from ddc_consensus.team.settings import FORMAT, TEAM, Safety, TeamEntry

MAX_BYTES = 16 * 2**20


def load_team(path: str | os.PathLike[str]) -> Team:
    """Read and check a team file. Raises TeamFileError, naming the line and the remedy."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise TeamFileError("unreadable", _unreadable(path, error)) from None
    if len(data) > MAX_BYTES:
        raise _too_large(path)
    return parse_team(decode(data, path), path)


def parse_team(text: str, path: str | os.PathLike[str] = "team.yaml") -> Team:
    """Check a team file's text. ``path`` names it in messages, and logs are relative to it."""
    path = Path(path)
    if len(text) > MAX_BYTES:
        raise _too_large(path)
    try:
        return _build(parse_document(text), text, path)
    except Mistake as mistake:
        raise TeamFileError(mistake.code, f"{path}, line {mistake.line}: {mistake}") from None


def _build(root: Node, text: str, path: Path) -> Team:
    top = _read_top(root)
    entries, nodes = read_entries(top, root)
    builder = RobotBuilder(top, root, entries, nodes, path.absolute().parent)
    robots = {name: builder.build(name) for name in entries}
    if (driver := robots[top.leader].driver) is not None and driver.flies:
        safety = flight.preset(top.safety or Safety(), flight.SAFETY, root.find("safety"))
        top = replace(top, safety=safety, tolerance=top.tolerance or flight.TOLERANCE)
    top = replace(top, min_distance=min_distance_of(top, robots))
    joiners = joiners_of(top, robots, root)
    robots = with_slots(robots, joiners, top, builder.positions, root)
    makes_links = all(entry.hears is None for name, entry in entries.items() if name != top.leader)
    if makes_links:
        made = made_links(list(robots), top.leader)
        robots = {name: replace(robot, hears=made[name]) for name, robot in robots.items()}
    protocol = protocol_of(top, root)
    has_drivers = robots[top.leader].driver is not None
    simulated = all(robot.plant is not None for robot in robots.values())
    identical = top.identical_robots
    if identical is None:
        identical = not has_drivers and not differing_plants(robots)
    team = Team(
        path=path,
        text=text,
        period=top.period,
        seed=top.seed,
        protocol=protocol,
        leader=top.leader,
        follow_when=top.follow_when,
        positions=builder.positions,
        max_delay=top.max_delay,
        min_distance=top.min_distance,
        tolerance=top.tolerance or (0.05 if has_drivers else 0.001),
        autostart=simulated if top.autostart is None else top.autostart,
        autostart_given=top.autostart is not None,
        identical_robots=identical,
        states=builder.states,
        inputs=builder.inputs,
        safety=top.safety or Safety(),
        robots=robots,
        network=link(robots, top.leader, protocol, nodes),
        agreement=top.agreement,
        formation=top.formation,
        on_loss=top.on_loss,
        events=tuple(sorted(top.events or (), key=lambda event: event.at)),
        arena=top.arena,
        world=world_of(top.world, root.find("world"), path.parent),
        joiners=joiners,
        makes_links=makes_links,
        ignores_offsets=bool(top.formation and top.formation.shape)
        and any(entry.offset is not None for entry in entries.values()),
    )
    team = replace(team, fixed_settings=fixed_settings(team))
    check_team(team, root, nodes)
    check_surroundings(team, root, nodes)
    check_flight(team, root, nodes)
    check_changes(team, top, root)
    if joiners and team.revision is not None:
        team = replace(team, network=team.revision.network)
    if team.follow_when == "agreed":
        check_rounds(team, root)
    return team


def _read_top(root: Node) -> TeamEntry:
    if not isinstance(root.value, dict):
        raise root.wrong(
            "syntax",
            f"is {'empty' if root.is_null else 'not a team file'}. A team file is a YAML mapping "
            "with `period`, `leader` and `robots`.",
        )
    version = root.find("format")  # First, since a newer format may have keys unknown here.
    with contextlib.suppress(TypeError, ValueError):
        if float(version.value) > FORMAT:
            raise version.wrong(
                "format",
                f"is {version.shown}, newer than the {FORMAT} that this version reads. "
                "Upgrade ddc_consensus.",
            )
    top: TeamEntry = TEAM.read(root)
    return top


def _unreadable(path: Path, error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        hint = ""
        with contextlib.suppress(OSError):
            if others := sorted(other.name for other in path.parent.glob("*.y*ml")):
                hint = suggest(path.name, others)
        return f"{path} does not exist. {hint or 'Give the path of a team file.'}"
    if isinstance(error, IsADirectoryError):
        return f"{path} is a folder. Give the path of a team file."
    return f"{path} cannot be read: {getattr(error, 'strerror', error)}."


def _too_large(path: Path) -> TeamFileError:
    return TeamFileError(
        "limit",
        f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB for a team file. Put what the "
        "robots share under `defaults`.",
    )
