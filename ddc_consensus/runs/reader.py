"""Opens a recorded run, whether it ended, was killed, or is still going."""

import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import LogError
from ddc_consensus.runs import format as layout
from ddc_consensus.runs.content import Change, Event, Frames, Proof, RecordedOutcome, Run, Setup
from ddc_consensus.runs.files import (
    Row,
    Table,
    damaged,
    expecting,
    read_object,
    read_objects,
    read_text,
)
from ddc_consensus.runs.records import Json, describe_robot
from ddc_consensus.team import Team
from ddc_consensus.team.file.kinds import LARGEST
from ddc_consensus.team.world import World

MOST_POINTS = 4000
"""A longer series is thinned as it is read."""

_MOST_FAILURES = 6

Item = TypeVar("Item")


def read_run(directory: str | os.PathLike[str]) -> Run:
    """Read the run recorded in ``directory``. Raises ``LogError`` if there is none."""
    folder = Path(directory).expanduser()
    manifest = _manifest(folder)
    with expecting(folder / layout.MANIFEST):
        setup = Setup.of(manifest)
    ending = None
    if (path := folder / layout.OUTCOME).exists():
        with expecting(path):
            ending = RecordedOutcome.of(read_object(path))
    cut_off = ending is None or bool(ending.recording_problem)

    events = _events(folder / layout.EVENTS, setup, cut_off)
    failed = [e.robot for e in events if e.phase == "failed" and e.reason.startswith(f"{e.robot}:")]
    proofs, data = {}, {}
    for name in dict.fromkeys([*failed[:_MOST_FAILURES], *setup.traced]):
        if (path := layout.robot_file(folder, name, layout.CERTIFICATE)).exists():
            with expecting(path):
                proofs[name] = Proof.of(read_object(path), setup)
        if (path := layout.robot_file(folder, name, layout.DATA)).exists():
            data[name] = _samples(path, setup)

    errors, thinned = _errors(folder / layout.ERRORS, cut_off)
    rounds, gains = _gains(folder / layout.GAINS, setup, cut_off)
    frames = _frames(folder / layout.STATES, setup, cut_off)
    changes: tuple[Change, ...] = ()
    if (path := folder / layout.REVISIONS).exists():
        changes = tuple(read_objects(path, lambda line: Change.of(line, setup), cut_off=cut_off))
    truth = folder / layout.TRUTH
    return Run(
        directory=folder,
        setup=setup,
        team_text=read_text(folder / layout.TEAM),
        ending=ending,
        frames=frames,
        errors=errors,
        true_errors=_errors(truth, cut_off)[0] if setup.gazebo or truth.exists() else errors[:0],
        rounds=rounds,
        gains=gains,
        events=events,
        proofs=proofs,
        data=data,
        thinned=thinned,
        changes=changes,
        slots=_slots(folder / layout.SLOTS, setup, frames.times, cut_off),
        world=_world(folder / layout.WORLD),
    )


def read_samples(directory: str | os.PathLike[str], name: str, team: Team) -> Samples:
    """The data that robot ``name`` recorded in a run, if they can stand for it in ``team``."""
    folder = Path(directory).expanduser()
    manifest = _manifest(folder)
    path = layout.robot_file(folder, name, layout.DATA)
    remedy = "Name another run, or let the robots record new data."
    with expecting(folder / layout.MANIFEST):
        setup = Setup.of(manifest)
        if name not in setup.hears or not path.exists():
            raise LogError("no_data", f"The run in {folder} holds no data of {name}. {remedy}")
        then, now = manifest["robots"][name], describe_robot(team.robots[name])
        if then.get("joined"):
            problem = "are of a robot that joined on another file, so it may have been simulated"
            remedy = "Name a run that was recorded on that file, or let it record new data."
            raise LogError("other_robot", f"The data in {path} {problem}. {remedy}")
        real = not (now["simulated"] or team.sim_time)
        if real and (then["simulated"] or manifest.get("sim_time")):
            problem = "come from a simulated plant, and prove nothing about a real robot"
            raise LogError("other_robot", f"The data in {path} {problem}. {remedy}")
        if then["simulated"] and setup.gazebo != team.gazebo:
            problem = f"were {'not ' * team.gazebo}recorded in Gazebo, whose robots are other ones"
            raise LogError("other_robot", f"The data in {path} {problem}. {remedy}")
        settings = {
            "period": (setup.period, team.period),
            "number of states": (setup.states, team.states),
            "number of inputs": (setup.inputs, team.inputs),
            "driver": (then["driver"], now["driver"]),
        }
    for setting, (old, new) in settings.items():
        if old != new:
            problem = f"were recorded with another {setting} ({old}, and now {new})"
            raise LogError("other_robot", f"The data in {path} {problem}. {remedy}")
    return _samples(path, setup)


