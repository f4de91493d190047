"""`ddc run` over DDS, judged by the simulator."""

import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.speed_common import ring
from ddc_consensus import load_team, simulate
from ddc_consensus.runs.reader import read_samples
from support.outcomes import assert_same_run
from support.ros import wait_for
from support.teams import CONFIG, ROOT, example, true_rate, two_groups, write_team

pytestmark = pytest.mark.ros
pytest.importorskip("rclpy", reason="needs ROS 2")

FIVE = CONFIG / "five_followers.yaml"


@pytest.mark.sweep(name=["five_followers", "paper_noisy", "leader_only"])
@pytest.mark.parametrize("name", ["five_followers", "paper", "paper_noisy", "leader_only"])
def test_each_protocol_reaches_consensus_with_the_simulators_gains_and_states(ros, name):
    path = CONFIG / f"{name}.yaml"
    run = ros.ddc("run", path, "--steps", 200, "--speed", "max", "--json")
    team = load_team(path)
    expected = simulate(team, steps=200)
    assert_same_run(run.json(), expected.as_json())
    assert "consensus reached" in run.stderr
    assert true_rate(team, expected) <= expected.rate + 1e-6 < 1


@pytest.mark.sweep(protocol=["average"])
@pytest.mark.parametrize("protocol", ["average", "anchored", "leader"])
def test_a_gain_with_history_equals_the_simulators_and_its_run_replays(ros, protocol):
    path = write_team(ros.folder, example("positions_only") | {"protocol": protocol})
    arguments = "run", path, "--steps", 150, "--speed", "max", "--json"
    expected = simulate(load_team(path), steps=150).as_json()
    assert (expected["converged"], expected["history"]) == (True, 6)
    assert_same_run(ros.ddc(*arguments, "--out", ros.folder / "run").json(), expected)
    assert_same_run(ros.ddc(*arguments, "--reuse", ros.folder / "run").json(), expected)
    ros.ddc("report", ros.folder / "run").end()


@pytest.mark.sweep(follow_when=["agreed"])
@pytest.mark.parametrize("follow_when", ["agreed", "learned"])
def test_a_crowd_shares_subscriptions_and_still_matches_the_simulator(ros, tmp_path, follow_when):
    from ddc_msgs.msg import State

    size, robots = 18, {"leader": {"start": [0, 0, 0.2, 0.1]}}
    for i in range(size):
        hears = {"leader": 2} | {f"f{(i + k) % size}": 1 for k in (-4, -1, 1, 4)}
        robots[f"f{i}"] = {"hears": hears, "start": [i, -i, 0, 0]}
        robots[f"f{i}"]["learning"] = {"state_cost": 1 + i / size}
    content = example("five_followers") | {"robots": robots, "follow_when": follow_when}
    path = write_team(tmp_path, content)
    run = ros.ddc("run", path, "--speed", "max", "--json", "--out", tmp_path / "run")
    states, rounds = ros.wire.record(State, "/leader/state"), load_team(path).network.rounds
    run.wait_for_line("consensus reached")
    wait_for(lambda: states and states[-1].step > rounds + 20, "the rounds")
    wait_for(lambda: ros.wire.node.count_subscribers("/leader/state") >= 2, "discovery")
    assert ros.wire.node.count_subscribers("/leader/state") == 2  # The run's, and this test's.
    run.signal()
    result = run.json()
    assert_same_run(result, simulate(load_team(path), steps=result["steps"]).as_json())


def test_a_refused_group_stays_put_and_gives_status_1(ros, tmp_path):
    content = two_groups()
    content["robots"]["a2"]["plant"] = {"type": "double_integrator", "learning_noise": 0.01}
    path = write_team(tmp_path, content)
    run = ros.ddc("run", path, "--steps", 30, "--speed", "max", "--json")
    result = run.json(status=1)
    assert_same_run(result, simulate(load_team(path), steps=30).as_json())
    assert result["robots"]["a1"]["state"] == content["robots"]["a1"]["start"]
    assert "ddc: a2: " in run.stderr
    assert "noise: auto" in run.stderr


@pytest.mark.sweep(number=[signal.SIGINT])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_endless_run_ends_cleanly_with_the_states_of_one_step(ros, tmp_path, number):
    out = tmp_path / "run"
    run = ros.ddc("run", FIVE, "--speed", "max", "--json", "--out", out)
    run.wait_for_line("consensus reached")
    run.signal(number)
    result, team = run.json(), load_team(FIVE)
    assert_same_run(result, simulate(team, steps=result["steps"]).as_json())
    assert (out / "plot.png").stat().st_size > 0
    assert read_samples(out, "f1", team).states.shape == (41, 4)


