"""A gain as a labelled table, and as a difference equation to copy into a controller."""

from collections.abc import Iterator, Sequence

import numpy as np

from ddc_consensus.learning.arrays import Array
from ddc_consensus.learning.memory import Memory
from ddc_consensus.monitoring.signals import Signals

_DIGITS = 7  # the weights on past samples are large beside their sum, which is what steers
_LINE = 100


def table_lines(
    values: Array, rows: Sequence[str], columns: Sequence[str], corner: str = ""
) -> Iterator[str]:
    """A matrix with a name for each row and column."""
    table = [[corner, *columns]]
    for name, row in zip(rows, values, strict=True):
        shown = np.where(np.abs(row) < 1e-12 * np.abs(row).max(), 0.0, row)
        table.append([name, *(f"{value:.5g}" for value in shown)])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for label, *cells in table:
        aligned = map(str.rjust, cells, widths[1:])
        yield "  " + "  ".join([label.ljust(widths[0]), *aligned])


def gain_tables(gain: Array, memory: Memory, signals: Signals) -> Iterator[str]:
    """A gain with history is too wide for one table: each input has its own, by age."""
    states, inputs = signals.names
    gain = np.where(np.abs(gain) < 1e-9 * np.abs(gain).max(), 0.0, gain)
    if not memory.history:
        yield from table_lines(gain, inputs, memory.names(states, inputs))
        return
    ages = [f"  t-{lag}" if lag else "  t" for lag in range(memory.depth + 1)]
    for name, taps in zip(inputs, memory.by_lag(gain).swapaxes(0, 1), strict=True):
        yield from table_lines(taps, ages, states + inputs, f"{name}(t)")


def law_lines(
    gain: Array, memory: Memory, states: Sequence[str], inputs: Sequence[str]
) -> Iterator[str]:
    """An equation for each input, with a line or more for each signal that it uses."""
    names, taps = (*states, *inputs), memory.by_lag(gain)
    for row, name in enumerate(inputs):
        yield f"  {name}(t) ="
        felt = np.abs(taps[:, row]) > 1e-12 * np.abs(gain[row]).max()
        for signal, other in enumerate(names):
            line = ""
            for lag in np.flatnonzero(felt[:, signal]).tolist():
                weight, time = taps[lag, row, signal], f"t-{lag}" if lag else "t"
                term = f" {'-' if weight < 0 else '+'} {abs(weight):.{_DIGITS}g} e[{other}]({time})"
                if line and len(line + term) > _LINE - 3:
                    yield f"   {line}"
                    line = ""
                line += term
            if line:
                yield f"   {line}"
        if not felt.any():
            yield "    0"
