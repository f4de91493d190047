"""What a drive may do to its commands: swallow small ones, clip large ones, trail them, or tire."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ddc_consensus.learning.arrays import Array

WARM_UP = 24  # older commands, from which the place within the play is worked out
STRENGTHS = (0.1, 0.3, 0.55)
REFINEMENTS = (0.08, 0.04, 0.02)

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

    Its strength is the mildest that is about as good as any: an input of few levels leaves it open.
    """
    to_beat = score(lambda commands: commands.recent) - penalty
    least, most = np.quantile(np.abs(commands.values[0]), [0.02, 0.98], axis=0)
    span = np.ptp(np.quantile(commands.values[0], [0.02, 0.98], axis=0), axis=0)
    kinds: list[tuple[str, Callable[[float], Shape]]] = [
        (DEAD_BAND, lambda strength: partial(_dead_band, least + strength * (most - least))),
        (SATURATION, lambda strength: partial(_limit, most - strength * (most - least))),
        (BACKLASH, lambda strength: partial(_play, strength * span / 4)),
        (DRIFT, lambda strength: partial(_drift, 1, 1 - strength)),
        (DRIFT, lambda strength: partial(_drift, 1 - strength, 1)),
    ]
    for name, shape_at in kinds:
        scores = {strength: score(shape_at(strength)) for strength in STRENGTHS}
        if min(scores.values()) >= to_beat:
            continue
        for step in REFINEMENTS:
            best = min(scores, key=scores.__getitem__)
            scores |= {each: score(shape_at(each)) for each in (abs(best - step), best + step)}
        good = min(scores.values()) + penalty / 4
        yield name, shape_at(min(each for each, value in scores.items() if value <= good))


def _dead_band(width: Array, commands: Commands) -> Array:
    return np.asarray(commands.recent - _limit(width, commands))


def _limit(most: Array, commands: Commands) -> Array:
    return np.asarray(np.minimum(np.maximum(commands.recent, -most), most))


def _play(width: Array, commands: Commands) -> Array:
    """The drive stays where it is until the command is ``width`` away. It skips a missing one."""
    lowest, drive = commands.values - width, commands.values + width
    for lag in reversed(range(len(drive) - 1)):
        drive[lag] = np.fmin(np.fmax(drive[lag + 1], lowest[lag]), drive[lag])
    return np.asarray(drive[:-WARM_UP])


def _drift(first: float, last: float, commands: Commands) -> Array:
    return np.asarray(commands.recent * (first + (last - first) * commands.progress[:, None]))
