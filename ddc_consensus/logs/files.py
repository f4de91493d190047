"""The files of one log: a reader for each, and their signals on one clock."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.bags.bag import Bag
from ddc_consensus.logs.bags.storage import is_bag
from ddc_consensus.logs.log import Array, Signal, Signals, Source, Timing, require_size
from ddc_consensus.logs.names import fold, listed, not_found, quote
from ddc_consensus.logs.tables.series import Series
from ddc_consensus.logs.tables.table import Table

_Place = tuple[Path, str]  # a file, and a name within it


@contextmanager
def naming_files(*paths: Path) -> Iterator[None]:
    """Put the files' names before whatever goes wrong."""
    place = ", ".join(map(str, paths))
    try:
        yield
    except LogError as error:
        raise LogError(error.code, f"{place}: {error}") from None
    except OSError as error:
        reason = error.strerror or error
        raise LogError(
            "unreadable", f"{place}: Cannot read it ({reason}). Check the path."
        ) from None


class Files:
    """A column of one file among several is ``speed:linear.x``, or ``linear.x`` if that is clear.

    A column that goes on from one file to the next, as in a split recording, is one signal.
    """

    def __init__(self, paths: Sequence[Path], wanted: Sequence[str], time: str | None) -> None:
        stems = [path.stem for path in paths]
        self._labels = {
            path: path.stem if stems.count(path.stem) == 1 else str(path) for path in paths
        }
        self._sources: dict[Path, Source] = {}
        for path in paths:
            with naming_files(path):
                names = [self._within(path, name) or name for name in wanted]
                self._sources[path] = _open(path, names, time)

    def columns(self) -> list[str]:
        """The names to choose from."""
        names = []
        for path, source in self._sources.items():
            with naming_files(path):
                names += [self._full_name(path, name) for name in source.columns()]
        return names

    def read(self, wanted: list[str], timing: Timing) -> Signals:
        """One signal for each of the ``wanted`` names."""
        places = [self._places(name) for name in wanted]
        names: dict[Path, list[str]] = {}
        for path, name in dict.fromkeys(place for each in places for place in each):
            names.setdefault(path, []).append(name)
        timing = replace(timing, joined=len(names) > 1)
        parts = self._parts(names, timing)
        if timing.joined:
            parts = _on_one_clock(parts)
        found = {
            (path, name): signal
            for path, part in parts.items()
            for name, signal in zip(names[path], part.columns, strict=True)
        }
        chained: dict[tuple[int, ...], Array] = {}
        with naming_files(*parts):
            columns = [self._chain({at: found[at] for at in each}, chained) for each in places]
            require_size(max(len(column.times) for column in columns), len(wanted), "rows")
        notes = [
            f"{path.name}: {note}" if timing.joined else note
            for path, part in parts.items()
            for note in part.notes
        ]
        notes += [f"Nothing is taken from {path}." for path in self._sources if path not in parts]
        return Signals(columns, next(iter(parts.values())).origin, tuple(notes))

    def _parts(self, names: dict[Path, list[str]], timing: Timing) -> dict[Path, Signals]:
        """Read each file. A time column that only some of them have is for those."""
        time = timing.column or ""
        timed = [
            path
            for path in names
            if isinstance(source := self._sources[path], Table) and source.holds_time(time)
        ]
        parts = {}
        for path, own in names.items():
            with naming_files(path):
                column = timing.column if path in timed or not timed else None
                parts[path] = self._sources[path].read(own, replace(timing, column=column))
        return parts

    def _within(self, path: Path, name: str) -> str | None:
        """What follows the file's name in ``name``, if it starts with that."""
        for label in str(path), path.name, self._labels[path]:
            start, mark, rest = name[: len(label)], name[len(label) :][:1], name[len(label) + 1 :]
            if fold(start) == fold(label) and mark in (":", ".", "/") and rest:
                return rest
        return None

    def _full_name(self, path: Path, name: str) -> str:
        return f"{self._labels[path]}:{name}" if len(self._labels) > 1 else name

    def _places(self, name: str) -> list[_Place]:
        plain, qualified = [], []
        for path, source in self._sources.items():
            with naming_files(path):
                if source.holds(name):
                    plain.append((path, name))
                elif (rest := self._within(path, name)) and source.holds(rest):
                    qualified.append((path, rest))
        if places := plain or qualified:
            return places
        if len(self._sources) == 1:  # its reader has the best words for what is wrong
            return [(path, name) for path in self._sources]
        columns = self.columns()
        with naming_files(*self._sources):
            raise not_found(name, columns)

    def _chain(self, pieces: dict[_Place, Signal], chained: dict[tuple[int, ...], Array]) -> Signal:
        """One signal from its pieces. ``chained`` lets columns of the same rows share times."""
        names = [self._full_name(path, piece.name) for (path, _), piece in pieces.items()]
        first, *_ = ordered = sorted(pieces.values(), key=lambda piece: piece.times[:1].tolist())
        if len(ordered) == 1:
            return replace(first, name=names[0])
        if any(late.times[0] < early.times[-1] for early, late in pairwise(ordered)):
            raise LogError(
                "ambiguous",
                f"{quote(first.name)} is ambiguous: several files have it for the same time. "
                f"Name one of {listed(names)}.",
            )
        times = np.concatenate([piece.times for piece in ordered])
        times = chained.setdefault(tuple(id(piece.times) for piece in ordered), times)
        return Signal(first.name, times, np.concatenate([piece.values for piece in ordered]))


def _open(path: Path, wanted: Sequence[str], time: str | None) -> Source:
    if is_bag(path):
        return Bag(path)
    if path.exists() and not path.is_file():
        raise LogError("unreadable", "This is a pipe or a device. Save the log as a file first.")
    table = Table(path, wanted, time)
    return Series.within(table, wanted) or table


def _on_one_clock(parts: dict[Path, Signals]) -> dict[Path, Signals]:
    origins = {}
    for path, part in parts.items():
        if part.origin is None:
            raise LogError(
                "not_a_time",
                f"{path}: Files are joined by time, and this one has no column that is plainly a "
                "time. Name its time column, or put all the columns into one file.",
            )
        origins[path] = part.origin
    start = min(origins.values())
    moved = {}
    for path, part in parts.items():
        times = {id(each.times): each.times + (origins[path] - start) for each in part.columns}
        columns = [replace(each, times=times[id(each.times)]) for each in part.columns]
        moved[path] = Signals(columns, start, part.notes)
    return moved
