"""The protocols. Each is a module of this package that defines ``PROTOCOL``."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from ddc_consensus.learning.spectrum import Spectrum
from ddc_consensus.team.graph import Graph, Sparse


@dataclass(frozen=True, eq=False)
class Laws:
    """What a protocol makes of a graph; see Network. ``spectra`` leave ``coupling`` out."""

    weights: Sparse
    mixing: Sparse
    coupling: float
    spectra: Sequence[Spectrum]
    rounds: int
    constants: Mapping[str, float]
    momentum: float = field(default=0.0, kw_only=True)
    """What an update comes to keep of the last one; see ``update_gains``."""


@dataclass(frozen=True)
class Protocol:
    """Who learns, which graphs will do, and the algebra."""

    name: str
    summary: str
    leader_learns: bool
    followers_learn: bool
    undirected: bool
    """Followers must hear each other with equal weights."""
    spreads_coupling: bool
    """Followers get the coupling factor from the leader, as they get its gain."""
    laws: Callable[[Graph], Laws]
    accelerated: Callable[[Graph], Laws] | None = None
    """Its laws under `agreement: accelerated`, if it has that."""


@cache
def protocols() -> dict[str, Protocol]:
    """Every protocol, by name."""
    names = (module.name for module in pkgutil.iter_modules(__path__))
    found = (importlib.import_module(f"{__name__}.{name}").PROTOCOL for name in names)
    return {protocol.name: protocol for protocol in found}


def variant(protocol: str, agreement: str) -> str:
    """The name of a protocol under a kind of agreement."""
    return protocol if agreement == "plain" else f"{protocol}, {agreement}"


@cache
def variants() -> dict[str, Protocol]:
    """Every protocol under every kind of agreement that it has."""
    return protocols() | {
        variant(name, "accelerated"): replace(each, laws=each.accelerated, accelerated=None)
        for name, each in protocols().items()
        if each.accelerated
    }
