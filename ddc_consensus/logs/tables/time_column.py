"""Which column of a table is the time, whether the user names it or not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import Array, Timing
from ddc_consensus.logs.names import fold, last_word, quote, words
from ddc_consensus.logs.tables.layout import Layout
from ddc_consensus.logs.tables.numbers import is_missing, to_number
from ddc_consensus.logs.tables.text_times import DAY, UNITS, parse_text_time, unit_named

NO_TIME = "none"  # in place of a column's name: each row is one step

_ANY_UNIT = "|".join(spellings for _, spellings in UNITS.values())
_TIME_NAME = re.compile(
    rf"elapsed.time.*|\W*_*(elapsed|(date.?)?time(.?stamp)?|stamp|t)([\W_]*({_ANY_UNIT}))?\W*"
)
_TIME_WORD = re.compile(r".*time(stamp)?s?|stamp|elapsed|clock|date|epoch|utc|zeit|tie?mpo")
_SHORT_NAME = re.compile(r"(t|ts|[mun]s)(_[a-z]+)?")
_OR_A_SIGNAL = re.compile(rf"(t|T_?)(?i:{_ANY_UNIT})")  # `th` is an angle too, `T_s` a temperature
_NOT_A_CLOCK = {"remaining", "left", "to", "until", "cpu", "solve", "solver", "compute"}
_RAMPS = {"ref", "reference", "setpoint", "target", "battery", "position", "distance", "angle"}
_COUNTS = {"", "step", "steps", "timestep", "k", "n", "i", "index", "idx", "sample", "row", "seq"}
_COUNTS |= {"sequence", "frame", "iteration", "iter", "unnamed"}


class Evidence(IntEnum):
    """Why a column is taken for the time. The first is the best."""

    GIVEN = 0
    NAME = 1  # such as `time`, whatever it holds
    HINT = 2  # it runs one way, and holds dates or has a name such as `log_time`
    SHAPE = 3  # the first column, in even steps
    COUNT = 4  # it numbers the rows: it shows their order and which are missing, but no time


@dataclass(frozen=True)
class TimeColumn:
    """``indices`` has the column, and that of its ``fraction`` of a second if there is one."""

    name: str
    indices: tuple[int, ...]
    evidence: Evidence
    fraction: float = 0.0


def time_names(layout: Layout, time: str) -> list[str]:
    """The file's columns among those in ``time``, which may be a list such as `sec,nanosec`."""
    if layout.holds(time):
        return [time]
    return [name for name in map(str.strip, time.split(",")) if name and layout.holds(name)]


def find_time(
    layout: Layout, sample: list[list[str]], chosen: Sequence[int], timing: Timing
) -> TimeColumn | None:
    """The time column, judged by the rows in ``sample``. It must not be among the ``chosen``."""
    if timing.column and fold(timing.column) == NO_TIME and not layout.holds(timing.column):
        return None
    cells = list(zip(*sample, strict=True)) or [()] * len(layout.names)
    found: TimeColumn | None
    if timing.column:
        indices = [layout.index(name) for name in time_names(layout, timing.column)]
        index, *rest = indices or [layout.index(timing.column)]
        found = _with_fraction(layout, cells, index, Evidence.GIVEN, rest[:1])
        misused = [index for index in found.indices if index in chosen]
    else:
        judged = (_judge(layout, cells, index) for index in range(len(cells)))
        likely = [column for column in judged if column]
        misused = [
            each.indices[0]
            for each in likely
            if each.indices[0] in chosen and _is_plainly_time(layout, cells, each)
        ]

        def rank(column: TimeColumn) -> tuple[bool, bool, Evidence]:
            values = _values(cells[column.indices[0]])
            stands = not column.fraction and not np.diff(values).any()
            return stands, timing.joined and not _is_unix(values), column.evidence

        fractions = {each.indices[1] for each in likely if each.fraction}
        whole = (each for each in likely if each.indices[0] not in fractions)
        free = (each for each in whole if not set(each.indices) & set(chosen))
        found = min(free, key=rank, default=None)
    if misused:
        raise LogError(
            "argument",
            f"Column {quote(layout.names[misused[0]])} is a time, which no input can steer. "
            "Leave it out of the state and the input.",
        )
    return found


