"""Says why a following robot has stopped getting closer to its slot."""

import math
from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from ddc_consensus.avoidance.motion import Motion
from ddc_consensus.consensus.messages import Array
from ddc_consensus.vehicles.vehicle import Vehicle

WINDOW = 20.0
"""Seconds whose second half must be better than the first."""

BETTER, MUCH_BETTER = 0.85, 0.3
"""The share to which the error must shrink, unless it shrinks by twice the tolerance. The second
holds once there is a stall, so that its cause does not come and go."""

BLOCK = 0.4
"""Seconds over which errors and velocities are averaged, so that noise is no swing."""

SWINGS, LEAST_SWING = 4, 0.02
"""How often in a window the error must cross its mean, and by how many metres at least."""

ECHO = 0.6
"""How far the commands' autocorrelation must swing, over about a ``BLOCK``, to show a tremble.
The first lag does not count, as noise has an echo there if velocities are differences of poses."""

BLOCKED = 0.2, 0.5
"""The share of its steps in which a robot must be kept from something for that to be the cause,
behind a standing leader and a driven one. It may go to and fro between a detour and its law."""

LEAST_ACCELERATION = 0.05
"""In m/s². A vehicle that gains this much towards its command is slow, and not blocked."""


class Step(NamedTuple):
    """``apart`` is the position's error, and ``error`` the size of position's and velocity's."""

    apart: Array
    error: float
    own: Motion
    applied: Array
    blocker: str
    limited: bool
    leader: Array
    """The leader's position; NaN for a robot that does not hear it."""
    driven: bool
    """Whether the leader is told to move."""


