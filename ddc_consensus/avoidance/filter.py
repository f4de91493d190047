"""The least change to a command that keeps a vehicle clear of others, within its limits.

Each robot keeps its own side of every gap: it may close in no faster than in proportion to the
room that would be left if both robots were told to stop now. With T the team's
`stopping_time` plus one period, and distances between centres, OSQP finds the nearest command with

    speed of approach <= CAUTION * (distance - min_distance - T * both closing speeds) / T

An obstacle's ``doubt``, such as all that an overdue robot could have driven, uses up room too.
What is no team-mate has its ``berth`` for ``min_distance``, and nobody has to back away from it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddc_consensus.avoidance.motion import Body, Motion, length
from ddc_consensus.avoidance.obstacles import Obstacle
from ddc_consensus.consensus.messages import Array

CAUTION = 0.6
"""The share of the room left that a robot may use up in one ``stopping_time``."""

SLACK = 0.03
"""The share of ``min_distance`` within which a robot waits, before it must back away."""

FENCE = "its `learning.radius`"

_TOLERANCE = 1e-3  # m/s by which a solution may miss a bound


class Fence(NamedTuple):
    """A ball that the vehicle's centre must stay in."""

    centre: Array
    radius: float


class Filtered(NamedTuple):
    """A safe command. ``cause`` names what changed it; if none was safe, it is zero."""

    velocity: Array
    cause: str = ""
    feasible: bool = True


class SafetyFilter:
    """Filters velocities of the steered point, with room for ``others`` obstacles at first."""

    def __init__(self, body: Body, min_distance: float, stopping_time: float, others: int) -> None:
        self._body = body
        self._min_distance = min_distance
        self._stopping_time = stopping_time
        self._rate = CAUTION / stopping_time
        self._set_up(others)

    def sight(self, own: Motion) -> float:
        """Metres beyond which no team-mate bounds a command, if it comes no nearer in time."""
        rows = self._body.approaches(np.eye(len(own.axes)), own, self._stopping_time)
        fastest = self._body.max_speed * length(rows.ravel())  # No row is as long as all together.
        return self._min_distance + self._stopping_time * length(own.speed) + fastest / self._rate

    def _set_up(self, others: int) -> None:
        import osqp
        from scipy import sparse

        sides, reach = self._body.limits()
        self._first, axes = sides.shape
        rows = self._first + 2 * (others + 1)
        self._directions = np.zeros((rows, axes))
        self._directions[: self._first] = sides
        self._upper = np.concatenate([reach, np.ones(rows - self._first)])
        lower = np.concatenate([np.negative(reach), np.full(rows - self._first, -np.inf)])
        self._solver = osqp.OSQP()
        self._solver.setup(
            sparse.identity(axes, format="csc"),
            np.zeros(axes),
            sparse.csc_matrix(np.ones((rows, axes))),
            lower,
            self._upper,
            verbose=False,
            eps_abs=1e-4,
            eps_rel=1e-4,
            scaling=0,
            rho=1.0,
            max_iter=400,
            check_termination=10,
            adaptive_rho_interval=30,
            warm_starting=False,
        )

    def apply(
        self,
        wanted: Array,
        own: Motion,
        obstacles: Sequence[Obstacle],
        fence: Fence | None = None,
    ) -> Filtered:
        """The safe command nearest to ``wanted``, which must be within the limits already."""
        if not obstacles and fence is None:
            return Filtered(wanted)
        gaps = [self._keep_away(own, obstacles)] if obstacles else []
        if fence is not None:
            gaps.append(self._keep_in(own, fence))
        towards, rooms = gaps[0] if len(gaps) == 1 else map(np.concatenate, zip(*gaps, strict=True))
        rows = self._body.approaches(towards @ own.axes.T, own, self._stopping_time)
        most, in_body = self._rate * rooms, own.in_body(wanted)
        excess = (rows @ in_body - most).max(axis=0)
        if excess[worst := int(excess.argmax())] <= 0:
            return Filtered(wanted)
        cause = obstacles[worst].name if worst < len(obstacles) else FENCE
        solution = self._solve(in_body, rows, most)
        if not (rows @ solution - most).max() <= _TOLERANCE:
            return Filtered(np.zeros_like(wanted), cause, feasible=bool(most.min() >= 0))
        return Filtered(self._body.limited(own.in_team(solution), own), cause)

    def _keep_away(self, own: Motion, others: Sequence[Obstacle]) -> tuple[Array, Array]:
        """The direction of each obstacle, and the room that is left that way."""
        _, centres, speeds, doubts, berths = zip(*others, strict=True)
        apart = np.array(centres) - own.centre
        if apart.shape[1] > 2:  # Team-mates are kept apart sideways, whatever their heights.
            apart[[berth is None for berth in berths], 2:] = 0.0
        distances = np.sqrt((apart * apart).sum(axis=1))
        if not distances.all():
            apart[distances == 0] = own.axes[0]
        towards = apart / np.where(distances, distances, 1.0)[:, np.newaxis]
        approaches = (towards @ own.speed).tolist(), (towards * speeds).sum(axis=1).tolist()
        rooms = []
        for distance, mine, its, doubt, berth in zip(
            distances.tolist(), *approaches, doubts, berths, strict=True
        ):
            kept = self._min_distance if berth is None else berth
            room = distance - kept - self._stopping_time * (max(mine, 0.0) + max(-its, 0.0))
            # Between two walls it could not back away from both, so it only comes no nearer.
            owed = min(room + SLACK * kept, 0.0) if berth is None else 0.0
            rooms.append(max(room - doubt, 0.0) + owed)
        return towards, np.array(rooms)

    def _keep_in(self, own: Motion, fence: Fence) -> tuple[Array, Array]:
        away = own.centre - fence.centre
        distance = length(away)
        outwards = away / distance if distance else own.axes[0]
        coasting = self._stopping_time * max(own.speed.dot(outwards), 0.0)
        return outwards[np.newaxis], np.array([max(fence.radius - distance - coasting, 0.0)])

    def _solve(self, wanted: Array, rows: Array, most: Array) -> Array:
        """The nearest command within the bounds, or NaN. Those that none could break stay out."""
        sizes = np.maximum(np.sqrt((rows * rows).sum(axis=2)), 1e-3)
        speeds = most / sizes
        binding = speeds < self._body.max_speed
        end = self._first + int(np.count_nonzero(binding))
        if end > len(self._upper):
            self._set_up(end)
        directions, upper, first = self._directions, self._upper, self._first
        directions[first:end] = rows[binding] / sizes[binding, np.newaxis]
        directions[end:], upper[first:end], upper[end:] = 0.0, speeds[binding], 1.0
        self._solver.update(q=-wanted, u=upper, Ax=directions.T.ravel())
        result = self._solver.solve(raise_error=False)
        if result.info.status == "interrupted":  # OSQP has kept a Ctrl-C to itself.
            raise KeyboardInterrupt
        solved = result.info.status.startswith("solved")
        return np.array(result.x) if solved else np.full_like(wanted, np.nan)
