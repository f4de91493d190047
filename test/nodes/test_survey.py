"""`ddc init` among bases that know nothing of us."""

import pytest

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team import load_team, parse_team
from support.driven import Statuses
from support.ros import wait_for

pytest.importorskip("rclpy", reason="needs ROS 2")

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from support.foreign_bases import ForeignBase

pytestmark = pytest.mark.ros


def found_by_init(ros, file, names):
    """Discovery has no deadline, so listen for longer until all have been heard."""
    for seconds in 4, 30:
        file.unlink(missing_ok=True)
        init = ros.ddc("init", file, "--timeout", seconds)
        wait_for(lambda init=init: not init.running, "the end of `ddc init`")
        text = file.read_text() if file.exists() else ""
        if all(f"  {name}:" in text for name in names) and "No odometry came" not in text:
            break
    return init.end(), text


@pytest.mark.lasts(5)
def test_it_finds_foreign_bases_and_commands_none(ros):
    node, file = ros.wire.node, ros.folder / "team.yaml"
    bases = [ForeignBase(node, "a"), ForeignBase(node, "lab/b", mocap=True, start=(1, 2, 0.5))]
    init, text = found_by_init(ros, file, "ab")
    assert "a leads b" in init.stdout
    assert "fill in each `unknown`" in init.stdout
    assert "reads x 1.00, y 2.00 and yaw 0.50" in text
    assert [base.commands for base in bases] == [[], []]
    with pytest.raises(TeamFileError, match="still `unknown`"):
        load_team(file)
    driver = parse_team(text.replace("origin: unknown", "origin: [-2, 0, 0]")).robots["b"].driver
    assert (driver.odom, driver.odom_type, driver.stamped) == ("/lab/b/odom", "pose", False)


@pytest.mark.acceptance
@pytest.mark.lasts(20)
def test_too_few_robots_get_a_reason_and_no_file(ros):
    node, file = ros.wire.node, ros.folder / "team.yaml"
    assert "No robot with" in ros.ddc("init", file, "--timeout", 1).end(1).stderr
    ForeignBase(node, "a")
    node.create_publisher(Odometry, "/odom", 1)
    node.create_subscription(Twist, "/cmd_vel", lambda message: None, 1)
    said = ros.ddc("init", file, "--timeout", 10).end(1).stderr
    assert "Only `/a` was found" in said
    assert "Left out `/odom`: it has no namespace" in said
    assert not file.exists()


@pytest.mark.acceptance
@pytest.mark.lasts(70)
def test_the_file_moves_nothing_until_it_is_filled_in_and_then_forms_the_team(ros):
    node, file = ros.wire.node, ros.folder / "team.yaml"
    leader, follower = ForeignBase(node, "a"), ForeignBase(node, "lab/b")
    _, text = found_by_init(ros, file, "ab")
    assert "still `unknown`" in ros.ddc("run", file, "--no-sim").end(2).stderr
    assert follower.commands == []

    file.write_text(text.replace("origin: unknown", "origin: [-2, 1, 0]"))
    statuses = Statuses(ros.wire, ["b"])
    run = ros.ddc("run", file, "--no-sim")
    statuses.wait_for("b", "WAITING", "`ddc start`")
    ros.ddc("start", "--timeout", 60).end()
    run.wait_for_line("consensus reached")
    _, x, y, _ = follower.track[-1]
    assert (x - 2, y + 1) == pytest.approx(
        (-1.6, 0), abs=0.35
    )  # Its centre, not its steered point.
    assert not any(moves for _, moves in leader.commands)
