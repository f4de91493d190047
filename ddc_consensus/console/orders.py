"""What a page may ask for. Anything else is refused whole."""

import json
from dataclasses import dataclass
from typing import Any

from ddc_consensus.consensus.messages import Stick
from ddc_consensus.team.file.entries import MAX_NAME
from ddc_consensus.team.shapes import FRAMES

LONGEST = 1024
"""Bytes in a message, at most."""

STALE = 0.5
"""Seconds after which the picture that a driver steers by is too old. A stick says which picture
its page had, so one that was held up on its way is not taken for a fresh one."""


@dataclass(frozen=True)
class Switch:
    """`ddc start` or `ddc stop`."""

    started: bool


@dataclass(frozen=True)
class Reshape:
    """`ddc formation`. What is empty stays as it is."""

    shape: str
    frame: str


Order = Switch | Reshape | Stick


def read_order(text: str, source: str, now: float) -> Order | None:
    """The order of page ``source``; None for a stale stick. Raises ValueError for a bad one."""
    try:
        message = json.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    match message:
        case {"do": "start" | "stop" as verb, **rest} if not rest:
            return Switch(verb == "start")
        case {"do": "shape", "shape": str(shape), "frame": str(frame), **rest} if not rest:
            named = len(shape) <= MAX_NAME and shape.isascii() and shape.isprintable()
            if named and (frame in FRAMES or (shape and not frame)):
                return Reshape(shape.lower(), frame)
        case {"do": "drive", "stick": [_, _, _] as shares, "seen": seen, **rest} if not rest:
            if all(_within(share, -1, 1) for share in shares) and _within(seen, 0, now):
                fresh = now - seen < STALE or not any(shares)
                return Stick(source, *map(float, shares)) if fresh else None
    raise ValueError("it is no order")


def _within(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and bool(low <= value <= high)
