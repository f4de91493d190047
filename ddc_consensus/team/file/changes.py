"""Refusals of what a team file says about changing: `on_loss`, and the script of `events`."""

from collections.abc import Collection

from ddc_consensus.team.file.document import Node, quote, suggest
from ddc_consensus.team.file.formation import check_shape
from ddc_consensus.team.fingerprints import checksums
from ddc_consensus.team.model import Team
from ddc_consensus.team.settings import MAX_CHANGING, Event, TeamEntry

_ACTIONS = "formation", "join", "lose", "drop"
_ROBOTS_OWN = "driver", "learning", "origin", "initial_gain"
_TEAMS_OWN = (
    *("leader", "period", "protocol", "max_delay", "min_distance", "tolerance"),
    *("identical_robots", "safety", "on_loss", "arena"),
)


def joiners_of(top: TeamEntry, names: Collection[str], root: Node) -> tuple[str, ...]:
    """The robots that start outside the team, as the first event that names them is `join`."""
    first: dict[str, str] = {}
    for event, node in _events(top.events, root):
        actions = [key for key in _ACTIONS if getattr(event, key) is not None]
        if len(actions) != 1:
            raise node.wrong(
                "conflict", "needs just one of `formation`, `join`, `lose` and `drop`."
            )
        if event.removed and event.drop is None:
            raise node.find("removed").wrong("conflict", "belongs with `drop`. Remove it.")
        if event.formation is not None:
            continue
        name, named = getattr(event, actions[0]), node.find(actions[0])
        if name == top.leader:
            raise named.wrong("conflict", "names the leader, which always stays. Name a follower.")
        if name not in names:
            hint = suggest(name, names)
            raise named.wrong("unknown_robot", f"is {quote(name)}, not a robot of the team. {hint}")
        first.setdefault(name, actions[0])
    joiners = tuple(name for name in names if first.get(name) == "join")
    if len(joiners) == len(names) - 1:
        raise root.find("events").wrong("graph", "has every follower join later. Let one begin.")
    return joiners


def fixed_settings(team: Team) -> dict[str, tuple[str, ...]]:
    """Checksums of what no revision can change; none for a team that has no revisions."""
    if not team.has_drivers or len(team.robots) > MAX_CHANGING:
        return {}

    def of(owner: object, keys: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(checksums({key: getattr(owner, key) for key in keys}))

    shared = (*of(team, _TEAMS_OWN), *checksums({"learning.history": team.memory.history}))
    shared += tuple(checksums({"driver.measure": (team.states, team.inputs)}))
    shared += of(team, ("agreement",)) * (team.agreement != "plain")
    own = {name: of(robot, _ROBOTS_OWN) for name, robot in team.robots.items()}
    return own | {"": shared, team.leader: shared + own[team.leader]}


def check_changes(team: Team, top: TeamEntry, root: Node) -> None:
    """Raise the first Mistake."""
    wishes = {
        ("events",): bool(team.events),
        ("on_loss",): team.on_loss != "hold",
        ("formation", "frame"): bool(team.formation and team.formation.frame != "fixed"),
    }
    for place, wished in wishes.items():
        if wished and team.revision is None:
            teams = f"teams of up to {MAX_CHANGING} robots with a `driver`"
            raise root.find(*place).wrong("conflict", f"is for {teams}. Remove it.")
    if team.on_loss == "continue" and team.min_distance is None:
        raise root.find("on_loss").wrong(
            "unsafe",
            "is `continue`, so the team must steer round a lost robot. Add `min_distance`.",
        )
    if team.on_loss == "continue" and team.safety.loss_timeout < 2 * team.safety.neighbour_timeout:
        raise root.find("safety", "loss_timeout").wrong(
            "conflict",
            f"gives up on a robot after {team.safety.loss_timeout:g} s, too soon after the team "
            "has begun to hold for it. Make `loss_timeout` twice `neighbour_timeout`, or more.",
        )
    if team.events:
        _rehearse(team, top, root)


def _rehearse(team: Team, top: TeamEntry, root: Node) -> None:
    """Refuse an event that the running team would refuse, whatever has happened by then."""
    first = team.revision
    assert first is not None
    shape, spacing, inside = first.shape, first.spacing, set(first.followers)
    own = [each.name for each in first.shapes]
    removed: set[str] = set()
    for event, node in _events(top.events, root):
        if (name := event.join or event.lose or event.drop) in removed:
            raise node.wrong(
                "conflict", f"names {name} after it was `removed`. Delete one of them."
            )
        removed |= {event.drop} if event.drop and event.removed else set()
        inside = (inside | {event.join} if event.join else inside) - {event.drop}
        if not inside:
            raise node.wrong("graph", "would leave the leader with no follower. Let one stay.")
        if (new := event.formation) is None:
            continue
        section = node.find("formation")
        if not (new.shape or new.spacing or new.frame):
            raise section.wrong("value", "changes nothing. Give a `shape`, `spacing` or `frame`.")
        shape, spacing = new.shape or shape, new.spacing or spacing
        if new.spacing and shape in ("", *own):
            raise section.find("spacing").wrong(
                "conflict", "is for the built-in shapes. Remove it, or name one under `shape`."
            )
        if shape:  # A lost robot may have left by then.
            fewest = max(len(inside - {each.lose for each in team.events}), 1)
            check_shape(shape, spacing, top, (fewest, team.inputs), section)


def _events(events: tuple[Event, ...] | None, root: Node) -> list[tuple[Event, Node]]:
    """In the order in which they happen."""
    pairs = zip(events, root.find("events").value, strict=True) if events else ()
    return sorted(pairs, key=lambda pair: pair[0].at)
