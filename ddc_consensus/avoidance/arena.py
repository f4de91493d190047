"""The box that no robot leaves, and the least height of one that flies, as obstacle sources."""

import numpy as np

from ddc_consensus.avoidance.filter import CAUTION
from ddc_consensus.avoidance.obstacles import Hold, Obstacle, coordinates
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array
from ddc_consensus.team import Arena

EDGE = "the edge of the `arena`"
FLOOR = "its `driver.min_height`"

_BEYOND = 1.0
"""Metres beyond a face at which its obstacle lies, so that the way to it never flips."""

_INSET = 0.03
"""Metres inside the filter's limit at which a robot aims. On the limit it could not drive along."""


class ArenaEdges:
    """Keeps a centre ``berth`` from every face."""

    def __init__(self, arena: Arena, berth: float, stopping_time: float) -> None:
        self.capacity = 2 * len(arena.min)
        self._arena, self._berth, self._rate = arena, berth, CAUTION / stopping_time
        inset = min(berth + _INSET, min(np.subtract(arena.max, arena.min)) / 2)
        self._low, self._high = np.add(arena.min, inset), np.subtract(arena.max, inset)

    def obstacles(self, centre: Array, now: float) -> list[Obstacle]:
        """One for each face."""
        found, still = [], np.zeros_like(centre)
        for faces, outwards in (self._arena.min, -_BEYOND), (self._arena.max, _BEYOND):
            for axis, face in enumerate(faces):
                place = centre.copy()
                place[axis] = face + outwards
                found.append(Obstacle(EDGE, place, still, berth=self._berth + _BEYOND))
        return found

    def hold(self, centre: Array, now: float) -> Hold | None:
        """A robot that is outside does not know what lies on its way in."""
        if self._arena.holds(centre):
            return None
        return Hold(
            f"it stands at {coordinates(centre)}, outside the `arena`. Put it inside, or check its "
            "`origin` or its localisation"
        )

    def nearest(self, places: Array) -> Array:
        """The nearest place to each of ``places`` at which a centre may be."""
        return places.clip(self._low, self._high)

    def along(self, velocity: Array, point: Array) -> Array:
        """A steered point's velocity, less what leads out.

        The filter would only stop a base that faces the edge. This turns it, and it drives along.
        """
        rate = self._rate / 2
        return velocity.clip(rate * (self._low - point), rate * (self._high - point))


class Floor:
    """Keeps a centre `safety.clearance` above `min_height`. Below that its driver holds it."""

    capacity = 1

    def __init__(self, config: RobotConfig) -> None:
        assert config.least_height is not None
        self._least, self._clearance = config.least_height, config.safety.clearance
        self._rate = CAUTION / config.stopping_time

    def obstacles(self, centre: Array, now: float) -> list[Obstacle]:
        """The place below it."""
        place = np.append(centre[:2], self._least - _BEYOND)
        return [Obstacle(FLOOR, place, 0 * place, berth=self._clearance + _BEYOND)]

    def hold(self, centre: Array, now: float) -> Hold | None:
        """It knows all that it needs."""
        return None

    def hold_for(self, slot: Array) -> Hold | None:
        """A robot does not make for a slot that is too low."""
        if slot[2] >= self._least:
            return None
        return Hold(f"its slot is below {FLOOR} (z = {self._least:g} m). Take the leader higher")

    def along(self, velocity: Array, point: Array) -> Array:
        """A velocity that also makes up what a gust has taken of the clearance."""
        least = self._rate * (self._least + self._clearance - point[2])
        return np.append(velocity[:2], max(velocity[2], least))
