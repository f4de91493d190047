"""Our drivers on models of PX4 and ArduPilot that know nothing of us, judged by true positions."""

import math
import time

import numpy as np
import pytest

from support.driven import Statuses
from support.ros import wait_for
from support.teams import example, write_team

pytest.importorskip("rclpy", reason="needs ROS 2")

from ddc_msgs.msg import Measurement

from support.foreign_mavros import ArduPilot, Px4

pytestmark = pytest.mark.ros

MIN_HEIGHT, HOVER_TIME = 1.0, 2.0
ROBOTS = {
    "d0": {"origin": [0, 0, 0]},
    "d1": {"origin": [-3, 2.5, 0.3], "offset": [-1.5, 1.5, 0.3]},
    "d2": {"origin": [-3, -2.5, -0.4], "offset": [-1.5, -1.5, 0]},
}
YAWS = {"d0": 0.7, "d1": 2.4, "d2": -1.6}
DRIFT = (0.04, -0.03, 0.0)
TILTING = (2.4, -1.8, 0.0)
"""A velocity at which drag tilts a drone by 5 degrees, so that its twist has 0.27 m/s upwards."""


def drones(autopilot, *, patient=True):
    """The example on real drones. A `patient` team takes no stall of the machine for a fault."""
    content = example("drones")
    del content["formation"], content["defaults"]["plant"]
    content["robots"] = ROBOTS
    content["defaults"]["driver"] |= {"autopilot": autopilot, "min_height": MIN_HEIGHT}
    if patient:
        content["safety"] = {"neighbour_timeout": 3, "growth_threshold": 10, "max_stray": 10}
        content["defaults"]["driver"] |= {"odom_timeout": 2, "command_timeout": 2}
        content["defaults"]["driver"] |= {"max_jump": 2, "max_heading_jump": 20}
    return content


def twin(ros, kind, name, **options):
    return kind(ros.wire.node, name, ROBOTS[name]["origin"], yaw=YAWS[name], **options)


def start_drivers(ros, autopilot, *names):
    """Return the measurements of d1, once its driver has odometry."""
    measurements = ros.wire.record(Measurement, "/d1/measurement")
    team = write_team(ros.folder, drones(autopilot))
    process = ros.node("driver", team, *names, options=["--no-sim"])
    wait_for(lambda: measurements and any(measurements[-1].state), lambda: process.stderr)
    return measurements


def more(messages, count):
    """Wait for the next `count` of a growing list, and return them."""
    first = len(messages)
    wait_for(lambda: len(messages) >= first + count, f"{count} more messages")
    return messages[first : first + count]


def fly(drone, place):
    """The pilot flies it there, and hands it over."""
    drone.fly_to(place)
    wait_for(lambda: drone.arrived, "the pilot's flight")
    wait_for(drone.hand_over, "a stream of setpoints")


def above(drone, height):
    return [*drone.place[:2], height]


def places(drone, times):
    stamps, *axes = np.array(drone.track[:]).T
    return np.array([np.interp(times, stamps, axis) for axis in axes]).T


def wait_until_kept(drone, place, seconds=2.0, speed=0.015, within=0.3):
    """Wait until it has stood still for `seconds`, though it would drift. It stays near `place`."""
    began = time.monotonic()

    def stands():
        assert math.dist(drone.place, place) < within, f"it left {place} for {drone.place}"
        now = drone.track[-1][0]
        return now > began + seconds and (
            math.dist(*places(drone, [now - seconds, now])) < speed * seconds
        )

    wait_for(stands, lambda: f"it does not come to rest: {drone.setpoints[-1]}")


def wait_until_measured(measurements, part, truth):
    def error():
        return math.dist(measurements[-1].state[part], truth()) if measurements else math.inf

    wait_for(lambda: error() < 0.05, lambda: f"the state is off by {error():.2f}")


@pytest.mark.lasts(17)
def test_px4_gets_zeros_until_it_hovers_and_then_keeps_its_place_and_its_leader_gets_nothing(ros):
    leader = twin(ros, Px4, "d0")
    drone = twin(ros, Px4, "d1", drift=DRIFT, loss_time=math.inf)
    leader.fly_to(above(leader, 2))
    of_leader = ros.wire.record(Measurement, "/d0/measurement")
    measurements = start_drivers(ros, "px4", "d0", "d1")
    wait_for(drone.hand_over, "a stream of setpoints on the ground")
    refused = ros.ddc("start", "--timeout", 60).end(1)
    assert any("d1" in line and "min_height" in line for line in refused.stderr.splitlines())
    more(drone.setpoints, 5)
    assert drone.landed

    leader.steer(lambda seconds: (*TILTING, 0.3))
    fly(drone, place := above(drone, 1.8))
    risen = next(when for when, _, _, z in drone.track if z > MIN_HEIGHT)
    first = wait_for(lambda: next((s for s in drone.setpoints if s.moves), None), "a pull")
    assert first.received > risen + HOVER_TIME
    wait_until_kept(drone, place)
    assert np.median(np.diff([setpoint.received for setpoint in drone.setpoints])) < 0.25
    assert not any(setpoint.yaw_rate for setpoint in drone.setpoints)
    wait_until_measured(measurements, slice(0, 3), lambda: drone.place)
    wait_until_measured(of_leader, slice(3, 6), lambda: TILTING)
    assert leader.setpoints == []


@pytest.mark.lasts(15)
def test_ardupilot_gets_nothing_until_its_take_off_is_over(ros):
    """The climb goes on above `min_height` for longer than a hover has to last."""
    drone = twin(ros, ArduPilot, "d1")
    measurements = start_drivers(ros, "ardupilot", "d1")
    ros.ddc("stop", "--timeout", 60).end()
    more(measurements, 3)
    assert drone.setpoints == []

    drone.take_off(2.5, speed=0.5)
    more(drone.setpoints, 5)
    assert drone.cancelled_at is None
    assert drone.place[2] == pytest.approx(ROBOTS["d1"]["origin"][2] + 2.5, abs=0.15)


