"""The least change to a command that keeps a base clear of others, within its limits.

Each robot keeps its own side of every gap: it may close in no faster than in proportion to the
room that would be left if both robots were told to stop now.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddc_consensus.vehicles.planar.kinematics import Base, Motion, dot, facing

CAUTION = 0.6
"""The share of the room left that a robot may use up in one ``stopping_time``."""

SLACK = 0.03
"""The share of ``min_distance`` within which a robot waits, before it must back away."""

_TOLERANCE = 1e-3  # m/s by which a solution may miss a bound
_SIDES = tuple(facing(math.pi * (k + 0.5) / 6) for k in range(6))
"""Normals of a twelve-sided figure that stands in for the circle of ``max_speed``."""


class Obstacle(NamedTuple):
    """Another base's centre and its velocity. ``doubt`` is how far from there it may be."""

    name: str
    centre: complex
    speed: complex
    doubt: float = 0.0


class Fence(NamedTuple):
    """A circle that the base's centre must stay in."""

    centre: complex
    radius: float


class Filtered(NamedTuple):
    """A safe command. ``cause`` names what changed it; if none was safe, it is zero."""

    velocity: complex
    cause: str = ""
    feasible: bool = True


class _Bound(NamedTuple):
    """direction · command ≤ most, in the body frame."""

    direction: complex
    most: float
    cause: str


class SafetyFilter:
    """Filters velocities of the look-ahead point, with up to ``others`` bases around."""

    def __init__(self, base: Base, min_distance: float, stopping_time: float, others: int) -> None:
        import osqp
        from scipy import sparse

        self._base = base
        self._min_distance = min_distance
        self._stopping_time = stopping_time
        self._rate = CAUTION / stopping_time
        sides = [*_SIDES, 1j]
        reach = [base.max_speed * math.cos(math.pi / 12)] * len(_SIDES) + [base.max_sideways]
        if math.isfinite(base.max_wheel_speed):
            sides += base.wheel / abs(base.wheel), base.wheel.conjugate() / abs(base.wheel)
            reach += [base.max_wheel_speed / abs(base.wheel)] * 2
        rows = len(sides) + 2 * (others + 1)
        self._first = len(sides)
        self._directions = np.zeros(rows, dtype=complex)
        self._directions[: self._first] = sides
        self._upper = np.concatenate([reach, np.ones(rows - self._first)])
        lower = np.concatenate([np.negative(reach), np.full(rows - self._first, -np.inf)])
        self._solver = osqp.OSQP()
        self._solver.setup(
            sparse.identity(2, format="csc"),
            np.zeros(2),
            sparse.csc_matrix(np.ones((rows, 2))),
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
        wanted: complex,
        own: Motion,
        obstacles: Sequence[Obstacle],
        fence: Fence | None = None,
    ) -> Filtered:
        """The safe command nearest to ``wanted``, which must be within the limits already."""
        bounds = [bound for other in obstacles for bound in self._keep_away(own, other)]
        if fence is not None:
            bounds += self._keep_in(own, fence)
        body = wanted / own.heading
        excess, cause = _worst(bounds, body)
        if excess <= 0:
            return Filtered(wanted)
        solution = self._solve(body, bounds)
        if not _worst(bounds, solution)[0] <= _TOLERANCE:
            return Filtered(0j, cause, feasible=_worst(bounds, 0j)[0] <= 0)
        return Filtered(self._base.limited(solution * own.heading, own.heading), cause)

    def _keep_away(self, own: Motion, other: Obstacle) -> list[_Bound]:
        apart = other.centre - own.centre
        distance = abs(apart)
        towards = apart / distance if distance else own.heading
        closing = max(dot(own.speed, towards), 0.0) + max(-dot(other.speed, towards), 0.0)
        room = distance - self._min_distance - self._stopping_time * closing
        room = max(room - other.doubt, 0.0) + min(room + SLACK * self._min_distance, 0.0)
        return self._approach(own, towards, room, other.name)

    def _keep_in(self, own: Motion, fence: Fence) -> list[_Bound]:
        away = own.centre - fence.centre
        outwards = away / abs(away) if away else own.heading
        coasting = self._stopping_time * max(dot(own.speed, outwards), 0.0)
        room = max(fence.radius - abs(away) - coasting, 0.0)
        return self._approach(own, outwards, room, "its `learning.radius`")

    def _approach(self, own: Motion, towards: complex, room: float, cause: str) -> list[_Bound]:
        """Bound the centre's speed in a direction. One bound also counts what turning adds."""
        base, most, body = self._base, self._rate * room, towards / own.heading
        if base.holonomic:
            directions = [body]
        else:
            swing = self._stopping_time * dot(own.speed, own.heading) / base.look_ahead
            directions = [complex(body.real, 0.0), complex(body.real, swing * body.imag)]
        return [_Bound(d, most, cause) for d in directions if most < abs(d) * base.max_speed]

    def _solve(self, wanted: complex, bounds: list[_Bound]) -> complex:
        """The nearest command within the bounds, or NaN."""
        directions, upper, first = self._directions, self._upper, self._first
        directions[first:], upper[first:] = 0.0, 1.0
        for row, (direction, most, _) in enumerate(bounds, first):
            length = max(abs(direction), 1e-3)
            directions[row], upper[row] = direction / length, most / length
        self._solver.update(
            q=np.array([-wanted.real, -wanted.imag]),
            u=upper,
            Ax=np.concatenate([directions.real, directions.imag]),
        )
        result = self._solver.solve(raise_error=False)
        if result.info.status == "interrupted":  # OSQP has kept a Ctrl-C to itself.
            raise KeyboardInterrupt
        solved = result.info.status.startswith("solved")
        return complex(*result.x.tolist()) if solved else complex(math.nan, math.nan)


def _worst(bounds: list[_Bound], command: complex) -> tuple[float, str]:
    """By how much a command exceeds the bound that it exceeds most, and that bound's cause."""
    excesses = ((dot(direction, command) - most, cause) for direction, most, cause in bounds)
    return max(excesses, default=(0.0, ""))
