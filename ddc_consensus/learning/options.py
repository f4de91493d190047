"""The choices that a user makes about learning, and their checks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.errors import InputError
from ddc_consensus.learning.arrays import LARGEST_VALUE, Array, as_weight
from ddc_consensus.learning.memory import MAX_HISTORY

NEEDS_AUTO = (
    "`history` cannot take data as exact, or keep a bound on their noise: its margin comes from "
    "the noise that it estimates. Use `noise: auto`, which also suits exact data."
)


@dataclass(frozen=True, eq=False)
class NoiseBound:
    """The paper's Assumption 3: [I D] [n11 n12; n12ᵀ n22] [I D]ᵀ ⪰ 0, for process noise D (n, T).

    T is the number of steps, one less than the rows of the states. ``n11`` (n, n) and ``n22``
    (T, T, negative definite) may each be a number or a diagonal. ``n12`` is (n, T); None is zero.
    """

    n11: ArrayLike
    n12: ArrayLike | None = None
    n22: ArrayLike = -1.0


@dataclass(frozen=True, eq=False)
class Options:
    """How to learn. Each cost is a number, a diagonal or a matrix, and None stands for 1.

    ``noise`` is "auto", "none", a number b for DDᵀ ⪯ bI, or a NoiseBound. ``positions`` are the
    indices of states that the dynamics do not depend on. The names and ``has_driver``, which says
    that the user cannot choose the states, matter only to messages. ``history`` is the number of
    past states that the gain may use; only ``design`` makes a choice for "auto".
    """

    noise: str | float | NoiseBound = "auto"
    max_delay: int = 0
    positions: Sequence[int] = ()
    state_cost: ArrayLike | None = None
    input_cost: ArrayLike | None = None
    objective: str = "cost"
    solver: str = "lmi"
    identical_robots: bool = True
    state_names: Sequence[str] | None = None
    input_names: Sequence[str] | None = None
    has_driver: bool = False
    history: int | str = 0

    def __post_init__(self) -> None:
        if not _is_noise(self.noise):
            raise _wrong("noise", "'auto', 'none', a positive number or a NoiseBound", self.noise)
        if not _is_index(self.max_delay):
            raise _wrong("max_delay", "a whole number of steps, 0 or more", self.max_delay)
        if not (_is_list(self.positions) and all(map(_is_index, self.positions))):
            raise _wrong("positions", "a list of state indices, from 0", self.positions)
        if not (isinstance(self.objective, str) and self.objective in ("cost", "rate")):
            raise _wrong("objective", "'cost' or 'rate'", self.objective)
        if self.solver not in ("lmi", "riccati"):
            raise _wrong("solver", "'lmi' or 'riccati'", self.solver)
        if not isinstance(self.identical_robots, bool | np.bool_):
            raise _wrong("identical_robots", "True or False", self.identical_robots)
        if not _is_history(self.history):
            expected = f"'auto', or a whole number of steps from 0 to {MAX_HISTORY}"
            raise _wrong("history", expected, self.history)
        if self.history and self.noise != "auto":
            raise InputError("argument", NEEDS_AUTO)

    def costs(self, states: int, inputs: int) -> tuple[Array, Array]:
        """Q, with zeros for the delay states, and R, for a robot of that many states and inputs."""
        state_cost = np.zeros((states + inputs * self.max_delay,) * 2)
        state_cost[:states, :states] = _cost(self.state_cost, states, "state_cost")
        if not state_cost.any():
            raise InputError("argument", "`state_cost` must be positive for at least one state.")
        return state_cost, _cost(self.input_cost, inputs, "input_cost")


def _cost(value: ArrayLike | None, size: int, name: str) -> Array:
    return np.eye(size) if value is None else as_weight(value, size, name)


def _is_noise(value: object) -> bool:
    if isinstance(value, str):
        return value in ("auto", "none")
    if isinstance(value, Real) and not isinstance(value, bool):
        return not value <= 0 and value < LARGEST_VALUE
    return isinstance(value, NoiseBound)


def _is_history(value: object) -> bool:
    if isinstance(value, str):
        return value == "auto"
    return _is_index(value) and value in range(MAX_HISTORY + 1)


def _is_list(value: object) -> bool:
    return isinstance(value, tuple) or (isinstance(value, Collection) and np.iterable(value))


def _is_index(value: object) -> bool:
    return isinstance(value, int | Integral) and not isinstance(value, bool) and int(value) >= 0


def _wrong(name: str, expected: str, value: object) -> InputError:
    return InputError("argument", f"`{name}` must be {expected}, not {value!r}.")
