"""Formations that turn or trail, judged on the simulated bases' true poses."""

import re

import numpy as np
import pytest

from ddc_consensus.consensus.messages import Slots
from ddc_consensus.formations.formation import MovingFormation
from ddc_consensus.learning import Memory
from ddc_consensus.vehicles.planar.kinematics import ZERO, Twist
from support.changing import COLUMN, WEDGE, Room, document, on_circle, with_robot


def formed(frame, robots=3, shape="wedge", **options):
    content = document(robots, frame=frame, **options)
    content["formation"]["shape"] = shape
    room = Room(content)
    assert room.forms(WEDGE if shape == "wedge" else COLUMN, turns=True)
    room.sim.run(2)
    return room


def circle_errors(room, frame, seconds):
    errors = []
    for _ in range(round(seconds * 5)):
        room.sim.run(0.2)
        pose = room.sim.pose("tb0")
        slots = [on_circle(slot, pose.centre, pose.yaw, frame) for slot in WEDGE]
        errors.append(
            max(abs(room.floor.point(n) - s) for n, s in zip(room.followers, slots, strict=False))
        )
    return np.array(errors)


@pytest.mark.sweep(history=[6])
@pytest.mark.parametrize("history", [0, 6])
@pytest.mark.parametrize("frame", ["turning", "trail"])
def test_a_wedge_follows_a_circle_within_50_mm(frame, history):
    content = document(4, frame=frame)
    content["defaults"]["learning"]["history"] = history
    room = Room(content)
    assert room.forms(WEDGE, turns=True)
    room.floor.twist = Twist(0.07, 0, 0.1)
    if frame == "trail":
        room.sim.run(22)  # The last slot has yet to reach the circle.
    errors = circle_errors(room, frame, 30)
    assert errors.max() < 0.05
    assert room.floor.closest > 0.27
    assert room.reason("tb0") == ""


def test_a_bend_that_is_too_tight_for_a_wide_trail_is_named_and_the_robots_keep_apart():
    room = Room(with_robot(document(frame="trail"), "tb4", origin=[-1.3, 0.8, 0]))
    room.sim.run(10)
    room.floor.twist = Twist(0.07, 0, 0.1)
    assert room.sim.run(30, lambda: "too tight for the slots of" in room.reason("tb0"))
    room.sim.run(15)
    assert (room.floor.closest > 0.27, room.sim.watcher.failed) == (True, False)


def test_a_holonomic_leader_turns_its_formation_by_its_measured_heading():
    content = document(3, frame="turning")
    content["robots"]["tb0"]["driver"] = {"type": "holonomic"}
    room = Room(content)
    room.floor.twist = Twist(0.05, 0.02, 0.1)
    room.sim.run(15)
    assert room.floor.error(WEDGE, room.followers, turns=True) < 0.03


def test_a_leader_that_spins_turns_the_frame_no_faster_than_its_robots_and_says_so():
    room = formed("turning")
    room.floor.twist = Twist(0, 0, 0.8)
    room.sim.run(3)
    # A slot 0.57 m from the leader's centre, at 0.8 rad/s; more while the frame lags.
    asked, beyond = map(
        float, re.search(r"tb\d for (\S+) m/s, (\S+) more", room.reason("tb0")).groups()
    )
    assert (0.45 <= asked <= 0.8 * 0.85, asked - beyond) == (True, pytest.approx(0.2))
    room.floor.twist = ZERO
    assert room.floor.error(WEDGE, room.followers, turns=True) > 0.5
    assert room.forms(WEDGE, 30, turns=True)
    assert room.sim.run(10, lambda: not room.reason("tb0"))
    assert room.floor.closest > 0.27


def test_a_trail_stays_where_it_is_while_its_leader_spins_on_the_spot():
    room = formed("trail", shape="column")
    before = [room.floor.point(name) for name in room.followers]
    room.floor.twist = Twist(0, 0, 0.5)
    for _ in range(30):
        room.sim.run(0.5)
        assert (
            np.abs(np.subtract([room.floor.point(n) for n in room.followers], before)).max() < 0.05
        )


def test_a_trail_goes_round_its_leaders_corner_and_does_not_cut_it():
    room = formed("trail", shape="column")
    track = []
    for twist, seconds in (Twist(0, 0, 0.5), np.pi), (Twist(0.08), 25):
        room.floor.twist = twist
        for _ in range(round(seconds * 10)):
            room.sim.run(0.1)
            track += [room.floor.point(name) for name in room.followers]
    assert max(min(abs(point.real), abs(point.imag)) for point in track) < 0.08
    assert room.floor.error(COLUMN, room.followers, turns=True) < 0.05


@pytest.mark.parametrize("turn", [0.0, 0.1])
def test_a_trail_backs_away_before_a_leader_that_reverses(turn):
    room = formed("trail", shape="column")
    room.floor.twist = Twist(-0.07, 0, turn)
    room.sim.run(7)
    centre = room.sim.pose("tb0").centre
    behind = sorted((centre - room.floor.point(name)).real for name in room.followers)
    assert behind == pytest.approx([0.55, 1.25], abs=0.05)
    assert not room.sim.watcher.failed


def test_a_slots_past_is_where_it_was_with_the_velocity_that_was_fed_forward():
    memory, period = Memory(4, 2, max_delay=1, history=2), 0.1
    formation = MovingFormation(memory, period, 1.0)
    for step in range(4):
        place, velocity = np.array([[step**2, 0.0]]), np.array([[0.0, step]])
        formation.take(Slots("", 0, step, *[place] * 4), place, velocity, step * period)
        stacked = formation.offsets(step * period)[0]
    named = dict(zip(memory.names(["x", "y", "vx", "vy"], ["ux", "uy"]), stacked, strict=True))
    assert [named[key] for key in ("x", "x(t-1)", "x(t-2)")] == [9, 4, 1]
    assert [named[key] for key in ("vy", "vy(t-1)", "uy(t-1)", "uy(t-2)")] == [3, 2, 2, 1]
