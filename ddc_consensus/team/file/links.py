"""From each robot's `hears` to the network, refusing graphs that the protocol cannot use."""

from collections.abc import Mapping

import numpy as np

from ddc_consensus.team.file.document import Mistake, Node, quote, suggest
from ddc_consensus.team.graph import Graph
from ddc_consensus.team.model import Robot, Team
from ddc_consensus.team.network import Network, build_network
from ddc_consensus.team.protocols import Protocol, variant, variants
from ddc_consensus.team.rounds import MAX_ROUNDS
from ddc_consensus.team.settings import TeamEntry
from ddc_consensus.text import first_few


def protocol_of(top: TeamEntry, root: Node) -> Protocol:
    """The protocol under the file's kind of agreement."""
    protocol = variants().get(variant(top.protocol, top.agreement))
    if protocol is None:
        raise root.find("agreement").wrong(
            "conflict",
            f"is `{top.agreement}`, which finds a mean, and under `protocol: {top.protocol}` the "
            "leader's gain prevails. Remove it, or use `protocol: average`.",
        )
    if top.agreement != "plain" and top.follow_when == "learned":
        raise root.find("agreement").wrong(
            "unsafe",
            f"is `{top.agreement}`, whose gains overshoot on their way to the mean, so robots must "
            "not follow on them. Remove it, or use `follow_when: agreed`.",
        )
    return protocol


def link(
    robots: Mapping[str, Robot], leader: str, protocol: Protocol, nodes: Mapping[str, Node]
) -> Network:
    """Check the links and build the network. ``nodes`` holds each robot's entry."""
    for name, robot in robots.items():
        for heard in robot.hears:
            if heard == name or heard not in robots:
                node = nodes[name].find("hears", heard)
                if heard == name:
                    raise node.wrong("graph", "makes the robot hear itself. Remove it.")
                hint = suggest(heard, (other for other in robots if other != name))
                raise node.wrong("unknown_robot", f"names no robot of this team. {hint}")

    graph = Graph({name: robot.hears for name, robot in robots.items()}, leader)
    if lost := [graph.names[row] for row in np.flatnonzero(np.isinf(graph.depth))]:
        names = first_few([quote(name) for name in lost])
        raise Mistake(
            "graph",
            nodes[lost[0]].line,
            f"The leader cannot reach {names}. Under `hears`, give `{lost[0]}` a link to "
            f"`{leader}`, or to a follower that the leader reaches.",
        )
    if protocol.undirected and not graph.undirected:
        raise _one_way(robots, leader, protocol, nodes)
    return build_network(graph, protocol)


def check_rounds(team: Team, root: Node) -> None:
    """Refuse a graph on which a team that waits for agreement would wait too long."""
    network, protocol = team.network, team.protocol
    if network.rounds <= MAX_ROUNDS:
        return
    remedy = "Let more followers hear the leader, or raise the weights."
    if not protocol.leader_learns:
        instead = " in place of `agreement`" * (team.agreement != "plain")
        remedy = (
            f"Use `protocol: anchored`{instead}, which is quick when many followers hear the "
            "leader, or add links between distant followers."
        )
    if (quicker := team.accelerated_rounds) and quicker <= MAX_ROUNDS:
        remedy += f" Or just add `agreement: accelerated`, which needs {quicker:,}."
    raise Mistake(
        "graph",
        root.find("protocol").line,
        f"Under `protocol: {protocol.name}` this graph needs up to {network.rounds:,} rounds to "
        f"agree on a gain, and the limit is {MAX_ROUNDS:,}. {remedy}",
    )


def _one_way(
    robots: Mapping[str, Robot], leader: str, protocol: Protocol, nodes: Mapping[str, Node]
) -> Mistake:
    name, heard, weight = next(
        (name, heard, weight)
        for name, robot in robots.items()
        for heard, weight in robot.hears.items()
        if heard != leader and robots[heard].hears.get(name) != weight
    )
    back = robots[heard].hears.get(name)
    reply = f"does not hear `{name}`" if back is None else f"hears `{name}` with {back:.15g}"
    return Mistake(
        "graph",
        nodes[name].find("hears", heard).line,
        f"`{name}` hears `{heard}` with weight {weight:.15g}, but `{heard}` {reply}. "
        f"`protocol: {protocol.name}` needs an undirected graph among followers: give both "
        "directions the same weight, or use `protocol: leader`.",
    )
