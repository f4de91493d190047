"""Reading a text log's time column, and finding its unit."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import Array
from ddc_consensus.logs.names import fold, last_word, quote, words
from ddc_consensus.logs.tables.numbers import NumberColumn, is_missing, to_number
from ddc_consensus.logs.tables.text_times import DAY, UNITS, parse_text_time, unit_named
from ddc_consensus.logs.tables.time_column import Evidence, TimeColumn

NANOSECOND_STEP = 1e6  # a step of so many seconds would be more than eleven days
DOUBTFUL_STEP = 1e4  # and one of so many, nearly three hours
BOOT_STEP = 2000  # the least of a `timestamp` that is taken as PX4's microseconds since boot
USUAL_STEPS = (0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300)  # seconds
_TWO_FIELDS = re.compile(r"\s*\d\d?:\d\d\s*")


class TimeReader:
    """Collects the time column, a batch of cells at a time."""

    def __init__(self, column: TimeColumn) -> None:
        self.column = column
        self.numbers = NumberColumn(column.name)
        self._fraction = NumberColumn(column.name)
        self._lines: list[NDArray[np.int64]] = [np.empty(0, dtype=np.int64)]
        self._moments: list[Array] = []
        self._is_text: bool | None = None
        self._has_two_fields = False

    @property
    def sinks(self) -> "list[TimeReader | NumberColumn]":
        """What takes the cells of each of the column's indices."""
        return [self, self._fraction] if self.column.fraction else [self]

    @property
    def lines(self) -> NDArray[np.int64]:
        """The line of each row."""
        return np.concatenate(self._lines)

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Take the cells of some rows, with their line numbers."""
        self._lines.append(np.array(lines))
        if self._is_text is None:
            filled = (cell for cell in cells if not is_missing(cell))
            first = next((cell for cell in filled if self._may_be_time(cell)), None)
            self._is_text = None if first is None else to_number(first) is None
            self._has_two_fields = True
        try:
            self._parse(cells, lines)
        except LogError:
            if self.column.evidence is Evidence.GIVEN:
                raise
            read = parse_text_time if self._is_text else to_number
            self._parse(["" if read(cell) is None else cell for cell in cells], lines)

    def _may_be_time(self, cell: str) -> bool:
        """In a column that the user did not ask for, a remark is only a gap."""
        is_given = self.column.evidence is Evidence.GIVEN
        return is_given or to_number(cell) is not None or parse_text_time(cell) is not None

    def _parse(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if not self._is_text:
            self.numbers.add(cells, lines)
        if self._is_text is not False:
            moments = [self._moment(cell, line) for cell, line in zip(cells, lines, strict=True)]
            self._moments.append(np.array(moments))
            self._has_two_fields &= all(_TWO_FIELDS.fullmatch(c) or is_missing(c) for c in cells)

    def readings(self, decimal_marks: set[str]) -> tuple[float, Array]:
        """A large part that all rows share, and the rest of each: NaN where a cell is empty."""
        if self._is_text:
            return self._from_text()
        values = self.numbers.values(decimal_marks)
        values[np.abs(values) > 1e30] = np.nan
        known = values[~np.isnan(values)]
        start = float(known.min()) if known.size else 0.0
        values -= start
        if self.column.fraction:
            values += self._fraction.values(decimal_marks) * self.column.fraction
        return start, values

    def unit(self, first: float, step: float, period: float | None) -> str | None:
        """Go by the name, then by the size of a Unix time, then by the period, then by the step.

        ``first`` and ``step`` are readings. None if they leave the unit in doubt, as whole steps
        from 10 on do without a period: they may be milliseconds, unless they are round counts.
        """
        name = self.column.name
        named = unit_named(last_word(name))
        if self._is_text and self._has_two_fields:
            return _two_field_unit(name, first, step, period)
        if self._is_text or self.column.fraction:
            return "seconds"
        if named := named or _unit_within(name):
            return named
        if _are_spreadsheet_days(name, first, step):
            return "days"
        decimal = {unit: size for unit, (size, _) in UNITS.items() if size <= 1}
        for unit, size in decimal.items():
            if 1e9 <= first * size < 4e9 and 1e-5 <= step * size < 1e4:
                return unit
        for unit, size in decimal.items():
            if period is not None and math.isclose(step * size, period, rel_tol=0.05):
                return unit
        if step >= NANOSECOND_STEP:
            return "nanoseconds"
        if step >= BOOT_STEP and name in ("timestamp", "timestamp_sample"):
            return "microseconds"
        if period is not None:
            return "seconds" if step < DOUBTFUL_STEP or step <= period else None
        # Slow logs in seconds count from 0, in round steps. Milliseconds since boot do not.
        is_round = first % step == 0 and (step < 50 or step % 60 == 0)
        return "seconds" if step < 10 or step % 0.5 or (is_round and step <= DAY) else None

    def _moment(self, cell: str, line: int) -> tuple[float, float, float]:
        moment = parse_text_time(cell)
        if moment is None and not is_missing(cell):
            raise LogError(
                "not_a_time",
                f"Line {line}, column {quote(self.column.name)}: {quote(cell)} is not a time. Use "
                "seconds, nanoseconds, or dates such as 2026-01-31 17:22:58.25.",
            )
        return moment or (math.nan, math.nan, math.nan)

    def _from_text(self) -> tuple[float, Array]:
        """Of the two readings of 01/02/2026, take the one in which the log is shorter.

        They agree unless the log passes midnight, where the wrong one jumps by a month.
        """
        *readings, seconds = np.concatenate(self._moments).T
        known = ~np.isnan(seconds)
        days = min(readings, key=lambda days: np.nan_to_num(np.ptp(days[known]), nan=np.inf))
        day = DAY / 60 if self._has_two_fields and seconds[known].max() < DAY / 60 else DAY
        if not days[known].any():  # times of day alone start again at midnight
            steps = np.diff(seconds[known], prepend=seconds[known][0])
            way = -1 if np.median(steps) < 0 else 1
            days[known] = way * np.cumsum(way * steps < -0.9 * day)
        first = float(np.nanmin(days))
        return first * day, np.asarray((days - first) * day + seconds)


def _are_spreadsheet_days(name: str, first: float, step: float) -> bool:
    """Whether the time counts days since 1900: by its name, or as only that makes a step round."""
    is_round = any(math.isclose(step * DAY, usual, rel_tol=0.01) for usual in USUAL_STEPS)
    return 3e4 < first < 1e5 and ("date" in fold(name) or is_round)


def _unit_within(name: str) -> str | None:
    """The unit of a name such as `time_ms_boot` or `Time (ms since start)`."""
    units = (unit_named(word) for word in words(name)[1:] if len(word) > 1)
    return next((unit for unit in units if unit and UNITS[unit][0] < 1), None)


def _two_field_unit(name: str, first: float, step: float, period: float | None) -> str | None:
    """09:01 was read as minutes and seconds, and may be hours and minutes."""
    if "hh" in words(name) or (period and math.isclose(60 * step, period, rel_tol=0.05)):
        return "minutes"
    if "ss" in words(name) or (period and math.isclose(step, period, rel_tol=0.05)):
        return "seconds"
    return "seconds" if first < 60 or first >= DAY / 60 else None
