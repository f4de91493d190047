"""What a robot makes of somebody who walks up to it, from scans alone."""

import numpy as np

from benchmarks.starts import as_team
from ddc_consensus.avoidance.scan import Surroundings
from ddc_consensus.avoidance.teammates import Teammates
from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import Ranges
from support.halls import hall


def test_somebody_who_vanishes_is_kept_from_for_a_second_and_no_longer():
    config, here = configure(as_team(hall(1)), "tb1"), np.zeros(2)
    surroundings, moving = Surroundings(config), []
    for scan, distance in enumerate([1.2, 1.1, 1.0, 0.9, 0.8, *[np.inf] * 7]):
        ranges = np.full(360, np.inf)
        ranges[20:40] = distance
        surroundings.add(Ranges("", here, ranges, 0.12), Teammates(config, {}), 0.21 * scan)
        names = {each.name for each in surroundings.obstacles(here, 0.21 * scan)}
        moving.append("something that moves" in names)
    assert moving[4:] == [True] * 5 + [False] * 3
