"""The protocols. Each is a module of this package that defines ``PROTOCOL``."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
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


@cache
def protocols() -> dict[str, Protocol]:
    """Every protocol, by name."""
    names = (module.name for module in pkgutil.iter_modules(__path__))
    found = (importlib.import_module(f"{__name__}.{name}").PROTOCOL for name in names)
    return {protocol.name: protocol for protocol in found}
