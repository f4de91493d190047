"""What is said about revisions, on topics that the whole team shares.

Each class mirrors the ``ddc_msgs`` type of the same name, whose file describes the fields.
"""

import enum
from dataclasses import dataclass, field

from ddc_consensus.consensus.messages import Array, nothing
from ddc_consensus.team import Revision

HEARTBEAT = 0.5
"""Seconds between messages that repeat the last."""

MOST_ANSWERS = 32

RESTING = 0.02
"""The speed, in m/s, below which a robot counts as standing."""


class Action(enum.IntEnum):
    """What a request asks for."""

    APPLY = 0
    FORMATION = 1
    DROP = 2
    REMOVE = 3
    JOIN = 4


class Result(enum.IntEnum):
    """How a request stands."""

    WORKING = 0
    BLOCKED = 1
    """It waits for something that may never come."""
    DONE = 2
    REFUSED = 3
    INVALID = 4

    @property
    def final(self) -> bool:
        """Whether it will stay so."""
        return self >= Result.DONE


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """A command to the leader's node."""

    id: str
    leader: str
    incarnation: int = 0
    action: Action
    names: tuple[str, ...] = ()
    shape: str = ""
    spacing: float = 0.0
    frame: str = ""
    file: Revision = field(default_factory=Revision)


@dataclass(frozen=True)
class Answer:
    """The leader's word on one request."""

    id: str
    result: Result
    reason: str


@dataclass(frozen=True, kw_only=True)
class Bulletin:
    """The leader's node to every robot: what has been decided."""

    team: str
    leader: str
    incarnation: int
    sequence: int
    number: int
    running: str
    established: bool
    closed: int
    proposal: str
    started: bool
    finished: bool
    hold: str
    seen: tuple[str, ...]
    members: tuple[str, ...]
    summary: str
    answers: tuple[Answer, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Ballot:
    """Every robot to the leader's node: what it runs, how it votes, and how it is."""

    team: str
    leader: str
    name: str
    incarnation: int
    sequence: int
    file: str
    settings: tuple[str, ...]

    number: int
    running: str
    closed: int
    proposed: int = 0
    proposal: str = ""
    promised: bool = False
    refusal: str = ""

    has_data: bool
    gain: Array = field(default_factory=nothing)
    point: Array = field(default_factory=nothing)
    sees: tuple[str, ...] = ()
    hold: str = ""
    latched: bool = False
    moving: bool = False
    stalled: bool = False
    behind: bool = False
    finished: bool = False
    failure: str = ""


Shared = Revision | Request | Bulletin | Ballot
"""Whatever goes on a topic of the whole team."""


def is_stale(message: Bulletin | Ballot, last: Bulletin | Ballot | None) -> bool:
    """Whether a message is a late or repeated one of the process that sent ``last``."""
    if last is None or last.incarnation != message.incarnation:
        return False
    return message.sequence <= last.sequence
