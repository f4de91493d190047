"""Slots on their way to where the formation wants them.

All set out and arrive together, on straight lines; with the least squared travel, those do not
meet. Where two would still come too close, both make way. So a robot in its slot steps aside for
one that has to get past it, and no slot is ever shut in. The leader's, the first row, never moves.
"""

import numpy as np

from ddc_consensus.consensus.messages import Array

SHARE, LEAST_SHARE = 0.7, 0.15
"""The share of its top speed that a robot glides at, less the leader's speed; and the least."""

EASING = 1.0
"""Seconds over which the slots set out, and over which they slow down."""

SWERVE = 1.6
"""How far two slots that meet slide round each other, for each metre that they push apart."""

ARRIVED = 1e-3


class Glide:
    """Slots that begin at ``places``. ``berths`` (robots, robots) are the distances to keep.

    A pair whose targets are closer keeps only as far apart as those, down to its ``floors``.
    """

    def __init__(
        self, places: Array, targets: Array, tops: Array, berths: Array, floors: Array | float = 0.0
    ) -> None:
        self.places = places
        self.velocities = np.zeros_like(places)
        """How fast each moves, beside its target."""
        self._targets, self._tops, self._berths = targets, tops, berths
        self._floors, self._pace = floors, 0.0

    @property
    def arrived(self) -> bool:
        """Whether every slot is on its target."""
        return bool(np.abs(self.places - self._targets).max() < ARRIVED)

    def step(
        self, targets: Array, travel: Array, speed: float, seconds: float, *, paused: bool
    ) -> None:
        """Move on by ``seconds``, in which the leader has covered ``travel``, now at ``speed``."""
        tops, before = self._tops, self.places - self._targets
        self._pace = 0.0 if paused else min(self._pace + seconds / EASING, 1.0)
        speeds = self._pace * np.maximum(SHARE * tops - speed, LEAST_SHARE * tops)
        rate = min((speeds / np.maximum(_lengths(before), 1e-9)).min(), 2 / EASING)
        places = targets + before * max(1 - rate * seconds, 0.0)
        if not paused:
            moves = self._kept_apart(places, targets) - targets - before
            excess = (_lengths(moves) / (speeds * seconds)).max()
            places = targets + before + moves / max(excess, 1.0)  # All slow down, or gaps close.
        steps = places - self.places + travel
        steps *= np.minimum(tops * seconds / np.maximum(_lengths(steps), 1e-12), 1.0)[:, np.newaxis]
        self.places = self.places + steps - travel
        self.places[0], self._targets = targets[0], targets
        self.velocities = (self.places - targets - before) / seconds

    def _kept_apart(self, places: Array, targets: Array) -> Array:
        """Only sideways."""
        heights, places, targets = places[:, 2:], places[:, :2], targets[:, :2]
        wanted = targets[:, np.newaxis] - targets
        least = np.clip(_lengths(wanted) - ARRIVED, self._floors, self._berths)
        shares = np.full_like(least, 0.5)
        shares[:, 0], shares[0] = 1.0, 0.0
        for swerve in SWERVE, 0.0, 0.0, 0.0:
            apart = places[:, np.newaxis] - places
            distances = _lengths(apart)
            sizes = shares * np.maximum(least - distances, 0.0) / np.maximum(distances, 1e-9)
            if not sizes.any():
                break
            pushes = apart + swerve * _round_about(apart, wanted) if swerve else apart
            places = places + (sizes[..., np.newaxis] * pushes).sum(axis=1)
        return np.hstack([places, heights])


def _round_about(apart: Array, wanted: Array) -> Array:
    """The way in which each of ``apart`` must turn to become ``wanted``; to the left in a tie."""
    left = np.zeros_like(apart)
    left[..., 0], left[..., 1] = -apart[..., 1], apart[..., 0]
    sines = (left * wanted).sum(axis=-1) / np.maximum(_lengths(apart) * _lengths(wanted), 1e-9)
    opposed = (apart * wanted).sum(axis=-1) < 0
    return np.asarray(np.where(opposed, np.where(sines < 0, -1, 1), sines)[..., np.newaxis] * left)


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))
