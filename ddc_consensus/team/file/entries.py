"""The `robots` mapping: names checked, `defaults` merged in, every entry read."""

import re

from ddc_consensus.team.file.document import Mistake, Node, quote, suggest
from ddc_consensus.team.settings import MAX_LINKS, MAX_ROBOTS, ROBOT, RobotEntry, TeamEntry

MAX_NAME = 100
RESERVED_NAMES = ("diagnostics", "parameter_events", "rosout")

_NAME = re.compile(r"(?!.*__)[A-Za-z][A-Za-z0-9_]*")
_FOLLOWERS_ONLY = ("hears", "offset")
_LEADER_ONLY = ("drive",)


def read_entries(top: TeamEntry, root: Node) -> tuple[dict[str, RobotEntry], dict[str, Node]]:
    """Each robot's settings, and the merged node that they came from."""
    own: dict[str, Node] = top.robots.value
    if not 2 <= len(own) <= MAX_ROBOTS:
        raise top.robots.wrong(
            "limit" if len(own) > 2 else "graph",
            f"lists {len(own):,}. A team has a leader and at least one follower, and at most "
            f"{MAX_ROBOTS:,} robots.",
        )
    _check_names(own)
    if top.leader not in own:
        raise root.find("leader").wrong(
            "unknown_robot",
            f"is {quote(top.leader)}, which is not under `robots`. {suggest(top.leader, own)}",
        )

    defaults = top.defaults or Node({}, root.line, "defaults")
    ROBOT.check(defaults)
    for_leader = _without(defaults, _FOLLOWERS_ONLY)
    for_followers = _without(defaults, _LEADER_ONLY)
    entries, nodes, links = {}, {}, 0
    for name, node in own.items():
        inherited = for_leader if name == top.leader else for_followers
        if inherited.has("hears") and inherited.value["hears"].has(name):
            hears = _without(inherited.value["hears"], (name,))
            inherited = Node(inherited.value | {"hears": hears}, inherited.line, inherited.place)
        given = Node({}, node.line, node.place) if node.is_null else node
        nodes[name] = ROBOT.merge(inherited, given)
        entries[name] = ROBOT.read(nodes[name])
        links += len(entries[name].hears or ())
        if links > MAX_LINKS:
            raise node.wrong(
                "limit", f"takes the team past {MAX_LINKS:,} links. Let each robot hear fewer."
            )
    return entries, nodes


def is_name(text: str) -> bool:
    """Whether a text can be a namespace and a folder."""
    return len(text) <= MAX_NAME and bool(_NAME.fullmatch(text))


def _without(node: Node, keys: tuple[str, ...]) -> Node:
    kept = {key: child for key, child in node.value.items() if key not in keys}
    return Node(kept, node.line, node.place)


def _check_names(nodes: dict[str, Node]) -> None:
    folded: dict[str, str] = {}
    for name, node in nodes.items():
        if not is_name(name):
            near = re.sub(r"[^A-Za-z0-9]+", "_", name[:30]).strip("_")
            problem = (
                "ROS cannot take it as a namespace. Begin with a letter, and use at most "
                f"{MAX_NAME} ASCII letters, digits and single underscores, as in "
                f"`{near if near[:1].isalpha() else 'robot' + near}`."
            )
        elif name in RESERVED_NAMES:
            problem = f"ROS uses `/{name}` itself. Choose another."
        elif folded.setdefault(name.lower(), name) != name:
            problem = (
                f"it differs from `{folded[name.lower()]}` in letter case alone, and their "
                "recordings would share a folder on some systems. Choose another."
            )
        else:
            continue
        raise Mistake("name", node.line, f"{quote(name)} cannot be a robot's name: {problem}")
