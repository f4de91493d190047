"""Hashes by which robots tell that they were given the same settings, without sending those."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import Field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ddc_consensus.team.protocols import Protocol

_LOCAL = {"path", "text", "seed", "autostart", "autostart_given", "network", "plant", "drive"}
_LOCAL |= {"input_shift", "gazebo", "sim_time", "zero_stamp"}
_LOCAL |= {"events", "makes_links", "ignores_offsets", "fixed_settings", "revised"}
_LOCAL |= {"world", "origin_given"}
"""Fields that may differ between the machines of one team, or that follow from the others."""

_UNLESS_DEFAULT = {"odom_frame", "max_wheel_speed", "wheel_separation"}
_UNLESS_DEFAULT |= {"max_acceleration", "max_turn_acceleration", "history", "measure"}
_UNLESS_DEFAULT |= {"formation", "on_loss", "joiners", "loss_timeout", "stops_itself"}
_UNLESS_DEFAULT |= {"arena", "clearance", "max_behind", "scan", "scan_pose", "scan_timeout"}
_UNLESS_DEFAULT |= {"scan_nan", "localisation", "map_frame"}
_UNLESS_DEFAULT |= {"autopilot", "min_height", "command_frame", "frame_id", "stream", "stop_topic"}
_UNLESS_DEFAULT |= {"agreement"}
"""Fields that the first release lacks. A team that does not use them keeps its fingerprint."""


def fingerprint_of(value: Any) -> str:
    """A hash of the value's meaning."""
    return hashlib.sha256(_spell(value, {}).encode()).hexdigest()[:16]


def checksums(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """`setting=hash` for each of ``values``, and within sections for each that is not a default."""
    for key, value in values.items():
        if is_dataclass(value) and not isinstance(value, Protocol):
            defaults: dict[str, Any] = {each.name: each.default for each in fields(value)}
            own = ((name, getattr(value, name)) for name in defaults)
            given = {name: each for name, each in own if not np.array_equal(each, defaults[name])}
            yield from checksums(given, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}={fingerprint_of(_names(value) if key == 'path' else value)[:8]}"


def _names(paths: Path | tuple[Path, ...]) -> tuple[str, ...]:
    """A log's folder is the team file's, which may have been moved."""
    return tuple(each.name for each in ([paths] if isinstance(paths, Path) else paths))


def differing(first: Sequence[str], second: Sequence[str], *, local: bool) -> str:
    """A setting in which two lists of ``checksums`` differ, if any. ``local`` ones count or not."""
    keys = sorted({entry.partition("=")[0] for entry in set(first) ^ set(second)})
    return next((key for key in keys if local or key.split(".")[-1] not in _LOCAL), "")


def _is_new(item: Field[Any]) -> bool:
    """`learning.radius` is as old as the first release, and `driver.radius` is not."""
    return item.name in _UNLESS_DEFAULT or (item.name == "radius" and item.default is None)


def _spell(value: Any, spelled: dict[int, str]) -> str:
    """One spelling for each meaning. ``spelled`` keeps those of the objects that robots share."""
    if isinstance(value, str | float | int | tuple | None):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, Protocol):
        return value.name
    if not is_dataclass(value):
        return repr([(key, _spell(value[key], spelled)) for key in sorted(value)])
    if id(value) not in spelled:
        names = (
            item.name
            for item in fields(value)
            if item.name not in _LOCAL
            and not (_is_new(item) and getattr(value, item.name) == item.default)
        )
        parts = ",".join(_spell(getattr(value, name), spelled) for name in names)
        spelled[id(value)] = hashlib.sha256(parts.encode()).hexdigest()
    return spelled[id(value)]
