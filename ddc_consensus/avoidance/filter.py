"""The least change to a command that keeps a vehicle clear of others, within its limits.

Each robot keeps its own side of every gap: it may close in no faster than in proportion to the
room that would be left if both robots were told to stop now.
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


class _Bound(NamedTuple):
    """direction · command ≤ most, in the body frame."""

    direction: Array
    most: float
    cause: str


class SafetyFilter:
    """Filters velocities of the steered point, with up to ``others`` obstacles around."""

    def __init__(self, body: Body, min_distance: float, stopping_time: float, others: int) -> None:
        import osqp
        from scipy import sparse

        self._body = body
        self._min_distance = min_distance
        self._stopping_time = stopping_time
        self._rate = CAUTION / stopping_time
        sides, reach = body.limits()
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
        bounds = [bound for other in obstacles for bound in self._keep_away(own, other)]
        if fence is not None:
            bounds += self._keep_in(own, fence)
        in_body = own.in_body(wanted)
        excess, cause = _worst(bounds, in_body)
        if excess <= 0:
            return Filtered(wanted)
        solution, still = self._solve(in_body, bounds), np.zeros_like(wanted)
        if not _worst(bounds, solution)[0] <= _TOLERANCE:
            return Filtered(still, cause, feasible=_worst(bounds, still)[0] <= 0)
        return Filtered(self._body.limited(own.in_team(solution), own), cause)

    def _keep_away(self, own: Motion, other: Obstacle) -> list[_Bound]:
        apart = other.centre - own.centre
        distance = length(apart)
        towards = apart / distance if distance else own.axes[0]
        closing = max(own.speed.dot(towards), 0.0) + max(-other.speed.dot(towards), 0.0)
        berth = self._min_distance if other.berth is None else other.berth
        room = distance - berth - self._stopping_time * closing
        # Between two walls it could not back away from both, so it only comes no nearer to those.
        owed = min(room + SLACK * berth, 0.0) if other.berth is None else 0.0
        return self._approach(own, towards, max(room - other.doubt, 0.0) + owed, other.name)

    def _keep_in(self, own: Motion, fence: Fence) -> list[_Bound]:
        away = own.centre - fence.centre
        distance = length(away)
        outwards = away / distance if distance else own.axes[0]
        coasting = self._stopping_time * max(own.speed.dot(outwards), 0.0)
        room = max(fence.radius - distance - coasting, 0.0)
        return self._approach(own, outwards, room, "its `learning.radius`")

    def _approach(self, own: Motion, towards: Array, room: float, cause: str) -> list[_Bound]:
        """Bound the centre's speed in a direction, unless no command could be that fast."""
        body, most = self._body, float(self._rate * room)
        directions = body.approaches(own.in_body(towards), own, self._stopping_time)
        return [_Bound(d, most, cause) for d in directions if most < length(d) * body.max_speed]

    def _solve(self, wanted: Array, bounds: list[_Bound]) -> Array:
        """The nearest command within the bounds, or NaN."""
        directions, upper, first = self._directions, self._upper, self._first
        directions[first:], upper[first:] = 0.0, 1.0
        for row, (direction, most, _) in enumerate(bounds, first):
            size = max(length(direction), 1e-3)
            directions[row], upper[row] = direction / size, most / size
        self._solver.update(q=-wanted, u=upper, Ax=directions.T.ravel())
        result = self._solver.solve(raise_error=False)
        if result.info.status == "interrupted":  # OSQP has kept a Ctrl-C to itself.
            raise KeyboardInterrupt
        solved = result.info.status.startswith("solved")
        return np.array(result.x) if solved else np.full_like(wanted, np.nan)


def _worst(bounds: list[_Bound], command: Array) -> tuple[float, str]:
    """By how much a command exceeds the bound that it exceeds most, and that bound's cause."""
    excesses = ((float(direction.dot(command)) - most, cause) for direction, most, cause in bounds)
    return max(excesses, default=(0.0, ""))