def test_reused_data_give_the_same_gain_with_no_excitation(ros, tmp_path):
    from ddc_msgs.msg import Command

    recorded = ros.ddc("simulate", FIVE, "--seed", 5, "--out", tmp_path / "run", "--json").json()
    commands = ros.wire.record(Command, "/f1/command")
    run = ros.ddc("run", FIVE, "--speed", 20, "--reuse", tmp_path / "run", "--json")
    run.wait_for_line("consensus reached")
    wait_for(lambda: commands, "a command")
    run.signal()
    gain = run.json()["robots"]["f1"]["gain"]
    np.testing.assert_allclose(gain, recorded["robots"]["f1"]["gain"], atol=1e-12)
    assert not any(command.recording for command in commands)


def test_robots_run_against_somebody_elses_plants_after_ddc_start(ros, tmp_path):
    content = example("leader_only")
    plant = content["defaults"]["plant"]
    starts = {name: robot["start"] for name, robot in content["robots"].items()}
    script = CONFIG.parent / "test" / "support" / "foreign_plants.py"
    ros.start(sys.executable, script, json.dumps([plant["A"], plant["B"], starts]))
    path = write_team(tmp_path, content)
    run = ros.ddc("run", path, "--no-sim", "--steps", 100, "--speed", "max", "--json")
    run.wait_for_line("waiting for `ddc start`")
    assert "f1, f2, f3, f4, leader" in ros.ddc("start", "--timeout", 60).end().stdout
    result = run.json()
    assert result["converged"]
    gain = -np.linalg.solve(plant["B"], plant["A"])
    np.testing.assert_allclose(result["robots"]["f4"]["gain"], gain, atol=1e-5)


def test_a_second_simulation_of_the_same_robot_is_refused(ros):
    from ddc_msgs.msg import Measurement

    ros.wire.node.create_publisher(Measurement, "/f1/measurement", 1)
    assert "Another node publishes /f1/measurement" in ros.node("plant", FIVE, "f1").end(2).stderr


def test_a_clones_unbuilt_messages_are_named_with_the_remedy(ros):
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    unbuilt = [path for path in paths if not Path(path, "ddc_msgs", "__init__.py").exists()]
    variable = "PYTHONPATH=" + os.pathsep.join([str(ROOT), *unbuilt])
    run = ros.start("env", variable, sys.executable, "-m", "ddc_consensus", "run", FIVE)
    run.end(status=2)
    assert "Run `colcon build`" in run.stderr


@pytest.fixture
def large_ring(tmp_path):
    if (os.cpu_count() or 1) < 2:
        pytest.skip("needs two cores")
    (path := tmp_path / "ring.yaml").write_text(ring(50, "agreed") + "agreement: accelerated\n")
    return path


@pytest.mark.lasts(20)
def test_a_large_team_spreads_over_processes_and_matches_the_simulator(ros, large_ring):
    run = ros.ddc("run", large_ring, "--speed=max", "--steps=200", "--json")
    assert_same_run(run.json(), simulate(load_team(large_ring), steps=200).as_json())


@pytest.mark.acceptance
@pytest.mark.lasts(20)
@pytest.mark.parametrize("victim", ["the run", "its other process"])
def test_neither_process_of_a_large_team_outlives_the_other(ros, large_ring, victim):
    run = ros.ddc("run", large_ring, "--speed=max")
    run.wait_for_line("following")
    pid = run.popen.pid
    child = int(Path(f"/proc/{pid}/task/{pid}/children").read_text().split()[0])
    os.kill(pid if victim == "the run" else child, signal.SIGKILL)
    if victim != "the run":
        assert "more ended with status -9" in run.end(2).stderr
    stat = Path(f"/proc/{child}/stat")
    wait_for(lambda: not stat.exists() or ") Z" in stat.read_text(), "the other's end")


@pytest.mark.acceptance
@pytest.mark.lasts(20)
def test_a_refusal_in_a_large_teams_other_process_ends_the_run(ros, large_ring):
    noisy = "f45: {plant: {type: double_integrator, learning_noise: 0.01}, "
    large_ring.write_text(large_ring.read_text().replace("f45: {", noisy))
    result = ros.ddc("run", large_ring, "--speed=max", "--json").json(1)
    assert result["reason"].startswith("f45: No linear model fits")
