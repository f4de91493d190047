"""Our drivers on bases that know nothing of us."""

import time

import numpy as np
import pytest

from support.driven import STANDING, Formation, Statuses, odom_tracks, turtlebots
from support.ros import wait_for
from support.teams import write_team

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.foreign_bases import ForeignBase

pytestmark = pytest.mark.ros

MOCAP = {"type": "holonomic", "odom_type": "pose"}
ROBOTS = {
    "tb0": {"origin": [0, 0, 0]},
    "tb1": {"origin": [-1.1, 1.0, -1], "offset": [-0.6, 0.6], "hears": {"tb0": 1}},
    "tb2": {"origin": [-1.0, -1.0, 2], "offset": [-0.6, -0.6], "hears": {"tb0": 1}},
}


@pytest.mark.lasts(55)
def test_foreign_bases_wait_for_ddc_start_then_learn_and_form_up_and_their_data_are_reused(ros):
    content = turtlebots(ROBOTS, stamped=False)
    content["robots"]["tb2"]["driver"] = MOCAP
    team, node = write_team(ros.folder, content), ros.wire.node
    bases = {
        "tb0": ForeignBase(node, "tb0", rate=13, skew=300),
        "tb1": ForeignBase(node, "tb1", rate=27, skew=-420),
        "tb2": ForeignBase(node, "tb2", rate=43, skew=3600, mocap=True),
    }
    followers = ["tb1", "tb2"]
    statuses = Statuses(ros.wire, followers)
    run = ros.ddc("run", team, "--no-sim", "--out", ros.folder / "first")
    for name in followers:
        statuses.wait_for(name, "WAITING", "`ddc start`")
    heard = len(bases["tb1"].commands)
    wait_for(lambda: len(bases["tb1"].commands) > heard + 10, "zeros")
    assert not any(moves for base in bases.values() for _, moves in base.commands)

    ros.ddc("start", "--timeout", 60).end()
    gains = {name: statuses.wait_for(name, "FOLLOWING").gain for name in followers}
    formation = Formation(content, {name: base.track for name, base in bases.items()})
    formation.wait_until_within(STANDING, seconds=2, explain=statuses)
    run.signal()
    wait_for(lambda: not run.running, "the end of the run")
    assert bases["tb0"].commands == []

    statuses = Statuses(ros.wire, followers)
    ros.ddc("run", team, "--no-sim", "--reuse", ros.folder / "first")
    for name in followers:  # With no `ddc start`, so with no excitation.
        wait_for(lambda name=name: statuses[name].certified, statuses.__str__)
        assert np.allclose(statuses[name].gain, gains[name], rtol=0, atol=1e-6)
        statuses.wait_for(name, "WAITING", "`ddc start`")
        assert not bases[name].moving


def test_a_silent_topic_or_a_wrong_type_is_named_with_the_setting_to_change(ros):
    content = turtlebots(stamped=False)
    content["robots"]["tb3"]["driver"] = {"stamped": True}
    ForeignBase(ros.wire.node, "tb2", mocap=True)
    ForeignBase(ros.wire.node, "tb3")
    team = write_team(ros.folder, content)
    drivers = ros.node("driver", team, "tb1", "tb2", "tb3", options=["--no-sim"])
    for problem, remedy in [
        ("tb1: no nav_msgs/msg/Odometry on /tb1/odom", "`driver.odom`"),
        ("tb2: /tb2/odom carries geometry_msgs/msg/PoseStamped,", "set `driver.odom_type: pose`"),
        ("tb3: /tb3/cmd_vel carries geometry_msgs/msg/Twist,", "set `driver.stamped: false`"),
    ]:
        drivers.wait_for_line(problem)
        assert remedy in next(line for line in drivers.stderr.splitlines() if problem in line)


def test_a_simulated_team_refuses_to_run_beside_a_real_robot_and_sends_it_nothing(ros):
    real = ForeignBase(ros.wire.node, "tb1")
    run = ros.ddc("run", write_team(ros.folder, turtlebots(ROBOTS, stamped=False))).end(2)
    assert "ddc: /tb1/odom already has a publisher" in run.stderr
    assert "Exception" not in run.stderr
    assert "--no-sim" in run.stderr
    assert real.commands == []


def test_a_simulated_base_stays_silent_until_a_real_one_has_had_to_announce_itself(ros):
    """Fast DDS repeats a lost announcement after 3 s. A slow machine only lengthens the wait."""
    track = odom_tracks(ros.wire, ["tb1"])["tb1"]
    began = time.time()
    ros.node("plant", write_team(ros.folder, turtlebots(ROBOTS)), "tb1")
    first_stamp, *_ = wait_for(lambda: track, "odometry")[0]
    assert first_stamp - began > 4.5
