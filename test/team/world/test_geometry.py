"""Distances and rays, against a judge that knows only line segments."""

import cmath
import math

import numpy as np
import pytest

from ddc_consensus.team.world import World
from ddc_consensus.team.world.geometry import WALL_THICKNESS, walls_as_boxes


def scattered(random):
    count = random.integers(1, 8)
    yaws = random.choice([0, math.pi / 2, *random.uniform(-7, 7, 4)], count)
    sizes = random.uniform(0.05, 3, (count, 2))
    return np.column_stack([random.uniform(-4, 4, (count, 2)), sizes, yaws])


def sides(box):
    x, y, length, width, yaw = box
    signs = (1, 1), (-1, 1), (-1, -1), (1, -1)
    ring = [complex(x, y) + complex(a * length, b * width) * cmath.rect(0.5, yaw) for a, b in signs]
    return list(zip(ring, ring[1:] + ring[:1], strict=True))


def cross(a, b):
    return (a.conjugate() * b).imag


def inside(point, boxes):
    return any(all(cross(b - a, point - a) >= 0 for a, b in sides(box)) for box in boxes)


def true_distance(point, boxes):
    def to_side(a, b):
        return abs(a + min(max(((point - a) / (b - a)).real, 0), 1) * (b - a) - point)

    return 0 if inside(point, boxes) else min(to_side(*s) for box in boxes for s in sides(box))


def true_range(point, angle, boxes, reach):
    if inside(point, boxes):
        return 0
    ray, hits = cmath.rect(1, angle), []
    for a, b in (side for box in boxes for side in sides(box)):
        if (slant := cross(ray, b - a)) and 0 <= cross(a - point, ray) / slant <= 1:
            hits.append(cross(a - point, b - a) / slant)
    return min((hit for hit in hits if 0 <= hit <= reach), default=math.inf)


@pytest.mark.parametrize("seed", range(20))
def test_corners_distances_and_rays_are_those_of_the_sides(seed):
    random = np.random.default_rng(seed)
    boxes = scattered(random)
    world = World(boxes)
    corners = [[a for a, _ in sides(box)] for box in boxes]
    np.testing.assert_allclose(world.corners @ [1, 1j], corners, atol=1e-12)
    angles = np.r_[np.arange(4) * math.pi / 2, random.uniform(-7, 7, 12)]
    for point in [boxes[0, :2], *random.uniform(-5, 5, (8, 2))]:
        where, reach = complex(*point), random.uniform(0.5, 8)
        assert world.distance(point) == pytest.approx(true_distance(where, boxes), abs=1e-12)
        expected = [true_range(where, angle, boxes, reach) for angle in angles]
        np.testing.assert_allclose(world.ranges(point, angles, reach), expected, atol=1e-9)


def test_no_ray_slips_between_rectangles_that_touch():
    world = World(np.array([[2, 0.5, 1, 1, 0], [2, -0.5, 1, 1, 0]]))
    assert world.ranges(np.zeros(2), np.zeros(1), 5).tolist() == [1.5]


def test_an_empty_world_is_infinitely_far():
    world = World(np.empty((0, 5)))
    assert world.distance(np.zeros(2)) == math.inf
    assert world.ranges(np.zeros(2), np.arange(3.0), 5).tolist() == [math.inf] * 3


def test_a_wall_runs_between_its_ends():
    walls = np.random.default_rng(0).uniform(-5, 5, (10, 4))
    for wall, box in zip(walls, walls_as_boxes(walls), strict=True):
        (front, _), (back_left, back_right), _, (front_right, _) = sides(box)
        ends = (back_left + back_right) / 2, (front + front_right) / 2
        assert ends == pytest.approx([complex(*wall[:2]), complex(*wall[2:])])
        assert abs(front - front_right) == pytest.approx(WALL_THICKNESS)
