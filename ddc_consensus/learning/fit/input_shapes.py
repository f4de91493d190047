"""What a drive may do to its commands: swallow small ones, clip large ones, trail them, or tire."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ddc_consensus.learning.arrays import Array

WARM_UP = 24  # older commands, from which the place within the play is worked out
STRENGTHS = (0.1, 0.35, 0.7)
REFINEMENTS = (0.12, 0.04, 0.01)
STRONGEST = 0.98

DEAD_BAND, SATURATION, BACKLASH, DRIFT = "dead band", "saturation", "backlash", "drift"


class Commands(NamedTuple):
    """``values`` (lags, rows, p), newest first, and each row's place in the record from 0 to 1.

    The last WARM_UP lags only lead up to the others, and may be missing.
    """

    values: Array
    progress: Array

    @property
    def recent(self) -> Array:
        """The values of the lags that are fitted."""
        return self.values[:-WARM_UP]


Shape = Callable[[Commands], Array]
"""What reaches the motors of ``Commands.recent``. Its slope is 1 where it is steepest."""


def better_shapes(
    commands: Commands, score: Callable[[Shape], float], penalty: float
) -> Iterator[tuple[str, Shape]]:
    """Each kind of shape that lowers ``score`` by more than ``penalty``, by name.

    A kind has a strength for each input, and a band or a limit one for each sign too.
    """
    to_beat = score(lambda commands: commands.recent) - penalty
    least, most = np.quantile(np.abs(commands.values[0]), [0.02, 0.98], axis=0)
    span = np.ptp(np.quantile(commands.values[0], [0.02, 0.98], axis=0), axis=0)
    kinds: list[tuple[str, int, Callable[[Array], Shape]]] = [
        (DEAD_BAND, 2, lambda strength: partial(_dead_band, least + strength * (most - least))),
        (SATURATION, 2, lambda strength: partial(_limit, most - strength * (most - least))),
        (BACKLASH, 1, lambda strength: partial(_play, strength * span / 4)),
        (DRIFT, 1, lambda strength: partial(_drift, 1, 1 - strength)),
        (DRIFT, 1, lambda strength: partial(_drift, 1 - strength, 1)),
    ]
    for name, sides, shape_at in kinds:
        starts = [np.full((sides, len(span)), strength) for strength in STRENGTHS]
        scores = [score(shape_at(start)) for start in starts]
        if min(scores) < to_beat:
            yield name, _refined(shape_at, starts[np.argmin(scores)], score, penalty)


def _refined(
    shape_at: Callable[[Array], Shape], best: Array, score: Callable[[Shape], float], penalty: float
) -> Shape:
    """A compass search that leans to mild strengths, as an input of few levels leaves them open."""

    def cost(strengths: Array) -> float:
        return score(shape_at(strengths)) + penalty * float(strengths.mean())

    lowest = cost(best)
    compass = np.vstack([np.ones(best.size), np.eye(best.size)]).reshape(-1, *best.shape)
    for step in REFINEMENTS:
        for move in (*step * compass, *-step * compass) * 2:
            while (value := cost(nearby := (best + move).clip(0, STRONGEST))) < lowest:
                best, lowest = nearby, value
    return shape_at(best)


def _dead_band(edges: Array, commands: Commands) -> Array:
    return np.asarray(commands.recent - _limit(edges, commands))


def _limit(edges: Array, commands: Commands) -> Array:
    return np.asarray(np.minimum(np.maximum(commands.recent, -edges[0]), edges[1]))


def _play(width: Array, commands: Commands) -> Array:
    """The drive stays where it is until the command is ``width`` away. It skips a missing one."""
    lowest, drive = commands.values - width, commands.values + width
    for lag in reversed(range(len(drive) - 1)):
        drive[lag] = np.fmin(np.fmax(drive[lag + 1], lowest[lag]), drive[lag])
    return np.asarray(drive[:-WARM_UP])


def _drift(first: Array | float, last: Array | float, commands: Commands) -> Array:
    return np.asarray(commands.recent * (first + (last - first) * commands.progress[:, None]))
