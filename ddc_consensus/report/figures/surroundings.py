"""The walls and the arena behind the paths, and how much of them a picture shows."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Rectangle

from ddc_consensus.consensus.messages import Array
from ddc_consensus.report.figures.style import MUTED
from ddc_consensus.runs.content import Run

_WALL = "#8b94a1"
_MARGIN = 1.0
"""Metres round the paths that are always shown."""
MOST_WIDENING = 1.5
"""The arena and the world are shown whole unless they widen the view by more than this."""
_SPARE = 1.6
"""From the middle of the view to where walls end, in its longer sides: a wide picture has more."""
_MOST_OUTLINES = 500
"""More rectangles are drawn as pixels, which keeps the page small."""


@dataclass(frozen=True, eq=False)
class Backdrop:
    """Boxes, each as its lowest and highest corner, and the corners of the walls."""

    view: Array
    """What a picture must show."""
    reach: Array
    """The square beyond which walls are left out."""
    walls: Array
    arena: Array | None


def backdrop_of(run: Run, points: Array) -> Backdrop | None:
    """What lies round ``points`` (..., 2); None if the run has nothing to show there."""
    points = points[~np.isnan(points).any(axis=-1)]
    walls = np.empty((0, 4, 2)) if run.world is None else run.world.corners
    given = run.setup.arena
    arena = np.array([given.min[:2], given.max[:2]]) if given and len(given.min) > 1 else None
    if not len(points) or (arena is None and not len(walls)):
        return None
    view = _box(points) + np.array([[-_MARGIN], [_MARGIN]])
    widest = MOST_WIDENING * _side(view)
    for more in arena, walls.reshape(-1, 2):
        if more is not None and _side(wider := _box(np.vstack([view, more]))) <= widest:
            view = wider
    reach = view.mean(axis=0) + _SPARE * _side(view) * np.array([[-1], [1]])
    near = ((walls.max(axis=1) >= reach[0]) & (walls.min(axis=1) <= reach[1])).all(axis=1)
    return Backdrop(view, reach, walls[near], arena)


def draw_backdrop(axes: Axes, backdrop: Backdrop) -> None:
    """Draw it under the paths, and widen the axes to its view."""
    many = len(backdrop.walls) > _MOST_OUTLINES
    # The outline keeps thin walls in sight, and closes the seams between a map's rectangles.
    walls = PolyCollection(list(backdrop.walls), color=_WALL, linewidth=0.4, rasterized=many)
    walls.set(zorder=0.8, snap=False)
    axes.add_collection(walls, autolim=False)
    if backdrop.arena is not None:
        (x, y), (width, height) = backdrop.arena[0], np.ptp(backdrop.arena, axis=0)
        edge = Rectangle((x, y), width, height, fill=False, color=MUTED, linestyle="--", zorder=0.9)
        axes.add_artist(edge)
    axes.update_datalim(backdrop.view)


def _box(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _side(box: Array) -> float:
    return float(np.ptp(box, axis=0).max())
