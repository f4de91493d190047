"""Followers get past walls on their leader's trail, or say what blocks them."""

import itertools
import math
import re

import numpy as np
import pytest

from benchmarks import rooms
from ddc_consensus.consensus.messages import STALLED
from ddc_consensus.vehicles.planar.kinematics import Twist
from support.halls import DOOR, Hall, hall

pytestmark = pytest.mark.slow

STRAIGHT = [[42, 0.1, 0]]
QUARTER = math.pi / 2 / 0.2
CORRIDOR = [[1.2, 0.5, 1.2, 3], [1.2, -0.5, 1.2, -3], [1.2, 0.5, 4.5, 0.5], [1.2, -0.5, 4.5, -0.5]]
CORNER = [[1.2, 0.5, 1.2, 3], [1.2, -0.5, 1.2, -3], [1.2, 0.5, 2.5, 0.5], [1.2, -0.5, 3.5, -0.5]]
CORNER += [[3.5, -0.5, 3.5, 2], [2.5, 0.5, 2.5, 2]]
CASES = {
    "the example": rooms.doorway(),
    "two abreast": hall(spacing=1.4, walls=DOOR, drive=STRAIGHT),
    "a line": hall(4, shape="line", walls=DOOR, drive=STRAIGHT),
    "a circle": hall(
        4,
        shape="circle",
        walls=[[x + 0.6, y, x + 0.6, far] for x, y, _, far in DOOR],
        drive=STRAIGHT,
    ),
    "eight": hall(8, walls=DOOR, drive=[[65, 0.1, 0]]),
    "holonomic": hall(4, walls=DOOR, drive=STRAIGHT, driver={"type": "holonomic"}),
    "close by the jamb": hall(
        4, walls=[[1.2, 0.16, 1.2, 3], [1.2, -0.64, 1.2, -3]], drive=STRAIGHT
    ),
    "a laser off the centre": hall(
        4, walls=DOOR, drive=STRAIGHT, driver={"scan_pose": [-0.06, 0.03, 2]}
    ),
    "round a corner": hall(
        4, walls=CORNER, drive=[[25, 0.1, 0], [QUARTER, 0.1, 0.2], [45, 0.1, 0]]
    ),
    "back along the wall": hall(
        4,
        walls=[[-3, 1.2, 2, 1.2]],
        drive=[[25, 0.1, 0], [QUARTER, 0.1, 0.2], [14, 0.1, 0], [QUARTER, 0.1, 0.2], [30, 0.1, 0]],
    ),
    "beside a thin wall": hall(
        4, walls=[[1.2, 0.3, 3.5, 0.3], [3.5, 0.3, 3.5, 3]], drive=[[60, 0.1, 0]]
    ),
}


@pytest.mark.sweep(case=["the example"])
@pytest.mark.parametrize("case", CASES)
def test_a_team_gets_past_and_forms_again(case):
    team = Hall(CASES[case], learns=case == "holonomic")
    assert team.arrives()
    assert team.forms(), team
    assert team.unharmed, team
    assert not any(STALLED in reason for reasons in team.reasons.values() for reason in reasons)


def test_offsets_of_the_first_release_get_through_a_door_too():
    content = hall(walls=DOOR, drive=STRAIGHT)
    del content["formation"]
    for name, side in ("tb1", 0.7), ("tb2", -0.7):
        content["robots"][name] = {"origin": [-0.7, side, 0], "offset": [-0.6, side]}
    team = Hall(content)
    assert team.arrives()
    slots = [-0.6 + 0.7j, -0.6 - 0.7j]
    assert team.sim.run(
        40,
        lambda: team.floor.error(np.array(slots), ["tb1", "tb2"], turns=False, dealt=True) < 0.08,
    )
    assert team.unharmed, team
    assert "it falls in on the leader's trail" in team.reasons["tb1"]
    assert any(f"it waits for {b}" in team.reasons[a] for a, b in [("tb1", "tb2"), ("tb2", "tb1")])


def test_a_leader_that_does_not_wait_is_told_and_its_team_catches_up():
    team = Hall(hall(4, walls=DOOR))
    assert team.follows()
    assert team.sim.run(10, lambda: not team.words[-1])
    team.floor.twist, told = Twist(0.18), len(team.words)
    team.sim.run(30)
    assert any(team.words[told:])
    assert any(re.match("the team has fallen behind: wait for tb", r) for r in team.reasons["tb0"])
    team.floor.twist = Twist()
    assert team.forms(), team
    assert team.unharmed, team
    team.sim.run(2)
    assert (team.words[-1], team.reason("tb0")) == (False, "")


