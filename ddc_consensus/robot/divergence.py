"""Notices a linear robot that diverges under a certificate, as one does on another robot's log."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.learning import Model

GROWTH = 10.0
"""How many times its early error a robot must be off, before its model is asked."""

STRIKES = 5
"""New peaks of the error that the model must have failed to foresee. A push explains a few."""

BLIND_GROWTH, GROWTH_PER_LINK = 1000.0, 4.0
"""The same for a robot with no data. Along a chain, a sound error grows from link to link."""

Step = tuple[Array, Array, Array]
"""A robot's state, the input applied to it, and the state that followed."""


class DivergenceWatch:
    """Watches one robot, or a whole team. ``config`` is that of any follower."""

    def __init__(self, config: RobotConfig, models: Sequence[Model | None]) -> None:
        self._models = models
        self._early = 2 * (config.role.depth + 1) + config.role.rounds * config.follows_early
        self._early += config.memory.history
        blind = BLIND_GROWTH * GROWTH_PER_LINK ** min(config.role.depth - 1, 100)
        self._growth = np.array([blind if model is None else GROWTH for model in models])
        self._limits = self._growth * config.tolerance
        self._strikes = np.zeros(len(models), dtype=int)

    def diverging(self, errors: Array, last: Callable[[int], Step]) -> Iterator[int]:
        """Take each robot's disagreement after a step, which ``last`` gives. Yields the rows."""
        self._early -= 1
        if self._early >= 0:
            self._limits = np.maximum(self._limits, self._growth * errors)
            return
        for row in np.flatnonzero(errors > self._limits).tolist():
            self._limits[row] = errors[row]
            model, step = self._models[row], last(row)
            round_off = errors[row] < 1e-9 * np.abs(step[0]).max()
            self._strikes[row] += not round_off and (model is None or model.is_surprised(*step))
            if self._strikes[row] == STRIKES:
                yield row


def diverges(name: str) -> str:
    """The reason of a robot that the watch has stopped."""
    return (
        f"{name}: its error keeps growing, so it does not behave like the data that its gain was "
        "certified on. If those come from a log or from `--reuse`, they are another robot's: "
        "record new ones"
    )
