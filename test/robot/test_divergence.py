"""Linear robots that were certified on another robot's log."""

import numpy as np
import pytest

from ddc_consensus import simulate
from ddc_consensus.runs.saved import saved_samples
from support.lockstep_bus import Bus
from support.teams import make_team

A, B = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])


def team_on_a_log(folder, response, noise, protocol="average"):
    """The plants answer ``response`` times as strongly as the robot that was logged."""
    random, state, rows = np.random.default_rng(0), np.zeros(2), []
    for push in random.uniform(-1, 1, 400):
        rows.append([*(state + noise * random.standard_normal(2)), push])
        state = A @ state + B[:, 0] * push
    np.savetxt(folder / "log.csv", rows, delimiter=",", header="x,v,u", comments="")
    log = {"path": "log.csv", "state": ["x", "v"], "input": ["u"]}
    plant = {"type": "linear", "A": A.tolist(), "B": (response * B).tolist(), "sensor_noise": noise}
    learning = {"log": log, "noise": "auto" if noise else "none"}
    robots = {"lead": {}, "a": {"start": [1, 0], "hears": {"lead": 1, "b": 1}}}
    robots["b"] = {"hears": {"lead": 1, "a": 1}}
    content = {"format": 1, "period": 0.1, "leader": "lead", "protocol": protocol, "robots": robots}
    return make_team(folder, content | {"defaults": {"plant": plant, "learning": learning}})


@pytest.mark.parametrize("protocol", ["average", "leader"])
@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("response", [-1, 30])
def test_a_team_that_diverges_is_stopped_early_and_told_why(tmp_path, response, noise, protocol):
    outcome = simulate(team_on_a_log(tmp_path, response, noise, protocol), steps=2000)
    assert "another robot's" in outcome.reason
    assert not outcome.converged
    assert outcome.steps < 150


def test_robots_on_the_wire_stop_at_the_same_step_as_the_simulator(tmp_path):
    team = team_on_a_log(tmp_path, -1, 0)
    bus = Bus(team, 2000, saved=saved_samples(team, team.followers)).start()
    bus.run()
    expected = simulate(team, steps=2000)
    first = expected.reason.split(":")[0]
    assert bus.watcher.statuses[first].reason == expected.robots[first].reason
    assert bus.watcher.statuses[first].step == expected.steps


@pytest.mark.parametrize("response", [0.3, 1, 2])
def test_a_team_that_differs_from_its_log_but_is_stable_goes_on(tmp_path, response):
    assert simulate(team_on_a_log(tmp_path, response, 0), steps=1500).converged
