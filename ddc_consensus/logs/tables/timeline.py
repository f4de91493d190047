"""From a table's rows to signals: the rows' order, their times, and what an empty cell means."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import Array, Signal, Signals, Timing
from ddc_consensus.logs.names import quote
from ddc_consensus.logs.resample import HOLE
from ddc_consensus.logs.tables.text_times import UNITS
from ddc_consensus.logs.tables.time_column import NO_TIME, Evidence, is_even
from ddc_consensus.logs.tables.time_reader import TimeReader

RESTARTS = 0.03  # the largest share of the rows at which a time that is not named may start again
STANDING = 0.25  # the largest share of a signal's steps in which the time may stand still
WANDER = 0.6  # steps by which jitter or rounding may put a stamp off an even clock

_NOT_TIME = f"If that column is not the time, give `{NO_TIME}` as the time column."

Order = NDArray[np.intp]


def by_row(names: list[str], values: Array, steps: Array | None = None, *notes: str) -> Signals:
    """Signals without times. ``steps`` numbers the rows, if some are missing."""
    steps = np.arange(len(values), dtype=np.float64) if steps is None else steps
    columns = [Signal(name, steps, each) for name, each in zip(names, values.T, strict=True)]
    return Signals(columns, None, notes)


def by_time(
    names: list[str],
    values: Array,
    clock: TimeReader,
    marks: set[str],
    timing: Timing,
    *,
    streams: bool,
) -> Signals:
    """Signals at the times of ``clock``. With ``streams``, an empty cell is never a gap.

    A poor clock does not spoil good rows. Unless a named time column, a period or a second file
    needs the times, each row is then one step.
    """
    name, evidence = quote(clock.column.name), clock.column.evidence
    start, readings = clock.readings(marks)
    if streams:
        _require_numbers(names, values, readings)
    if not (streams or _bears_out(evidence, readings)):
        return by_row(names, values)
    order, notes = _order(name, evidence, readings, values)
    readings, values, lines = readings[order], values[order], clock.lines[order]
    restarts = _falls(readings)
    may_restart = evidence is not Evidence.GIVEN and not (timing.joined or streams)
    if restarts.size and not (may_restart and _are_recordings(readings)):
        advice = f" {_NOT_TIME}" * may_restart
        raise LogError("time_backwards", _backwards(name, lines, readings, restarts[0]) + advice)

    counts = evidence is Evidence.COUNT
    streams = streams or (not counts and _are_streams(readings, values))
    is_needed = streams or evidence is Evidence.GIVEN
    is_needed |= not counts and (timing.joined or timing.period is not None)
    steps = _steps(readings, values) if streams else np.diff(readings[~np.isnan(readings)])
    if not (steps > 0).any() or np.mean(steps == 0) > STANDING:
        if is_needed:
            raise LogError(
                "time_stands_still",
                f"The time in column {name} does not advance from row to row. Save it with more "
                f"digits or, if the rows are evenly spaced, give `{NO_TIME}` as the time column.",
            )
        return by_row(names, values, None, *notes, f"Column {name} is too coarse to be the time.")
    if not is_needed:
        if np.isnan(readings[~np.isnan(values).all(axis=1)]).sum() > STANDING * len(readings):
            return by_row(names, values, None, *notes, f"Column {name} is too often empty to use.")
        readings = _evened(readings)
        steps = np.diff(readings[~np.isnan(readings)])

    short, step = map(float, np.percentile(steps[steps > 0], [20, 50]))
    first = float(readings[~np.isnan(readings)][0])
    unit = None if counts else clock.unit(start + first, step, timing.period)
    if unit:
        notes.insert(0, f"Time is column {name}, in {unit}.")
    elif is_needed or not counts:
        doubt = (
            f"The unit of time in column {name} is ambiguous: a step is {step:g} of it. End the "
            "column's name with the unit, as in `time_us`, `time_s` or `time hh:mm`, or give the "
            "log's own step as the period."
        )
        if is_needed:
            raise LogError("ambiguous", doubt)
        notes.append(doubt)
    size = UNITS[unit][0] if unit else 1 / short
    times, origin = (readings - first) * size, (start + first) * size
    if restarts.size:
        times = _end_to_end(times, restarts, 10 * step * size + 1 + (timing.period or 0))
        notes.append(f"Column {name} starts again at line {lines[restarts[0]]}.")
    if streams:
        return Signals(_streams(names, values, times), origin, tuple(notes))

    # A row without a time is a gap, halfway between its neighbours or a step after the last.
    timed = np.flatnonzero(~np.isnan(times))
    values[np.isnan(times)] = np.nan
    times = np.interp(np.arange(len(times)), timed, times[timed])
    times[timed[-1] :] += step * size * np.arange(len(times) - timed[-1])
    return replace(by_row(names, values, times, *notes), origin=origin if unit else None)


def _bears_out(evidence: Evidence, readings: Array) -> bool:
    """Whether the whole of a column is what its first rows suggested."""
    if evidence is Evidence.COUNT:
        return _are_recordings(readings) or _are_recordings(-readings)
    return evidence is not Evidence.SHAPE or is_even(readings)


def _are_recordings(readings: Array) -> bool:
    """Whether the time falls only where a recording begins: seldom, or always to one value."""
    starts = readings[_falls(readings)]
    if len(starts) <= max(1, RESTARTS * len(readings)):
        return True
    return bool(len(starts) < len(readings) / 4 and np.ptp(starts) == 0)


def _evened(readings: Array) -> Array:
    """An even clock in place of stamps that differ from it only by jitter or rounding.

    Steps that are whole multiples of the shortest may be dropped rows, so they stay as they are.
    """
    steps = np.diff(readings)
    if not (steps >= 0).all():
        return readings
    multiples = steps / steps[steps > 0].min()
    may_skip = multiples.max() > HOLE and np.abs(multiples - multiples.round()).max() < 0.2
    step, start = np.polyfit(np.arange(len(readings)), readings, 1)
    even = start + step * np.arange(len(readings))
    if may_skip or steps.max() > HOLE * step or np.abs(readings - even).max() > WANDER * step:
        return readings
    return readings if np.ptp(steps) < 0.01 * step else np.asarray(even)


def _order(
    name: str, evidence: Evidence, readings: Array, values: Array
) -> tuple[Order, list[str]]:
    """The rows from the oldest on, as far as each signal's own rows are in some order."""
    order, notes = np.arange(len(values)), []
    steps = _steps(readings, values)
    if (steps < 0).sum() > 3 * (steps > 0).sum():
        if evidence is Evidence.SHAPE:
            raise LogError(
                "time_backwards",
                f"Column {name} falls in even steps, like the time of a log that has its newest "
                "row first. If so, name it as the time column. " + _NOT_TIME,
            )
        order, steps = order[::-1], -steps
        notes.append(f"By column {name} the newest row is first, so the rows are reversed.")
    if (steps >= 0).all() and _falls(readings[order]).size:  # one signal after another
        order = order[np.argsort(readings[order], kind="stable")]
        order = order[~np.isnan(readings[order])]
    return order, notes


