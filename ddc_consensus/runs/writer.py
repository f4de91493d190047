"""Writes a run to a folder as it goes, so that whatever ends the run leaves it readable."""

import contextlib
import itertools
import json
import logging
import os
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ddc_consensus.consensus.laws import formation_errors
from ddc_consensus.consensus.messages import Array, Status
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.consensus.roles import offsets
from ddc_consensus.errors import InputError
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.runs import format as layout
from ddc_consensus.runs import records
from ddc_consensus.team import Team


class RunWriter(RunListener):
    """Records a run in ``directory``, or in a fresh numbered folder inside it if it is not empty.

    Raises ``InputError`` at once if nothing can be written there. A later failure, such as a full
    disk, ends the recording and never the run: it is logged once, and kept in ``problem``.
    """

    def __init__(self, directory: str | os.PathLike[str], team: Team) -> None:
        manifest = self._manifest = records.manifest(team)
        self._team = team
        self.problem = ""
        self._names = tuple(team.robots)
        self._rows = {name: row for row, name in enumerate(self._names)}
        self._leader = self._rows[team.leader]
        self._offsets = offsets(team, self._names)[:, : team.memory.judged]
        self._written_slots = self._offsets[:, : team.inputs]
        self._begun: set[str] = set()
        self._sizes = team.states, team.inputs, team.width
        self._stride: int = manifest["stride"]
        self._traced = np.isin(self._names, manifest["traced"])
        self._time = 0.0
        self._frames = 0
        self._thinned_frame: tuple[float, int, Array, Array] | None = None
        self._rounds = np.full(len(self._names), -1)
        self._gains = np.full((len(self._names), team.inputs * team.width), np.nan)
        self._changes: dict[str, records.Changes] = defaultdict(records.Changes)
        self._checksums: dict[tuple[str, str], int] = {}
        self._closed = False
        with _refusing(directory):
            self.directory = _claim(Path(directory).expanduser())
            self._begin(manifest, team.text)

    def samples(self, name: str, samples: Samples) -> None:
        """Keep a robot's data, exact to the last digit."""
        states, inputs, _ = self._sizes
        rows = np.hstack([samples.states, samples.inputs]).tolist()
        lines = (f"{step},{_cells(row)}\n" for step, row in enumerate(rows))
        self._keep(name, layout.DATA, _header(layout.data_columns(states, inputs)) + "".join(lines))

    def status(self, time: float, name: str, status: Status) -> None:
        """Keep what has changed since the robot's last status."""
        if status.gain.size or status.initial_gain.size or status.fitted_a.size:
            certificate = records.certificate(status, *self._sizes[1:])
            self._keep(name, layout.CERTIFICATE, _document(certificate))
        stamp = {"time": _seconds(time), "robot": name}
        events = self._changes[name].events(status)
        self._append(layout.EVENTS, (json.dumps(stamp | event) + "\n" for event in events))

    def gains(self, round_number: int, names: Sequence[str], gains: Array) -> None:
        """Keep the gains that are news."""
        rows = np.fromiter(map(self._rows.__getitem__, names), int, len(names))
        last = self._rounds[rows]
        revised = (last == round_number) & (self._gains[rows] != gains).any(axis=1)
        news = (last < round_number) | revised
        self._rounds[rows[news]], self._gains[rows[news]] = round_number, gains[news]
        if round_number % self._stride:
            news &= self._traced[rows]
        self._write_gains(rows[news])

    def revision(self, time: float, team: Team) -> None:
        """Keep a revision, and have the manifest name every robot so far."""
        self._note_change(time, records.revision(team))
        now, names = records.manifest(team), tuple(team.robots)
        for name, robot in now["robots"].items():
            first = self._manifest["robots"].get(name, {"joined": True})
            robot["joined"] = first.get("joined", False) or robot["driver"] != first["driver"]
        traced = [*self._manifest["traced"], *names[len(self._names) :]]
        self._manifest |= {"robots": now["robots"], "groups": now["groups"], "traced": traced}
        more = 0, len(names) - len(self._names)
        self._names, self._rows = names, {name: row for row, name in enumerate(names)}
        self._traced, self._thinned_frame = np.isin(names, traced), None
        self._rounds = np.pad(self._rounds, more, constant_values=-1)
        self._gains, self._written_slots = (
            np.pad(each, (more, (0, 0)), constant_values=np.nan)
            for each in (self._gains, self._written_slots)
        )
        if self._recording:
            with self._surviving():
                _replace(self.directory / layout.MANIFEST, _document(self._manifest))

    def refusal(self, time: float, reason: str) -> None:
        """Keep the reason for which a change was refused."""
        self._note_change(time, {"refused": reason})

    def slots(self, offsets: Array) -> None:
        """Take the offsets that the next errors are measured from."""
        self._offsets = offsets[:, : self._team.memory.judged].copy()

    def states(self, time: float, step: int, states: Array) -> None:
        """Keep the team's states and errors."""
        with np.errstate(all="ignore"):
            errors = formation_errors(states, self._offsets, self._leader)
        time = self._time = max(self._time, _seconds(time))
        slotted = errors[~np.isnan(self._offsets[:, 0])]
        largest = float(slotted.max()) if len(slotted) > 1 else np.nan
        self._append(layout.ERRORS, [f"{time},{step},{_cells([largest])}\n"])
        if self._team.revision is not None:
            self._write_slots(time)
        thinned = self._frames % self._stride > 0
        self._frames += 1
        self._thinned_frame = (time, step, states.copy(), errors) if thinned else None
        self._write_states(time, step, states, errors, self._traced | (not thinned))

    def true_error(self, time: float, step: int, error: float) -> None:
        """Keep the error by the true poses."""
        self._append(layout.TRUTH, [f"{self._time},{step},{_cells([error])}\n"])

    def close(self, outcome: Outcome | None) -> None:
        """End the recording. Without an outcome, the run reads as one that was cut off."""
        if self._closed:
            return
        if self._thinned_frame is not None:
            self._write_states(*self._thinned_frame, ~self._traced)
        self._write_gains(np.flatnonzero(~self._traced & (self._rounds % self._stride > 0)))
        self._closed = True
        if outcome is not None:
            document = {**outcome.as_json(), "recording_problem": self.problem or None}
            with self._surviving():
                _replace(self.directory / layout.OUTCOME, _document(document))

    @property
    def _recording(self) -> bool:
        return not (self._closed or self.problem)

    def _begin(self, manifest: records.Json, team_text: str) -> None:
        states, inputs, width = self._sizes
        texts = {
            layout.TEAM: team_text,
            layout.STATES: _header(layout.state_columns(states)),
            layout.ERRORS: _header(layout.ERROR_COLUMNS),
            layout.GAINS: _header(layout.gain_columns(inputs, width)),
            layout.EVENTS: "",
        }
        if self._team.has_true_poses:
            texts[layout.TRUTH] = _header(layout.ERROR_COLUMNS)
        if (world := self._team.world) is not None:
            lines = (f"{_cells(box)}\n" for box in world.boxes.tolist())
            texts[layout.WORLD] = _header(layout.WORLD_COLUMNS) + "".join(lines)
        for file, text in texts.items():
            (self.directory / file).write_bytes(text.encode())
        _replace(self.directory / layout.MANIFEST, _document(manifest))

    def _note_change(self, time: float, record: records.Json) -> None:
        first = json.dumps({"time": 0.0} | records.revision(self._team)) + "\n"
        self._extend(
            layout.REVISIONS, first, [json.dumps({"time": _seconds(time)} | record) + "\n"]
        )

    def _write_slots(self, time: float) -> None:
        """Those that have moved. The first lines hold all, since the manifest's may change."""
        slots, last = self._offsets[:, : self._sizes[1]], self._written_slots
        moved = ~np.isclose(slots, last, rtol=0, atol=0, equal_nan=True).all(axis=1)
        if moved.any():
            self._written_slots = slots

            def lines(at: float, values: Array, rows: Any) -> list[str]:
                return [f"{at},{self._names[row]},{_cells(values[row].tolist())}\n" for row in rows]

            start = (
                "" if layout.SLOTS in self._begun else "".join(lines(0.0, last, range(len(last))))
            )
            head = _header(layout.slot_columns(slots.shape[1])) + start
            self._extend(layout.SLOTS, head, lines(time, slots, np.flatnonzero(moved)))

    def _extend(self, file: str, head: str, lines: list[str]) -> None:
        """Add to a file that most runs never need, and that begins with ``head``."""
        self._append(file, lines if file in self._begun else [head, *lines])
        self._begun.add(file)

    def _write_states(
        self, time: float, step: int, states: Array, errors: Array, chosen: Any
    ) -> None:
        rows = np.flatnonzero(chosen & ~np.isnan(states[:, 0]))
        table = np.column_stack([errors[rows], states[rows, : self._sizes[0]]]).tolist()
        lines = (
            f"{time},{step},{self._names[row]},{_cells(values)}\n"
            for row, values in zip(rows.tolist(), table, strict=True)
        )
        self._append(layout.STATES, lines)

    def _write_gains(self, rows: Any) -> None:
        lines = (
            f"{self._rounds[row]},{self._names[row]},{_cells(self._gains[row].tolist())}\n"
            for row in rows[self._rounds[rows] >= 0].tolist()
        )
        self._append(layout.GAINS, lines)

    def _append(self, file: str, lines: Iterable[str]) -> None:
        if self._recording and (text := "".join(lines)):
            with self._surviving(), (self.directory / file).open("ab") as stream:
                stream.write(text.encode())

    def _keep(self, name: str, file: str, text: str) -> None:
        """Give one of a robot's files its newest content."""
        checksum = zlib.crc32(text.encode())
        if self._recording and self._checksums.get((name, file)) != checksum:
            self._checksums[name, file] = checksum
            path = layout.robot_file(self.directory, name, file)
            with self._surviving():
                path.parent.mkdir(parents=True, exist_ok=True)
                _replace(path, text)

    @contextlib.contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not self.problem:
                self.problem = _cause(error)
                logging.getLogger(__name__).warning(
                    "The recording in %s ends here: %s. The run is not affected.",
                    self.directory,
                    self.problem,
                )


