"""A new kind of vehicle takes one class: here, a cart on a rail that is told a motor speed."""

import math
from itertools import pairwise
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.team import parse_team, settings
from ddc_consensus.vehicles import kinds
from ddc_consensus.vehicles.vehicle import Vehicle

RPM_PER_SPEED = 900.0

TEAM = """
period: 0.1
leader: engine
max_delay: 2
min_distance: 0.5
tolerance: 0.02
defaults:
  driver: {type: cart, max_speed: 0.4}
  learning: {samples: 200, state_cost: [1, 0.1], input_cost: 0.1}
robots:
  engine: {origin: [0, 0, 0]}
  first: {origin: [-2.5, 0, 0], offset: [-1], hears: {engine: 2, second: 1}}
  second: {origin: [-3.5, 0, 0], offset: [-2], hears: {engine: 2, first: 1}}
"""


class Motor(NamedTuple):
    rpm: float


class Cart(Vehicle):
    moves = ("roll",)
    stop = Motor(0.0)

    def setpoint(self, velocity, own):
        return Motor(velocity[0] * RPM_PER_SPEED)

    def velocity(self, setpoint, own):
        return np.array([setpoint.rpm / RPM_PER_SPEED])


class SimulatedCart:
    """Its speed lags its command, and its odometry is noisy. It keeps its last command."""

    odom_rate = 50.0

    def __init__(self, team, name, now):
        self.start, self.lag = team.robots[name].origin[0], 0.1 + 0.04 * len(name)
        self.now, self.travel, self.speed, self.target = now, 0.0, 0.0, 0.0
        self.noise = np.random.default_rng(len(name))

    def on_cmd_vel(self, setpoint, now):
        self.true_pose(now)
        self.target = setpoint.rpm / RPM_PER_SPEED

    def odometry(self, now):
        travel = self.true_pose(now) - self.start
        return (travel + self.noise.normal(0, 5e-4),), (self.speed + self.noise.normal(0, 1e-3),)

    def true_pose(self, now):
        seconds, self.now = now - self.now, now
        gained = (self.target - self.speed) * (1 - math.exp(-seconds / self.lag))
        self.travel += self.target * seconds - gained * self.lag
        self.speed += gained
        return self.start + self.travel


@pytest.fixture
def rail():
    with mock.patch.dict(kinds._KINDS), mock.patch.dict(settings.DRIVER_AXES):
        kinds.register("cart", Cart)
        yield lambda text=TEAM: RealtimeSimulation(parse_team(text), plant=SimulatedCart)


def gaps(sim):
    return [ahead - behind for ahead, behind in pairwise(map(sim.pose, sim.team.robots))]


def test_carts_learn_form_up_and_follow_a_driven_leader(rail):
    sim = rail()
    outcome = play(sim, to_consensus=True)
    assert (outcome.certified, outcome.converged) == (True, True), outcome.reason
    assert gaps(sim) == pytest.approx([1, 1], abs=0.02)

    sim.every(0.1, sim.publish, "engine", Motor(0.2 * RPM_PER_SPEED))
    sim.run(10)
    assert sim.pose("engine") > 1.9
    assert gaps(sim) == pytest.approx([1, 1], abs=0.02)


def test_carts_whose_slots_are_in_the_wrong_order_keep_apart_and_say_why(rail):
    swapped = TEAM.replace("[-1]", "[-3]")
    sim, seen = rail(swapped), []
    sim.every(0.05, lambda: seen.extend(gaps(sim)))
    outcome = play(sim, to_consensus=True)
    assert not outcome.converged
    assert "blocks its way" in outcome.reason
    assert min(seen) > 0.9 * 0.5


def test_a_cart_whose_robot_dies_is_stopped_by_its_driver(rail):
    sim = rail(TEAM + "autostart: true")
    assert sim.run(5, lambda: sim.bases["first"].target != 0)
    del sim.robots["first"]
    sim.run(0.5)
    assert sim.bases["first"].target == 0
