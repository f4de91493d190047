"""Reading a table with a row for each value and a column that names its series, as Foxglove's."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import MAX_WIDTH, Signals, Timing
from ddc_consensus.logs.names import find, fold, last_word, quote
from ddc_consensus.logs.tables.layout import Layout
from ddc_consensus.logs.tables.numbers import to_number
from ddc_consensus.logs.tables.rows import Rows, rows
from ddc_consensus.logs.tables.table import Table
from ddc_consensus.logs.tables.text_times import is_text_time
from ddc_consensus.logs.tables.time_column import find_time

_VALUES = {"value", "values", "val", "data", "reading", "y"}
_LABELS = {"topic", "series", "signal", "name", "variable", "field", "key", "channel", "sensor"}


class Series(Table):
    """Its columns are the names of the series."""

    def __init__(self, table: Table, label: int, value: int) -> None:
        self.path, self.layout = table.path, table.layout
        self._label, self._value = label, value

    @classmethod
    def within(cls, table: Table, wanted: Sequence[str]) -> Series | None:
        """The series of ``table``, if it has this form and the user does not mean its columns."""
        layout = table.layout
        values = _named(layout, _VALUES)
        if len(values) != 1 or (wanted and all(map(layout.holds, wanted))):
            return None
        first = table.sample[0] if table.sample else []
        texts = [
            at
            for at, cell in enumerate(first)
            if to_number(cell) is None and not is_text_time(cell)
        ]
        labels = [index for index in _named(layout, _LABELS) if index in texts]
        if not labels and len(layout.names) == 3:
            labels = texts
        return cls(table, labels[0], values[0]) if labels else None

    def columns(self) -> list[str]:
        return self._series

    def holds(self, name: str) -> bool:
        return fold(name) in map(fold, self._series)

    def read(self, wanted: list[str], timing: Timing) -> Signals:
        names = [self._series[find(name, self._series)] for name in wanted]
        time = find_time(self.layout, self.sample, [self._value], timing)
        if time is None:
            raise LogError(
                "not_a_time",
                "The series are matched by time, and no column is plainly a time. Name the time "
                "column.",
            )
        width = len(self.layout.names)
        indices = list(range(width, width + len(names)))
        return self.signals(self._spread(names), names, indices, time, timing, streams=True)

    def _spread(self, names: list[str]) -> Rows:
        """The rows of these series, each with a further cell for every one of them."""
        for line, cells in rows(self.path, self.layout):
            if (label := cells[self._label].strip()) in names:
                yield line, cells + [cells[self._value] * (name == label) for name in names]

    @cached_property
    def _series(self) -> list[str]:
        names: dict[str, None] = {}
        for _, cells in rows(self.path, self.layout):
            names[cells[self._label].strip()] = None
            if len(names) > MAX_WIDTH:
                raise LogError(
                    "too_large",
                    f"Column {quote(self.layout.names[self._label])} names more than "
                    f"{MAX_WIDTH:,} series, which is the limit. Keep only those that you need.",
                )
        return [name for name in names if name]


def _named(layout: Layout, nouns: set[str]) -> list[int]:
    """The columns whose names end in one of ``nouns``."""
    return [index for index, name in enumerate(layout.names) if last_word(name) in nouns]
