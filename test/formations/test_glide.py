"""Slots on their way, with no robots."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from ddc_consensus.formations.glide import Glide
from ddc_consensus.team.shapes import SHAPES


@pytest.mark.sweep(seed=range(12))
@pytest.mark.parametrize("seed", range(100))
def test_slots_dealt_at_random_all_arrive_and_keep_apart_and_within_their_speed(seed):
    stream = np.random.default_rng(seed)
    count = int(stream.integers(2, 12))
    start, targets = (
        np.vstack([[0, 0], stream.permutation(SHAPES[shape](count)) * stream.uniform(0.65, 0.9)])
        for shape in stream.choice(list(SHAPES), 2)
    )
    glide = Glide(start, targets, np.full(count + 1, 0.2), np.full((count + 1,) * 2, 0.65))
    for _ in range(2000):
        before = glide.places
        glide.step(targets, np.zeros(2), 0.0, 0.1, paused=False)
        assert pdist(glide.places).min() > 0.5
        assert np.linalg.norm(glide.velocities, axis=1).max() <= 0.2
        assert glide.places == pytest.approx(before + 0.1 * glide.velocities)
        if glide.arrived:
            break
    assert glide.places == pytest.approx(targets, abs=1e-3)


def test_paused_slots_stay_where_they_are():
    start, targets = np.array([[0, 0], [-1.0, 1]]), np.array([[0, 0], [-2.0, 0]])
    glide = Glide(start, targets, np.full(2, 0.2), np.full((2, 2), 0.65))
    glide.step(targets, np.zeros(2), 0.0, 0.1, paused=True)
    assert glide.places == pytest.approx(start)
