"""Shapes by name, and who takes which slot. The leader stands at the origin, facing along x."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ddc_consensus.errors import InputError
from ddc_consensus.team.file.document import quote, suggest
from ddc_consensus.team.file.kinds import Array
from ddc_consensus.text import counted

FRAMES = ("fixed", "turning", "trail")


def _in_pairs(count: int) -> Array:
    """1, -1, 2, -2, …"""
    return np.array([(1 + k // 2) * (-1.0) ** k for k in range(count)])


def _line(count: int) -> Array:
    return np.outer(_in_pairs(count), [0.0, 1.0])


def _column(count: int) -> Array:
    return np.outer(np.arange(1, count + 1), [-1.0, 0.0])


def _wedge(count: int) -> Array:
    """Its arms are equally long: a robot that is left over goes behind the first pair."""
    sides = _in_pairs(count - count % 2)
    arms = np.column_stack([-np.abs(sides) * math.sqrt(3), sides]) / 2
    return np.vstack([arms, *[[-math.sqrt(min(count, 3)), 0.0]] * (count % 2)])


def _circle(count: int) -> Array:
    angles = math.tau * np.arange(count) / count
    radius = 1 / (2 * math.sin(math.pi / max(count, 6)))
    return np.asarray(-radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def _grid(count: int) -> Array:
    across = [0.0, *_in_pairs(math.isqrt(count))]
    places = (divmod(k, len(across)) for k in range(1, count + 1))
    return np.array([(-row, across[column]) for row, column in places])


SHAPES: dict[str, Callable[[int], Array]] = {
    "line": _line,
    "column": _column,
    "wedge": _wedge,
    "circle": _circle,
    "grid": _grid,
}
"""The slots of so many followers, at a spacing of 1."""


def slots_of(shape: str, spacing: float, own: Mapping[str, Array], count: int, axes: int) -> Array:
    """The slots (count, axes) of a shape, which may be one of the team's ``own``."""
    if shape in own:
        points = own[shape].reshape(-1, axes)
        if len(points) < count:
            raise InputError(
                "shape",
                f"The shape {quote(shape)} has {counted(len(points), 'slot')}, and the team "
                f"{count} followers. Add slots to it, or choose another.",
            )
        return points[:count]
    if shape not in SHAPES:
        hint = suggest(shape, [*SHAPES, *own])
        raise InputError("shape", f"There is no shape {quote(shape)}. {hint}")
    points = np.pad(spacing * SHAPES[shape](count), ((0, 0), (0, axes - 2)))
    return np.asarray(points.round(12) + 0.0)


def least_travel(places: Array, slots: Array) -> list[int]:
    """For each of ``places`` the row of its slot, so that the summed squared travel is least."""
    from scipy.optimize import linear_sum_assignment

    costs = ((places[:, np.newaxis] - slots) ** 2).sum(axis=2)
    order = np.linspace(0, 1e-3, len(slots))  # Ties must go the same way on every machine.
    return list(linear_sum_assignment(costs - np.outer(order, order))[1])


def turned(vectors: Array, angle: float) -> Array:
    """Vectors, one a row, turned to the left in the plane of their first two axes."""
    cos, sin, result = math.cos(angle), math.sin(angle), vectors.copy()
    result[..., :2] = vectors[..., :2] @ np.array([[cos, sin], [-sin, cos]])
    return result


def too_close(points: Mapping[str, Array], least: float) -> tuple[str, str, float] | None:
    """Two of ``points`` that are less than ``least`` apart sideways, and that distance."""
    names, places = list(points), np.array([point[:2] for point in points.values()])
    for row in range(1, len(names)):
        distances = np.linalg.norm(places[:row] - places[row], axis=1)
        if distances.min() < least * (1 - 1e-9):
            return names[distances.argmin()], names[row], float(distances.min())
    return None


def sideways(axes: int) -> str:
    """What a message adds to such a distance, for robots that could also differ in height."""
    return " sideways (height does not count, because of downwash)" * (axes > 2)