def _steps(readings: Array, values: Array) -> Array:
    """The steps in time between the values of each column."""
    masks = ~np.isnan(values.T) & ~np.isnan(readings)
    alike = masks[:1] if (masks == masks[0]).all() else masks
    return np.concatenate([np.diff(readings[mask]) for mask in alike])


def _falls(readings: Array) -> Order:
    """The rows that are earlier than the last row with a time."""
    known = np.flatnonzero(~np.isnan(readings))
    return known[1:][np.diff(readings[known]) < 0]


def _backwards(name: str, lines: NDArray[np.int64], readings: Array, row: int) -> str:
    before = np.flatnonzero(~np.isnan(readings[:row]))[-1]
    return (
        f"Time runs backwards at line {lines[row]}: column {name} is earlier there than at line "
        f"{lines[before]}. Sort the rows by time, or split the file there if it holds two "
        "recordings."
    )


def _end_to_end(times: Array, restarts: Order, pause: float) -> Array:
    """Lay the recordings that begin at ``restarts`` one after another, a ``pause`` apart."""
    known = np.flatnonzero(~np.isnan(times))
    added = np.zeros(len(times))
    added[restarts] = times[known[np.searchsorted(known, restarts) - 1]] - times[restarts] + pause
    return times + np.cumsum(added)


def _are_streams(readings: Array, values: Array) -> bool:
    """Whether empty cells mean that a row is another signal's, as PlotJuggler exports a bag.

    A value that was lost leaves a hole in its column's times. Another signal's row does not.
    """
    runs = holes = 0
    timed = ~np.isnan(readings)
    readings = readings[timed]
    for column in values.T:
        rows = np.flatnonzero(~np.isnan(column[timed]))
        steps, skips = np.diff(readings[rows]), np.diff(rows) > 1
        if skips.any():
            runs += int(skips.sum())
            holes += int((steps[skips] > HOLE * np.median(steps)).sum())
    return runs > 5 and holes < 0.4 * runs


def _require_numbers(names: list[str], values: Array, times: Array) -> None:
    for name, column in zip(names, values.T, strict=True):
        if np.isnan(column + times).all():
            raise LogError(
                "no_data", f"Column {quote(name)} holds no number with a time. Choose another."
            )


def _streams(names: list[str], values: Array, times: Array) -> list[Signal]:
    _require_numbers(names, values, times)
    shared: dict[bytes, Array] = {}
    signals = []
    for name, column in zip(names, values.T, strict=True):
        mask = ~np.isnan(column) & ~np.isnan(times)
        signals.append(Signal(name, shared.setdefault(mask.tobytes(), times[mask]), column[mask]))
    return signals
