"""What a robot asks of a formation: where its slot is now, and those of the robots it hears."""

import math
from typing import Protocol

import numpy as np

from ddc_consensus.consensus.messages import Array, Slots
from ddc_consensus.consensus.roles import Role
from ddc_consensus.learning import Memory


class Formation(Protocol):
    """The slots of one robot and of those that it hears. The robot's own comes first."""

    def known(self, now: float) -> bool:
        """Whether the others may be called."""

    def offsets(self, now: float) -> Array:
        """Each slot's stacked state less the leader's, so its velocity too. Call it once a step."""

    def velocity(self) -> Array:
        """The velocity of the robot's own slot less the leader's, to be fed forward."""


class FixedFormation:
    """Slots that stand still beside the leader, whichever way it faces."""

    def __init__(self, role: Role, memory: Memory) -> None:
        self._offsets = np.vstack([role.offset, role.heard_offsets])
        self._still = np.zeros(memory.inputs)

    def known(self, now: float) -> bool:
        """They always are."""
        return True

    def offsets(self, now: float) -> Array:
        """The team file's offsets."""
        return self._offsets

    def velocity(self) -> Array:
        """Zero."""
        return self._still


class MovingFormation:
    """Slots as the leader's node announces them. Each keeps its past, as a robot does."""

    def __init__(self, memory: Memory, period: float, timeout: float) -> None:
        self._memory, self._period, self._timeout = memory, period, timeout
        self._places = self._velocities = self._inputs = self._stacked = np.empty(0)
        self._told_at = self._stepped_at = -math.inf
        self._last: Slots | None = None

    def take(self, message: Slots, places: Array, velocities: Array, now: float) -> None:
        """Take the rows of a sound message that concern this formation."""
        last = self._last
        if not last or last.incarnation != message.incarnation or last.sequence < message.sequence:
            self._last, self._told_at = message, now
            self._places, self._velocities = places, velocities

    def known(self, now: float) -> bool:
        """Whether the leader's node has lately said where they are."""
        return now - self._told_at <= self._timeout

    def offsets(self, now: float) -> Array:
        """After a gap, the slots are taken to have moved as they do now."""
        memory, velocities = self._memory, self._velocities
        places = self._places + (now - self._told_at) * velocities
        state = np.hstack([places, velocities])
        if now - self._stepped_at < 1.5 * self._period:
            self._stacked = memory.after(self._stacked, self._inputs, state[:, : memory.states])
        else:
            lags, signals = memory.columns
            self._stacked = np.hstack([state[:, : memory.states], velocities])[:, signals]
            moved = signals < memory.inputs
            self._stacked[:, moved] -= self._period * lags[moved] * velocities[:, signals[moved]]
        self._inputs, self._stepped_at = velocities, now
        return self._stacked

    def velocity(self) -> Array:
        """As last announced."""
        return np.asarray(self._velocities[0])
