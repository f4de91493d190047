"""Looking only at those that are near changes no command."""

import numpy as np
import pytest

from benchmarks.speed_common import bases
from ddc_consensus.avoidance import teammates
from ddc_consensus.avoidance.motion import Motion
from ddc_consensus.avoidance.sightings import Sightings
from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import Position
from ddc_consensus.robot.steering import Steering
from ddc_consensus.simulation.realtime import LATENCY, RealtimeSimulation
from ddc_consensus.team import parse_team
from ddc_consensus.vehicles.kinds import vehicle_for
from support.plane import Base, Obstacle, SafetyFilter, at


def commands(config, seed):
    """Those in random crowds, where some robots are too fast and some have long been silent."""
    random, vehicle = np.random.default_rng(seed), vehicle_for(config.driver, 0.6)
    steering, found = Steering(config, vehicle), []

    def somewhere(reach, speed):
        state = np.concatenate([random.uniform(-reach, reach, 2), random.normal(0, speed, 2)])
        return Position("", state, random.uniform(-np.pi, np.pi))

    for now in range(100, 6100, 100):
        reach = random.choice([2, 4, 20])
        for name in config.role.others:
            age = random.choice([0.05, 0.5, 30], p=[0.9, 0.09, 0.01])
            steering.add_position(name, somewhere(reach, random.choice([0.1, 0.6])), now - age)
        own = vehicle.motion(somewhere(reach, 0.1))
        wanted, drift, offset, apart = random.normal(0, [[0.2], [0.1], [2], [1]], (4, 2))
        velocity = steering.follow(wanted, drift, offset, apart, own, now)
        found.append((*velocity, steering.remark))
        found.append((*steering.excite(wanted, None, own, now), steering.remark))
    return found


@pytest.mark.parametrize("kind", ["diff_drive", "holonomic"])
@pytest.mark.parametrize("seed", range(3))
def test_the_commands_are_those_of_a_robot_that_looks_at_all(monkeypatch, seed, kind):
    config = configure(parse_team(bases(60).replace("diff_drive", kind)), "tb7")
    near, counts = teammates.Teammates._near, []

    def counted(*arguments):
        counts.append(len(names := near(*arguments)))
        return names

    monkeypatch.setattr(teammates.Teammates, "_near", counted)
    choosing = commands(config, seed)
    monkeypatch.setattr(teammates, "_FEW", 1000)
    for command, expected in zip(choosing, commands(config, seed), strict=True):
        assert command == pytest.approx(expected, abs=1e-9)
    assert np.median(counts) < 30
    assert sum(bool(remark) for *_, remark in choosing) > 20


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_sightings_give_the_sideways_distances_of_machines_with_any_number_of_axes(axes):
    random, sightings = np.random.default_rng(axes), Sightings()
    names, (own, *centres) = list("abcde"), random.normal(size=(6, axes))
    for name, centre in zip(names, centres, strict=True):
        still = np.zeros(axes)
        sightings.add(name, Motion(centre, still, centre, still, np.eye(axes)), 1.0)
    discs = sightings.discs(sightings.rows(names), 3.0, 0.25)
    assert discs.distances(own) == pytest.approx(np.linalg.norm((centres - own)[:, :2], axis=1))
    assert discs.radii == pytest.approx([0.5] * 5)


def test_a_filter_makes_room_for_more_obstacles_than_it_expected():
    base = Base(type="holonomic", max_speed=0.22)
    ring = [Obstacle(f"r{n}", 0.4 * np.exp(0.3j * n), 0) for n in range(20)]
    cramped, roomy = (SafetyFilter(base, 0.3, 0.7, n).apply(0.2, at(base), ring) for n in (1, 20))
    assert cramped.velocity == pytest.approx(roomy.velocity, abs=1e-9)
    assert 0.05 < abs(cramped.velocity) < 0.1


@pytest.mark.slow
def test_robots_that_share_sightings_move_as_if_each_had_heard_every_position():
    team, poses = parse_team(bases(10)), []
    for shares in True, False:
        sim = RealtimeSimulation(team)
        if not shares:
            sim.link = lambda *_: (LATENCY,)
        for driver in sim.drivers.values():
            sim.after(1, driver.start, 1)
        sim.run(5)
        sim.start_robot("tb4")
        sim.run(2)
        assert len({id(robot.teammates.sightings) for robot in sim.robots.values()}) == (
            1 if shares else 11
        )
        del sim.drivers["tb2"]
        sim.run(4)
        assert sim.robots["tb1"].status().waiting_for == ("tb2",)
        poses.append([sim.pose(name) for name in team.robots])
    assert poses[0] == poses[1]


def test_team_mates_count_even_if_the_leader_was_never_heard_of():
    config = configure(parse_team(bases(3)), "tb1")
    vehicle, still = vehicle_for(config.driver), np.zeros(2)
    steering, own = Steering(config, vehicle), vehicle.motion(Position("", np.zeros(4), 0.0))
    steering.add_position("tb2", Position("", np.array([0.35, 0, 0, 0]), 0.0), 0.0)
    assert steering.follow(np.array([0.2, 0]), still, still, still, own, 0.0)[0] < 0.05
