"""Reading a CSV file, or any table in text, that has a column for each signal."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import Signals, Timing
from ddc_consensus.logs.names import quote
from ddc_consensus.logs.tables.layout import find_layout
from ddc_consensus.logs.tables.numbers import NumberColumn
from ddc_consensus.logs.tables.rows import Rows, require_small, rows
from ddc_consensus.logs.tables.time_column import TimeColumn, find_time, time_names
from ddc_consensus.logs.tables.time_reader import TimeReader
from ddc_consensus.logs.tables.timeline import by_row, by_time

BATCH = 8192  # rows that are held as text at one time
SAMPLE = 200  # rows by which a column is judged to be the time or not


class Table:
    """The ``wanted`` names and the ``time`` column help to find the header."""

    def __init__(self, path: Path, wanted: Sequence[str], time: str | None) -> None:
        require_small(path, max(len(wanted), 1))
        self.path = path
        self.layout = find_layout(path, [*wanted, *([time, *time.split(",")] if time else [])])

    @cached_property
    def sample(self) -> list[list[str]]:
        """The cells of the first rows."""
        count = min(SAMPLE, 10 + 200_000 // len(self.layout.names))
        return [cells for _, cells in islice(rows(self.path, self.layout), count)]

    def columns(self) -> list[str]:
        return [name for name in self.layout.names if name]

    def holds(self, name: str) -> bool:
        return self.layout.holds(name)

    def holds_time(self, time: str) -> bool:
        """Whether the file has a column of those that ``time`` names."""
        return bool(time and time_names(self.layout, time))

    def read(self, wanted: list[str], timing: Timing) -> Signals:
        indices = [self.layout.index(name) for name in wanted]
        time = find_time(self.layout, self.sample, indices, timing)
        names = [self.layout.names[index] or str(index + 1) for index in indices]
        source = rows(self.path, self.layout)
        for index in indices:
            source = self._of_one_joint(source, index)
        return self.signals(source, names, indices, time, timing)

    def signals(
        self,
        source: Rows,
        names: list[str],
        indices: list[int],
        time: TimeColumn | None,
        timing: Timing,
        *,
        streams: bool = False,
    ) -> Signals:
        """Parse the cells at ``indices``. With ``streams``, an empty cell is never a gap."""
        columns = [NumberColumn(name) for name in names]
        clock = TimeReader(time) if time else None
        sinks: list[NumberColumn | TimeReader] = [*columns, *(clock.sinks if clock else [])]
        places = [*indices, *(time.indices if time else [])]
        picked = ((line, *[cells[place] for place in places]) for line, cells in source)
        while batch := list(islice(picked, BATCH)):
            lines, *texts = zip(*batch, strict=True)
            for sink, cells in zip(sinks, texts, strict=True):
                sink.add(cells, lines)

        numeric = [*columns, *([clock.numbers] if clock else [])]
        marks = set().union(*(column.decimal_marks for column in numeric))
        marks = marks or {"," if self.layout.separator == ";" else "."}
        values = np.column_stack([column.values(marks) for column in columns])
        if clock is None:
            return by_row(names, values)
        return by_time(names, values, clock, marks, timing, streams=streams)

    def _of_one_joint(self, source: Rows, index: int) -> Rows:
        """Guard an item of an exported JointState, whose joint is named in another column."""
        names = self.layout.names
        item = re.fullmatch(r"(.*)(?:position|velocity|effort)(\W?\d+\W?)", names[index])
        if item is None or f"{item[1]}name{item[2]}" not in names:
            return source
        label = names.index(f"{item[1]}name{item[2]}")

        def guarded() -> Rows:
            first = ""
            for line, cells in source:
                joint = cells[label].strip() if cells[index].strip() else ""
                first = first or joint
                if joint and joint != first:
                    raise LogError(
                        "ambiguous",
                        f"Column {quote(names[index])} is ambiguous: it is of {quote(first)} at "
                        f"first and of {quote(joint)} at line {line}. Keep the rows of one joint, "
                        "or give the bag itself and choose the joint by name.",
                    )
                yield line, cells

        return guarded()
