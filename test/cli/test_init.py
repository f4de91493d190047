"""`ddc init`, where it needs no ROS."""

import shlex
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from ddc_consensus.cli.main import ddc
from ddc_consensus.team import load_team


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "rclpy", None)

    def run(*arguments, status=0):
        result = CliRunner().invoke(ddc, ["init", *arguments])
        assert result.exit_code == status, result.output
        return result.output

    return run


def test_it_writes_a_team_of_the_kind_size_and_shape(init):
    assert "Wrote team.yaml" in init("--robot", "Burger", "--followers", "4", "--shape", "line")
    team = load_team("team.yaml")
    assert (len(team.followers), team.formation.shape) == (4, "line")
    assert team.robots["tb1"].driver.max_wheel_speed == 0.2


@pytest.mark.parametrize("name", ["my team; $x.yaml", "-x.yaml"])
def test_the_next_step_works_as_printed(init, name):
    step = next(line for line in init("--robot=px4", "--", name).split("\n") if "ddc check" in line)
    assert CliRunner().invoke(ddc, shlex.split(step, comments=True)[1:]).exit_code == 0


def test_it_overwrites_nothing(init):
    Path("team.yaml").write_text("mine")
    Path("link.yaml").symlink_to("elsewhere.yaml")
    assert "team.yaml exists" in init("--robot", "px4", status=2)
    assert "link.yaml exists" in init("link.yaml", "--robot", "px4", status=2)
    assert Path("team.yaml").read_text() == "mine"
    assert not Path("elsewhere.yaml").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--robot roomba", "Choose from turtlebot3, "),
        ("--robot px4 --followers 0", "--followers"),
        ("--robot px4 --followers 11", "--followers"),
        ("--robot px4 --shape star", "wedge"),
        ("--robot px4 .", "is a folder"),
        ("--robot px4 no/team.yaml", "cannot be written"),
        ("--followers 2", "give --robot KIND"),
        ("turtlebot3", "--robot turtlebot3"),
        ("", "needs ROS 2"),
        ("", "ddc init --robot turtlebot3"),
    ],
)
def test_bad_input_gets_a_remedy_and_writes_nothing(init, arguments, words):
    assert words in init(*arguments.split(), status=2)
    assert list(Path().iterdir()) == []
