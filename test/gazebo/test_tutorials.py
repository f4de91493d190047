"""The README's way into Gazebo and the tutorial's, with every command as it is printed."""

import pytest

from support.driven import STANDING, odom_tracks
from support.foreign_judge import formation_error
from support.ros import wait_for
from support.tutorials import Command, Reader

pytestmark = pytest.mark.acceptance


@pytest.mark.parametrize(
    ("page", "since"),
    [("README.md", "## Your own team"), ("docs/tutorials/gazebo.md", "# Your own shape")],
)
def test_a_team_of_your_own_takes_a_shape_of_your_own(ros, page, since):
    reader = Reader(page, ros, since)
    reader.run("scripts/with-gazebo bash")
    reader.run("ddc init")
    reader.run("ddc check")
    reader.be_patient()
    team = reader.team
    tracks = odom_tracks(ros.wire, team["robots"], "true_odom")
    run = reader.start("ddc run")
    wait_for(lambda: not run.running, "the end of the run", seconds=600)
    if "refused a certificate" in run.stdout:  # Take the page's advice for a busy machine.
        tracks = odom_tracks(ros.wire, team["robots"], "true_odom")
        run = Command(f"{run.line} --speed 0.5", run.shown, reader)
    run.end(seconds=600).wait_until_shown()
    assert reader.finished

    slots = [complex(*slot) for slot in team["formation"]["shapes"][team["formation"]["shape"]]]
    end = min(track[-1][0] for track in tracks.values())
    assert formation_error(tracks, team["leader"], slots, end - 1, end) < STANDING
