"""A robot's recorded states and inputs: their checks, gaps, spikes and wraps, and their steps."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.errors import InputError, LearningError
from ddc_consensus.learning.algebra.stacks import Unstackable, alike
from ddc_consensus.learning.arrays import (
    LARGEST_VALUE,
    Array,
    Each,
    as_numbers,
    complete_rows,
    rows,
)
from ddc_consensus.learning.fit.wraps import Wrap, has_jumps, unwrap
from ddc_consensus.learning.memory import Memory, memory_of
from ddc_consensus.learning.options import Options

MAX_SIGNALS = 128  # states, delay states and inputs together
SPIKE_DISTANCE = 3.0  # in units of a column's 2nd-to-98th percentile range, outside that range
WINDOW = 1000  # the most steps that a diagnosis looks at
WAKING = 1e3  # a state that grows by this much in one step has woken; it is not running away
SPIKE_SAMPLE = 5000  # the most values that the percentiles are taken from
SPIKE_LENGTH = 5  # a longer run of far values is real movement


@dataclass(frozen=True, eq=False)
class Record:
    """States (T, n) and inputs (T, p), with NaN at gaps and spikes.

    ``gaps`` counts the rows that came with a missing value, ``spikes`` the values taken out.
    ``wraps`` has an entry for each state that wrapped. A stack of records has none of the three.
    """

    states: Array
    inputs: Array
    max_delay: int
    positions: tuple[int, ...]
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    gaps: int
    spikes: int
    wraps: tuple[Wrap, ...] = ()
    history: int = 0

    @cached_property
    def memory(self) -> Memory:
        """What a gain for this record remembers."""
        return memory_of(self.states.shape[-1], self.inputs.shape[-1], self.max_delay, self.history)

    @property
    def unwrapped(self) -> tuple[Wrap, ...]:
        """The wraps that were undone. Each has a ``sentence`` for the certificate."""
        return tuple(wrap for wrap in self.wraps if wrap.sure)

    @property
    def moving(self) -> list[int]:
        """The indices of the states whose columns of A are unknown: all but the positions."""
        return [i for i in range(self.states.shape[1]) if i not in self.positions]

    def steps(self, state_lags: int, input_lags: int) -> Array:
        """The times t with x(t + 1), …, x(t − state_lags) and u(t), …, u(t − input_lags)."""
        has_state, has_input = complete_rows(self.states), complete_rows(self.inputs)
        first, end = max(state_lags, input_lags), len(has_state) - 1
        usable = np.ones(max(end - first, 0), dtype=bool)
        for known, lags in (
            (has_state, range(-1, state_lags + 1)),
            (has_input, range(input_lags + 1)),
        ):
            for lag in lags:
                usable &= known[first - lag :][: len(usable)]
        return first + np.flatnonzero(usable)

    def past_inputs(self, times: Array, first: int, last: int) -> Array:
        """Rows [u(t − first), …, u(t − last)], one for each of ``times``."""
        return np.hstack([rows(self.inputs, times - lag) for lag in range(first, last + 1)])

    def signals(self, times: Array) -> Array:
        """Rows [the stacked state, u(t)]: the columns of the paper's [X₋; U]."""
        tables = self.states, self.inputs
        blocks = (*self.memory.blocks, (0, True))
        return np.concatenate([rows(tables[of], times - lag) for lag, of in blocks], axis=-1)

    def targets(self, times: Array) -> Array:
        """Rows x(t + 1), less the part that the positions' known columns explain."""
        targets, before = rows(self.states, times + 1).copy(order="F"), rows(self.states, times)
        for index in self.positions:
            targets[..., index] -= before[..., index]
        return targets

    def window(self, times: Array) -> Array:
        """At most WINDOW of ``times``, leaving out an idle start."""
        spare = len(times) - WINDOW
        return times if spare <= 0 else times[min(self._idle(times), spare) :][:WINDOW]

    def growth(self, times: Array) -> Array:
        """How many times larger the state is at each step than when the input first moved it."""
        opening = np.asarray(self._idle(times) + self.memory.states + self.memory.inputs + 2)
        growth = np.zeros((*opening.shape, len(times)))
        first = np.arange(min(opening.max(), len(times))) < opening[..., None]
        for column in np.moveaxis(rows(self.states, times + 1), -1, 0):
            sizes = np.abs(column)
            early = (sizes[..., : first.shape[-1]] * first).max(axis=-1, keepdims=True)
            woke = sizes.max(axis=-1, keepdims=True) > WAKING * early
            if woke.any():  # the state may have lain still, to round-off
                peaks = np.maximum.accumulate(sizes, axis=-1)
                leaps = peaks[..., 1:] * (woke & (peaks[..., 1:] > WAKING * peaks[..., :-1]))
                early = np.maximum(early, leaps.max(axis=-1, keepdims=True, initial=0.0))
            np.divide(sizes, np.where(early > 0, early, np.inf), out=sizes)
            np.maximum(growth, sizes, out=growth)
        return growth

    def _idle(self, times: Array) -> Each:
        """How many of ``times`` pass before an input first changes."""
        for some in times[:WINDOW], times:
            changes = (rows(self.inputs, some) != rows(self.inputs, times[:1])).any(axis=-1)
            if changes.any(axis=-1).all():
                break
        return changes.argmax(axis=-1)

    def of(self, robot: int) -> "Record":
        """One robot's record of a stack."""
        shared = self.max_delay, self.positions, self.state_names, self.input_names
        return Record(self.states[robot], self.inputs[robot], *shared, 0, 0)


