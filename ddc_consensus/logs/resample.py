"""From signals at their own, uneven times to even steps.

Interpolation makes neighbouring samples share their sensor noise, which `noise: auto` takes to be
white. So the recorded samples themselves are used wherever they fall a period apart.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ddc_consensus.errors import LogError
from ddc_consensus.learning.arrays import LARGEST_VALUE
from ddc_consensus.learning.fit.record import remove_spikes, unwrap_and_despike
from ddc_consensus.learning.fit.wraps import Wrap, nearest
from ddc_consensus.logs.log import Array, Log, Signal
from ddc_consensus.logs.names import quote

HOLE = 1.75  # usual steps between two samples of a state, from which on one is missing
COMMAND_HOLE = 3.0  # the same for a command on a topic of its own
COMMAND_TIMEOUT = 0.5  # seconds for which a base is trusted to keep a command in any case
SAME_RATE = 0.03  # the share by which a log's own step may differ from the period
JITTER = 0.25  # the share by which any one step may
EVEN_SHARE = 0.9  # of the steps must keep to JITTER, or the states are interpolated
SLOW_COMMAND = 0.6  # an input's change from step to step, over its spread, below which it is slow
ANSWER_TIME = 0.05  # the share of a step within which a command counts as applied from its start

Mask = NDArray[np.bool_]


def as_recorded(
    states: Sequence[Signal], inputs: Sequence[Signal], period: float | None, shift: int = 0
) -> Log:
    """Take each row as one step, for signals whose shared times count steps."""
    steps = states[0].times
    input_table = np.column_stack([_rows_later(signal, shift, 1.0).values for signal in inputs])
    input_table[:-1][np.diff(steps) > HOLE] = np.nan
    return Log(
        states=np.column_stack([signal.values for signal in states]),
        inputs=input_table,
        times=steps * (period or 1.0),
        period=period,
        state_names=tuple(signal.name for signal in states),
        input_names=tuple(signal.name for signal in inputs),
        spikes=(0,) * (len(states) + len(inputs)),
        notes=("Each row is one step.",),
    )


def resample(
    states: Sequence[Signal], inputs: Sequence[Signal], period: float | None, shift: int = 0
) -> Log:
    """Sample the states every ``period``, and hold each input until its next value.

    An input is taken from ``shift`` rows later or, if it has times of its own, so many periods.
    """
    slowest = max(states, key=_usual_step)
    step = _usual_step(slowest)
    period = _own_period(step, inputs) if period is None else period
    if period < (1 - SAME_RATE) * step:
        raise LogError(
            "too_slow",
            f"{quote(slowest.name)} has a sample every {step:.4g} s, too few for a period of "
            f"{period:.4g} s. Record faster or lengthen the period. If the time is not in "
            "seconds, end its column's name with the unit, as in `time_ms`.",
        )
    inputs = [
        _rows_later(signal, shift, step)
        if signal.times is slowest.times
        else replace(signal, times=signal.times - shift * period)
        for signal in inputs
    ]
    signals = [*states, *inputs]
    start = max(signal.times[0] for signal in signals)
    end = min(
        *(signal.times[-1] for signal in states),
        *(signal.times[-1] + (1 + JITTER) * _usual_step(signal) for signal in inputs),
    )
    shared = slowest.times[(slowest.times >= start) & (slowest.times <= end)]
    if not shared.size:
        raise LogError(
            "no_overlap",
            "The chosen columns were never recorded at the same time. Choose others or, if they "
            "are in several files, check that those have their times from one clock.",
        )
    times, joined, stride = _grid(shared, step, period)

    # A blend would shrink a spike or a wrap until it passed for a true value.
    blends = stride != 1 or any(signal.times is not slowest.times for signal in signals)
    signals = [replace(signal, values=signal.values.copy()) for signal in signals]
    wraps: list[Wrap] = []
    spikes = [0] * len(signals)
    if blends:
        wraps, spikes = _clean(signals[: len(states)], signals[len(states) :], period)
    state_table = np.column_stack([_sample(s, times) for s in signals[: len(states)]])
    input_table = np.column_stack([_hold(s, times, period) for s in signals[len(states) :]])
    input_table[~joined] = np.nan
    for signal in states:
        input_table[:-1][_spans_hole(signal, times, period)] = np.nan

    notes = []
    if blends:
        how = "interpolated" if stride is None else "sampled"
        notes.append(
            f"States came every {step:.4g} s and are {how} every {period:.4g} s; inputs are held."
        )
    return Log(
        states=state_table,
        inputs=input_table,
        times=times,
        period=period,
        state_names=tuple(signal.name for signal in states),
        input_names=tuple(signal.name for signal in inputs),
        spikes=tuple(spikes),
        notes=tuple(notes),
        unwrapped=tuple(wraps),
    )


def _rows_later(signal: Signal, shift: int, step: float) -> Signal:
    """The signal with each value taken from ``shift`` rows on; NaN if any is missing till then."""
    if not shift:
        return signal
    broken = (np.diff(signal.times) > HOLE * step) | np.isnan(signal.values[1:])
    breaks = np.append(0, np.cumsum(broken))
    values = np.full(len(signal.values), np.nan)
    values[:-shift] = np.where(breaks[shift:] > breaks[:-shift], np.nan, signal.values[shift:])
    return replace(signal, values=values)


def _clean(
    states: list[Signal], inputs: list[Signal], period: float
) -> tuple[list[Wrap], list[int]]:
    """Unwrap the states and take out all spikes, in place and at the recorded times."""
    wraps: list[Wrap] = []
    for signal in *states, *inputs:
        signal.values[np.abs(signal.values) > LARGEST_VALUE] = np.nan
    spikes = {id(signal): remove_spikes(signal.values) for signal in inputs}
    for times in {id(signal.times): signal.times for signal in states}.values():
        together = [signal for signal in states if signal.times is times]
        table = np.column_stack([signal.values for signal in together])
        causes = [*inputs, *(signal for signal in states if signal.times is not times)]
        held = np.column_stack([_latest(signal, times) for signal in causes])
        held[:-1][_holes(times, _usual_step(together[0]), period)] = np.nan
        found, counts = unwrap_and_despike(table, held, [signal.name for signal in together])
        for signal, values, count in zip(together, table.T, counts, strict=False):
            signal.values[:], spikes[id(signal)] = values, count
        for index, wrap in found.items():
            if not wrap.sure:
                raise LogError("wraps", wrap.sentence)
            known = ~np.isnan(table[:, index])
            for setpoint in (inputs[place] for place in wrap.setpoints if place < len(inputs)):
                guide = np.interp(setpoint.times, times[known], table[known, index])
                setpoint.values[:] = nearest(setpoint.values, guide, wrap.modulus)
            wraps.append(wrap)
    return wraps, [spikes[id(signal)] for signal in (*states, *inputs)]


def _latest(signal: Signal, times: Array) -> Array:
    """The signal's last value at each of ``times``, or its first before it began."""
    return signal.values[np.maximum(np.searchsorted(signal.times, times, side="right") - 1, 0)]


