"""Gains with history over DDS, on bases that know nothing of us and tell little."""

import pytest

from support.driven import STANDING, Formation, Statuses, turtlebots
from support.teams import write_team

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.foreign_bases import ForeignBase

pytestmark = pytest.mark.ros

ROBOTS = {
    "tb0": {"origin": [0, 0, 0]},
    "tb1": {"origin": [-1.1, 1.0, -1], "offset": [-0.6, 0.6], "hears": {"tb0": 2, "tb2": 1}},
    "tb2": {"origin": [-1.0, -1.0, 2], "offset": [-0.6, -0.6], "hears": {"tb0": 2, "tb1": 1}},
}
POSES = {"odom_type": "pose", "measure": "position"}
CASES = {
    "poses": (POSES | {"type": "holonomic"}, {"mocap": True, "noise": 0.003}),
    "poses of diff drives": (POSES, {"mocap": True, "noise": 0.003}),
    "averaged and late": ({}, {"window": 10, "late": 0.3}),
}


@pytest.mark.lasts(55)
@pytest.mark.sweep(case=["averaged and late"])
@pytest.mark.parametrize("case", CASES)
def test_they_learn_and_form_up(ros, case):
    driver, sensors = CASES[case]
    content = turtlebots(ROBOTS, stamped=False, **driver) | {"autostart": True}
    bases = {name: ForeignBase(ros.wire.node, name, **sensors) for name in ROBOTS}
    statuses = Statuses(ros.wire, ["tb1", "tb2"])
    ros.ddc("run", write_team(ros.folder, content), "--no-sim")
    following = statuses.wait_for("tb1", "FOLLOWING")
    assert following.mixed_team
    assert len(following.gain) == 2 * (26 if driver else 40)
    formation = Formation(content, {name: base.track for name, base in bases.items()})
    formation.wait_until_within(STANDING, seconds=2, explain=statuses)
