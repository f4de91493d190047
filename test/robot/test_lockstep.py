"""Robots that exchange messages, judged by the batch simulator and by the true plants."""

import dataclasses

import numpy as np
import pytest

from ddc_consensus import simulate
from ddc_consensus.consensus.messages import Gain, Measurement, Phase, State
from support.lockstep_bus import Bus
from support.outcomes import assert_same_run
from support.teams import example, make_team, random_team, true_rate, two_groups

PROTOCOLS = ("average", "anchored", "leader")


def assert_same(outcome, expected):
    assert_same_run(outcome.as_json(), expected.as_json())


@pytest.mark.sweep(seed=[2])
@pytest.mark.parametrize("follow_when", ["agreed", "learned"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("seed", range(3))
def test_lost_late_and_repeated_messages_change_nothing(tmp_path, seed, protocol, follow_when):
    team = make_team(tmp_path, random_team(seed, protocol, follow_when))
    steps = (0, 7, 60)[seed]
    outcome = (
        Bus(team, steps, seed=seed, loss=0.3, lateness=0.3, repeats=0.2).start().run(seconds=5000)
    )
    assert_same(outcome, simulate(team, steps=steps))
    if follow_when == "agreed":
        assert outcome.rate == pytest.approx(true_rate(team, outcome), abs=1e-5)


def test_noise_and_delay_are_the_simulators(tmp_path):
    content = two_groups()
    content["max_delay"] = 1
    content["defaults"]["plant"] |= {"process_noise": 1e-4, "sensor_noise": 1e-4, "delay_steps": 1}
    content["defaults"]["learning"] |= {"noise": "auto", "samples": 150}
    team = make_team(tmp_path, content)
    outcome = Bus(team, 40).start().run()
    assert outcome.certified
    assert_same(outcome, simulate(team, steps=40))


def test_robots_that_start_far_apart_get_the_same_result(tmp_path):
    team = make_team(tmp_path, example("five_followers"))
    bus = Bus(team, 30)
    for name in "f5", "f1", "leader", "f3", "f4", "f2":
        bus.start(name).wait(7)
    assert_same(bus.run(), simulate(team, steps=30))


@pytest.mark.parametrize("follow_when", ["agreed", "learned"])
@pytest.mark.parametrize("loss", [0, 0.4])
@pytest.mark.parametrize(
    "fault",
    [
        {"plant": {"type": "double_integrator", "learning_noise": 0.01}},
        {"initial_gain": [[12, 0, 12, 0], [0, 12, 0, 12]]},
    ],
    ids=["no_gain", "no_certificate"],
)
def test_a_refusal_stops_its_group_and_no_other(tmp_path, fault, loss, follow_when):
    content = two_groups() | {"follow_when": follow_when}
    content["robots"]["a2"] |= fault
    team = make_team(tmp_path, content)
    steps = team.network.rounds + 5
    bus = Bus(team, steps, loss=loss, lateness=0.1).start()
    outcome = bus.run(seconds=5000)
    assert_same(outcome, simulate(team, steps=steps))
    assert not outcome.certified
    assert outcome.robots["b1"].certified
    assert outcome.robots["a1"].reason.startswith(("a1: ", "a2: "))
    if follow_when == "agreed":
        moves = [c for name, c in bus.commands if name in ("a1", "a2") and not c.recording]
        assert not any(command.input.any() for command in moves)


@pytest.mark.parametrize("protocol", ["anchored", "leader"])
def test_a_leaders_refusal_stops_everyone(tmp_path, protocol):
    content = two_groups() | {"protocol": protocol}
    content["robots"]["leader"]["initial_gain"] = [[1, 0, 1, 0], [0, 1, 0, 1]]
    team = make_team(tmp_path, content)
    outcome = Bus(team, 20, loss=0.2).start().run()
    assert outcome.steps == 0
    assert all(robot.reason.startswith("leader: ") for robot in outcome.robots.values())
    assert simulate(team, steps=20).reason == outcome.reason


@pytest.mark.parametrize("seed", range(4))
def test_a_restart_during_the_agreement_does_not_bend_the_mean(tmp_path, seed):
    team = make_team(tmp_path, example("five_followers"))
    bus = Bus(team, 5, seed=seed, loss=0.1, lateness=0.05).start()
    bus.run(lambda: bus.robots["f3"].agreement.round >= 3 + 12 * seed)
    bus.kill("f3")
    bus.wait(2)
    outcome = bus.start("f3").run()
    mean = np.mean([outcome.robots[name].initial_gain for name in team.followers], axis=0)
    assert outcome.certified
    for name in team.followers:
        np.testing.assert_allclose(outcome.robots[name].gain, mean, atol=1e-7)


@pytest.mark.parametrize("victim", ["f3", "leader"])
def test_the_team_holds_for_a_lost_robot_which_rejoins_with_the_agreed_gain(tmp_path, victim):
    team = make_team(tmp_path, example("five_followers"))
    bus = Bus(team, 300).start()
    agreed = bus.run(lambda: bus.watcher.step >= 20).robots["f3"].gain
    bus.kill(victim)
    bus.run(lambda: any(f"waiting for {victim}" in line for line in bus.lines), seconds=10)
    status = bus.robots["f2"].status()
    assert (status.phase, status.waiting_for) == (Phase.HOLDING, (victim,))
    outcome = bus.start(victim).run()
    assert outcome.converged
    np.testing.assert_allclose(outcome.robots["f3"].gain, agreed, atol=1e-7)


def test_the_leader_names_the_follower_that_is_not_ready(tmp_path):
    bus = Bus(make_team(tmp_path, two_groups()), 300).start("leader", "a1", "b1")
    bus.run(lambda: any("leader: waiting for a1" in line for line in bus.lines), seconds=20)
    status = bus.robots["leader"].status()
    assert (status.phase, status.waiting_for) == (Phase.WAITING, ("a1",))


def test_bad_messages_are_dropped_and_reported(tmp_path):
    team = make_team(tmp_path, example("five_followers"))
    bus = Bus(team, 10).start()
    bus.run(lambda: bus.robots["f1"].agreement.round >= 2)
    robot, own = bus.robots["f1"], team.fingerprint
    gain = Gain(own, 1, 0, robot.agreement.round, np.zeros(8), 1.0)
    state = State(own, 1, 10**6, Phase.FOLLOWING, False, 0, np.zeros(4))
    for receive, message, changes, complaint in [
        (robot.on_gain, gain, {"gain": np.zeros(3)}, "3 numbers where 8"),
        (robot.on_gain, gain, {"gain": np.full(8, np.nan)}, "not finite"),
        (robot.on_gain, gain, {"coupling": np.inf}, "not finite"),
        (robot.on_gain, gain, {"team": "other"}, "different team file"),
        (robot.on_state, state, {"state": np.zeros(5)}, "5 numbers where 4"),
        (robot.on_state, state, {"state": np.full(4, np.inf)}, "not finite"),
        (robot.on_state, state, {"team": "other"}, "different team file"),
    ]:
        receive("f2", dataclasses.replace(message, **changes), bus.now)
        assert complaint in robot.status().last_dropped
    robot.on_measurement(Measurement(10**6, np.zeros(2), np.zeros(2)), bus.now)
    assert robot.status().dropped == 8
    assert_same(bus.run(), simulate(team, steps=10))
    assert any("f1: dropped" in line for line in bus.lines)


def test_nothing_moves_before_start_or_after_stop(tmp_path):
    team = make_team(tmp_path, example("five_followers") | {"autostart": False})
    bus = Bus(team, 50).start()

    def switch(started):
        for robot in bus.robots.values():
            robot.set_started(started=started)
        bus.commands.clear()

    bus.wait(5)
    assert not bus.commands
    switch(True)
    bus.run(lambda: bus.watcher.step >= 10)
    switch(False)
    bus.wait(5)
    assert not bus.commands
    switch(True)
    assert_same(bus.run(), simulate(team, steps=50))


def test_a_plant_that_steps_by_itself_is_refused_and_gets_zero(tmp_path):
    bus = Bus(make_team(tmp_path, two_groups()), 500).start()
    bus.run(lambda: bus.watcher.step >= 5)
    bus.kill("leader")
    bus.wait(1)
    bus.robots["b1"].on_measurement(Measurement(10**6, np.zeros(4), np.ones(2)), bus.now)
    assert "needs a `driver`" in bus.robots["b1"].status().reason
    assert bus.commands[-1][0] == "b1"
    assert not bus.commands[-1][1].input.any()


def test_a_briefing_holds_no_plant_settings(tmp_path):
    bus = Bus(make_team(tmp_path, example("paper")), 1).start()
    assert "0.707" not in repr(bus.robots["f1"].config)


@pytest.mark.sweep(follow_when=["agreed"])
@pytest.mark.slow
@pytest.mark.parametrize("follow_when", ["agreed", "learned"])
@pytest.mark.parametrize(
    ("protocol", "victims"),
    [
        ("average", ("f1", "f2", "f3")),
        ("anchored", ("leader", "f2", "f3", "f4")),
        ("leader", ("f3", "f4", "f5")),
    ],
)
def test_robots_that_restart_together_all_rejoin(tmp_path, victims, protocol, follow_when):
    content = example("five_followers") | {"protocol": protocol, "follow_when": follow_when}
    content["defaults"]["learning"]["solver"] = "riccati"
    team = make_team(tmp_path, content)
    bus = Bus(team, 80, loss=0.2, lateness=0.1, repeats=0.2).start()
    bus.run(lambda: bus.watcher.step >= 20)
    for name in victims:
        bus.kill(name)
    outcome = bus.start(*victims).run(seconds=200)
    assert (outcome.certified, outcome.steps) == (True, 80)
    assert outcome.rate == pytest.approx(true_rate(team, outcome), abs=1e-5)
