"""The TurtleBots over DDS, judged by the `odom` of their simulated bases."""

import pytest

from support.driven import (
    DRIVEN,
    STANDING,
    Formation,
    Statuses,
    odom_tracks,
    record_in_memory,
    turtlebots,
)
from support.teams import write_team

pytestmark = pytest.mark.ros
pytest.importorskip("rclpy", reason="needs ROS 2")

MIXED_LAGS = {"tb1": 0.1, "tb3": 0.4}


@pytest.mark.lasts(40)
@pytest.mark.sweep(lags=[MIXED_LAGS])
@pytest.mark.parametrize("lags", [{}, MIXED_LAGS], ids=["alike", "mixed-lags"])
def test_the_turtlebots_form_up_behind_a_standing_leader_and_follow_it_on_a_curve(ros, lags):
    content = turtlebots()
    for name, lag in lags.items():
        content["robots"][name]["plant"] = {"lag": lag}
    saved = record_in_memory(ros.folder / "saved", content)
    formation = Formation(content, odom_tracks(ros.wire, content["robots"]))
    statuses = Statuses(ros.wire, ["tb1"])
    ros.ddc("run", write_team(ros.folder, content), "--reuse", saved)
    assert statuses.wait_for("tb1", "FOLLOWING").mixed_team
    formation.wait_until_within(STANDING, seconds=2, explain=statuses)

    content["robots"]["tb0"]["drive"] = [[600, 0.1, 0.2]]
    ros.node("pilot", write_team(ros.folder, content, "driven.yaml"), "tb0")
    formation.wait_until_within(DRIVEN, seconds=5, leader=(0.1, 0.2), explain=statuses)