def require_writable(directory: Path) -> None:
    """Refuse a folder that a ``RunWriter`` in another process would refuse."""
    with _refusing(directory):
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()


@contextlib.contextmanager
def _refusing(directory: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            "unwritable",
            f"The run cannot be recorded in {directory}: {_cause(error)}. "
            "Name a folder that you may write to.",
        ) from error


def _claim(directory: Path) -> Path:
    """Take a folder that no other run has, even if that one starts at the same moment."""
    directory.mkdir(parents=True, exist_ok=True)
    if not any(directory.iterdir()):
        with contextlib.suppress(FileExistsError):
            (directory / layout.TEAM).touch(exist_ok=False)
            return directory
    holds_a_run = (directory / layout.STATES).exists()
    numbers = itertools.count(max(layout.last_number(directory), holds_a_run) + 1)
    while True:
        folder = layout.numbered_folder(directory, next(numbers))
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            return folder


def _replace(path: Path, text: str) -> None:
    """Write a file so that it is never seen in part."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(text.encode())
        partial.replace(path)
    except OSError:
        partial.unlink(missing_ok=True)
        raise


def _document(record: records.Json) -> str:
    """JSON with one key a line, which keeps a matrix readable and a large team quick."""
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _header(columns: Sequence[str]) -> str:
    return ",".join(columns) + "\n"


def _cells(values: list[float]) -> str:
    """Numbers that read back exactly; one that is not known is an empty cell."""
    return ",".join(map(repr, values)).replace("nan", "")


def _seconds(time: float) -> float:
    return round(float(time), 6)


def _cause(error: OSError) -> str:
    if isinstance(error, FileExistsError | NotADirectoryError):
        return "a file is in the way"
    return (error.strerror or str(error)).lower()
