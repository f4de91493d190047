"""The panels of a run in three dimensions: paths over their shadows, and heights over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ddc_consensus.consensus.messages import Array
from ddc_consensus.report.figures.panels import draw_path
from ddc_consensus.report.figures.room import Room, arena_of
from ddc_consensus.report.figures.scene import Scene, clock_of, links
from ddc_consensus.report.figures.style import FAINT, MOST_NAMED, MUTED, colours
from ddc_consensus.runs.content import Run

_FLOOR, _GRID = "#f4f6f8", "#dfe3e9"
_FENCE = "#a9b1bc"
_DROP_GAP = 0.06
"""Between a path's drop lines, as a share of the box's longest side."""


def draw_space(axes: Axes, run: Run, scene: Scene) -> None:
    """Where each robot went, with its shadow on the floor and drop lines between the two."""
    room = Room.of(run.setup, scene.points)
    _draw_room(axes, room)
    points, shadows = room.flat(scene.points), room.shadows(scene.points)
    for pair in links(run.setup):
        axes.plot(*points[-1, list(pair)].T, color=FAINT, linewidth=1, zorder=1.5)
    for robot, colour in enumerate(colours(run.setup).values()):
        path, shadow = points[:, robot], shadows[:, robot]
        drops = np.stack([path, shadow], axis=1)[~np.isnan(path).any(axis=1)]
        if not len(drops):
            continue
        if len(run.setup.traced) <= MOST_NAMED:
            some = list(drops[_spaced(drops[:, 1])])
            axes.add_collection(LineCollection(some, color=colour, linewidth=0.6, alpha=0.4))
        axes.plot(*shadow.T, color=colour, alpha=0.25, linewidth=2.2, zorder=1)
        axes.plot(*drops[-1].T, color=colour, linewidth=1, marker="+", markevery=[1])
        draw_path(axes, path, colour)


def draw_heights(axes: Axes, run: Run, scene: Scene) -> None:
    """Each robot's height over time, with the arena's floor and ceiling where they are near."""
    clock, unit = clock_of(run)
    heights = scene.points[:, :, 2]
    for own, colour in zip(heights.T, colours(run.setup).values(), strict=True):
        axes.plot(clock, own, color=colour, linewidth=1.1)
    if (arena := arena_of(run.setup)) is not None:
        low, high = np.nanmin(heights), np.nanmax(heights)
        near = max(high - low, 1.0)
        for name, level in zip(("floor", "ceiling"), arena[:, 2], strict=True):
            if low - near <= level <= high + near:
                axes.axhline(level, color=MUTED, linestyle="--", linewidth=1)
                where = axes.get_yaxis_transform()
                axes.text(0.02, level, name, color=MUTED, va="bottom", transform=where)
    axes.margins(y=0.1)
    axes.set(xlabel=unit, ylabel=scene.labels[2])


def _spaced(path: Array) -> list[int]:
    """Places along a path that keep a gap, however long a robot lingers or often it returns."""
    chosen = [0]
    for index, point in enumerate(path):
        if np.linalg.norm(path[chosen] - point, axis=1).min() > _DROP_GAP:
            chosen.append(index)
    return chosen


def _draw_room(axes: Axes, room: Room) -> None:
    axes.set_axis_off()
    axes.fill(*room.floor.T, color=_FLOOR, zorder=0)
    axes.add_collection(LineCollection(list(room.grid), color=_GRID, linewidth=0.7, zorder=0.5))
    fence = LineCollection(list(room.fence), color=_FENCE, linewidth=0.8, linestyle=(0, (5, 4)))
    axes.add_collection(fence).set_zorder(0.9)
    for words, at, shift in room.texts:
        text = axes.annotate(words, at, shift, textcoords="offset points", annotation_clip=False)
        text.set(color=MUTED, fontsize=9, ha="center", va="center")
    axes.update_datalim(room.extent)
    axes.margins(0.03)
    axes.set_aspect("equal", adjustable="datalim")
