"""No robot is steered out of the arena."""

from dataclasses import replace

import pytest

from ddc_consensus.consensus.messages import STALLED, Phase
from support.halls import RADIUS, Hall, hall

pytestmark = pytest.mark.slow

BLIND = {"driver": {"scan": None, "localisation": None}, "plant": {"odom_drift": 0}}


def track(team, name):
    places = []
    team.sim.every(0.05, lambda: places.append(team.centre(name)))
    return places


@pytest.mark.parametrize("senses", [BLIND, {}], ids=["blind", "with a laser"])
def test_a_follower_whose_slot_is_outside_drives_along_the_edge_and_says_why(senses):
    arena = {"min": [-3, -3], "max": [6, 0.9]}
    team = Hall(hall(arena=arena, drive=[[8, 0.1, 0.15], [8, 0.1, -0.15], [15, 0.1, 0]], **senses))
    places = track(team, "tb1")
    assert team.arrives()
    assert team.sim.run(30, lambda: team.reason("tb1").startswith(STALLED)), team
    assert "the edge of the `arena` blocks" in team.reason("tb1")
    assert max(place.imag for place in places) < 0.9 - RADIUS
    assert team.centre("tb0").real - places[-1].real < 0.8


def test_followers_stop_at_the_edge_when_their_leader_is_driven_out():
    team = Hall(hall(arena={"min": [-3, -3], "max": [1, 3]}, drive=[[25, 0.12, 0]], **BLIND))
    places = track(team, "tb1")
    assert team.arrives()
    assert 0.5 < max(place.real for place in places) < 1 - RADIUS
    assert "outside the `arena`" in team.reason("tb0")
    team.sim.run(5)
    assert not team.words[-1]  # Or a leader that obeys the flag could never come back.


@pytest.mark.parametrize("edge", ["arena", "wall"])
def test_a_robot_that_excites_comes_no_nearer_to_an_edge_and_still_learns(edge):
    changes = {"arena": {"min": [-3, -3], "max": [3, 0.75]}} | BLIND
    content = hall(1, **(changes if edge == "arena" else {"walls": [[-3, 0.8, 3, 0.8]]}))
    content["robots"]["tb1"]["origin"] = [-1, 0.5, 1.2]
    team = Hall(content, learns=True)
    places = track(team, "tb1")
    assert team.follows(), team
    assert any("safety filter keeps it from" in reason for reason in team.reasons["tb1"])
    assert max(place.imag for place in places) < 0.75 - RADIUS - 0.08


def test_a_robot_that_its_localisation_puts_outside_never_moves():
    content = hall(1, arena={"min": [-3, -1], "max": [3, 1]})
    team = Hall(content, learns=True)
    team.sim.bases["tb1"].frame = team.sim.bases["tb1"].frame._replace(y=1.5)
    team.sim.configs["tb1"] = replace(team.sim.configs["tb1"], origin_given=False)
    team.sim.start_driver("tb1")
    team.sim.run(5)
    assert team.sim.robots["tb1"].status().phase is Phase.WAITING
    assert "outside the `arena`" in team.reason("tb1")
    assert team.wire.last_moved("tb1") is None
