"""How a real `ros2 launch` ends, and what it leaves behind."""

import importlib.util
import os
import re
import shutil
import signal

import pytest

from support.ros import wait_for
from support.teams import CONFIG, ROOT, example, write_team

if importlib.util.find_spec("ros2launch") is None or shutil.which("ros2") is None:
    pytest.skip("`ros2 launch` is not installed", allow_module_level=True)

from support import stop_rig

pytestmark = pytest.mark.ros

TEAM = ROOT / "launch" / "team.launch.py"
INCLUDING = """
<launch>
  <executable cmd="sh -c 'until [ -e {folder}/enough ]; do sleep 0.1; done; echo undisturbed'"
              output="screen"/>
  <group>
    <push_ros_namespace namespace="theirs"/>
    <include file="{ours}"><arg name="team" value="$(var team)"/></include>
  </group>
</launch>
"""


def small_team(folder):
    content = example("five_followers")
    follower = {"start": [1, 1, 0, 0], "hears": {"leader": 1}}
    content["robots"] = {"leader": {}, "f1": follower}
    return f"team:={write_team(folder, content)}"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=["sigterm", "sigkill"])
def test_a_second_launch_is_refused_and_a_dead_one_leaves_zero_and_no_node(ros, number):
    rig = stop_rig.Rig(ros, stop_rig.logged_team(ros.folder, stop_rig.PAIR))
    launch = rig.processes["launch"] = ros.start(
        "ros2", "launch", TEAM, f"team:={rig.team}", "sim:=false"
    )
    rig.set_going()
    second = ros.start("ros2", "launch", TEAM, f"team:={rig.team}", "sim:=false", "only:=tb1")
    assert "is already running" in second.end(2).stderr
    assert "process started" not in second.stdout

    launch.popen.send_signal(number)
    rig.wait_until_abandoned()
    wait_for(lambda: ros.wire.node.get_node_names() == ["test_wire"], "the end of every node")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["steps:=300", "strict:=true"], 0), (["steps:=3", "strict:=true"], 1), (["steps:=3"], 0)],
    ids=["succeeds", "does not converge", "not strict"],
)
def test_a_strict_launch_exits_as_ddc_run_does(ros, arguments, status):
    team = small_team(ros.folder)
    ros.start("ros2", "launch", TEAM, team, "speed:=max", *arguments).end(status)


def test_the_console_ends_with_the_team(ros):
    team = small_team(ros.folder)
    launch = ros.start("ros2", "launch", TEAM, team, "steps:=300", "speed:=3", "console:=true")
    launch.wait_for_line("Console: http://127.0.0.1:")
    assert re.search(r"\[console-\d+\]: process has finished cleanly", launch.end().stdout)


def test_a_console_that_is_killed_neither_ends_nor_fails_the_team(ros):
    arguments = small_team(ros.folder), "steps:=300", "speed:=max", "strict:=true"
    launch = ros.start("ros2", "launch", TEAM, *arguments, "console:=true")
    started = re.compile(r"\[console-\d+\]: process started with pid \[(\d+)\]")
    wait_for(lambda: started.search(launch.stdout), lambda: launch.stdout)
    os.kill(int(started.search(launch.stdout)[1]), signal.SIGKILL)
    assert "Converged:  yes" in launch.end(0).stdout


def test_a_strict_launch_that_is_interrupted_says_whether_it_had_succeeded(ros):
    launch = ros.start(
        "ros2", "launch", TEAM, small_team(ros.folder), "speed:=0.01", "strict:=true"
    )
    launch.wait_for_line("exciting")
    launch.signal()
    launch.end(1)


@pytest.mark.parametrize("sound", [True, False], ids=["normal end", "bad team file"])
def test_the_nodes_of_a_file_that_includes_ours_go_on(ros, sound):
    theirs = ros.folder / "theirs.launch.xml"
    theirs.write_text(INCLUDING.format(folder=ros.folder, ours=TEAM))
    team = small_team(ros.folder) if sound else f"team:={CONFIG / 'team.rviz'}"
    launch = ros.start("ros2", "launch", theirs, team, "steps:=300", "speed:=max")
    if sound:
        launch.wait_for_line("Converged:  yes")
        wait_for(lambda: launch.stdout.count("finished cleanly") == 5, lambda: launch.stdout)
    else:
        launch.wait_for_line("ddc: ")
    (ros.folder / "enough").touch()
    assert "] undisturbed" in launch.end(0 if sound else 2).stdout
