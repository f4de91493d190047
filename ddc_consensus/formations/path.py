"""The way that the leader's centre has come, seen from above.

It begins as a straight line behind the leader. A leader that stands, or spins on the spot, leaves
it as it is. One that backs into it takes it up again, and shifts the rest to stay at its end.
"""

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.team.shapes import turned

STEP = 0.05
"""Metres between the points that are kept."""

BACKWARDS = -0.7
"""The cosine of the angle to the path past which the leader backs into it: about 135°."""

SMOOTHING = 0.15
"""Metres to either side over which the path's direction is taken."""

LONGEST = 10_000
"""The most points. Before the oldest, the path goes straight on."""

BEFORE = 3.0
"""Metres of that straight line which a follower may be sent along."""

_JUMP = 1.0


class Path:
    """Call ``extend`` at every step."""

    def __init__(self, centre: Array, heading: float) -> None:
        self._begin(centre[:2], heading)

    def _begin(self, centre: Array, heading: float) -> None:
        forward = turned(np.eye(1, len(centre))[0], heading)
        self._points = np.array([centre - STEP * forward, centre])
        self._lengths = np.array([-STEP, 0.0])
        self._end, self._beyond = centre, 0.0

    @property
    def _direction(self) -> Array:
        last: Array = self._points[-1] - self._points[-2]
        return last / float(np.linalg.norm(last))

    def extend(self, centre: Array, heading: float) -> None:
        """Take where the leader is now."""
        centre = centre[:2]
        if np.linalg.norm(centre - self._end) > _JUMP:
            self._begin(centre, heading)
        self._end, self._beyond = centre, self.pace(centre - self._points[-1])
        if self._beyond >= STEP:
            self._points = np.vstack([self._points[-LONGEST:], centre])
            self._lengths = np.append(self._lengths[-LONGEST:], self._lengths[-1] + self._beyond)
            self._beyond = 0.0
        while -self._beyond >= (last := self._lengths[-1] - self._lengths[-2]):
            if len(self._points) == 2:
                self._points = np.vstack([self._points[0] - STEP * self._direction, self._points])
                self._lengths = np.append(self._lengths[0] - STEP, self._lengths)
            self._points, self._lengths = self._points[:-1], self._lengths[:-1]
            self._beyond += last
            self._points = self._points + centre - self._points[-1] - self._beyond * self._direction

    @property
    def length(self) -> float:
        """Metres since it began."""
        return float(self._lengths[-1] + self._beyond)

    def recent(self, spacing: float, most: float) -> Array:
        """Evenly spaced places from the leader back, each followed by its way from the leader."""
        back = np.arange(0.0, min(self.length - self._lengths[0] + BEFORE, most), spacing)
        return np.column_stack([self._at(self.length - back), back])

    def pace(self, velocity: Array) -> float:
        """How fast a velocity of the leader makes the path longer; negative if it backs."""
        speed = float(np.linalg.norm(velocity))
        return speed if velocity.dot(self._direction) >= BACKWARDS * speed else -speed

    def beside(self, back: Array, slots: Array) -> tuple[Array, Array]:
        """The places ``back`` along the path and each slot's y to its left; and how those move.

        The second is the velocity of each while the path grows by a metre a second.
        """
        here, reach = self._lengths[-1] + self._beyond - back, np.minimum(SMOOTHING, back / 2)
        points = self._at(here + np.arange(-2, 3)[:, np.newaxis] * reach)
        chords = points[2:] - points[:-2]
        left = np.zeros_like(chords)
        left[..., 0], left[..., 1] = -chords[..., 1], chords[..., 0]
        left /= np.maximum(np.linalg.norm(left, axis=-1, keepdims=True), 1e-9)
        places = points[1:-1] + slots[:, 1:2] * left
        return places[1], (places[2] - places[0]) / (2 * reach[:, np.newaxis])

    def _at(self, lengths: Array) -> Array:
        points, known = self._points, self._lengths
        if self._beyond > 0:
            points, known = (
                np.vstack([points, self._end]),
                np.append(known, known[-1] + self._beyond),
            )
        inside = np.stack([np.interp(lengths, known, axis) for axis in points.T], axis=-1)
        first = (points[1] - points[0]) / (known[1] - known[0])
        return np.asarray(inside + np.minimum(lengths - known[0], 0)[..., np.newaxis] * first)
