"""What a page may ask for. Anything else is refused whole."""

import json
from dataclasses import dataclass
from typing import Any

from ddc_consensus.consensus.messages import Stick
from ddc_consensus.team.file.entries import MAX_NAME, is_name
from ddc_consensus.team.shapes import FRAMES

LONGEST = 1024
"""Bytes in a message, at most."""

STALE = 0.5
"""Seconds after which a picture is too old to drive or start by. Such an order says which picture
its page had, so one that was held up on its way is not taken for a fresh one."""


@dataclass(frozen=True)
class Switch:
    """`ddc start` or `ddc stop`."""

    started: bool


@dataclass(frozen=True)
class Reshape:
    """`ddc formation`, for the team of ``leader``. What is empty stays as it is."""

    leader: str
    shape: str
    frame: str


@dataclass(frozen=True)
class Drive:
    """A stick for the leader that its page showed."""

    leader: str
    stick: Stick


Order = Switch | Reshape | Drive


def read_order(text: str, source: str, now: float) -> Order | None:
    """The order of page ``source``; None for a stale one. Raises ValueError for a bad one."""
    try:
        message = json.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    match message:
        case {"do": "stop"} if len(message) == 1:
            return Switch(False)
        case {"do": "start", "seen": seen} if len(message) == 2 and _within(seen, 0, now):
            return Switch(True) if now - seen < STALE else None
        case {"do": "shape", "leader": str(leader), "shape": str(shape), "frame": str(frame)}:
            named = len(shape) <= MAX_NAME and shape.isascii() and shape.isprintable()
            framed = frame in FRAMES or (shape and not frame)
            if len(message) == 4 and is_name(leader) and named and framed:
                return Reshape(leader, shape.lower(), frame)
        case {"do": "drive", "leader": str(leader), "stick": [_, _, _] as shares, "seen": seen}:
            sound = all(_within(share, -1, 1) for share in shares) and _within(seen, 0, now)
            if len(message) == 4 and is_name(leader) and sound:
                stick = Stick(source, *map(float, shares))
                return Drive(leader, stick) if now - seen < STALE or not stick.pushed else None
    raise ValueError("it is no order")


def _within(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and bool(low <= value <= high)
