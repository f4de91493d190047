"""Teams whose gain has history: in lockstep, and behind drivers."""

import numpy as np
import pytest

from benchmarks import remembering
from benchmarks.realistic_judge import Law
from benchmarks.starts import Judge, scattered
from ddc_consensus import simulate
from ddc_consensus.consensus.messages import Gain, Measurement, Phase, State
from ddc_consensus.simulation.realtime import LATENCY, RealtimeSimulation, play
from ddc_consensus.vehicles.planar.kinematics import Pose, Twist
from support.bases import Samples, all_in, following, near_slots, pair, status, team_of
from support.lockstep_bus import Bus
from support.outcomes import assert_same_run
from support.teams import example, make_team

REFILLS = "it refills its memory before it steers"


def positions_only(folder, **top):
    content = example("positions_only") | top
    content["defaults"]["learning"]["samples"] = 400
    return make_team(folder, content)


@pytest.mark.parametrize("protocol", ["average", "anchored", "leader"])
@pytest.mark.parametrize("follow_when", ["agreed", "learned"])
def test_robots_on_a_lossy_network_do_what_the_simulator_does(tmp_path, protocol, follow_when):
    team = positions_only(tmp_path, protocol=protocol, follow_when=follow_when, max_delay=1)
    expected = simulate(team, steps=200)
    assert (expected.certified, expected.history, expected.kind) == (True, 6, "margin")
    assert expected.final_error < 0.1
    outcome = Bus(team, 200, loss=0.1, lateness=0.05).start().run(seconds=2000)
    assert_same_run(outcome.as_json(), expected.as_json())


def test_the_law_on_the_wire_is_the_gain_times_the_past_and_waits_for_it(tmp_path):
    """The commands are worked out afresh, from nothing but the plants' measurements."""
    team = positions_only(tmp_path)
    bus, seen = Bus(team, 12).start(), {name: [] for name in team.robots}
    for name, plant in bus.plants.items():

        def note(command, name=name, obey=plant.on_command, plant=plant):
            if command.reset:
                seen[name].clear()
            elif command.step == plant._measurement.step:
                seen[name].append(
                    (plant._measurement.state - team.robots[name].offset, command.input)
                )
            obey(command)

        plant.on_command = note
    law = Law.of(bus.run().robots["tail"].gain, 2, history=6)
    x, u = (
        {name: np.array([step[k] for step in steps]) for name, steps in seen.items()}
        for k in (0, 1)
    )
    assert not u["tail"][:6].any()
    for t in range(6, 12):
        past = t - np.arange(7)
        apart = [(2 * s["tail"][past] - s["left"][past] - s["right"][past]) / 3 for s in (x, u)]
        np.testing.assert_allclose(u["tail"][t], np.einsum("skij,skj->i", np.array(law), apart))


def test_plants_that_hide_different_numbers_of_states_form_one_team(tmp_path):
    content = example("positions_only")
    lagging = {
        "A": np.kron([[1, 0.1, 0.005], [0, 1, 0.1], [0, 0, 0.2]], np.eye(2)).tolist(),
        "B": np.kron([[0], [0], [0.8]], np.eye(2)).tolist(),
        "C": np.eye(2, 6).tolist(),
    }
    content["robots"]["tail"] |= {"plant": lagging, "start": [-4, -1, 0, 0, 0, 0]}
    outcome = simulate(make_team(tmp_path, content))
    assert (outcome.certified, outcome.mixed_team, outcome.converged) == (True, True, True)


def test_robots_that_only_pass_through_their_slots_have_not_converged(tmp_path):
    content = example("positions_only")
    for robot in content["robots"].values():
        robot["start"] = [*robot.get("offset", [0, 0]), float("offset" in robot), 0]
    team = make_team(tmp_path, content)
    early = simulate(team, steps=0)
    assert (early.converged, early.final_error < team.tolerance) == (False, True)
    assert "has not stayed there" in early.reason
    outcome = simulate(team)
    assert (outcome.converged, outcome.steps > 30) == (True, True)


def test_a_teams_refusal_names_the_history_that_mends_it(tmp_path):
    content = example("positions_only")
    del content["defaults"]["learning"]["history"]
    reason = simulate(make_team(tmp_path, content)).reason
    content["defaults"]["learning"]["history"] = int(reason.split("history: ")[1].split("`")[0])
    assert simulate(make_team(tmp_path, content)).succeeded


def test_a_neighbour_with_another_width_is_named_with_the_remedy():
    room, _, _ = following(team_of(near_slots()))
    robot, narrow = room.robots["tb1"], team_of(near_slots(), learning={"history": 0})
    for take, message in (
        (robot.on_gain, Gain(narrow.fingerprint, 1, 0, 0, np.zeros(16), 1.0)),
        (robot.on_state, State(narrow.fingerprint, 1, 1, Phase.FOLLOWING, False, 1, np.zeros(8))),
    ):
        take("tb2", message, room.now)
        assert "another width" in robot.status().last_dropped
        assert "`learning.history`" in robot.status().last_dropped


