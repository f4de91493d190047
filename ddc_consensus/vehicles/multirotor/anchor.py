"""Keeps a drone's place while it holds, since a velocity of zero would let it drift."""

import numpy as np

from ddc_consensus.avoidance.motion import Motion, capped, length
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Station, nothing

PULL, FASTEST_PULL = 0.4, 0.2
"""Without a gain: the rate, over the `stopping_time`, and the most m/s. A delay of that whole time
would bear four times the rate."""

ESCAPES = 2
"""How often a drone may creep away from the pull, before the pull is suspected and given up."""


class Anchor:
    """Dropped where the drone will come to rest, at the first ``velocity`` after a ``weigh``."""

    def __init__(self, config: RobotConfig) -> None:
        assert config.least_height is not None
        self._memory, self._stopping_time = config.memory, config.stopping_time
        self._lowest = config.least_height + config.safety.clearance
        self._station = Station("", nothing())
        self._place: Array | None = None
        self._escapes, self._escape_speed = 0, 0.0

    @property
    def given_up(self) -> bool:
        """Whether the pull itself seems to drive the drone away."""
        return self._escapes >= ESCAPES

    def take(self, message: Station) -> None:
        """Take the robot's word on its gain."""
        self._station = message

    def weigh(self) -> None:
        """Forget the place."""
        self._place = None

    def escaped(self, own: Motion, told: Array) -> None:
        """Note that it has strayed. With its axes the wrong way round, the pull would do that."""
        if self._place is not None and length(own.velocity) < 1.5 * length(told):
            self._escape_speed = length(own.velocity)

    def trust(self) -> None:
        """Note that its user has looked at it, and said `ddc start`."""
        self._escapes, self._escape_speed = 0, 0.0

    def velocity(self, own: Motion, stacked: Array | None) -> Array:
        """The command of a step. ``stacked`` is the gain's state, if that is whole."""
        memory, gain = self._memory, self._station.gain
        # It has had zeros since it strayed. A pilot or a wind would have taken it on meanwhile.
        self._escapes += length(own.velocity) < self._escape_speed / 2
        self._escape_speed = 0.0
        if self._station.in_doubt or self.given_up:
            self.weigh()
            return np.zeros(3)
        if self._place is None:
            self._place = own.centre + self._stopping_time / 2 * own.velocity
            self._place[2] = max(self._place[2], self._lowest)
        if stacked is None or not gain.size:
            return capped(PULL / self._stopping_time * (self._place - own.centre), FASTEST_PULL)
        at_rest = memory.at_rest(np.pad(self._place, (0, memory.states - 3)))
        return np.asarray(gain.reshape(3, -1) @ (stacked - at_rest))
