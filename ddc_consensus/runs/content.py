"""A recorded run in memory. Each ``of`` takes a record as the run's JSON files hold it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.learning import Memory, Region, Spectrum
from ddc_consensus.monitoring.signals import Signal, Signals
from ddc_consensus.runs.records import Json
from ddc_consensus.team.file.kinds import LARGEST
from ddc_consensus.team.settings import Arena
from ddc_consensus.team.world import World
from ddc_consensus.text import printable

Content = TypeVar("Content")


class Group(NamedTuple):
    """Linked followers, and where the eigenvalues of their coupling matrix lie."""

    members: tuple[str, ...]
    spectrum: Spectrum

    @classmethod
    def of(cls, record: Json) -> Group:
        """Read one of the manifest's ``groups``."""
        pairs = _array(record["eigenvalues"], -1, 2)
        values: Any = None if pairs is None else pairs @ np.array([1, 1j])
        centre, radius = _finite(record["centre"]), _finite(record["radius"])
        if centre <= 0 or radius < 0:
            raise ValueError("a group's `centre` or `radius` is out of range")
        spectrum = Spectrum(centre, radius, bool(record["real"]), values)
        return cls(_texts(record["members"]), spectrum)


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """The team as it was run. ``hears`` and ``offsets`` have every robot, in the file's order."""

    started: str
    team_file: str
    seed: int
    simulated: bool
    gazebo: bool = False
    has_drivers: bool
    period: float
    protocol: str
    leader: str
    tolerance: float
    states: int
    inputs: int
    max_delay: int
    history: int = 0
    positions: tuple[int, ...]
    traced: tuple[str, ...]
    hears: dict[str, dict[str, float]]
    offsets: dict[str, Array]
    groups: tuple[Group, ...]
    arena: Arena | None = None
    signals: Signals
    constants: dict[str, float]
    """The graph's, by the paper's names."""

    @property
    def memory(self) -> Memory:
        """What a gain's columns stand for."""
        return Memory(self.states, self.inputs, self.max_delay, self.history)

    @property
    def width(self) -> int:
        """The length of a gain's row."""
        return self.memory.width

    @classmethod
    def of(cls, record: Json) -> Setup:
        """Read the manifest."""
        robots, states = record["robots"], int(record["states"])
        sizes = states, int(record["inputs"]), int(record["max_delay"]) + 1
        if not all(0 < size <= 10_000 for size in (*sizes, int(record.get("history", 0)) + 1)):
            raise ValueError("`states`, `inputs`, `max_delay` or `history` is out of range")
        has_drivers = any(robot.get("driver") for robot in robots.values())
        setup = _read(
            cls,
            record,
            has_drivers=has_drivers,
            signals=_signals(record.get("signals"), *sizes[:2], has_drivers=has_drivers),
            constants={k: _finite(v) for k, v in dict(record.get("constants", {})).items()},
            positions=tuple(range(states)[index] for index in record["positions"]),
            hears={
                name: {heard: float(weight) for heard, weight in robot["hears"].items()}
                for name, robot in robots.items()
            },
            offsets={n: np.array(r["offset"], float).reshape(states) for n, r in robots.items()},
            groups=tuple(map(Group.of, record["groups"])),
            arena=_arena(record.get("arena")),
        )
        if not all(re.fullmatch(r"\w+", name) for name in robots):
            raise ValueError("a robot's name holds more than letters, digits and underscores")
        if setup.leader not in setup.traced or not set(setup.traced) <= set(robots):
            raise ValueError("`traced` must list the leader, and only robots of the team")
        if not (setup.tolerance > 0 and setup.period > 0):
            raise ValueError("`tolerance` or `period` is out of range")
        return setup


@dataclass(frozen=True, eq=False)
class Proof:
    """What one robot had learned and proven when it last reported."""

    certified: bool
    rate: float | None
    mixed_team: bool
    assumptions: tuple[str, ...]
    initial_gain: Array | None
    gain: Array | None
    samples: int
    gaps: int
    spikes: int
    holdout_fit: float | None
    whiteness: float | None
    model: tuple[Array, Array] | None
    """The fitted A and B."""

    @classmethod
    def of(cls, record: Json, setup: Setup) -> Proof:
        """Read a robot's certificate."""
        inputs, width = setup.inputs, setup.width
        a, b = _array(record["fitted_a"], width, width), _array(record["fitted_b"], width, inputs)
        gains = {key: _array(record[key], inputs, width) for key in ("initial_gain", "gain")}
        return _read(cls, record, model=None if a is None or b is None else (a, b), **gains)


@dataclass(frozen=True)
class Event:
    """A change in one robot's status. Only the fields of its ``kind`` are set."""

    time: float
    robot: str
    kind: str
    phase: str = ""
    reason: str = ""
    finished: bool = False
    active: bool = False
    rate: float | None = None
    dropped: int = 0

    @classmethod
    def of(cls, record: Json) -> Event:
        """Read a line of the events."""
        return _read(cls, record, kind=str(record["event"]), dropped=int(record.get("count", 0)))


