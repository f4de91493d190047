"""Shapes, the dealing of slots, and graphs that nobody wrote."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from ddc_consensus.team.linking import made_links, mended
from ddc_consensus.team.shapes import SHAPES, least_travel, slots_of


def eigenvalues(hears):
    """Those of the followers' block of the normalised Laplacian; `r0` leads."""
    weights = np.array([[heard.get(other, 0.0) for other in hears] for heard in hears.values()])
    degrees = weights.sum(axis=1)
    laplacian = (np.diag(degrees) - weights) / (1 + degrees[:, None])
    return np.sort(np.linalg.eigvals(laplacian[1:, 1:]).real)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_robot_of_a_shape_is_one_spacing_from_its_nearest(shape):
    for count in range(1, 31):
        places = np.vstack([[0, 0], slots_of(shape, 0.8, {}, count, 2)])
        nearest = (squareform(pdist(places)) + 99 * np.eye(count + 1)).min(axis=1)
        assert nearest[1:] == pytest.approx(0.8)
        assert nearest[0] >= 0.8 - 1e-9


def test_the_shapes_are_what_their_names_say():
    def of(shape, count):
        return slots_of(shape, 1.0, {}, count, 2).round(2).tolist()

    assert of("line", 3) == [[0, 1], [0, -1], [0, 2]]
    assert of("column", 2) == [[-1, 0], [-2, 0]]
    assert of("wedge", 3) == [[-0.87, 0.5], [-0.87, -0.5], [-1.73, 0]]
    assert of("wedge", 4)[2:] == [[-1.73, 1], [-1.73, -1]]
    assert of("circle", 4) == [[-1, 0], [0, -1], [1, 0], [0, 1]]
    assert sorted(of("grid", 8)) == [[x, y] for x in (-2, -1, 0) for y in (-1, 0, 1) if x or y]


@pytest.mark.parametrize("seed", range(20))
def test_no_other_deal_of_the_slots_has_less_squared_travel(seed):
    places, slots = np.random.default_rng(seed).uniform(-2, 2, (2, 6, 2))
    costs = [((places - slots[list(deal)]) ** 2).sum() for deal in itertools.permutations(range(6))]
    assert ((places - slots[least_travel(places, slots)]) ** 2).sum() == pytest.approx(min(costs))


@pytest.mark.parametrize("robots", [2, 3, 4, 7, 30, 33, 34, 100])
def test_a_made_graph_has_few_links_and_a_narrow_spectrum(robots):
    hears = made_links([f"r{number}" for number in range(robots)], "r0")
    values = eigenvalues(hears)
    assert max(map(len, hears.values())) <= 3
    assert values[-1] <= 2 * values[0] + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_mending_an_undirected_graph_never_widens_its_spectrum(seed):
    stream = np.random.default_rng(seed)
    names = [f"r{number}" for number in range(7)]
    hears = {name: {} for name in names}
    for row in range(1, 7):
        for other in {int(stream.integers(row)), int(stream.integers(row))}:
            hears[names[row]][names[other]] = weight = stream.uniform(0.5, 3)
            if other:
                hears[names[other]][names[row]] = weight
    before = eigenvalues(hears)
    after = eigenvalues(mended(hears, stream.choice(names[1:], 2, replace=False).tolist(), "r0"))
    assert 0 < before[0] - 1e-9 <= after[0] <= after[-1] <= before[-1] + 1e-9