def _manifest(folder: Path) -> Json:
    path = folder / layout.MANIFEST
    if not os.path.isfile(path):
        advice = "Name the folder that `--out` made."
        if os.path.isdir(folder) and (number := layout.last_number(folder)):
            advice = f"The newest run inside it is {layout.numbered_folder(folder, number)}."
        problem = f"has no {layout.MANIFEST}" if os.path.isdir(folder) else "is not a folder"
        raise LogError("no_run", f"{folder} {problem}, so it is no recorded run. {advice}")
    manifest = read_object(path)
    version = manifest.get("format")
    if not isinstance(version, int) or version < 1:
        raise damaged(path, "it has no `format` number")
    if version > layout.FORMAT:
        raise LogError(
            "newer_format",
            f"{path} has format {version}, and this version reads up to {layout.FORMAT}. "
            "Update ddc_consensus.",
        )
    return manifest


def _errors(path: Path, cut_off: bool) -> tuple[Array, bool]:
    table = Table(path, layout.ERROR_COLUMNS, cut_off=cut_off)
    rows, thinned = _thin(table.rows())
    errors = table.numbers(rows, slice(None))
    _require_order(table, rows, errors[:, :2])
    return errors, thinned


def _events(path: Path, setup: Setup, cut_off: bool) -> tuple[Event, ...]:
    traced = set(setup.traced)
    events = [
        event
        for event in read_objects(path, Event.of, cut_off=cut_off)
        if event.robot in setup.hears
        and (event.robot in traced or event.kind == "certificate" or event.phase == "failed")
    ]
    return tuple(sorted(events, key=lambda event: event.time))


def _samples(path: Path, setup: Setup) -> Samples:
    table = Table(path, layout.data_columns(setup.states, setup.inputs), cut_off=False)
    rows = list(table.rows())
    values = table.numbers(rows, slice(None))
    if len(jumps := np.flatnonzero(np.diff(values[:, 0]) != 1)):
        raise damaged(path, f"the step in line {rows[jumps[0] + 1][0]} does not follow the last")
    return Samples(values[:, 1 : 1 + setup.states], values[:, 1 + setup.states :])


def _frames(path: Path, setup: Setup, cut_off: bool) -> Frames:
    table = Table(path, layout.state_columns(setup.states), cut_off=cut_off)
    columns = {name: column for column, name in enumerate(setup.traced)}
    traced = (row for row in table.rows() if _robot(table, row, 2, setup) in columns)
    groups = itertools.groupby(traced, key=lambda row: row[1][:2])
    frames, _ = _thin(list(rows) for _, rows in groups)
    if cut_off and len(frames) > 1 and len(frames[-1]) < len(frames[-2]):
        frames.pop()
    values = np.full((len(frames), len(columns), 1 + setup.states), np.nan)
    for frame, rows in zip(values, frames, strict=True):
        robots = [columns[cells[2].strip()] for _, cells in rows]
        frame[robots] = table.numbers(rows, slice(3, None))
    firsts = [rows[0] for rows in frames]
    stamps = table.numbers(firsts, slice(2))
    _require_order(table, firsts, stamps)
    return Frames(stamps[:, 0], stamps[:, 1], values[:, :, 1:], values[:, :, 0])