def as_columns(states: ArrayLike, inputs: ArrayLike) -> tuple[Array, Array]:
    """Bring the data to shapes (T, n) and (T, p), with NaN for whatever is missing."""
    tables = []
    for name, value in (("states", states), ("inputs", inputs)):
        table = as_numbers(value, name, finite=False)
        table = table[:, None] if table.ndim == 1 else table
        if table.ndim != 2 or table.shape[1] == 0:
            raise InputError(
                "argument", f"`{name}` must have one row a step, but its shape is {table.shape}."
            )
        if not -LARGEST_VALUE <= table.min(initial=0) <= table.max(initial=0) <= LARGEST_VALUE:
            table[np.abs(table) > LARGEST_VALUE] = np.nan
        tables.append(table)
    state_table, input_table = tables
    if len(input_table) == len(state_table) - 1:
        given, input_table = input_table, np.empty((len(state_table), table.shape[1]), order="F")
        input_table[:-1], input_table[-1] = given, np.nan
    if len(input_table) != len(state_table):
        raise InputError(
            "argument",
            f"`states` has {len(state_table)} rows and `inputs` has {len(input_table)}. Give one "
            "row a step, with as many inputs as states or one fewer.",
        )
    return state_table, input_table


def read_record(states: ArrayLike, inputs: ArrayLike, options: Options) -> Record:
    """Check the data against the options, unwrap them and, unless exact, take out their spikes."""
    state_table, input_table = as_columns(states, inputs)
    state_count, input_count = state_table.shape[1], input_table.shape[1]
    history = 0 if isinstance(options.history, str) else int(options.history)
    signals = Memory(state_count, input_count, options.max_delay, history).width + input_count
    if signals > MAX_SIGNALS:
        past, setting = ("past samples", "history") if history else ("delay states", "max_delay")
        raise InputError(
            "too_large",
            f"States, {past} and inputs come to {signals}, and the limit is {MAX_SIGNALS}. "
            f"Check that the data have one row a step, or lower `{setting}`.",
        )
    if any(index >= state_count for index in options.positions):
        raise InputError(
            "argument", f"`positions` must be state indices from 0 to {state_count - 1}."
        )
    missing = ~complete_rows(state_table)
    missing[:-1] |= ~complete_rows(input_table[:-1])
    state_names = _names(options.state_names, state_count, "state")
    wraps, spikes = unwrap_and_despike(
        state_table, input_table, state_names, exact=options.noise == "none"
    )
    return Record(
        states=state_table,
        inputs=input_table,
        max_delay=int(options.max_delay),
        positions=tuple(sorted({int(index) for index in options.positions})),
        state_names=state_names,
        input_names=_names(options.input_names, input_count, "input"),
        gaps=int(missing.sum()),
        spikes=sum(spikes),
        wraps=tuple(wraps.values()),
        history=history,
    )


