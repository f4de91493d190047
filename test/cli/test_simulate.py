"""`ddc simulate`, and what `ddc run` refuses before it needs ROS."""

import json
import signal
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from ddc_consensus.cli import common
from ddc_consensus.cli.main import ddc
from support.teams import CONFIG, example, write_team

FIVE = CONFIG / "five_followers.yaml"


@pytest.fixture
def run(capsys):
    def invoke(*arguments):
        with pytest.raises(SystemExit) as ended:
            ddc.main([str(argument) for argument in arguments], "ddc")
        return ended.value.code, *capsys.readouterr()

    return invoke


def test_reusing_a_folder_with_a_later_run_says_that_the_first_is_taken(run, tmp_path):
    run("simulate", FIVE, "--out", tmp_path)
    assert "newest" not in run("simulate", FIVE, "--reuse", tmp_path)[2]
    (tmp_path / "run-2").mkdir()
    assert f"its newest is {tmp_path / 'run-2'}" in run("simulate", FIVE, "--reuse", tmp_path)[2]


def test_json_is_alone_on_standard_output(run, tmp_path):
    status, out, err = run("simulate", FIVE, "--steps", 300, "--json", "--out", tmp_path / "run")
    result = json.loads(out)
    assert (status, result["format"], result["steps"]) == (0, 1, 300)
    assert result["certified"] is result["converged"] is True
    assert result["final_error"] < 1e-6
    assert np.shape(result["robots"]["f1"]["gain"]) == (2, 4)
    assert "consensus reached" in err
    assert (tmp_path / "run" / "plot.png").exists()


@pytest.mark.slow
def test_ctrl_c_gives_status_130_and_a_run_that_opens(run, tmp_path, monkeypatch):
    def interrupt(line):
        if "consensus reached" in line:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(common, "say", interrupt)
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        status, out, err = run("simulate", FIVE, "--json", "--out", tmp_path)
    finally:
        signal.signal(signal.SIGINT, former)
    assert (status, out, err) == (130, "", "ddc: interrupted\n")
    assert run("report", tmp_path)[0] == 0


def test_too_few_steps_give_status_1_and_the_reason(run):
    status, out, err = run("simulate", FIVE, "--steps", 3)
    assert status == 1
    assert "Certified:  yes, rate 0.9463" in out
    assert "Converged:  no" in out
    assert "above the `tolerance`" in err


@pytest.mark.slow
def test_the_seed_changes_noisy_gains_and_nothing_else_does(run):
    def gain(*options):
        out = run("simulate", CONFIG / "paper_noisy.yaml", "--json", *options)[1]
        return json.loads(out)["robots"]["leader"]["gain"]

    assert gain() == gain("--seed", 1) != gain("--seed", 2)


def test_a_team_learns_from_a_log_in_place_of_exciting(run, tmp_path):
    random = np.random.default_rng(0)
    content = example("leader_only")
    A, B = 0.5 * np.array(content["defaults"]["plant"]["A"]), 0.2 * np.eye(2)
    state, lines = np.ones(2), ["a,b,push,pull"]
    for push in random.normal(size=(30, 2)):
        lines.append(",".join(map(repr, [*state.tolist(), *push.tolist()])))
        state = A @ state + B @ push
    (tmp_path / "bench.csv").write_text("\n".join(lines))
    log = {"path": "bench.csv", "state": ["a", "b"], "input": ["push", "pull"]}
    content["defaults"]["learning"]["log"] = log
    result = json.loads(run("simulate", write_team(tmp_path, content), "--json")[1])
    np.testing.assert_allclose(result["robots"]["f1"]["gain"], -np.linalg.solve(B, A), atol=1e-5)
    assert any("`learning.log`" in sentence for sentence in result["assumptions"])

    log["input"] = ["push", "pul"]
    status, _, err = run("simulate", write_team(tmp_path, content))
    assert status == 2
    assert "`learning.log` of leader" in err


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_a_bad_file_gives_status_2_and_one_message(run, tmp_path, command):
    path = write_team(tmp_path, example("paper") | {"perod": 1})
    status, out, err = run(command, path, "--json")
    assert (status, out) == (2, "")
    assert err.count("\n") == 1
    assert "`period`" in err


def test_a_team_with_no_plants_cannot_be_simulated(run, tmp_path):
    content = example("turtlebots")
    del content["defaults"]["plant"]
    status, _, err = run("simulate", write_team(tmp_path, content))
    assert status == 2
    assert "tb0 has no `plant`" in err


@pytest.mark.parametrize("arguments", [("run", FIVE), ("start",), ("status",)])
def test_without_ros_a_command_says_what_is_missing(run, monkeypatch, arguments):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    status, _, err = run(*arguments)
    assert status == 2
    assert "needs ROS 2" in err


def test_every_subcommand_has_help():
    for name in ddc.list_commands(None):
        assert CliRunner().invoke(ddc, [name, "--help"]).exit_code == 0
