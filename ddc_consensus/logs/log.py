"""What the readers find in a file, what is made of it, and how large either may be."""

from dataclasses import dataclass
from typing import Protocol

from ddc_consensus.errors import LogError
from ddc_consensus.learning.arrays import Array
from ddc_consensus.learning.fit.wraps import Wrap

MAX_ROWS = 5_000_000  # lines of a text file, or messages on a bag's chosen topics
MAX_COLUMNS = 128  # chosen as states and inputs
MAX_VALUES = 50_000_000  # rows times chosen columns
MAX_TEXT_BYTES = 2**30
MAX_WIDTH = 20_000  # columns of a text file, chosen or not
MAX_LINE_BYTES = 2**20


@dataclass(frozen=True, eq=False)
class Signal:
    """One column as it was recorded. ``times`` are seconds that never decrease; NaN is a gap."""

    name: str
    times: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Signals:
    """What every reader gives. Signals that were recorded together share one array of times.

    Times count from ``origin``, in seconds on the recorder's clock. If that is None they count
    steps of unknown length. ``notes`` tell the user what the reader decided.
    """

    columns: list[Signal]
    origin: float | None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Timing:
    """What the user said of time, and whether the file is ``joined`` with others by it."""

    column: str | None = None
    period: float | None = None
    joined: bool = False


class Source(Protocol):
    """One file or bag, in any of the forms that can be read."""

    def columns(self) -> list[str]:
        """The names to choose from."""

    def holds(self, name: str) -> bool:
        """Whether this is the place to look for ``name``."""

    def read(self, wanted: list[str], timing: Timing) -> Signals:
        """One signal for each of the ``wanted`` names."""


@dataclass(frozen=True, eq=False)
class Log:
    """Even steps: row t holds x(t) in ``states`` (T, n), and in ``inputs`` (T, p) what followed.

    NaN is a gap. Where the recording has a hole, the row before it has NaN inputs, so that no fit
    crosses it. ``times`` (T,) are seconds from the start, or row numbers if ``period`` is None.
    ``spikes`` counts, for each column, the absurd values taken out before resampling, and
    ``unwrapped`` has the wraps undone then. ``notes`` tell the user what the reader decided.
    """

    states: Array
    inputs: Array
    times: Array
    period: float | None
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    spikes: tuple[int, ...]
    notes: tuple[str, ...] = ()
    unwrapped: tuple[Wrap, ...] = ()


def require_size(rows: int, columns: int, what: str) -> None:
    """Refuse more ``rows`` than the limits allow. ``what`` is the word for them."""
    allowed = min(MAX_ROWS, MAX_VALUES // columns)
    if rows > allowed:
        raise LogError(
            "too_large",
            f"There are more than {allowed:,} {what}, the limit for {columns} columns. "
            "Cut out a part; a few thousand steps are usually enough.",
        )
