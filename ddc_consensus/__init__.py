"""Robot teams that learn a gain from their own data, prove it stable, and form up.

The names in ``__all__`` are the public API; the subpackages are not. Each is imported on first
use, so that a node can catch Ctrl-C before NumPy has loaded.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ddc_consensus.errors import DdcError, InputError, LogError, TeamFileError

if TYPE_CHECKING:
    from ddc_consensus.api import *  # noqa: F403

__all__ = [
    "Certificate",
    "DdcError",
    "Design",
    "InputError",
    "LogError",
    "NoiseBound",
    "Outcome",
    "Team",
    "TeamFileError",
    "design",
    "load_team",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("ddc_consensus.api"), name)


def __dir__() -> list[str]:
    return list(__all__)
