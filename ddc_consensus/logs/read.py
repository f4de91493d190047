"""One way in for every kind of log."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ddc_consensus.errors import InputError, LogError
from ddc_consensus.logs.bag import is_bag, read_bag
from ddc_consensus.logs.log import MAX_COLUMNS, Log, Signal
from ddc_consensus.logs.names import quote
from ddc_consensus.logs.resample import resample
from ddc_consensus.logs.table import read_table


def read_log(
    path: str | os.PathLike[str],
    state: Sequence[str],
    input: Sequence[str],
    time: str | None = None,
    period: float | None = None,
) -> Log:
    """Read the columns named in ``state`` and ``input`` from a CSV file or a rosbag2 recording.

    A log with times is brought to steps of ``period`` seconds, by default its own; one that is
    slower than that is refused. In a CSV file the times are in column ``time`` or, given only a
    ``period``, in a column whose name says so. Without times, each row is one step.

    Raises LogError, with the file, the place and the remedy.
    """
    state, input = ([names] if isinstance(names, str) else list(names) for names in (state, input))
    if not (state and input):
        raise InputError(
            "argument", "Name at least one column for the state and one for the input."
        )
    if len(state) + len(input) > MAX_COLUMNS:
        raise InputError("too_large", f"The limit is {MAX_COLUMNS} states and inputs together.")
    if period is not None and not 0 < period < math.inf:
        raise InputError(
            "argument", f"The period must be a positive time in seconds, not {period}."
        )
    try:
        log = _read(Path(path), state, input, time, period)
    except LogError as error:
        raise LogError(error.code, f"{path}: {error}") from None
    except OSError as error:
        reason = error.strerror or error
        raise LogError(
            "unreadable", f"{path}: Cannot read it ({reason}). Check the path."
        ) from None
    names = [*log.state_names, *log.input_names]
    for name in names:
        if names.count(name) > 1:
            raise InputError("argument", f"Column {quote(name)} is chosen twice. Name it once.")
    return log


def _read(
    path: Path, state: list[str], input: list[str], time: str | None, period: float | None
) -> Log:
    count = len(state)
    if is_bag(path):
        if time:
            raise LogError("argument", "A bag's messages bring their times. Name no time column.")
        signals = read_bag(path, state + input)
        return resample(signals[:count], signals[count:], period)
    if path.exists() and not path.is_file():
        raise LogError("unreadable", "This is a pipe or a device. Save the log as a file first.")

    table = read_table(path, state + input, time, period)
    if table.times is None:
        return Log(
            states=table.values[:, :count],
            inputs=table.values[:, count:],
            times=np.arange(len(table.values), dtype=np.float64) * (period or 1.0),
            period=period,
            state_names=table.names[:count],
            input_names=table.names[count:],
            spikes=(0,) * len(table.names),
            notes=("Each row is one step.",),
        )
    # A row without a time is a gap, halfway between its neighbours.
    rows, timed = np.arange(len(table.times)), ~np.isnan(table.times)
    table.values[~timed] = np.nan
    times = np.interp(rows, rows[timed], table.times[timed])
    signals = [
        Signal(name, times, values)
        for name, values in zip(table.names, table.values.T, strict=True)
    ]
    log = resample(signals[:count], signals[count:], period)
    return replace(log, notes=table.notes + log.notes)