def driven_team(**changes):
    room, judge, wire = following(team_of(near_slots(), **changes))
    room.every(0.1, room.publish, "tb0", Twist(0.1))
    room.run(10)
    return room, judge, wire


def test_lost_measurements_leave_the_past_whole():
    room, _, wire = driven_team()
    sent, shared = {}, []

    def link(sender, receiver, message):
        if sender == "tb1" and isinstance(message, Measurement):
            sent[message.step] = message.state[:4]
            return () if message.step % 3 == 0 else (LATENCY,)
        if sender == "tb1" and isinstance(message, State) and len(sent) > 7:
            shared.append((max(sent), message.state))
        return wire(sender, receiver, message)

    room.link = link
    assert not room.run(3, lambda: not all_in(room, Phase.FOLLOWING))
    assert len(shared) > 10
    for step, state in shared:
        np.testing.assert_array_equal(state[8:32], np.ravel([sent[step - k] for k in range(1, 7)]))


@pytest.mark.parametrize("trouble", ["odometry", "stop", "driver"])
@pytest.mark.parametrize("name", ["tb0", "tb1"])
def test_after_a_gap_or_a_stop_the_group_waits_until_the_memory_is_full(trouble, name):
    room, judge, wire = driven_team()
    if trouble == "odometry":
        wire.cut = lambda sender, receiver, message: sender == name and isinstance(message, Pose)
    elif trouble == "stop":
        room.drivers["tb1"].stop(room.now)
        name = "tb1"
    else:
        del room.drivers[name]
    room.run(1.5)
    wire.cut = lambda sender, receiver, message: False
    if trouble == "driver":
        room.start_driver(name)
    room.drivers[name].start(room.now)
    mended = room.now
    room.run(0.55)
    assert status(room, name).reason == REFILLS
    assert all(wire.last_moved(follower) < mended for follower in room.team.followers)
    assert room.run(1, lambda: all_in(room, Phase.FOLLOWING))
    assert room.run(20, lambda: judge.error() < 0.03)


@pytest.mark.parametrize("kind", ["diff_drive", "holonomic"])
def test_positions_alone_ignore_the_twist(kind):
    driver, listener = {"type": kind, "measure": "position"}, Samples()
    team = team_of(pair(), driver=driver, plant={"odom_noise": 0.003})
    room = RealtimeSimulation(team, listener=listener)
    report = room.bases["tb1"].odometry
    room.bases["tb1"].odometry = lambda now: (report(now)[0], Twist(-0.2, 0.1, 1.0))
    outcome = play(room, to_consensus=True)
    assert outcome.succeeded
    assert (outcome.robots["tb1"].gain.shape, listener.of["tb1"].states.shape[1]) == ((2, 26), 2)


@pytest.mark.parametrize("measure", ["state", "position"])
@pytest.mark.parametrize(("scale", "fits"), [(1, True), (1000, False), (-1, False)])
def test_a_log_must_be_a_bases_with_history_too(tmp_path, measure, scale, fits):
    listener, names = Samples(), ["x", "y", "vx", "vy"][: 4 if measure == "state" else 2]
    RealtimeSimulation(team_of(pair()), listener=listener).run(60, lambda: bool(listener.of))
    states, inputs = listener.of["tb1"]
    rows = np.hstack([scale * states[:, : len(names)], inputs])
    np.savetxt(
        tmp_path / "log.csv", rows, "%.17g", ",", header=",".join([*names, "ux", "uy"]), comments=""
    )
    log = {"path": str(tmp_path / "log.csv"), "state": names, "input": ["ux", "uy"]}
    outcome = simulate(team_of(pair(learning={"log": log}), driver={"measure": measure}), steps=1)
    assert (outcome.certified, "does not settle" in outcome.reason) == (fits, not fits)


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["`history: 6`", "`measure: position`"])
def test_bases_with_averaged_and_late_odometry_form_up_and_follow(setting):
    base = remembering.Base(lag=0.25, delay=0.1, window=10, late=0.3, noise=0.001)
    trial = remembering.run_team(base, remembering.SETTINGS[setting])
    assert (trial.reason, trial.standing < 0.03, trial.driven < 0.05) == (None, True, True)


def test_a_group_whose_mean_gain_fails_on_its_one_quick_base_agrees_on_a_share_of_it():
    sim = RealtimeSimulation(scattered(60))  # Lags of 0.4, 0.4 and 0.11 s.
    judge, outcome = Judge(sim), play(sim, to_consensus=True)
    followers = [outcome.robots[name] for name in sim.team.followers]
    mean = np.mean([robot.initial_gain for robot in followers], axis=0)
    assert all(np.allclose(robot.gain, 0.7 * mean, atol=1e-8) for robot in followers)
    assert any("70%" in sentence for sentence in outcome.assumptions)
    assert outcome.certified
    assert judge.error() < 0.03
