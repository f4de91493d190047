"""A text log's time column: numbers in some unit, dates, or times of day."""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import Array
from ddc_consensus.logs.names import fold, quote
from ddc_consensus.logs.numbers import NumberColumn, is_missing, to_number

DAY = 86_400
NANOSECOND_STEP = 1e6  # a step of so many seconds would be more than eleven days
_UNITS = {
    "seconds": (1.0, "s|secs?|seconds?"),
    "milliseconds": (1e-3, "ms|msecs?|millis|milliseconds?"),
    "microseconds": (1e-6, "[uμ]s|usecs?|micros|microseconds?"),
    "nanoseconds": (1e-9, "ns|nsecs?|nanos|nanosecs?|nanoseconds?"),
    "minutes": (60.0, "mins?|minutes?"),
    "hours": (3600.0, "h|hours?"),
    "days": (DAY, "days?"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ANY_UNIT = "|".join(spellings for _, spellings in _UNITS.values())
_TIME_NAME = re.compile(
    rf"elapsed.time.*|\W*_*(elapsed|(date.?)?time(.?stamp)?|stamp|t)([\W_]*({_ANY_UNIT}))?\W*"
)
_MOMENT = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][A-Z]+[- ]\d+|[A-Z]+ \d\d?,? \d+)"
    r"(?:[T_]|,? +))?"
    r"(?:(?P<hour>\d\d?):)?(?P<minute>\d\d?):(?P<second>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<east>\d\d):?(?P<east_minute>\d\d)?)?",
    re.IGNORECASE,
)


def is_moment(cell: str) -> bool:
    """Whether a cell holds a date with a time, or a time of day."""
    return _MOMENT.fullmatch(cell.strip()) is not None


def names_time(name: str) -> bool:
    """Whether a column's name says that it is the time. A capital T is a temperature."""
    return name != "T" and _TIME_NAME.fullmatch(fold(name)) is not None


class TimeColumn:
    """Collects the time column, a batch of cells at a time."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.numbers = NumberColumn(name)
        self.unit = "seconds"
        self._lines: list[NDArray[np.int64]] = []
        self._moments: list[Array] = []
        self._is_dated: bool | None = None

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Take the cells of some rows, with their line numbers."""
        self._lines.append(np.array(lines))
        if self._is_dated is None:
            first = next((cell for cell in cells if not is_missing(cell)), None)
            self._is_dated = None if first is None else to_number(first) is None
        if not self._is_dated:
            self.numbers.add(cells, lines)
        if self._is_dated is not False:
            moments = [self._moment(cell, line) for cell, line in zip(cells, lines, strict=True)]
            self._moments.append(np.array(moments))

    def seconds(self, decimal_marks: set[str], period: float | None) -> Array:
        """Seconds since the first row, NaN where a cell is empty. They never decrease."""
        times = self._from_dates() if self._is_dated else self.numbers.values(decimal_marks)
        known = np.flatnonzero(~np.isnan(times))
        lines, steps = np.concatenate(self._lines)[known], np.diff(times[known])
        if (steps < 0).any():
            back = int(np.argmax(steps < 0))
            raise LogError(
                "time_backwards",
                f"Time runs backwards at line {lines[back + 1]}: column {quote(self.name)} is "
                f"earlier there than at line {lines[back]}. Sort the rows by time, or split the "
                "file there if it holds two recordings.",
            )
        if not steps.size or np.mean(steps == 0) > 0.25:
            raise LogError(
                "time_stands_still",
                f"The time in column {quote(self.name)} does not advance from row to row. Save "
                "it with more digits or, if the rows are evenly spaced, remove that column.",
            )
        if not self._is_dated:
            self.unit = _unit(self.name, times[known[0]], float(np.median(steps)), period)
        return np.asarray((times - times[known[0]]) * _UNITS[self.unit][0])

    def _moment(self, cell: str, line: int) -> tuple[float, float, float]:
        """The day if it is written before the month, the day if after it, and the second."""
        match = _MOMENT.fullmatch(cell.strip())
        days = _days(match["date"]) if match else (math.nan, math.nan)
        if match is None or (math.isnan(days[0]) and math.isnan(days[1])):
            if is_missing(cell):
                return math.nan, math.nan, math.nan
            raise LogError(
                "not_a_time",
                f"Line {line}, column {quote(self.name)}: {quote(cell)} is not a time. Use "
                "seconds, nanoseconds, or dates such as 2026-01-31 17:22:58.25.",
            )
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].upper() == "PM")
        minute = 60 * hour + int(match["minute"])
        if match["sign"]:
            east = 60 * int(match["east"]) + int(match["east_minute"] or 0)
            minute -= east if match["sign"] == "+" else -east
        return *days, 60 * minute + float(match["second"].replace(",", "."))

    def _from_dates(self) -> Array:
        """Of the two readings of 01/02/2026, take the one in which the log is shorter.

        They agree unless the log passes midnight, where the wrong one jumps by a month.
        """
        *readings, seconds = np.concatenate(self._moments).T
        known = ~np.isnan(seconds)
        days = min(readings, key=lambda days: np.nan_to_num(np.ptp(days[known]), nan=np.inf))
        if not days[known].any():  # times of day alone start again at midnight
            days[known] = np.cumsum(np.diff(seconds[known], prepend=0) < -0.9 * DAY)
        return np.asarray((days - np.nanmin(days)) * DAY + seconds)


@lru_cache(maxsize=64)
def _days(text: str | None) -> tuple[float, float]:
    if text is None:
        return 0, 0
    first, middle, last = re.findall(r"\w+", text)
    orders = [(last, middle, first), (last, first, middle)]
    if len(first) == 4 and first.isdecimal():
        orders = [(first, middle, last)] * 2
    days = []
    for year, month, day in orders:
        try:
            full_year = int(year) + 2000 * (len(year) <= 2)
            number = int(month) if month.isdecimal() else 1 + _MONTHS.index(month[:3].lower())
            days.append(float(date(full_year, number, int(day)).toordinal()))
        except (ValueError, OverflowError):
            days.append(math.nan)
    return days[0], days[1]


def _unit(name: str, first: float, step: float, period: float | None) -> str:
    """Go by the name, then by the size of a Unix time, then by the period, then by the step."""
    words = re.findall(r"[^\W\d_]+", fold(name))
    for unit, (_, spellings) in _UNITS.items():
        if words and re.fullmatch(spellings, words[-1]):
            return unit
    if "date" in fold(name) and 3e4 < first < 1e5:  # a spreadsheet's days since 1900
        return "days"
    decimal = {unit: size for unit, (size, _) in _UNITS.items() if size <= 1}
    for unit, size in decimal.items():
        if 1e9 <= first * size < 4e9 and 1e-5 <= step * size < 1e4:
            return unit
    for unit, size in decimal.items():
        if period is not None and math.isclose(step * size, period, rel_tol=0.05):
            return unit
    return "nanoseconds" if step >= NANOSECOND_STEP else "seconds"