def _usual_step(signal: Signal) -> float:
    """The mean time between samples, holes aside."""
    steps = np.diff(signal.times)
    steps = steps[steps > 0]
    if not steps.size:
        raise LogError(
            "time_stands_still",
            f"{quote(signal.name)} was recorded at one moment only. Record it for longer.",
        )
    short, usual = np.percentile(steps, [20, 50])
    multiples = steps / short
    whole = np.abs(multiples - multiples.round()) < JITTER / 2
    if whole.mean() > 0.95 and (multiples > 2.5).mean() > 0.1:  # most of the rows were dropped
        usual = short
    return float(steps[steps < HOLE * usual].mean())


def _own_period(step: float, inputs: Sequence[Signal]) -> float:
    """The fewest of the states' steps in which every steady stream of commands is renewed."""
    steady = [each for each in map(_usual_step, inputs) if each <= COMMAND_TIMEOUT]
    return float(f"{step * math.ceil(max([step, *steady]) / step - 3 * SAME_RATE):.3g}")


def _holes(times: Array, step: float, period: float) -> Mask:
    """For each pair of neighbouring samples, whether too much is missing between them."""
    return np.diff(times) > max(HOLE * step, period / 2)


def _grid(recorded: Array, step: float, period: float) -> tuple[Array, Mask, int | None]:
    """The rows' times, whether the next row follows each by one period, and the stride.

    The stride is None unless the times are every so many of the ``recorded`` ones. The grid starts
    afresh after each hole, so a clock that jumps by years costs nothing.
    """
    firsts = np.flatnonzero(np.append(True, _holes(recorded, step, period)))
    lasts = np.append(firsts[1:], len(recorded)) - 1
    stride = round(min(period / step, len(recorded)))
    if abs(stride * step - period) <= SAME_RATE * period:
        piece, count, joined = _count_through((lasts - firsts) // stride + 1)
        times = recorded[firsts[piece] + stride * count]
        even = np.abs(np.diff(times, append=np.inf) - period) <= JITTER * period
        if (even & joined).sum() >= EVEN_SHARE * joined.sum():
            return times, even & joined, stride
    lengths = (recorded[lasts] - recorded[firsts]) / period
    piece, count, joined = _count_through(lengths.astype(np.intp) + 1)
    times = np.minimum(recorded[firsts][piece] + period * count, recorded[lasts][piece])
    return times, joined, None


def _count_through(sizes: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp], Mask]:
    """For pieces of these sizes laid end to end: each item's piece, place, and if more follow."""
    piece = np.repeat(np.arange(len(sizes)), sizes)
    count = np.arange(len(piece)) - (np.cumsum(sizes) - sizes)[piece]
    return piece, count, count < sizes[piece] - 1


