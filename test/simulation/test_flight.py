"""Drones hold by hovering, leave their pilots alone, and keep apart sideways."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.changes import Terminal
from benchmarks.starts import as_team
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.revisions.messages import Action, Result
from ddc_consensus.simulation.multirotor import Drone
from ddc_consensus.vehicles.multirotor.kinematics import TiltedPose, Velocity
from support.flying import Sky, flight

pytestmark = pytest.mark.slow

CALM = {"gusts": 0}
DRIFT = (0.08, -0.05, -0.04)


def test_a_pose_turns_vectors_as_scipy_does():
    for quaternion in np.random.default_rng(0).normal(size=(50, 4)):
        pose, theirs = TiltedPose(0, 0, 0, *quaternion), Rotation.from_quat(quaternion)
        np.testing.assert_allclose(pose.rotation, theirs.as_matrix(), atol=1e-12)
        assert pose.yaw == pytest.approx(theirs.as_euler("ZYX")[0])


def test_the_simulated_drone_tilts_the_way_that_it_speeds_up():
    drone = Drone(as_team(flight(plant=CALM)), "d0", 0.0)
    drone.on_cmd_vel(Velocity(turn=1.0), 0.0)
    drone.on_cmd_vel(Velocity(0, 1, 0), 1.0)
    pose, twist = drone.odometry(1.3)
    turn = Rotation.from_quat(pose[3:])
    assert turn.apply([0, 0, 1])[:2] == pytest.approx([0, 0.14], abs=0.03)
    assert turn.apply(twist[:3]) == pytest.approx(drone.velocity, abs=0.015)


def test_it_excites_along_three_axes_within_its_room_and_ends_where_it_began():
    sky, track = Sky(flight(plant={"height": 1.45}), learns=True), []
    phase = lambda: sky.sim.robots["d1"].status().phase  # noqa: E731
    assert sky.run(5, lambda: phase() is Phase.EXCITING)
    assert sky.run(90, lambda: track.append(sky.place("d1")) or phase() is not Phase.EXCITING)
    away = np.array(track) - track[0]
    assert (np.ptp(away, axis=0) > 0.15).all()
    assert np.linalg.norm(away, axis=1).max() < 1
    assert np.linalg.norm(away[-1]) < 0.1
    assert sky.referee.lowest > 1
    assert sky.forms(), sky
    assert np.diff(sky.sent("d1")[:, 0]).max() < 0.25
    assert not len(sky.sent("d0"))


@pytest.mark.parametrize("frame", ["team", "body"])
@pytest.mark.parametrize(("published", "within"), [(True, 0.25), (False, 0.4)])
def test_it_follows_a_leader_that_climbs_and_turns(frame, published, within):
    content = flight(driver={"command_frame": frame}, plant={"gusts": 0.1})
    content["robots"]["d1"] |= {"origin": [-2, 2, 0], "offset": [-2, 2, 0]}
    if published:
        content["robots"]["d0"]["drive"] = [[15, 0.5, 0.2, 0.1]]
    sky, errors = Sky(content), []
    assert sky.follows()
    for step in range(150):
        heading = 0.02 * step * (frame == "team")
        if not published:
            sky.drones["d0"].stick = 0.5 * math.cos(heading), 0.5 * math.sin(heading), 0.1, 0.2
        sky.run(0.1)
        errors.append(sky.referee.error(sky.offsets))
    assert sky.place("d0")[1:] == pytest.approx([5, 3.5], abs=0.6)
    assert max(errors) < within


@pytest.mark.parametrize("cause", ["stop", "silent leader", "dead robot"])
def test_a_hold_keeps_the_place_with_the_lone_gain(cause):
    sky = Sky(flight(plant=CALM))
    assert sky.forms()
    if cause == "stop":
        sky.sim.drivers["d1"].stop(sky.sim.now)
    else:
        del sky.sim.robots["d0" if cause == "silent leader" else "d1"]
    sky.run(1.5)
    sky.drones["d1"].drift = DRIFT
    assert sky.wander("d1", 40) < 0.15  # It would drift by 4 m, and by 0.25 m against the pull.
    assert np.diff(sky.sent("d1")[:, 0]).max() < 0.5


def test_before_it_has_a_gain_a_slow_pull_keeps_it_from_drifting_off():
    sky = Sky(flight(plant=CALM, autostart=False), learns=True)
    sky.drones["d1"].drift = DRIFT
    assert sky.wander("d1", 60) < 0.6
    assert np.linalg.norm(sky.sent("d1")[:, 1:], axis=1).max() <= 0.2 + 1e-9


def test_the_pull_is_given_up_on_a_drone_whose_axes_are_the_wrong_way_round():
    sky = Sky(flight(plant={"gusts": 0.1}, autostart=False), learns=True)
    sky.drones["d1"].sign = np.array([-1, -1, 1])
    assert sky.wander("d1", 120) < 3
    assert not sky.sent("d1", 90)[:, 1:].any()
    assert "moves away from where it is pulled" in sky.reason("d1")


def test_a_pilot_who_moves_it_slowly_does_not_end_the_pull():
    sky = Sky(flight(plant=CALM, autostart=False), learns=True)
    sky.drones["d1"].stick = (-0.2, 0, 0)
    sky.run(25)
    sky.drones["d1"].stick, sky.drones["d1"].drift = None, DRIFT
    sky.run(10)
    assert sky.wander("d1", 20) < 0.3


def test_a_hold_just_above_min_height_does_not_sink_through_it():
    sky = Sky(flight(plant=CALM | {"height": 1.12}, autostart=False), learns=True)
    sky.drones["d1"].drift = (0, 0, -0.04)
    sky.run(30)
    assert sky.referee.lowest > 1


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_a_drone_that_is_parked_on_a_roof_does_not_seem_to_fly(autopilot):
    content = flight(driver={"autopilot": autopilot}, plant={"height": 3})
    content["robots"]["d1"]["origin"][2] = 1.2
    sky = Sky(content)
    sky.drones["d1"].centre[2], sky.drones["d1"].stick = 1.2, (0, 0, 0)
    sky.run(8)
    assert "min_height" in sky.sim.drivers["d1"].objection(sky.sim.now)
    assert not sky.sent("d1")[:, 1:].any()
    assert bool(len(sky.sent("d1"))) == (autopilot == "px4")
    sky.drones["d1"].reset = 2.0
    sky.run(1)
    assert "not known to hover" in sky.sim.drivers["d1"].start(sky.sim.now)
    sky.run(1)
    assert "min_height" in sky.sim.drivers["d1"].start(sky.sim.now)
    assert sky.sim.drivers["d1"].stopped


def test_a_drone_whose_gain_is_in_doubt_gets_zero_and_nothing_else():
    sky = Sky(flight())
    assert sky.forms()
    sky.sim.robots["d1"]._give_up("its error kept growing")
    sky.run(10)
    assert len(sent := sky.sent("d1", sky.sim.now - 9.7)) > 90
    assert not sent[:, 1:].any()


def test_an_estimators_reset_is_named_and_gives_zero_until_ddc_start():
    sky = Sky(flight(2))
    assert sky.forms()
    sky.drones["d1"].reset = 1.5
    assert sky.says("d1", "as when an estimator resets", 0.5), sky
    began = sky.sim.now
    assert sky.wander("d2", 10) < 0.2
    assert not sky.sent("d1", began)[:, 1:].any()
    sky.drones["d1"].reset = 0.0
    assert "accepted the jump" in sky.sim.drivers["d1"].start(sky.sim.now)
    assert sky.forms(), sky


@pytest.mark.parametrize("stick", [(-1, 0, 0), (0, 0.4, 0.3), (0, 0, 0.5)])
def test_a_pilot_who_takes_over_is_not_fought_and_the_drone_anchors_afresh(stick):
    sky = Sky(flight(2))
    assert sky.forms()
    sky.drones["d1"].stick = stick
    assert sky.says("d1", "its pilot has taken over", 5), sky
    began = sky.sim.now
    assert sky.wander("d2", 2) < 0.3
    assert not sky.sent("d1", began)[:, 1:].any()
    sky.drones["d1"].stick = (0, 0, 0)
    sky.run(5)
    sky.drones["d1"].stick, sky.drones["d1"].drift = None, DRIFT
    assert sky.wander("d1", 15) < 0.3
    assert sky.sim.robots["d2"].status().phase is Phase.HOLDING
    sky.drones["d1"].drift = (0, 0, 0)
    assert sky.sim.drivers["d1"].start(sky.sim.now) == ""
    assert sky.forms(), sky


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_below_min_height_it_is_not_started_and_never_told_to_climb(autopilot):
    sky = Sky(flight(driver={"autopilot": autopilot}))
    assert sky.forms()
    sky.drones["d1"].stick = (0, 0, -0.6)
    assert sky.says("d1", "below `driver.min_height`"), sky
    began = sky.sim.now
    sky.run(5)
    assert "min_height" in sky.sim.drivers["d1"].start(sky.sim.now)
    sky.drones["d1"].stick = (0, 0, 0.5)
    sky.run(4)
    assert sky.sim.drivers["d1"].stopped
    assert not sky.sent("d1", began)[:, 1:].any()
    assert bool(len(sky.sent("d1", began + 1))) == (autopilot == "px4")


def test_odometry_with_no_height_is_named_wherever_its_origin_is():
    content = flight(plant={"height": 3})
    content["robots"]["d1"]["origin"][2] = 1.5
    sky = Sky(content)
    drone, report = sky.drones["d1"], sky.drones["d1"].odometry
    drone.odometry = lambda now: (report(now)[0]._replace(z=0.0), Velocity())
    sky.run(8)
    assert "its odometry has no height" in sky.reason("d1")
    assert not sky.sent("d1")[:, 1:].any()


def test_a_slot_that_sinks_below_min_height_is_named_and_the_drone_hovers_above():
    content = flight()
    content["robots"]["d1"]["offset"][2] = -0.6
    sky = Sky(content)
    assert sky.forms()
    sky.drones["d0"].stick = (0, 0, -0.3)
    assert sky.says("d1", "its slot is below its `driver.min_height`"), sky
    sky.run(10)
    assert sky.referee.place("d1")[2] > 1.1


def test_drones_at_different_heights_go_round_each_other():
    content = flight(2)
    content["robots"]["d1"] |= {"origin": [-2, -2.5, 0], "offset": [-2, 2.5, 1.5]}
    content["robots"]["d2"] |= {"origin": [-2, 2.5, 0], "offset": [-2, -2.5, -0.5]}
    sky = Sky(content)
    assert sky.forms(), sky
    assert sky.referee.closest > 1


def test_the_ceiling_holds_a_follower_whose_leader_climbs_through_it():
    sky = Sky(flight())
    assert sky.forms()
    sky.drones["d0"].stick = (0, 0, 0.5)
    sky.run(14)
    assert 4.8 < sky.place("d1")[2] < 5.5
    assert "arena" in sky.reason("d1")


@pytest.mark.parametrize("frame", ["turning", "trail"])
def test_shapes_turn_and_drones_join_and_leave(frame):
    content = flight(3, formation={"shape": "wedge", "spacing": 2.5, "frame": frame})
    content["robots"]["d0"]["drive"] = [[4, 0, 0, 0.25], [12, 0.3, 0.13]]
    content["robots"]["d3"]["origin"] = [-6, -3, 0]
    content["events"] = [{"at": 18, "join": "d3"}]
    for robot in content["robots"].values():
        robot.pop("offset", None)
    sky = Sky(content)
    assert sky.run(60, lambda: "d3" in sky.sim.watcher.team.followers), sky
    for action, fields in (Action.DROP, {"names": ("d1",)}), (Action.FORMATION, {"shape": "line"}):
        assert Terminal(sky.sim, action, **fields).wait().result is Result.DONE, sky
        sky.drones["d1"].stick = (-1, 0, 0)  # Its pilot takes it away.
        sky.run(5)
    sky.drones["d1"].stick = (0, 0, 0)
    sky.run(30)
    yaw = sky.sim.pose("d0").yaw
    left = 2.5 * np.array([-math.sin(yaw), math.cos(yaw), 0])
    assert yaw == pytest.approx(1.56, abs=0.1)
    assert min(sky.referee.error({"d2": s * left, "d3": -s * left}) for s in (1, -1)) < 0.25, sky
    assert sky.referee.closest > 0.9


def test_a_leader_that_learns_keeps_its_place_and_then_gives_way_to_its_pilot():
    sky = Sky(flight(protocol="leader", identical_robots=True), learns=True)
    assert sky.follows(100), sky
    assert sky.forms(), sky
    sky.drones["d0"].stick = (0.4, 0, 0)
    sky.run(12)
    assert not sky.sent("d0", sky.sim.now - 5)[:, 1:].any()
    assert sky.referee.error(sky.offsets) < 0.25, sky
    sky.drones["d0"].stick = None
    sky.sim.publish("d0", Velocity(0.1))
    sky.run(5)
    assert np.diff([*sky.sent("d0")[:, 0], sky.sim.now]).max() < 0.5
    assert sky.forms(), sky


@pytest.mark.parametrize("frozen", ["d0", "d1"])
def test_frozen_odometry_is_named_and_the_team_hovers(frozen):
    sky = Sky(flight(plant=CALM))
    assert sky.forms()
    sky.drones["d0"].stick = (0.3, -0.2, 0.1)
    sky.run(6)
    drone, report = sky.drones[frozen], sky.drones[frozen].odometry
    last = report(sky.sim.now)
    drone.odometry = lambda now: report(now) and last
    sky.drones["d0"].stick = (0, 0, 0)
    assert sky.says(frozen, "has frozen", 1), sky
    assert sky.wander("d1", 30) < 0.4


def test_ardupilot_can_take_off_again_after_a_reset_in_flight():
    sky = Sky(flight(driver={"autopilot": "ardupilot"}))
    assert sky.forms()
    sky.drones["d1"].reset, began = 1.5, sky.sim.now
    sky.run(10)
    assert len(sent := sky.sent("d1", began + 0.2)) > 5
    assert not sent[:, 1:].any()
    assert sent[-1, 0] < began + 2


@pytest.mark.parametrize("speed", [0.3, 2.0])
def test_after_a_takeover_while_it_excites_it_begins_again(speed):
    sky = Sky(flight(), learns=True)
    sky.run(12)
    sky.drones["d1"].stick = (-speed, 0, 0)
    assert sky.says("d1", "its pilot has taken over"), sky
    sky.drones["d1"].stick = (0, 0, 0)
    sky.run(5)
    sky.drones["d1"].stick = None
    assert sky.sim.drivers["d1"].start(sky.sim.now) == ""
    assert sky.follows(90), sky


def test_commands_that_the_leader_ignores_are_not_fed_forward():
    sky = Sky(flight())
    assert sky.forms()
    sky.drones["d0"].stick = (0, 0, 0)
    sky.sim.every(0.1, sky.sim.publish, "d0", Velocity(-0.5))
    sky.run(8)
    assert sky.referee.error(sky.offsets) < 0.2