class StallWatch:
    """``cause`` is empty unless there is a stall. ``unstable``: it swings with nothing to blame."""

    def __init__(self, vehicle: Vehicle, period: float, tolerance: float) -> None:
        self._vehicle, self._period, self._tolerance = vehicle, period, tolerance
        self._block = max(round(BLOCK / period), 1)
        self._steps: deque[Step] = deque(maxlen=2 * self._block * math.ceil(WINDOW / BLOCK / 2))
        self.reset()

    def reset(self) -> None:
        """Begin the window again."""
        self.cause, self.unstable, self._count = "", False, 0
        self._calm_at = 0
        self._steps.clear()

    def note(self, step: Step) -> None:
        """Take a step of following."""
        steps = self._steps
        steps.append(step)
        self._count += 1
        if len(steps) != steps.maxlen:
            self._calm_at = self._count
        if len(steps) != steps.maxlen or self._count % (2 * self._block):
            return
        before, after = np.reshape([each.error for each in steps], (2, -1)).max(axis=1)
        better = MUCH_BETTER if self.cause else BETTER
        closer = after < max(better * before, before - 2 * self._tolerance, self._tolerance / 2)
        blockers = Counter(each.blocker for each in steps if each.blocker)
        calm_at, self._calm_at, self.unstable = self._calm_at, self._count, False
        driven = any(each.driven for each in steps)
        blocked = blockers.total() > BLOCKED[driven] * len(steps)
        if not blocked and self._trembles():
            self.cause = f"it trembles where it stands. {self._limit(stepwise=True)}"
            self.unstable = True
        elif closer:
            self.cause = ""
        elif blocked:
            self.cause = f"{blockers.most_common(1)[0][0]} blocks its way to its slot"
        elif (ignored := self._ignored_speed()) is not None:
            self.cause = (
                f"its command steps are too coarse: it ignores commands of {ignored:.2g} m/s. "
                "Raise `tolerance`, or `learning.state_cost` for larger commands"
            )
        elif self._swings() >= SWINGS:
            self._calm_at = calm_at
            if self._count - calm_at < len(steps):  # Going round others can look the same.
                return
            self.cause = (
                self.cause if "oscillates" in self.cause else f"it oscillates. {self._limit()}"
            )
            self.unstable = self._swings_by_itself()
        elif sum(each.limited for each in steps) > len(steps) / 2:
            self.cause = "it cannot keep up within its limits. Drive the leader more slowly"
        else:
            self.cause = ""

    def sluggishness(self, seconds: float) -> str:
        """Say so if the vehicle has lately followed its commands, but far too slowly."""
        told, done = self._in_body_frame()[:, -round(seconds / self._period) :]
        gaps = told[1:] - done[:-1]
        sizes = np.linalg.norm(gaps, axis=1)
        wide = sizes > self._vehicle.max_speed / 4
        gains = (np.diff(done, axis=0) * gaps).sum(axis=1)[wide] / sizes[wide] / self._period
        slow = len(gains) > len(told) / 4 and gains.mean() > LEAST_ACCELERATION
        return f"it is too sluggish for its gain. {self._limit()}" if slow else ""

    def _in_body_frame(self) -> Array:
        """The commands and the velocities, each (steps, axes)."""
        vectors = [v for s in self._steps for v in (s.applied, s.own.velocity)]
        axes = np.concatenate([step.own.axes for step in self._steps])
        shape = len(self._steps), -1, axes.shape[1]
        turned = np.concatenate(vectors).reshape(shape) @ axes.reshape(shape).swapaxes(1, 2)
        return np.asarray(turned.swapaxes(0, 1))

    def _ignored_speed(self) -> float | None:
        """The forward command that a vehicle ignores, if it does so most of the time."""
        told, done = np.abs(self._in_body_frame()[..., 0])
        ignored = told[done < told / 4]
        return float(np.quantile(ignored, 0.9)) if len(ignored) > len(self._steps) / 2 else None

    def _means(self, values: Array | list[Array]) -> Array:
        """The mean of each whole block of vectors."""
        rows = np.array(values)[len(values) % self._block :]
        return np.asarray(rows.reshape(-1, self._block, rows.shape[1]).mean(axis=1))

    def _swings(self) -> int:
        """How often the error crosses its mean, along the axis on which it varies most."""
        errors = self._means([each.apart for each in self._steps])
        errors -= errors.mean(axis=0)
        along = errors @ np.linalg.eigh(errors.T @ errors)[1][:, -1]
        sides = along[np.abs(along) > max(self._tolerance / 4, LEAST_SWING)] > 0
        return int(np.count_nonzero(np.diff(sides)))

    def _trembles(self) -> bool:
        """Whether its commands have lately gone quickly to and fro, without easing off.

        A vehicle whose acceleration is limited seems to lag while it excites, and then answers
        small commands at once. Its gain is too strong for those, though it hardly moves.
        """
        recent = list(self._steps)[len(self._steps) // 2 :]
        if any(each.driven for each in recent):
            return False
        told = np.array([each.applied for each in recent])
        before, after = (np.linalg.norm(h) / math.sqrt(len(h)) for h in np.array_split(told, 2))
        echoes = [np.vdot(told[:-lag], told[lag:]) for lag in range(2, self._block + 3)]
        swing = max(-min(echoes), np.ptp(echoes) / 2)
        lasts = after > BETTER * before and before > max(self._tolerance / 2, LEAST_SWING)
        return bool(lasts and swing > ECHO * np.vdot(told, told))

    def _swings_by_itself(self) -> bool:
        """Whether it moves by more than the tolerance while the leader stands."""
        paths = [each.own.point for each in self._steps], [each.leader for each in self._steps]
        own, leader = (
            np.linalg.norm(path - path.mean(axis=0), axis=1).max()
            for path in map(self._means, paths)
        )
        return bool(own > self._tolerance and leader < own / 4)

    def _limit(self, *, stepwise: bool = False) -> str:
        """The remedy. Means would hide the acceleration of a tremble, which is ``stepwise``."""
        velocities, seconds = self._in_body_frame()[1], self._period
        if not stepwise:
            velocities, seconds = self._means(velocities), self._block * seconds
        changes = np.abs(np.diff(velocities, axis=0)) / seconds
        seen = self._vehicle.acceleration_in_words(changes.max(axis=0, initial=0))
        return (
            f"Its acceleration reached {seen}: if that is its limit, set `driver.max_acceleration` "
            "and `driver.max_turn_acceleration`. If not, raise `learning.input_cost`"
        )