def test_a_queue_in_a_corridor_has_not_fallen_behind_while_its_leader_stands():
    team = Hall(hall(3, walls=CORRIDOR, drive=[[40, 0.1, 0]]))
    assert team.arrives()
    team.sim.run(15)
    assert not any(team.words[-50:]), team
    assert all(abs(team.centre(name).imag) < 0.25 for name in team.sim.team.followers)
    assert team.sim.run(30, lambda: "blocks its way to its slot" in team.reason("tb1")), team
    assert team.unharmed, team


def test_a_follower_behind_a_door_that_has_shut_names_it_and_goes_on_once_it_opens():
    team = Hall(hall(1, spacing=1.2, walls=DOOR))
    assert team.follows()
    team.floor.twist = Twist(0.1)
    assert team.sim.run(30, lambda: team.centre("tb0").real > 1.8)
    team.sim.passers_by = lambda now: [(1.2, 0.0, 0.25)]
    assert team.sim.run(30, lambda: team.centre("tb0").real > 3.3)
    team.floor.twist = Twist()
    assert team.sim.run(40, lambda: team.reason("tb1").startswith(STALLED)), team
    x, y = map(
        float, re.search(r"an obstacle at \((.+), (.+)\) blocks", team.reason("tb1")).groups()
    )
    assert abs(complex(x - 1.2, y)) < 0.5
    assert team.words[-1]
    assert team.reason("tb0") == "the team has fallen behind: wait for tb1"
    assert abs(team.centre("tb1") - 1.2) > 0.25 + rooms.RADIUS + 0.05
    team.sim.passers_by = lambda now: []
    assert team.forms(), team


def test_a_follower_that_is_shut_in_beside_the_trail_has_fallen_behind():
    corners = [[-1.6, 1], [0.6, 1], [0.6, 2.4], [-1.6, 2.4], [-1.6, 1]]
    content = hall(1, walls=[a + b for a, b in itertools.pairwise(corners)])
    content["robots"]["tb1"]["origin"] = [-0.6, 1.8, 0]
    team = Hall(content)
    assert team.sim.run(40, lambda: team.reason("tb1").startswith(STALLED)), team
    assert all(team.words[-150:])


def test_something_left_on_the_trail_is_passed():
    team = Hall(hall(2, shape="column", spacing=1.2, drive=[[50, 0.1, 0]]))
    assert team.sim.run(30, lambda: team.centre("tb0").real > 1.0)
    team.sim.passers_by = lambda now: [(0.5, 0.0, 0.25)]
    nearest = []
    team.sim.every(0.1, lambda: nearest.extend(abs(team.centre(n) - 0.5) for n in ("tb1", "tb2")))
    assert team.arrives()
    assert team.forms(), team
    assert min(nearest) > 0.25 + rooms.RADIUS + 0.05


def test_a_slot_behind_a_box_is_reached_while_the_leader_stands():
    content = hall(1, spacing=1.0, boxes=[[-1.8, 0, 0.3, 0.7]])
    content["robots"]["tb1"]["origin"] = [-2.6, 0.1, 0]
    team = Hall(content)
    assert team.forms(), team
    assert team.unharmed, team


def test_team_mates_that_the_laser_sees_are_not_counted_twice():
    """As a wall, a team-mate would be kept 0.45 m from the centre."""
    content = hall(3, shape="line", spacing=0.36, safety={"clearance": 0.2})
    content["defaults"]["plant"] |= {"odom_drift": 0, "localisation_noise": 0.001}
    for robot in content["robots"].values():
        robot["origin"][1] *= 1.5
    content["robots"]["tb0"]["drive"] = [[20, 0.1, 0]]
    team = Hall(content)
    assert team.arrives()
    assert team.forms(0.03), team
    assert not any("obstacle" in reason for reasons in team.reasons.values() for reason in reasons)


@pytest.mark.sweep(seed=[2001])
@pytest.mark.parametrize("seed", range(2000, 2006))
def test_no_robot_drives_into_anything_in_a_seeded_room(seed):
    trial = rooms.cross(seed)
    assert not trial.crashed
    assert not trial.silent