def read_records(states: Array, inputs: Array, options: Options) -> Record:
    """The same for a stack (robots, T, ·) of exact data, if they need no mending."""
    known = np.concatenate([each.reshape(len(each), -1) for each in (states, inputs[:, :-1])], 1)
    if not alike((np.abs(known) <= LARGEST_VALUE).all(axis=1)):
        raise Unstackable
    first, wrapped = read_record(states[0], inputs[0], options), np.zeros(len(states), dtype=bool)
    for robot in np.flatnonzero(has_jumps(states).any(axis=-1)):
        wrapped[robot] = bool(unwrap(states[robot].copy(), inputs[robot].copy(), first.state_names))
    if alike(wrapped):
        raise Unstackable
    return replace(first, states=states, inputs=inputs)


def unwrap_and_despike(
    states: Array, inputs: Array, state_names: Sequence[str], *, exact: bool = False
) -> tuple[dict[int, Wrap], list[int]]:
    """Unwrap and take out spikes, in place. Return the wraps by state, and each column's spikes.

    A short visit beyond a wrap would pass for a spike, and a spike hides the range that is wrapped.
    So wraps are looked for both before and after.
    """
    wraps = unwrap(states, inputs, state_names)
    spikes = [0 if exact else remove_spikes(column) for column in (*states.T, *inputs.T)]
    if any(spikes):
        done = {index: wrap for index, wrap in wraps.items() if wrap.sure}
        wraps = unwrap(states, inputs, state_names) | done
    return dict(sorted(wraps.items())), spikes


def require_steps(record: Record, found: int, needed: int) -> None:
    """Refuse too few usable steps, a column that never changes, and a wrap that is still there."""
    for wrap in record.wraps:
        if not wrap.sure:
            raise LearningError("wraps", wrap.sentence)
    if found < needed:
        lost = f" ({record.gaps} rows have gaps)" if record.gaps else ""
        raise LearningError(
            "samples",
            f"The data hold {found} usable steps{lost}, and at least {needed} are needed. "
            "Record more samples.",
        )
    never = "never changes" + " (spikes aside)" * bool(record.spikes)
    for index, name in enumerate(record.input_names):
        if needed > 1 and _is_constant(record.inputs[..., :-1, index]):
            raise LearningError(
                "constant_column",
                f"The input `{name}` {never}, so the data have no excitation in it. "
                "Vary it (a larger amplitude), or leave it out.",
            )
    for index, name in enumerate(record.state_names):
        if _is_constant(record.states[..., index]):
            raise LearningError(
                "constant_column",
                f"The state `{name}` {never}: its sensor is dead, or the robot does not "
                "respond to its input. Check both, or leave that state out.",
            )


def _is_constant(column: Array) -> bool:
    return alike(np.nanmin(column, axis=-1) == np.nanmax(column, axis=-1))


def _names(given: Sequence[str] | None, count: int, kind: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{kind}[{index}]" for index in range(count))
    if isinstance(given, str) or not isinstance(given, Collection) or len(given) != count:
        raise InputError("argument", f"`{kind}_names` must be a list of {count} names.")
    return tuple(given)


def remove_spikes(column: Array) -> int:
    """Overwrite short runs of absurd values with NaN, and count them."""
    values = column[~np.isnan(column)]
    if len(values) < 20:
        return 0
    if len(values) > SPIKE_SAMPLE:  # the golden ratio spreads a sample evenly, with no period
        values = values[(np.arange(SPIKE_SAMPLE) * 0.6180339887 % 1 * len(values)).astype(int)]
    rank = int(np.ceil(0.02 * len(values)))
    low, high = np.sort(values)[[rank, -1 - rank]]
    reach = SPIKE_DISTANCE * (high - low)
    far = np.flatnonzero((column < low - reach) | (column > high + reach))
    count = 0
    for run in np.split(far, np.flatnonzero(np.diff(far) > 1) + 1):
        runs_away = len(run) > 1 and run[-1] == len(column) - 1
        if len(run) <= SPIKE_LENGTH and not runs_away:
            column[run] = np.nan
            count += len(run)
    return count
