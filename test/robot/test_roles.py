"""Running robots that are handed another team."""

import numpy as np

from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import Phase
from support.bases import following, near_slots, team_of

COLUMN = {
    "tb1": {"offset": [-0.7, 0], "hears": {"tb0": 2, "tb3": 1}},
    "tb3": {"offset": [-1.4, 0], "hears": {"tb0": 1, "tb1": 1, "tb2": 1}},
    "tb2": {"offset": [-2.1, 0], "hears": {"tb0": 1, "tb3": 1}},
}


def column():
    robots = near_slots()
    return team_of({name: robot | COLUMN.get(name, {}) for name, robot in robots.items()})


def hand_over(sim, team, names):
    for name in names:
        sim.configs[name] = configure(team, name)
        sim.robots[name].assign(sim.configs[name].role, sim.now)


def test_robots_certify_a_gain_for_their_new_links_and_take_their_new_slots():
    sim, judge, _ = following(team_of(near_slots()))
    sim.run(5)
    robots = [sim.robots[name] for name in sim.team.followers]
    before = robots[0].status().gain
    sim.team = column()
    hand_over(sim, sim.team, sim.team.robots)
    assert not any(robot.status().certified for robot in robots)

    assert sim.run(5, lambda: all(robot.status().phase is Phase.FOLLOWING for robot in robots))
    assert all(robot.status().certified for robot in robots)
    assert not np.allclose(robots[0].status().gain, before, rtol=1e-3)
    assert sim.run(40, lambda: judge.error() < 0.03)
    assert judge.closest > 0.9 * sim.team.min_distance


def test_nobody_moves_while_linked_robots_have_roles_of_different_teams():
    sim, _, wire = following(team_of(near_slots()))
    sim.run(0.5)
    assert not wire.rests("tb2")
    began = sim.now
    hand_over(sim, column(), ["tb0", "tb1"])
    sim.run(5)
    assert all(wire.last_moved(name) < began + 0.3 for name in sim.team.followers)
