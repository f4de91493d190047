"""Walls, boxes and a map's occupied cells, all as rectangles on the floor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddc_consensus.team.file.kinds import Array

WALL_THICKNESS = 0.1


@dataclass(frozen=True, eq=False)
class World:
    """Each row of ``boxes`` is a rectangle's x, y, length, width and yaw, in the team's frame."""

    boxes: Array

    @cached_property
    def corners(self) -> Array:
        """Those of each rectangle, in order round it: (boxes, 4, 2)."""
        signs = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
        turned = (signs * self._halves[:, np.newaxis]) @ self._axes
        return np.asarray(self.boxes[:, np.newaxis, :2] + turned)

    def distance(self, point: Array) -> float:
        """Metres from a point to the nearest rectangle; 0 inside one."""
        return float(self._distances(self._seen_from_boxes(point)).min(initial=np.inf))

    def ranges(self, origin: Array, angles: Array, reach: float) -> Array:
        """How far each ray goes before it meets a rectangle; infinite past ``reach``."""
        starts = self._seen_from_boxes(origin)
        near = self._distances(starts) < reach
        starts, halves = starts[near, :, np.newaxis], self._halves[near, :, np.newaxis]
        rays = self._axes[near] @ np.array([np.cos(angles), np.sin(angles)])
        rays[rays == 0] = 1e-12
        first, second = (-halves - starts) / rays, (halves - starts) / rays
        enters, leaves = np.minimum(first, second).max(1), np.maximum(first, second).min(1)
        hits = np.where(leaves >= enters.clip(min=0), enters.clip(min=0), np.inf)
        nearest = hits.min(axis=0, initial=np.inf)
        return np.where(nearest <= reach, nearest, np.inf)

    @cached_property
    def _halves(self) -> Array:
        return self.boxes[:, 2:4] / 2

    @cached_property
    def _axes(self) -> Array:
        cos, sin = np.cos(self.boxes[:, 4]), np.sin(self.boxes[:, 4])
        return np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)

    def _seen_from_boxes(self, point: Array) -> Array:
        return np.asarray((self._axes * (point - self.boxes[:, np.newaxis, :2])).sum(axis=2))

    def _distances(self, points: Array) -> Array:
        return np.asarray(np.hypot(*(np.abs(points) - self._halves).clip(min=0).T))


def walls_as_boxes(walls: Array) -> Array:
    """Rectangles for rows of x and y at one end, and x and y at the other."""
    starts, spans = walls[:, :2], walls[:, 2:] - walls[:, :2]
    sizes = np.hypot(*spans.T), np.full(len(walls), WALL_THICKNESS)
    return np.column_stack([starts + spans / 2, *sizes, np.arctan2(spans[:, 1], spans[:, 0])])
