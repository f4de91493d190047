"""What was written against release 1 still works. `release_1/` holds copies of its files."""

import doctest
import importlib.util
import shutil
from pathlib import Path

import pytest

from ddc_consensus import load_team, simulate

RELEASE = Path(__file__).parent / "release_1"
MESSAGES = Path(__file__).parents[1] / "ddc_msgs" / "msg"


def test_the_released_messages_have_exactly_their_released_fields():
    released = (RELEASE / "messages.txt").read_text(encoding="utf-8").splitlines()
    today = [
        f"{name}: {' '.join(words)}"
        for name in dict.fromkeys(line.split(":")[0] for line in released)
        for line in (MESSAGES / f"{name}.msg").read_text(encoding="utf-8").splitlines()
        if (words := line.split("#")[0].split())
    ]
    assert today == released


def test_its_python_examples_print_what_they_did(monkeypatch):
    monkeypatch.chdir(RELEASE)
    result = doctest.testfile("python_api.txt", module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted > 20) == (0, True)


def test_its_turtlebots_keep_their_fingerprint_and_form_up():
    team = load_team(RELEASE / "config" / "turtlebots.yaml")
    assert team.fingerprint == "09f89ce0286dbedb"
    outcome = simulate(team)
    assert (outcome.certified, outcome.converged) == (True, True)


@pytest.mark.ros
@pytest.mark.skipif(
    not (importlib.util.find_spec("ros2launch") and shutil.which("ros2")),
    reason="`ros2 launch` is not installed",
)
def test_a_copy_of_its_launch_file_reaches_consensus(ros):
    file = RELEASE / "five_followers.launch.py"
    launch = ros.start("ros2", "launch", file, "steps:=300", "speed:=max").end()
    assert "consensus reached" in launch.stdout
