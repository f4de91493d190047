"""The tutorials that run a team, with every command as it is printed."""

import cmath

import pytest

from support.driven import Statuses, odom_tracks
from support.ros import wait_for
from support.tutorials import Reader

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.foreign_bases import ForeignBase, Joystick

pytestmark = pytest.mark.ros


def places(team, tracks):
    """Where each steered point is from the leader's, as x + iy in the team's frame."""
    points = {}
    for name, track in tracks.items():
        (x, y, turn), (_, forward, left, yaw) = team["robots"][name]["origin"], track[-1]
        point = complex(forward, left) + cmath.rect(0.15, yaw)
        points[name] = complex(x, y) + point * cmath.rect(1, turn)
    leader = points.pop(team["leader"])
    return sorted((point - leader for point in points.values()), key=abs)


def wait_for_a_column(team, tracks):
    """A wedge with one follower is a column too."""
    slots = [-team["formation"]["spacing"] * place for place in range(1, len(tracks))]
    wait_for(lambda: all(tracks.values()), "odometry")
    wait_for(
        lambda: places(team, tracks) == pytest.approx(slots, abs=0.05),
        lambda: f"the followers are at {places(team, tracks)}",
    )


def interrupt(run):
    """Ctrl-C. The verdict depends on the moment."""
    run.signal()
    wait_for(lambda: not run.running, "the end of the run")
    assert run.popen.returncode in (0, 1), run.stderr
    assert "Traceback" not in run.stderr, run.stderr


@pytest.mark.lasts(60)
def test_a_first_team(ros):
    reader = Reader("docs/tutorials/first-team.md", ros)
    reader.run("scripts/with-ros bash")
    reader.run("ddc init")
    reader.run("ddc check")
    reader.run("ddc simulate")
    reader.run("ddc report")
    assert (reader.folder / "runs/first/report.html").exists()

    reader.be_patient()
    tracks = odom_tracks(ros.wire, reader.team["robots"])
    run = reader.start("ddc run").wait_until_shown()
    reader.ask("ddc formation")
    wait_for_a_column(reader.team, tracks)
    interrupt(run)
    assert reader.finished


@pytest.mark.lasts(85)
def test_your_own_robots(ros):
    reader = Reader("docs/tutorials/your-robots.md", ros)
    bases = {name: ForeignBase(ros.wire.node, name) for name in ("tb0", "tb1")}
    statuses = Statuses(ros.wire, ["tb1"])
    reader.ask("ddc init")
    reader.run("ddc check")
    reader.run("ddc simulate")

    reader.be_patient()
    run = reader.start("ddc run")
    statuses.wait_for("tb1", "WAITING", "`ddc start`")
    reader.ask("ddc status")
    assert not any(moves for base in bases.values() for _, moves in base.commands)
    reader.ask("ddc start")
    wait_for(lambda: bases["tb1"].moving, "excitation")
    reader.ask("ddc stop")
    statuses.wait_for("tb1", "STOPPED")
    wait_for(lambda: not bases["tb1"].moving, "a zero")
    reader.ask("ddc start")
    statuses.wait_for("tb1", "FOLLOWING")

    Joystick(ros.wire.node, "tb0").push(0.05, 0)
    wait_for(lambda: bases["tb0"].track[-1][1] > 0.1, "the leader to drive")
    wait_for_a_column(reader.team, {name: base.track for name, base in bases.items()})
    interrupt(run)
    reader.run("ddc report")
    assert (reader.folder / "runs/room/report.html").exists()
    assert reader.finished
