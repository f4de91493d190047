"""From each robot's `hears` to the network, refusing graphs that the protocol cannot use."""

from collections.abc import Mapping

import numpy as np

from ddc_consensus.team.file.document import Mistake, Node, quote, suggest
from ddc_consensus.team.graph import Graph
from ddc_consensus.team.model import Robot
from ddc_consensus.team.network import Network, build_network
from ddc_consensus.team.protocols import Protocol
from ddc_consensus.team.rounds import MAX_ROUNDS
from ddc_consensus.text import first_few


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


def check_rounds(network: Network, protocol: Protocol, root: Node) -> None:
    """Refuse a graph on which a team that waits for agreement would wait too long."""
    if network.rounds <= MAX_ROUNDS:
        return
    remedy = "Let more followers hear the leader, or raise the weights."
    if not protocol.leader_learns:
        remedy = (
            "Use `protocol: anchored`, which is quick when many followers hear the leader, or "
            "add links between distant followers."
        )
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
