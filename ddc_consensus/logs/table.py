"""Reading the chosen columns of a CSV file, or of any table in text."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.clock import TimeColumn, names_time
from ddc_consensus.logs.layout import Layout, find_layout, is_comment, split_spaced
from ddc_consensus.logs.log import MAX_TEXT_BYTES, Array, require_size
from ddc_consensus.logs.names import find, quote
from ddc_consensus.logs.numbers import NumberColumn, to_number

BATCH = 8192  # rows that are held as text at one time


@dataclass(frozen=True, eq=False)
class Table:
    """``values`` has one row for each of the file's. ``times`` are seconds, if it has any."""

    names: tuple[str, ...]
    values: Array
    times: Array | None = None
    notes: tuple[str, ...] = ()


def read_table(path: Path, wanted: Sequence[str], time: str | None, period: float | None) -> Table:
    """Read the ``wanted`` columns. With a ``period``, a time column is used even if not named."""
    _require_small(path, len(wanted))
    layout = find_layout(path, [*wanted, *([time] if time else [])])
    indices = [find(name, layout.names) for name in wanted]
    columns = [NumberColumn(layout.names[index]) for index in indices]
    names = tuple(column.name for column in columns)
    time_index = find(time, layout.names) if time else None
    if time_index is None and period is not None:
        unused = (index for index in range(len(layout.names)) if index not in indices)
        time_index = next((index for index in unused if names_time(layout.names[index])), None)
    clock = None if time_index is None else TimeColumn(layout.names[time_index])

    sinks: list[NumberColumn | TimeColumn] = [*columns, *([clock] if clock else [])]
    pick = itemgetter(*indices, *([] if time_index is None else [time_index]))
    rows = ((line, pick(cells)) for line, cells in _rows(path, layout))
    while batch := list(islice(rows, BATCH)):
        lines, picked = zip(*batch, strict=True)
        for sink, cells in zip(sinks, zip(*picked, strict=True), strict=True):
            sink.add(cells, lines)

    numeric = [*columns, *([clock.numbers] if clock else [])]
    marks = set().union(*(column.decimal_marks for column in numeric))
    marks = marks or {"," if layout.separator == ";" else "."}
    values = np.column_stack([column.values(marks) for column in columns])
    if clock is None:
        return Table(names, values)
    times = clock.seconds(marks, period)
    if not time and clock.name == "t" and np.array_equal(times, np.arange(len(times))):
        return Table(names, values)  # it counts the steps
    return Table(names, values, times, (f"Time is column {quote(clock.name)}, in {clock.unit}.",))


def _require_small(path: Path, columns: int) -> None:
    """Count the lines before any is parsed, so that a refusal comes at once."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise LogError(
            "too_large",
            f"The file is larger than the limit of {MAX_TEXT_BYTES // 2**30} GiB. Cut out a part, "
            "or keep only the columns that you need.",
        )
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(2**22):
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            require_size((feeds or returns) - 1, columns, "rows")


def _rows(path: Path, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row that is neither blank nor a comment."""
    width, skipped = len(layout.names), layout.data_line - 1
    with path.open(encoding=layout.encoding, errors="replace") as file:
        line, text = skipped, ""

        def lines() -> Iterator[str]:
            nonlocal line, text
            for text in islice(file, skipped, None):
                line += 1
                if not text.lstrip().startswith("# "):
                    yield text.replace("\0", "").replace("\x1a", "")

        if layout.separator == " ":
            rows: Iterator[list[str]] = (split_spaced(text, width) for text in lines())
        else:
            rows = csv.reader(
                lines(), delimiter=layout.separator, skipinitialspace=True, strict=True
            )
        last = line
        try:
            for cells in rows:
                last = line
                if not "".join(cells).strip() or is_comment(cells[0]):
                    continue
                if len(cells) != width or cells[0] == layout.names[0]:
                    yield line, _odd_row(cells, layout, line, is_cut=not text.endswith("\n"))
                else:
                    yield line, cells
        except csv.Error as error:
            raise LogError(
                "malformed",
                f"Line {last + 1} cannot be split into cells ({error}). Check its quotation marks.",
            ) from None


def _odd_row(cells: list[str], layout: Layout, line: int, *, is_cut: bool) -> list[str]:
    """Bring a row to the header's width. A remark, or the header again, is a gap."""
    width = len(layout.names)
    is_remark = len(cells) == 1 and to_number(cells[0]) is None
    if is_remark or tuple(cell.strip() for cell in cells) == layout.names:
        return [""] * width
    spaced = layout.separator == " "
    if "".join(cells[width:]).strip() or (spaced and line == layout.data_line):
        remedy = (
            "Quote names that hold spaces, or separate the columns with commas."
            if spaced
            else "If numbers have decimal commas, separate the columns with semicolons."
        )
        raise LogError(
            "ambiguous",
            f"Line {line} has {len(cells)} cells and the header (line {layout.header_line}) has "
            f"{width} names, so it is ambiguous which cell is in which column. {remedy}",
        )
    if len(cells) < width and (spaced or is_cut):  # no cell's place, or last digit, is sure
        return [""] * width
    return cells + [""] * (width - len(cells))