def _slots(path: Path, setup: Setup, times: Array, cut_off: bool) -> Array | None:
    """Each line holds until the next for its robot."""
    if not path.exists():
        return None
    table = Table(path, layout.slot_columns(setup.inputs), cut_off=cut_off)
    columns = {name: column for column, name in enumerate(setup.traced)}
    newest: dict[tuple[int, int], Row] = {}
    for row in table.rows():
        if not np.isfinite(time := table.number(row[0], row[1][0])):
            raise damaged(path, f"line {row[0]} has no time")
        frame = int(np.searchsorted(times, time))
        if (column := columns.get(_robot(table, row, 1, setup))) is not None and frame < len(times):
            newest[frame, column] = row
    slots = np.full((len(times), len(columns), setup.inputs), np.nan)
    given = np.zeros(slots.shape[:2], dtype=int)
    for place, row in newest.items():
        slots[place], given[place] = table.numbers([row], slice(2, None))[0], place[0]
    return np.asarray(slots[np.maximum.accumulate(given), np.arange(len(columns))])


def _world(path: Path) -> World | None:
    if not path.exists():
        return None
    table = Table(path, layout.WORLD_COLUMNS, cut_off=False)
    rows = list(table.rows())
    boxes = table.numbers(rows, slice(None))
    sound = (np.abs(boxes) <= 4 * LARGEST).all(axis=1) & (boxes[:, 2:4] > 0).all(axis=1)
    if not sound.all():
        raise damaged(path, f"line {rows[int(sound.argmin())][0]} is no rectangle")
    return World(boxes)


def _gains(path: Path, setup: Setup, cut_off: bool) -> tuple[Array, Array]:
    """Robots' rounds interleave, so these are thinned by their number."""
    table = Table(path, layout.gain_columns(setup.inputs, setup.width), cut_off=cut_off)
    columns = {name: column for column, name in enumerate(setup.traced)}
    kept: dict[float, dict[int, Row]] = {}
    last: dict[int, tuple[float, Row]] = {}
    stride = 1
    for row in table.rows():
        if (column := columns.get(_robot(table, row, 1, setup))) is None:
            continue
        number = table.number(row[0], row[1][0])
        if not number.is_integer():
            raise damaged(path, f"line {row[0]} has no whole number for its round")
        last[column] = number, row
        if number % stride == 0:
            kept.setdefault(number, {})[column] = row
        if len(kept) > MOST_POINTS:
            stride *= 2
            kept = {key: rows for key, rows in kept.items() if key % stride == 0}
    for column, (number, row) in last.items():
        kept.setdefault(number, {})[column] = row
    rounds = sorted(kept)
    gains = np.full((len(rounds), len(columns), setup.inputs * setup.width), np.nan)
    for values, number in zip(gains, rounds, strict=True):
        values[list(kept[number])] = table.numbers(list(kept[number].values()), slice(2, None))
    return np.array(rounds, dtype=float), gains


def _robot(table: Table, row: Row, column: int, setup: Setup) -> str:
    name = row[1][column].strip()
    if name not in setup.hears:
        raise damaged(table.path, f"line {row[0]} has {name[:40]!r} for a robot of the team")
    return name


def _require_order(table: Table, rows: list[Row], stamps: Array) -> None:
    """Refuse a table that was sorted another way, or lost its times or steps."""
    wrong = ~np.isfinite(stamps.sum(axis=1))
    wrong[1:] |= stamps[1:, 0] < stamps[:-1, 0]
    if wrong.any():
        line = rows[int(wrong.argmax())][0]
        raise damaged(table.path, f"line {line} lacks its time or step, or is out of order")


def _thin(items: Iterable[Item]) -> tuple[list[Item], bool]:
    """Evenly spaced items, the first and the last among them, and whether any were left out."""
    kept: list[Item] = []
    tail: list[Item] = []
    stride = 1
    for index, item in enumerate(items):
        tail = [item]
        if index % stride == 0:
            if len(kept) == MOST_POINTS:
                kept, stride = kept[::2], 2 * stride
            kept.append(tail.pop())
    return kept + tail, stride > 1
