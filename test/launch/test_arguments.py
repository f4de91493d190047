"""What `ros2 launch` does with a wrong argument."""

import importlib.util
import re
import shutil

import pytest

from support.ros import Ros, free_domain
from support.teams import ROOT

if importlib.util.find_spec("ros2launch") is None or shutil.which("ros2") is None:
    pytest.skip("`ros2 launch` is not installed", allow_module_level=True)

from ament_index_python.packages import get_packages_with_prefixes

pytestmark = pytest.mark.ros


@pytest.fixture
def launch(tmp_path):
    with free_domain() as domain:
        ros = Ros(domain, tmp_path)
        file = ROOT / "launch" / "five_followers.launch.py"
        yield lambda *arguments: ros.start("ros2", "launch", file, *arguments)
        for process in ros.processes:
            process.kill()


def test_a_folder_that_cannot_be_written_is_refused_before_any_node_starts(launch, tmp_path):
    (tmp_path / "taken").touch()
    refused = launch(f"out:={tmp_path / 'taken'}").end(status=2)
    assert "a file is in the way" in refused.stderr
    assert "process started" not in refused.stdout


@pytest.mark.skipif("rviz2" in get_packages_with_prefixes(), reason="RViz is installed")
def test_a_missing_rviz_is_named(launch):
    assert "needs the ROS 2 package rviz2" in launch("rviz:=true").end(status=2).stderr


def test_an_example_goes_by_its_bare_name_and_its_file_is_named(launch):
    started = launch("team:=paper.yaml", "steps:=100", "speed:=max", "verbose:=true").end()
    assert re.search(r"using the example /.*/config/paper\.yaml", started.stderr)
    assert "Lemma 2" in started.stdout


def test_an_unknown_team_gets_the_list_of_examples(launch):
    assert "five_followers, leader_only" in launch("team:=nobody").end(status=2).stderr


def test_a_misspelt_argument_is_pointed_out(launch):
    launch("only:=f1", "step:=300").wait_for_line("Did you mean `steps`?")
