"""The box round paths in three dimensions, seen obliquely, as flat lines and texts."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from ddc_consensus.consensus.messages import Array
from ddc_consensus.report.figures.scene import label, shown_states
from ddc_consensus.report.figures.surroundings import MOST_WIDENING
from ddc_consensus.runs.content import Setup

_TURN, _TILT = math.radians(28), math.radians(27)
_VIEW = np.array(
    [
        [math.cos(_TURN), -math.sin(_TURN) * math.sin(_TILT)],
        [math.sin(_TURN), math.cos(_TURN) * math.sin(_TILT)],
        [0.0, math.cos(_TILT)],
    ]
)
"""Where a step along x, y and z leads in the picture. The eye is at high x and low y."""
_MARGIN = 0.06
_SHORTEST = 0.4, 0.4, 0.25
"""Each side of the box, as a share of the longest. All axes keep one scale."""


class Text(NamedTuple):
    """``words`` whose middle is ``shift`` typographic points right of and above ``at``."""

    words: str
    at: tuple[float, float]
    shift: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Room:
    """``box`` holds the lowest and the highest corner. Its floor takes the shadows."""

    box: Array
    arena: Array | None
    """The arena's corners, if all of it is in the box."""
    names: tuple[str, ...]

    @classmethod
    def of(cls, setup: Setup, points: Array) -> Room:
        """Round ``points`` (..., 3), with the ground and the arena unless they dwarf those."""
        points = points[~np.isnan(points).any(axis=-1)]
        low, high = points.min(axis=0), points.max(axis=0)
        margin = max(_MARGIN * (high - low).max(), 1e-6 * np.abs(points).max())
        margin = max(margin, float(setup.has_drivers)) or 1.0
        box = np.array([low - margin, high + margin])
        longest = np.ptp(box, axis=0).max()
        arena = arena_of(setup)
        ground = 0.0 if arena is None else arena[0, 2]
        if ground <= low[2] and box[1, 2] - ground <= MOST_WIDENING * longest:
            box[0, 2] = ground
        if arena is not None:
            whole = np.array([np.minimum(low, arena[0]), np.maximum(high, arena[1])])
            if np.ptp(whole, axis=0).max() <= MOST_WIDENING * longest:
                box = whole
            else:
                arena = None
        sides = np.ptp(box, axis=0)
        lacking = (sides.max() * np.array(_SHORTEST) - sides).clip(min=0)
        box += lacking * np.array([[-0.5, -0.5, 0], [0.5, 0.5, 1]])
        return cls(box, arena, tuple(label(setup, index) for index in shown_states(setup, 3)))

    def flat(self, points: Array) -> Array:
        """Where ``points`` (..., 3) are in the picture, whose unit is the box's longest side."""
        return np.asarray((points - self.box[0]) / np.ptp(self.box, axis=0).max() @ _VIEW)

    def shadows(self, points: Array) -> Array:
        """Where the floor right below ``points`` is in the picture."""
        return self.flat(points * [1, 1, 0] + [0, 0, self.box[0, 2]])

    @property
    def extent(self) -> Array:
        """The picture's lowest and highest corner, without its texts."""
        corners = self.flat(_edges(self.box)).reshape(-1, 2)
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def floor(self) -> Array:
        """Its four corners in the picture."""
        (left, near, z), (right, far, _) = self.box
        ring = (left, near, z), (right, near, z), (right, far, z), (left, far, z)
        return self.flat(np.array(ring))

    @property
    def grid(self) -> Array:
        """Lines (count, 2 ends, 2) on the floor and on the two far walls."""
        behind = np.array([self.box[0, 0], self.box[1, 1], self.box[0, 2]])
        lines = []
        for axis, along in itertools.permutations(range(3), 2):
            for value in (*self._ticks(axis), *self.box[:, axis]):
                ends = np.array([behind, behind])
                ends[:, axis], ends[:, along] = value, self.box[:, along]
                lines.append(ends)
        return self.flat(np.array(lines))

    @property
    def fence(self) -> Array:
        """The arena's edges, as lines like the grid's."""
        return np.empty((0, 2, 2)) if self.arena is None else self.flat(_edges(self.arena))

    @property
    def texts(self) -> list[Text]:
        """The scales along the floor's two near edges and up the left one, and their names."""
        front = np.array([self.box[1, 0], self.box[0, 1], self.box[0, 2]])
        scales = (front, (-8, -9)), (front, (12, -7)), (self.box[0], (-13, 2))
        texts = []
        marks: list[tuple[str, float, tuple[float, float]]]
        for axis, (corner, (right, up)) in enumerate(scales):
            marks = [(f"{t:.6g}".replace("-", "−"), t, (right, up)) for t in self._ticks(axis)]
            if axis == 2:  # Beside its scale, the name would leave the picture.
                marks.append((self.names[axis], self.box[1, axis], (right, 17)))
            else:
                marks.append((self.names[axis], self.box[:, axis].mean(), (2.5 * right, 2.5 * up)))
            for words, value, shift in marks:
                x, y = self.flat(np.where(np.arange(3) == axis, value, corner)).tolist()
                texts.append(Text(words, (x, y), shift))
        return texts

    def _ticks(self, axis: int) -> list[float]:
        low, high = self.box[:, axis]
        share = (high - low) / np.ptp(self.box, axis=0).max()
        count = max(round((9, 9, 14)[axis] * share), 3)
        ticks = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [float(tick) + 0.0 for tick in ticks if low <= tick <= high]


def arena_of(setup: Setup) -> Array | None:
    """The arena's lowest and highest corner, if it has a height."""
    arena = setup.arena
    return np.array([arena.min[:3], arena.max[:3]]) if arena and len(arena.min) > 2 else None


def _edges(box: Array) -> Array:
    corners = list(itertools.product(*box.T))
    pairs = itertools.combinations(corners, 2)
    return np.array([pair for pair in pairs if np.not_equal(*pair).sum() == 1])
