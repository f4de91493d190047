"""Graphs that nobody wrote: one for a team that gives none, and one that has lost robots."""

import math
from collections.abc import Collection, Mapping, Sequence

Hears = Mapping[str, Mapping[str, float]]
"""The weights with which each robot hears others."""

LEADER_WEIGHT = 4.0
"""Against two neighbours of 1. The eigenvalues then span a factor of 2 at most, at any size."""

LONGEST_RING = 32
"""The rounds of agreement grow with the square of a ring's length."""


def made_links(names: Sequence[str], leader: str) -> Hears:
    """Each follower hears the leader, and the two beside it in a ring."""
    followers = [name for name in names if name != leader]
    rings = math.ceil(len(followers) / LONGEST_RING)
    hears: dict[str, dict[str, float]] = {name: {} for name in names}
    for ring in (followers[first::rings] for first in range(rings)):
        for place, name in enumerate(ring):
            beside = ring[place - 1], ring[(place + 1) % len(ring)]
            hears[name] = {leader: LEADER_WEIGHT} | {each: 1.0 for each in beside if each != name}
    return hears


def mended(hears: Hears, gone: Collection[str], leader: str) -> Hears:
    """The graph in which whoever heard a robot that is ``gone`` hears the leader instead.

    The coupling matrix just loses a row and a column, so with undirected links its eigenvalues
    stay within the interval that the gain was certified for.
    """
    result: dict[str, dict[str, float]] = {name: {} for name in hears if name not in gone}
    for name, links in result.items():
        for heard, weight in hears[name].items():
            source = leader if heard in gone else heard
            links[source] = links.get(source, 0.0) + weight
    return result