def _judge(layout: Layout, cells: list[tuple[str, ...]], index: int) -> TimeColumn | None:
    name = layout.names[index]
    first = next((cell for cell in cells[index] if not is_missing(cell)), "")
    is_text, is_unix = to_number(first) is None, _is_unix(_values([first]))
    named = name != "T" and _TIME_NAME.fullmatch(fold(name)) is not None
    hinted = _hints_at_time(name)
    counts = last_word(name) in _COUNTS and bool(layout.header_line)
    if not (named or hinted or counts or is_text or is_unix or index == 0):
        return None
    if named and _OR_A_SIGNAL.fullmatch(name):
        named = is_even(_values(cells[index]))
    column = _with_fraction(layout, cells, index, Evidence.HINT)
    if column.fraction:
        return column
    values = _values(cells[index])
    steps = np.diff(values)
    moves = steps[steps != 0]
    one_way = len(moves) >= 3 and abs(np.sign(moves).mean()) > 0.8
    is_whole = one_way and not (is_text or is_unix or (values % 1).any())
    by_one = is_whole and np.median(np.abs(steps)) == 1
    has_unit = len(name) > 1 and unit_named(last_word(name))
    if named and values.size and (len(name) > 1 or (one_way and not by_one)):
        return replace(column, evidence=Evidence.NAME)
    if (counts and is_whole and steps.all()) or (by_one and not (hinted and has_unit)):
        return replace(column, evidence=Evidence.COUNT)
    if one_way and (is_text or hinted or (is_unix and is_even(values))):
        return column
    if index == 0 and is_even(values) and not (_RAMPS | _NOT_A_CLOCK).intersection(words(name)):
        return replace(column, evidence=Evidence.SHAPE)
    return None


def _hints_at_time(name: str) -> bool:
    """Whether a name has a word for time, or is a unit of it. T1 and Ts are temperatures."""
    parts = words(name)
    is_unit = len(parts) == 1 and len(name) > 2 and unit_named(parts[0])
    has_word = any(map(_TIME_WORD.fullmatch, parts)) or _SHORT_NAME.fullmatch(name)
    return bool(is_unit or has_word) and not _NOT_A_CLOCK.intersection(parts)


def _is_plainly_time(layout: Layout, cells: list[tuple[str, ...]], column: TimeColumn) -> bool:
    """Whether a column that was chosen as a signal can be nothing but a time or a row's number."""
    values = _values(cells[column.indices[0]])
    if column.evidence is Evidence.SHAPE or not words(column.name):
        return not layout.header_line and is_even(values)
    if column.evidence is Evidence.NAME and len(column.name) > 1:
        return len(values) > 3 and abs(np.sign(np.diff(values)).mean()) > 0.8
    is_named = column.evidence is not Evidence.COUNT or words(column.name)[-1] in {*_COUNTS, "t"}
    return bool(column.fraction) or (is_named and is_even(values))


def _with_fraction(
    layout: Layout,
    cells: list[tuple[str, ...]],
    index: int,
    evidence: Evidence,
    given: Sequence[int] = (),
) -> TimeColumn:
    """The column and, if it has whole seconds as a ROS stamp has, the one with the rest."""
    name = layout.names[index]
    alone = TimeColumn(name or str(index + 1), (index,), evidence)
    *stem, last = words(name) or [""]
    seconds = _values(cells[index])
    if given:
        others = list(given)
    elif not seconds.size or (seconds % 1).any():
        return alone
    elif layout.header_line:
        same = (at for at, other in enumerate(layout.names) if words(other)[:-1] == stem)
        others = list(same) if unit_named(last) == "seconds" else []
    else:  # `ros2 topic echo --csv` writes no header, and begins with the stamp
        stands = np.count_nonzero(np.diff(seconds) == 0) > len(seconds) / 4
        others = [1] if index == 0 and len(cells) > 1 and stands else []
    for other in others:
        unit = unit_named(last_word(layout.names[other]))
        size = UNITS[unit][0] if unit else 1e-9 if given or not layout.header_line else 1.0
        rest = _values(cells[other])
        fits = rest.size and not (rest % 1).any() and rest.min() >= 0 and rest.max() * size < 1
        if given or (size < 1 and fits and (unit or rest.max() > 1e8)):
            return TimeColumn(alone.name, (index, other), evidence, size)
    return alone


def _values(cells: Sequence[str]) -> Array:
    """Those of the cells that are numbers or times, roughly."""
    values = []
    for cell in cells:
        number = to_number(cell)
        if number is None and (moment := parse_text_time(cell)):
            number = np.fmin(moment[0], moment[1]) * DAY + moment[2]
        values.append(number)
    numbers = np.array(values, dtype=float)
    return np.asarray(numbers[np.abs(numbers) < 1e30])


def _is_unix(values: Array) -> bool:
    """Whether the values begin with a time from 2008 to 2036, in s, ms, µs or ns."""
    return any(1.2e9 <= first / 1000**power < 2.1e9 for first in values[:1] for power in range(4))


def is_even(values: Array) -> bool:
    """Whether the values run one way in steps of one length, but for jitter and dropped rows.

    A robot at a steady speed does that too, but its steps vary smoothly, where a clock's jitter.
    """
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) < 8 or abs(np.sign(steps).mean()) < 0.94:
        return False
    multiples = np.abs(steps) / (np.percentile(np.abs(steps), 30) or 1)
    errors = multiples - np.maximum(multiples.round(), 1)
    errors = errors[np.abs(errors) < 0.2]
    if len(errors) < 0.8 * len(steps):
        return False
    return bool(errors.std() < 1e-4 or np.diff(errors).std() > 1.1 * errors.std())
