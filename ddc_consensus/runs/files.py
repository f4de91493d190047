"""Reads the kinds of file in a recorded run, also after an editor or a spreadsheet saved them."""

import contextlib
import csv
import itertools
import json
import math
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any, TextIO, TypeVar

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.errors import LogError
from ddc_consensus.text import marked_encoding

_LINES_BEFORE_HEADER = 20
_SEPARATORS = ",;\t|"

Item = TypeVar("Item")

Row = tuple[int, tuple[str, ...]]
"""A line's number, and its cells."""


def damaged(path: Path, problem: str) -> LogError:
    """The error for a file that is not as a run leaves it."""
    return LogError("damaged_run", f"{path}: {problem}. Restore the file as the run wrote it.")


@contextlib.contextmanager
def expecting(path: Path, line: int | None = None) -> Iterator[None]:
    """Blame ``path`` for whatever goes wrong in taking its content apart."""
    place = f" on line {line}" if line else ""
    try:
        yield
    except LogError:
        raise
    except KeyError as error:
        raise damaged(path, f"{error} is missing{place}") from error
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise damaged(path, f"a value{place} has the wrong form ({error})") from error


def read_text(path: Path) -> str:
    """A whole file."""
    with _opened(path) as stream:
        return stream.read()


def read_object(path: Path) -> dict[str, Any]:
    """A file that holds one JSON object."""
    return _object(path, read_text(path), 1)


def read_objects(
    path: Path, read: Callable[[dict[str, Any]], Item], *, cut_off: bool
) -> Iterator[Item]:
    """A file of one JSON object a line. The last line of a ``cut_off`` run may be torn."""
    for number, line in enumerate(_lines(path, cut_off), start=1):
        if line.strip():
            with expecting(path, number):
                item = read(_object(path, line.rstrip(), number))
            yield item


class Table:
    """A CSV file whose ``columns`` are found by name; any others are passed over."""

    def __init__(self, path: Path, columns: Sequence[str], *, cut_off: bool) -> None:
        self.path = path
        self._columns = columns
        self._cut_off = cut_off
        self._separator = ","

    def rows(self) -> Iterator[Row]:
        """The cells of ``columns``, line by line."""
        lines = _lines(self.path, self._cut_off)
        above, header = self._find_header(lines)
        pick = itemgetter(*map(header.index, self._columns))
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        try:
            for cells in reader:
                if not "".join(cells).strip():
                    continue
                if len(cells) < len(header) or any(cells[len(header) :]):
                    problem = f"has {len(cells)} cells, and the header {len(header)}"
                    raise damaged(self.path, f"line {above + reader.line_num} {problem}")
                yield above + reader.line_num, pick(cells)
        except csv.Error as error:
            raise damaged(self.path, f"line {above + reader.line_num}: {error}") from error

    def number(self, line: int, cell: str) -> float:
        """A cell's number; NaN for an empty one."""
        cell = cell.replace("\N{MINUS SIGN}", "-")
        try:
            return float(cell if self._separator == "," else cell.replace(",", "."))
        except ValueError:
            if not cell.strip():
                return math.nan
            raise damaged(self.path, f"line {line} has {cell[:40]!r} for a number") from None

    def numbers(self, rows: Sequence[Row], columns: slice) -> Array:
        """The numbers of ``rows``, as an array (rows, columns)."""
        values = [[self.number(line, cell) for cell in cells[columns]] for line, cells in rows]
        return np.array(values, dtype=float).reshape(len(rows), len(self._columns[columns]))

    def _find_header(self, lines: Iterator[str]) -> tuple[int, list[str]]:
        for number, line in enumerate(itertools.islice(lines, _LINES_BEFORE_HEADER), start=1):
            for separator in _SEPARATORS:
                header = [name.strip('#" \t\n').lower() for name in line.split(separator)]
                if set(self._columns) <= set(header):
                    self._separator = separator
                    while not header[-1]:
                        header.pop()
                    return number, header
        raise damaged(self.path, f"it lacks the header {','.join(self._columns)}")


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    try:
        with path.open("rb") as stream:
            encoding = marked_encoding(stream.read(4)) or "utf-8"
        with path.open(encoding=encoding, errors="replace") as text:
            yield text
    except OSError as error:
        raise damaged(path, f"it cannot be read ({error.strerror})") from error


def _lines(path: Path, cut_off: bool) -> Iterator[str]:
    with _opened(path) as stream:
        for line in stream:
            if cut_off and not line.endswith("\n"):
                return
            yield line


def _object(path: Path, text: str, first_line: int) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        line = first_line + getattr(error, "lineno", 1) - 1
        raise damaged(path, f"line {line} is not JSON") from error
    if not isinstance(value, dict):
        raise damaged(path, f"line {first_line} does not begin a JSON object")
    return value