@pytest.mark.lasts(15)
def test_after_a_reset_of_its_estimator_a_drone_gets_zeros_until_ddc_start(ros):
    drone = twin(ros, Px4, "d1", drift=DRIFT, loss_time=math.inf)
    drone.fly_to(place := above(drone, 1.8))
    measurements = start_drivers(ros, "px4", "d1")
    fly(drone, place)
    wait_for(lambda: drone.setpoints[-1].moves, "a pull")

    drone.reset_estimator([0, 0, 6])
    wait_for(lambda: "jump" in measurements[-1].fault, "the jump to be named")
    wait_for(lambda: not drone.setpoints[-1].moves, "a zero")
    assert not any(setpoint.moves for setpoint in more(drone.setpoints, 25))

    assert "jump" in ros.ddc("start", "--timeout", 60).end().stderr
    place = drone.place
    wait_for(lambda: drone.setpoints[-1].moves, "a pull")
    wait_until_kept(drone, place)


def slot_errors(team, since, until):
    """The distance of the worst follower from its slot, ten times a second."""
    times = np.arange(since, until, 0.1)
    leader = places(team["d0"], times)
    followers = [places(team[name], times) - ROBOTS[name]["offset"] for name in ("d1", "d2")]
    return np.linalg.norm(followers - leader, axis=2).max(axis=0)


def wait_until_formed(team, explain, within=0.2, seconds=3.0):
    began = time.monotonic()

    def error():
        now = min(drone.track[-1][0] for drone in team.values())
        return slot_errors(team, now - seconds, now).max() if now > began + seconds else math.inf

    def formed():
        more(team["d0"].track, 15)
        return error() < within

    wait_for(formed, lambda: f"the error is {error():.2f} m; {explain}", seconds=90)


def climbing_turn(seconds):
    speed, yaw = min(0.25 * seconds, 0.5), 0.12 * seconds
    return speed * math.cos(yaw), speed * math.sin(yaw), 0.08, 0.12


@pytest.mark.acceptance
@pytest.mark.lasts(160)
@pytest.mark.parametrize(("autopilot", "kind"), [("px4", Px4), ("ardupilot", ArduPilot)])
def test_a_team_learns_forms_up_follows_one_pilot_and_yields_to_another(ros, autopilot, kind):
    content = drones(autopilot, patient=False)
    team = {
        "d0": twin(ros, kind, "d0"),
        "d1": twin(ros, kind, "d1", mass=1.1, drift=(-0.02, 0.01, 0.005)),
        "d2": twin(ros, kind, "d2", mass=0.9, drift=(0.01, 0.02, -0.005)),
    }
    leader, followers = team["d0"], {name: team[name] for name in ("d1", "d2")}
    statuses = Statuses(ros.wire, followers)
    run = ros.ddc("run", write_team(ros.folder, content), "--no-sim", "--out", ros.folder / "run")
    for name in followers:
        statuses.wait_for(name, "WAITING")
    for drone in team.values():
        drone.fly_to(above(drone, 2.5))
    for drone in followers.values():
        fly(drone, above(drone, 2.5))
    for drone in followers.values():
        wait_for(lambda drone=drone: any(s.moves for s in drone.setpoints), statuses.__str__)
    airborne = time.monotonic()

    ros.ddc("start", "--timeout", 60).end()
    for name in followers:
        statuses.wait_for(name, "EXCITING")
    for name in followers:
        status = statuses.wait_for(name, "FOLLOWING")
        assert status.certified
        assert status.mixed_team
    wait_until_formed(team, statuses)

    leader.steer(climbing_turn)
    began = time.monotonic()
    wait_for(lambda: leader.track[-1][0] > began + 15, "the leader's flight")
    assert slot_errors(team, began + 5, began + 14.5).max() < 0.4, statuses
    leader.fly_to(leader.place)
    wait_until_formed(team, statuses)

    taken, other = followers.values()
    kept, aside = other.place, np.add(taken.place, [-1.5, 1.5, 0.5])
    taken.fly_to(aside, speed=0.7)
    wait_for(lambda: "pilot" in statuses["d1"].reason, statuses.__str__, seconds=10)
    fly(taken, aside)
    wait_until_kept(taken, aside, seconds=5)
    wait_until_kept(other, kept, within=0.6)
    assert all(statuses[name].phase != statuses[name].FOLLOWING for name in followers), statuses
    ros.ddc("start", "--timeout", 60).end()
    wait_until_formed(team, statuses)

    ros.ddc("stop", "--timeout", 60).end()
    stopped_at = [drone.place for drone in followers.values()]
    leader.fly_to(np.add(leader.place, [1, 0, 0]))
    for drone, place in zip(followers.values(), stopped_at, strict=True):
        wait_until_kept(drone, place, seconds=5, speed=0.01)

    assert run.running, run.stderr
    assert leader.setpoints == []
    for drone in followers.values():
        assert kind is ArduPilot or drone.failsafes == []
        assert drone.longest_pause < 0.5
        assert drone.most_tilt > math.radians(2)
    times = np.arange(airborne, time.monotonic(), 0.1)
    tracks = np.array([places(drone, times) for drone in team.values()])
    assert tracks[:, :, 2].min() > MIN_HEIGHT
    sideways = np.linalg.norm((tracks - np.roll(tracks, 1, axis=0))[:, :, :2], axis=2)
    assert sideways.min() > 0.9 * content["min_distance"]