def _sample(signal: Signal, times: Array) -> Array:
    """The recorded value where there is one, else the line between its neighbours."""
    before = np.searchsorted(signal.times, times, side="right") - 1
    values = signal.values[before]
    between = signal.times[before] < times
    left = before[between]
    share = (times[between] - signal.times[left]) / (signal.times[left + 1] - signal.times[left])
    values[between] += share * (signal.values[left + 1] - signal.values[left])
    return values


def _spans_hole(signal: Signal, times: Array, period: float) -> Mask:
    """For each step, whether it overlaps a hole in the signal."""
    holes = np.append(0, np.cumsum(_holes(signal.times, _usual_step(signal), period)))
    before = np.searchsorted(signal.times, times[:-1], side="right") - 1
    after = np.searchsorted(signal.times, times[1:], side="left")
    return np.asarray(holes[after] > holes[before])


def _hold(signal: Signal, times: Array, period: float) -> Array:
    """The input of each step; NaN if it is unknown during any part of that step.

    An input that changes quickly is averaged over the step. A slow one is taken at the step's
    start: its mean would add little, and under feedback it would carry the step's sensor noise.
    A command that answers the state at once, and stands until the next, is that step's as it is.
    """
    if len(times) < 2:
        return np.full(len(times), np.nan)
    patience = max(COMMAND_HOLE * _usual_step(signal), COMMAND_TIMEOUT)
    values = np.where(np.diff(signal.times, append=0) > patience, np.nan, signal.values)

    def at(moments: Array) -> Array:
        return values[np.searchsorted(signal.times, moments, side="right") - 1]

    inside = (signal.times > times[0]) & (signal.times < times[-1])
    edges = np.union1d(times, signal.times[inside])
    row = np.searchsorted(times, edges[:-1], side="right") - 1
    shares = np.diff(edges) / np.diff(times)[row]
    means = np.bincount(row, at(edges[:-1]) * shares, minlength=len(times)).astype(float)
    first = np.where(np.isnan(means), np.nan, at(times + ANSWER_TIME * period))
    known = first[~np.isnan(first)]
    with np.errstate(over="ignore", invalid="ignore"):
        is_slow = len(known) > 1 and np.diff(known).std() < SLOW_COMMAND * known.std()
    answers = np.searchsorted(signal.times, times + ANSWER_TIME * period, side="right")
    is_only_answer = np.append(np.searchsorted(signal.times, times[1:]) == answers[:-1], False)
    return first if is_slow else np.where(is_only_answer, first, means)
