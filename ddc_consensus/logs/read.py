"""One way in for every kind of log: a reader gives timed signals, and those become even steps."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ddc_consensus.errors import InputError, LogError
from ddc_consensus.logs.files import Files, naming_files
from ddc_consensus.logs.log import MAX_COLUMNS, Log, Timing
from ddc_consensus.logs.names import quote
from ddc_consensus.logs.resample import as_recorded, resample

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_log(
    path: Paths,
    state: Sequence[str],
    input: Sequence[str],
    time: str | None = None,
    period: float | None = None,
    input_shift: int = 0,
) -> Log:
    """Read the columns named in ``state`` and ``input`` from CSV files or bags, joined by time.

    A log with times is brought to steps of ``period`` seconds, by default its own; one that is
    slower than that is refused. In a CSV file the times are in column ``time``, or in one that is
    plainly a time. Without times, or with a ``time`` of `none`, each row is one step. The input
    that is logged ``input_shift`` rows later is taken as the one applied.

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
    if input_shift < 0:
        raise InputError("argument", f"The input's shift must be 0 or more, not {input_shift}.")
    paths = _paths(path)
    signals = Files(paths, state + input, time).read(state + input, Timing(time, period))
    names = [signal.name for signal in signals.columns]
    for name in names:
        if names.count(name) > 1:
            raise InputError("argument", f"Column {quote(name)} is chosen twice. Name it once.")
    to_steps = as_recorded if signals.origin is None else resample
    states, inputs = signals.columns[: len(state)], signals.columns[len(state) :]
    with naming_files(*paths):
        if input_shift and input_shift >= max(len(signal.times) for signal in states):
            raise LogError(
                "argument",
                f"A shift of {input_shift} rows leaves nothing of the log. An input that is logged "
                "beside the state that it led to needs a shift of 1.",
            )
        log = to_steps(states, inputs, period, input_shift)
    rows = f"{input_shift} row{'s' * (input_shift != 1)}"
    shifted = [f"Inputs are moved up by {rows}."] * (input_shift > 0)
    return replace(log, notes=(*signals.notes, *log.notes, *shifted))


def list_columns(path: Paths) -> list[str]:
    """The names that ``read_log`` takes for these files."""
    return Files(_paths(path), [], None).columns()


def _paths(given: Paths) -> list[Path]:
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else list(map(Path, given))
    if not paths:
        raise InputError("argument", "Name at least one file.")
    return list(dict.fromkeys(paths))