@dataclass(frozen=True)
class RecordedOutcome:
    """The outcome that a run reported as it ended."""

    certified: bool
    converged: bool
    rate: float | None
    steps: int
    final_error: float | None
    reason: str
    regions: tuple[Region, ...]
    recording_problem: str
    true_error: float | None = None
    final_distance: float | None = None

    @classmethod
    def of(cls, record: Json) -> RecordedOutcome:
        """Read the outcome."""
        return _read(cls, record, regions=tuple(map(_region, record["regions"])))


@dataclass(frozen=True, eq=False)
class Change:
    """A revision that the team switched to, or the reason for which one was ``refused``."""

    time: float
    hears: dict[str, dict[str, float]]
    """The links of the robots in the team."""
    outside: tuple[str, ...]
    number: int = 0
    cause: str = ""
    formation: str = ""
    refused: str = ""

    @classmethod
    def of(cls, record: Json, setup: Setup) -> Change:
        """Read a line of the revisions."""
        links = record.get("hears", {})
        if not (isinstance(links, dict) and all(isinstance(own, dict) for own in links.values())):
            raise ValueError("`hears` must give the links of each robot")
        hears = {name: {n: _finite(w) for n, w in heard.items()} for name, heard in links.items()}
        named = {setup.leader, *(name for heard in hears.values() for name in heard)}
        if not (record.get("refused") or named <= set(hears) <= set(setup.hears)):
            raise ValueError("`hears` must list the leader, and link only robots of the team")
        return _read(cls, record, hears=hears, outside=_texts(record.get("outside", ())))


class Frames(NamedTuple):
    """The traced robots over time: states (frames, robots, n) and errors (frames, robots)."""

    times: Array
    steps: Array
    states: Array
    errors: Array


@dataclass(frozen=True, eq=False)
class Run:
    """What can be shown of a run: its traced robots, and a long run's series thinned evenly."""

    directory: Path
    setup: Setup
    team_text: str
    ending: RecordedOutcome | None
    """None if the run was killed, or is still going."""
    frames: Frames
    errors: Array
    """Rows of time, step and the whole team's largest error."""
    true_errors: Array
    """The same by the true poses; no rows if the simulation gave none."""
    rounds: Array
    gains: Array
    """The traced robots' gains (rounds, robots, p * width); NaN where a robot sent none."""
    events: tuple[Event, ...]
    """Those of the traced robots, and every robot's failures and certificates."""
    proofs: dict[str, Proof]
    data: dict[str, Samples]
    """Like ``proofs``: of the traced robots, after the first few robots that failed."""
    thinned: bool
    changes: tuple[Change, ...] = ()
    """From the file's revision on; none if the team never changed."""
    slots: Array | None = None
    """The slots' offsets (frames, traced robots, axes), if they moved; NaN for none."""
    world: World | None = None

    @property
    def revisions(self) -> list[Change]:
        """The changes that took place."""
        return [change for change in self.changes if not change.refused]

    @property
    def followers(self) -> list[str]:
        """Those at the end."""
        hears = self.revisions[-1].hears if self.revisions else self.setup.hears
        return [name for name in hears if name != self.setup.leader]


def _read(kind: type[Content], record: Json, /, **given: Any) -> Content:
    """Read each field that is not ``given`` by its type. One with a default may be absent."""
    readers: dict[object, Callable[[Any], Any]] = {"int": int, "bool": bool, "float": _finite}
    readers |= {"str": lambda text: str(text or ""), "float | None": _number}
    readers |= {"tuple[str, ...]": _texts}
    for field in fields(kind):  # type: ignore[arg-type]
        if field.name not in given and (field.name in record or field.default is MISSING):
            given[field.name] = readers[field.type](record[field.name])
    return kind(**given)


def _signals(record: Json | None, states: int, inputs: int, *, has_drivers: bool) -> Signals:
    if record is None:
        return (Signals.of_vehicle if has_drivers else Signals.numbered)(states, inputs)
    signals = Signals(
        *(
            tuple(Signal(*map(printable, _texts(pair))) for pair in record[key])
            for key in Signals._fields
        )
    )
    if tuple(map(len, signals)) != (states, inputs):
        raise ValueError("`signals` must name each state and each input")
    return signals


def _arena(record: Json | None) -> Arena | None:
    if record is None:
        return None
    low, high = (tuple(map(float, record[key])) for key in ("min", "max"))
    sides = zip(low, high, strict=False)
    if not (len(low) == len(high) > 0 and all(-LARGEST <= a < b <= LARGEST for a, b in sides)):
        raise ValueError("the `arena` needs a `min` below its `max` along each axis")
    return Arena(min=low, max=high)


def _region(record: Json) -> Region:
    values = {key: float(value) for key, value in record["values"].items() if value is not None}
    verdict = bool(record["applies"]), bool(record["holds"])
    return Region(str(record["name"]), *verdict, values, str(record["sentence"]))


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, values))


def _number(value: Any) -> float | None:
    return None if value is None else _finite(value)


def _finite(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(f"{number} is not finite")
    return number


def _array(value: Any, *shape: int) -> Array | None:
    if value is None:
        return None
    array = np.array(value, dtype=float).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("a matrix holds a number that is not finite")
    return array
