"""Gazebo's lasers and its drifting odometry, judged from the wire by the world's geometry."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from sensor_msgs.msg import LaserScan

from ddc_consensus.errors import InputError
from ddc_consensus.simulation.gazebo.programs import Gazebo
from ddc_consensus.simulation.sensors import drift_of
from support.driven import odom_tracks
from support.foreign_room import LATCHED
from support.ros import wait_for
from support.teams import example, make_team, write_team

MOUNT = 0.09, -0.04, 0.7
"""Outside the body, which must not block the view."""
BODY = 0.07


@pytest.fixture
def gazebo():
    found = Gazebo.find()
    try:
        found.require_rendering()
    except InputError as error:
        pytest.skip(str(error))
    return found


def room():
    content = example("doorway")
    del content["defaults"]["driver"]["localisation"]
    content["world"]["boxes"] = [[-1.5, 1.2, 0.8, 0.4, 0.5], [-3.6, 0, 0.2, 2]]
    content["robots"] = {
        "tb0": {"origin": [0, -0.5, 0], "driver": {"scan_pose": [0, 0, 0]}},
        "tb1": {"origin": [-0.6, 0.1, 0.4], "driver": {"scan": "/front", "scan_pose": list(MOUNT)}},
    }
    return content


def time_of(scan):
    return scan.header.stamp.sec + scan.header.stamp.nanosec / 1e9


def pose_at(track, time):
    times, x, y, yaw = np.array(track).T
    return np.array([np.interp(time, times, values) for values in (x, y, np.unwrap(yaw))])


def true_ranges(team, laser, angles, mate):
    """To the walls and to the other robot's body, and whether it is the body."""
    walls = team.world.ranges(laser, angles, 10)
    offset = complex(*(mate - laser)) * np.exp(-1j * angles)
    hits = (offset.real > 0) & (np.abs(offset.imag) < BODY)
    body = np.where(hits, offset.real - np.sqrt((BODY**2 - offset.imag**2).clip(0)), np.inf)
    return np.minimum(walls, body), body < walls


def check(team, scan, truth):
    x, y, yaw = pose_at(truth["tb1"], time_of(scan))
    laser = complex(x, y) + complex(*MOUNT[:2]) * np.exp(1j * yaw)
    laser, mate = np.array([laser.real, laser.imag]), pose_at(truth["tb0"], time_of(scan))[:2]
    angles = yaw + MOUNT[2] + scan.angle_min + scan.angle_increment * np.arange(360)
    # Gazebo takes each ray from the nearest pixel of a picture, up to half a degree aside.
    fan = [true_ranges(team, laser, angles + aside, mate) for aside in np.linspace(-0.01, 0.01, 9)]
    ranges, on_mate = np.array([each[0] for each in fan]), np.all([each[1] for each in fan], axis=0)
    seen = np.array(scan.ranges)
    assert on_mate.sum() >= 4
    assert (seen > ranges.min(axis=0).clip(max=3.5) - 0.06).all()
    assert (seen <= np.where(ranges < 3.44, ranges, np.inf).max(axis=0) + 0.06).all()
    assert np.isposinf(seen).any()
    both = np.isfinite(seen) & np.isfinite(ranges[4])
    assert np.median(np.abs(seen[both] - ranges[4][both])) < 0.015


def test_a_driving_robot_sees_walls_and_its_mate_and_its_odometry_drifts(ros, gazebo):
    team = make_team(ros.folder, room())
    scans = ros.wire.record(LaserScan, "/front")
    truth = odom_tracks(ros.wire, team.robots, "true_odom")
    odom = odom_tracks(ros.wire, ["tb1"])["tb1"]
    commands = ros.wire.node.create_publisher(TwistStamped, "/tb1/cmd_vel", 1)
    world = ros.node("gazebo", team.path, options=["--gazebo"])

    def drive(speed, turn_rate, until):
        def arrived():
            assert world.running, world.stderr
            commands.publish(command)
            return scans and odom and all(truth.values()) and until()

        command = TwistStamped()
        command.twist.linear.x, command.twist.angular.z = speed, turn_rate
        wait_for(arrived, lambda: f"{len(scans)} scans; {world.stderr}", 90)
        return odom[-1][0]

    def moved(track, since, until):
        change = pose_at(track, until) - pose_at(track, since)
        return np.hypot(*change[:2]), change[2]

    start = drive(0.0, 0.0, lambda: True)
    rolled = drive(0.2, 0.0, lambda: odom[-1][1] > 0.5)
    turned = drive(0.0, 1.0, lambda: moved(odom, rolled, odom[-1][0])[1] > 2.5)
    drive(0.0, 0.0, lambda: min(track[-1][0] for track in truth.values()) > turned + 0.5)

    drift = drift_of(team, "tb1")
    assert min(abs(drift.distance), abs(drift.turn)) > 0.02
    told, true = (moved(track, start, rolled)[0] for track in (odom, truth["tb1"]))
    assert told / true - 1 == pytest.approx(drift.distance, abs=0.01)
    told, true = (moved(track, rolled, turned + 0.5)[1] for track in (odom, truth["tb1"]))
    assert told / true - 1 == pytest.approx(drift.turn, abs=0.01)

    during = [scan for scan in scans if start < time_of(scan) < turned + 0.5]
    assert len(during) > 15
    assert np.median(np.diff([time_of(scan) for scan in during])) == pytest.approx(0.2)
    assert (during[0].range_min, during[0].range_max) == pytest.approx((0.12, 3.5))
    assert during[0].header.frame_id == "tb1/base_link/laser"
    for scan in during:
        check(team, scan, truth)


def test_localisation_is_simulated_only_where_nobody_else_publishes_it(ros):
    content = example("doorway")
    del content["defaults"]["driver"]["scan"]
    node, kind = ros.wire.node, PoseWithCovarianceStamped
    node.create_publisher(kind, "/tb0/amcl_pose", LATCHED)
    fixes = []
    node.create_subscription(kind, "/tb1/amcl_pose", fixes.append, LATCHED)
    world = ros.node("gazebo", write_team(ros.folder, content), options=["--gazebo"])
    world.wait_for_line("/tb0/amcl_pose has a publisher, so it is not simulated")
    fix = wait_for(lambda: fixes, lambda: world.stderr)[0]
    place = fix.pose.pose.position
    assert fix.header.frame_id == "map"
    assert [place.x, place.y] == pytest.approx(content["robots"]["tb1"]["origin"][:2], abs=0.12)
    assert node.count_publishers("/tb0/amcl_pose") == 1


def test_without_a_driver_for_egl_the_cause_and_a_remedy_are_named(gazebo, tmp_path):
    gazebo.environment["__EGL_VENDOR_LIBRARY_FILENAMES"] = str(tmp_path / "none.json")
    with pytest.raises(InputError, match=r"EGL has no driver\. Install Mesa"):
        gazebo.require_rendering()
