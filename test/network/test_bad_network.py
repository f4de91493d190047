"""The TurtleBots, each on a host of its own, on a network that loses a fifth of all packets."""

import sys
import time

import numpy as np
import pytest

from support.driven import (
    DRIVEN,
    STANDING,
    Formation,
    Statuses,
    odom_tracks,
    turtlebots,
)
from support.namespaces import Network, obstacle
from support.ros import Ros, wait_for
from support.teams import write_team

pytest.importorskip("rclpy", reason="needs ROS 2")

from geometry_msgs.msg import Twist, TwistStamped

pytestmark = [pytest.mark.ros, pytest.mark.skipif(bool(obstacle()), reason=obstacle())]

FOLLOWERS = ["tb1", "tb2", "tb3"]
LOSS = 20
PARTITION = 5.0


class Site:
    """The example with its own time-outs, started from a laptop that is on the bad network too."""

    def __init__(self, network, ros):
        self.network, self.ros = network, ros
        self.content = content = turtlebots(patient=False) | {"autostart": False}
        self.formation = Formation(content, odom_tracks(ros.wire, content["robots"]))
        self.statuses = Statuses(ros.wire, FOLLOWERS)
        self.commands = {n: ros.wire.record(TwistStamped, f"/{n}/cmd_vel") for n in FOLLOWERS}
        self._pilot = None
        team = write_team(ros.folder, content)
        for name in content["robots"]:
            self.ddc(name, "run", team, "--only", name)
        for name in FOLLOWERS:
            self.statuses.wait_for(name, "WAITING", "`ddc start`")
        self.ddc("laptop", "start", "--timeout", 60).end()
        for name in FOLLOWERS:
            self.statuses.wait_for(name, "FOLLOWING")

    def ddc(self, host, *arguments):
        return self.ros.start(
            *self.network.on(host), sys.executable, "-m", "ddc_consensus", *arguments
        )

    def drive(self):
        """Drive the leader round a circle from now on, and wait for the team to keep up."""
        if self._pilot is None:
            self.content["robots"]["tb0"]["drive"] = [[3600, 0.1, 0.2]]
            team = write_team(self.ros.folder, self.content, "driven.yaml")
            self._pilot = self.ros.node("pilot", team, "tb0")
        self.formation.wait_until_within(DRIVEN, 5, leader=(0.1, 0.2), explain=self.statuses)

    def held(self, name):
        """Whether the last five commands are zero."""
        return all(command.twist == Twist() for command in self.commands[name][-5:])

    def gains(self):
        return np.array([self.statuses[name].gain for name in FOLLOWERS])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Network(["tb0", *FOLLOWERS, "laptop"]) as network, pytest.MonkeyPatch.context() as patch:
        network.lose(LOSS)
        ros = Ros(0, tmp_path_factory.mktemp("network"))
        # Only now that no link leads out may discovery leave loopback. Shared memory would
        # bypass the network.
        across = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        for name, value in across.items():
            patch.setenv(name, value)
        ros.environment |= across
        try:
            yield Site(network, ros)
        finally:
            ros.close()


def test_the_team_agrees_on_the_mean_gain_and_forms_up(site):
    statuses = [site.statuses[name] for name in FOLLOWERS]
    learned = np.array([status.initial_gain for status in statuses])
    assert all(status.certified for status in statuses)
    assert np.ptp(learned, axis=0).max() > 1e-3
    assert np.allclose(site.gains(), learned.mean(axis=0), rtol=0, atol=1e-8)
    site.formation.wait_until_within(STANDING, 5, explain=site.statuses)
    assert site.network.share_lost() == pytest.approx(LOSS / 100, abs=0.02)


@pytest.mark.parametrize("lost", ["tb2", "tb0"], ids=["a-follower", "the-leader"])
def test_the_team_holds_across_a_partition_and_recovers_by_itself(site, lost):
    site.drive()
    gains = site.gains()
    site.network.cut_off(lost)
    try:
        mended = time.monotonic() + PARTITION
        for name in "tb1", "tb3":
            assert lost in site.statuses.wait_for(name, "HOLDING", lost).waiting_for
        wait_for(lambda: all(map(site.held, FOLLOWERS)), "zero for every follower")
        while time.monotonic() < mended:  # The length of the fault, and no wait for a result.
            assert all(map(site.held, FOLLOWERS))
            time.sleep(0.05)
    finally:
        site.network.mend()
    site.drive()
    assert np.array_equal(site.gains(), gains)


def test_ddc_stop_names_a_robot_that_it_cannot_reach(site):
    site.network.cut_off("tb2")
    try:
        stop = site.ddc("laptop", "stop", "--timeout", 20).end(1)
    finally:
        site.network.mend()
    assert "No answer from tb2. They may still be moving." in stop.stderr
    site.ddc("laptop", "start", "--timeout", 60).end()


def test_ddc_stop_reaches_every_robot(site):
    site.drive()
    lines = site.ddc("laptop", "stop", "--timeout", 60).end().stdout.splitlines()
    assert lines == ["Stopped: tb1, tb2, tb3", "Not stopped, if someone else drives it: tb0"]
    for name in FOLLOWERS:
        site.statuses.wait_for(name, "STOPPED")
    wait_for(lambda: all(map(site.held, FOLLOWERS)), "zero for every follower")
