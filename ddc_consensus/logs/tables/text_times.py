"""Times that are written as text: dates, times of day and durations."""

import math
import re
from datetime import date
from functools import lru_cache

DAY = 86_400
UNITS = {
    "seconds": (1.0, "s|secs?|seconds?"),
    "milliseconds": (1e-3, "ms|msecs?|millis|millisecs?|milliseconds?"),
    "microseconds": (1e-6, "[uμ]s|usecs?|micros|microsecs?|microseconds?"),
    "nanoseconds": (1e-9, "ns|nsecs?|nanos|nanosecs?|nanoseconds?"),
    "minutes": (60.0, "mins?|minutes?"),
    "hours": (3600.0, "h|hrs?|hours?"),
    "days": (DAY, "days?"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNIX_DAY = date(1970, 1, 1).toordinal()
_MOMENT = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][A-Z]+[- ]\d+|[A-Z]+ \d\d?,? \d+)"
    r"(?:[T_]|,? +))?"
    r"(?:(?P<hour>\d\d?):)?(?P<minute>\d\d?):(?P<second>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<east>\d\d):?(?P<east_minute>\d\d)?)?",
    re.IGNORECASE,
)
_NUMBER = r"\d+(?:[.,]\d+)?"
_AMOUNT = re.compile(rf"([-+]?{_NUMBER}(?:e[-+]?\d+)?) ?([^\W\d_]+)")  # MATLAB's 0.1 sec
_SPANS = (
    # pandas' 0 days 00:00:00.1, Python's 1 day, 0:00:00.1 and MATLAB's 00:00:00:00.1
    re.compile(rf"(?:(-?\d+)(?: days?,? \+?|:))?(\d+):(\d\d):({_NUMBER})"),
    re.compile(rf"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:({_NUMBER})S)?"),  # ISO 8601
)


def unit_named(word: str) -> str | None:
    """The key in UNITS of which ``word`` is a spelling."""
    return next((unit for unit, (_, each) in UNITS.items() if re.fullmatch(each, word)), None)


def is_text_time(cell: str) -> bool:
    """Whether a cell holds a date with a time, a time of day, or a duration."""
    text = cell.strip()
    return _MOMENT.fullmatch(text) is not None or _duration(text) is not None


def parse_text_time(cell: str) -> tuple[float, float, float] | None:
    """The day if it is written before the month, the day if after it, and the second.

    Days count from 1970, and are 0 if there is no date. None if the cell is not a time.
    """
    match = _MOMENT.fullmatch(cell.strip())
    if match is None:
        seconds = _duration(cell.strip())
        return None if seconds is None else (0, 0, seconds)
    days = _days(match["date"])
    if math.isnan(days[0]) and math.isnan(days[1]):
        return None
    hour, minute, second = int(match["hour"] or 0), int(match["minute"]), _float(match["second"])
    if not match["hour"] and (match["date"] or match["half"]) and match["second"].isdecimal():
        hour, minute, second = minute, int(second), 0
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    minute += 60 * hour
    if match["sign"]:
        east = 60 * int(match["east"]) + int(match["east_minute"] or 0)
        minute -= east if match["sign"] == "+" else -east
    return *days, 60 * minute + second


def _duration(text: str) -> float | None:
    if (amount := _AMOUNT.fullmatch(text)) and (unit := unit_named(amount[2].casefold())):
        seconds = _float(amount[1]) * UNITS[unit][0]
    elif span := _SPANS[0].fullmatch(text) or _SPANS[1].fullmatch(text):
        parts = zip(span.groups(), (DAY, 3600, 60, 1), strict=True)
        seconds = sum(_float(part or "0") * size for part, size in parts)
    else:
        return None
    return seconds if math.isfinite(seconds) else None


def _float(text: str) -> float:
    return float(text.replace(",", "."))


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
            days.append(float(date(full_year, number, int(day)).toordinal() - _UNIX_DAY))
        except (ValueError, OverflowError):
            days.append(math.nan)
    return days[0], days[1]
