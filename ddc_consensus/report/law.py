"""A gain as a difference equation, which a user can copy into a controller."""

from collections.abc import Iterator, Sequence

import numpy as np

from ddc_consensus.learning.arrays import Array
from ddc_consensus.learning.memory import Memory

_DIGITS = 7  # the weights on past samples are large beside their sum, which is what steers
_LINE = 100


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
