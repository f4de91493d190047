"""What robots, plants and drivers say to each other.

Each class mirrors the ``ddc_msgs`` type of the same name, field by field, and the ``.msg`` files
describe the fields. Arrays are flat; an empty array or a NaN means "not known". An array is never
changed once it has been sent.
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

TICK = 0.05
"""Seconds between calls of ``Robot.tick``, which repeats messages that may have been lost."""

FAILED_TOO = "it failed, so its group cannot go on"
"""What a real-time robot says of the neighbour whose failure has ended its own run."""

RUN_IS_OVER = "the run is over"

OTHER_FILE = "it comes from a different team file; give every robot the same one"

BACKSTOP = 2.0
"""Steady seconds after which a time-out ends, however few simulated ones have passed."""

STANDS_STILL = (
    f"simulated time has stood still for {BACKSTOP:g} s: the world is paused, or nothing publishes "
    "/clock"
)

STALLED = "it is getting no closer: "
"""How the reason of a following robot begins, once it knows why it does not reach its slot."""

OVERRULED = "it does not go where it is told"
"""How a driver's fault begins, once something else has moved its vehicle."""

BEARINGS = 360
"""How many directions ``Ranges`` has."""

_NOTHING = np.empty(0)


def nothing() -> Array:
    """The array that stands for "not known"."""
    return _NOTHING


class Phase(enum.IntEnum):
    """Where a robot is in its job."""

    WAITING = 0
    EXCITING = 1
    LEARNING = 2
    AGREEING = 3
    FOLLOWING = 4
    HOLDING = 5
    STOPPED = 6
    FAILED = 7

    @property
    def label(self) -> str:
        """The name as users read it."""
        return self.name.lower()


@dataclass(slots=True)
class Measurement:
    """Plant or driver to robot."""

    step: int
    state: Array
    applied_input: Array
    team: str = ""
    heading: float = 0.0
    stopped: bool = False
    fault: str = ""


@dataclass(slots=True)
class Command:
    """Robot to plant or driver."""

    step: int
    input: Array
    recording: bool = False
    reset: bool = False
    team: str = ""


@dataclass(slots=True)
class State:
    """Robot to the robots that it is linked to."""

    team: str
    incarnation: int
    sequence: int
    phase: Phase
    finished: bool
    step: int
    state: Array
    leader_input: Array = field(default_factory=nothing)
    hold_hops: int = -1
    limit_hops: int = -1


@dataclass(slots=True)
class Gain:
    """One numbered round of the agreement."""

    team: str
    incarnation: int
    epoch: int
    round: int
    gain: Array
    coupling: float
    rate: float = 0.0
    mixed_team: bool = True
    agreed: bool = False
    refusal: str = ""


@dataclass(slots=True)
class Position:
    """Driver to the other robots' safety filters."""

    team: str
    state: Array
    heading: float


@dataclass(slots=True)
class Ranges:
    """Driver to robot: what its laser sees."""

    team: str
    centre: Array
    ranges: Array
    range_min: float = 0.0
    age: float = 0.0
    fault: str = ""


@dataclass(slots=True)
class Station:
    """Robot to its driver, for a vehicle that would drift in a hold."""

    team: str
    gain: Array
    in_doubt: bool = False


@dataclass(slots=True)
class Slots:
    """The leader's node to every follower, once slots move."""

    team: str
    incarnation: int
    sequence: int
    offsets: Array
    velocities: Array
    targets: Array
    target_velocities: Array


@dataclass(slots=True)
class FallenBehind:
    """The leader's node to whoever drives the leader. On the wire it is a `std_msgs/Bool`."""

    data: bool


@dataclass(slots=True)
class Stick:
    """A console to the leader's driver."""

    source: str
    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0

    @property
    def pushed(self) -> bool:
        """Whether it asks for any motion."""
        return any((self.forward, self.left, self.turn))


@dataclass(slots=True)
class Helm:
    """The leader's driver to consoles."""

    source: str
    refusal: str


@dataclass(slots=True)
class Data:
    """Robot to recorders: the samples that it learns from."""

    team: str
    states: Array
    inputs: Array


@dataclass(slots=True)
class Status:
    """Robot to onlookers."""

    team: str
    phase: Phase
    reason: str = ""
    waiting_for: tuple[str, ...] = ()
    finished: bool = False
    step: int = 0
    state: Array = field(default_factory=nothing)
    error: float = math.nan
    filter_active: bool = False
    limit_active: bool = False

    round: int = 0
    rounds: int = 0
    initial_gain: Array = field(default_factory=nothing)
    gain: Array = field(default_factory=nothing)
    coupling: float = math.nan
    certified: bool = False
    rate: float = math.nan
    mixed_team: bool = False
    assumptions: tuple[str, ...] = ()

    samples: int = 0
    gaps: int = 0
    spikes: int = 0
    holdout_fit: float = math.nan
    whiteness: float = math.nan
    fitted_a: Array = field(default_factory=nothing)
    fitted_b: Array = field(default_factory=nothing)
    riccati: Array = field(default_factory=nothing)

    dropped: int = 0
    last_dropped: str = ""


def width_problem(size: int, own_size: int) -> str:
    """Say so if a neighbour's gain or stacked state has another size than the robot's own."""
    if size in (0, own_size):
        return ""
    return (
        f"it holds {size} numbers where {own_size} belong, so its gain has another width. Give "
        "every robot the same team file: the width follows from `learning.history`, `max_delay` "
        "and what is measured"
    )


def message_problem(team: str, own_team: str, *arrays: tuple[Array, int]) -> str:
    """Say what is wrong with a received message; an empty string means nothing is.

    ``team`` is the message's fingerprint, and ``arrays`` pairs each array with its right length.
    """
    if team != own_team:
        return OTHER_FILE
    for values, length in arrays:
        if values.size != length:
            return f"it holds {values.size} numbers where {length} belong"
        numbers = values.tolist()
        if not (math.isfinite(sum(numbers)) or all(map(math.isfinite, numbers))):
            return "it holds a number that is not finite"
    return ""
