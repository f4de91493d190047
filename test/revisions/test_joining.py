"""Robots that join a running team, and robots that leave it."""

import numpy as np
import pytest

from benchmarks.changes import Terminal, all_follow
from benchmarks.starts import as_team, turtlebots
from ddc_consensus import TeamFileError
from ddc_consensus.consensus.messages import Phase, Position
from ddc_consensus.revisions.messages import Action, Result
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.simulation.unicycle import Unicycle
from ddc_consensus.vehicles.planar.kinematics import ZERO, Twist
from support.bases import near_slots
from support.changing import COLUMN, WEDGE, Room, document, samples_for, with_robot


def with_newcomer(room, *, saved=False, **entry):
    content = with_robot(room.content, "tb9", origin=[-1.5, 1.5, 1], **entry)
    room.sim.add(as_team(content), "tb9", samples_for(["tb9"])["tb9"] if saved else None)
    room.wire.twists["tb9"] = []
    return content


def losing(**options):
    room = Room(document(on_loss="continue", **options))
    assert room.forms(WEDGE)
    room.sim.run(2)
    return room


def outside(room):
    return room.sim.watcher.outcome().outside


def test_a_newcomer_excites_while_the_others_go_on_and_takes_their_gain_and_a_slot():
    room = Room(document(3))
    gain = room.sim.robots["tb1"].status().gain
    content = with_newcomer(room, driver={"look_ahead": 0.2})
    room.floor.twist = Twist(0.03)
    room.sim.run(4)
    assert room.wire.last_moved("tb9") is None
    assert "`ddc apply` takes it in" in room.sim.robots["tb9"].status().reason

    terminal = Terminal(room.sim, Action.APPLY, file=as_team(content).revision)
    room.sim.run(3)
    while room.sim.robots["tb9"].status().phase is Phase.EXCITING:
        assert room.floor.error(WEDGE, ["tb1", "tb2"], turns=False) < 0.03
        room.sim.run(0.5)
    assert room.sim.now > 35
    assert terminal.wait().result is Result.DONE
    assert room.sim.robots["tb9"].status().gain == pytest.approx(gain, abs=1e-6)
    assert room.forms(WEDGE)
    assert (len(room.followers), room.floor.closest > 0.27) == (3, True)
    assert not any(robot.status().dropped for robot in room.sim.robots.values())
    assert not [line for line in room.lines if "different team file" in line]


def test_a_newcomer_stands_still_until_every_filter_sees_it_and_the_team_is_started():
    room = Room(document(3))
    content = with_newcomer(room)
    room.wire.cut = lambda sender, to, sent: (
        (sender, to) == ("tb9", "tb2") and isinstance(sent, Position)
    )
    Terminal(room.sim, Action.APPLY, file=as_team(content).revision)
    room.sim.run(5)
    assert "every robot's safety filter sees it" in room.reason("tb9")
    room.sim.drivers["tb0"].stop(room.sim.now)
    room.wire.cut = lambda *_: False
    room.sim.run(5)
    assert (room.reason("tb9"), room.wire.last_moved("tb9")) == ("waiting for `ddc start`", None)
    room.sim.drivers["tb0"].start(room.sim.now)
    assert room.sim.run(3, lambda: room.wire.last_moved("tb9"))


@pytest.mark.parametrize(
    ("plant", "words"),
    [({"delay": 1.5, "lag": 1}, ""), ({"max_turn_rate": 1e-6}, "ignores its commands")],
)
def test_the_team_goes_on_without_a_newcomer_that_cannot_pass_and_says_why(plant, words):
    room = Room(document(3))
    answer = room.apply(with_newcomer(room, plant=plant))
    assert (answer.result, answer.reason[:3], words in answer.reason) == (
        Result.REFUSED,
        "tb9",
        True,
    )
    assert room.forms(WEDGE[:2])
    assert room.sim.run(
        3, lambda: room.sim.watcher.converged and "dropped" in room.sim.bulletin.summary
    )
    assert list(outside(room)) == ["tb9"]
    assert room.wire.rests("tb9")


def test_a_newcomer_whose_request_was_refused_is_turned_away_once_and_another_takes_it_in():
    room = Room(document(3))
    content = with_newcomer(room)
    first = Terminal(room.sim, Action.APPLY, file=as_team(content).revision)
    room.sim.run(2)
    assert room.ask("DROP", names=("tb2",)).result is Result.DONE
    second = Terminal(room.sim, Action.APPLY, file=as_team(content).revision)
    assert (first.wait().result, second.wait().result) == (Result.REFUSED, Result.DONE)
    assert (len(room.followers), room.number < 10) == (3, True)


def test_by_default_a_team_holds_for_a_lost_robot_until_it_is_dropped_and_its_graph_mended():
    content = turtlebots() | {
        "robots": near_slots(tb2={"hears": {"tb1": 1}}, tb3={"hears": {"tb0": 1}})
    }
    room = Room(content)
    room.sim.run(8)
    room.kill("tb1")
    room.sim.run(10)
    assert (room.number, room.reason("tb2")) == (0, "waiting for tb1")
    assert room.ask("DROP", names=("tb1",)).result is Result.DONE
    assert room.sim.watcher.team.links["tb2"] == {"tb0": 1}
    room.floor.twist = Twist(0.05)
    room.sim.run(10)
    assert room.forms(np.array([-1.2, -0.6 - 0.6j]))


@pytest.mark.parametrize("driver", [False, True])
def test_a_column_goes_on_round_a_robot_that_was_lost_where_it_stood(driver):
    room = losing()
    room.ask("FORMATION", shape="column")
    assert room.forms(COLUMN[:3])
    room.sim.run(3)
    first = max(room.followers, key=lambda name: room.floor.point(name).real)
    room.kill(first, driver=driver)
    room.sim.run(4.5)
    assert room.number == 1
    assert room.sim.run(5, lambda: room.number == 2)
    room.floor.twist = Twist(0.07)
    room.sim.run(35)
    assert room.forms(COLUMN[1:3], 10)
    assert room.floor.closest > 0.27
    assert outside(room) == {first: "it was silent for 5 s"}


def test_a_robot_that_vanishes_while_it_moves_holds_the_team_until_it_is_dropped():
    room = losing()
    room.floor.twist = Twist(0.07)
    room.sim.run(3)
    room.kill("tb3", driver=True)
    room.floor.twist = ZERO
    room.sim.run(1)
    room.sim.bases["tb3"].on_cmd_vel(ZERO, room.sim.now)
    room.sim.run(15)
    assert room.number == 0
    assert all("run `ddc drop tb3`" in room.reason(name) for name in ("tb1", "tb2"))
    assert room.ask("DROP", names=("tb3",)).result is Result.DONE
    assert room.forms(WEDGE[:2])


@pytest.mark.parametrize("seconds", [3.0, 3.2, 3.4, 3.6])
def test_a_newcomer_that_vanishes_while_it_excites_may_still_be_driving_so_the_team_holds(seconds):
    room = Room(document(2))
    Terminal(room.sim, Action.APPLY, file=as_team(with_newcomer(room)).revision)
    room.sim.run(seconds)
    room.kill("tb9", driver=True)
    room.sim.run(8)
    assert "run `ddc drop tb9`" in room.reason("tb1")
    assert room.ask("DROP", names=("tb9",)).result is Result.DONE
    assert room.sim.run(3, lambda: all_follow(room.sim))


@pytest.mark.parametrize(("dead", "restarted"), [(["tb0"], ["tb1"]), ([], ["tb0", "tb1"])])
def test_a_node_that_restarts_on_the_old_file_does_not_excite_blind_to_a_newcomer(dead, restarted):
    room = Room(document(3))
    assert room.apply(with_newcomer(room, saved=True)).result is Result.DONE
    for name in dead:
        room.kill(name)
    for name in restarted:
        room.sim.start_robot(name)
    restarted_at = room.sim.now
    room.sim.run(5, lambda: "tb9" in room.sim.robots["tb1"].hearing.positions)
    assert (room.wire.last_moved("tb1") or 0) < restarted_at + 0.01
    for name in dead:
        room.sim.start_robot(name)
    assert room.forms(WEDGE, 90)


def test_the_others_keep_their_slots_though_the_robots_stood_in_another_order_than_the_file_says():
    place = {"tb0": "tb0", "tb1": "tb3", "tb2": "tb1", "tb3": "tb2"}
    content = document(on_loss="continue", driver={"odom_frame": "team"})
    room = Room(content, plant=lambda team, name, now: Unicycle(team, place[name], now))
    assert room.forms(WEDGE)
    before = [room.floor.point(name) for name in ("tb2", "tb3")]
    room.kill("tb1")
    room.sim.run(20)
    assert room.followers == ["tb2", "tb3"]
    assert [room.floor.point(name) for name in room.followers] == pytest.approx(before, abs=0.04)


def test_a_scripted_removal_takes_the_base_off_the_floor_which_gazebo_cannot_do():
    content = document(events=[{"at": 1, "drop": "tb1", "removed": True}])
    room = Room(content)
    assert room.sim.run(10, lambda: room.followers == ["tb2", "tb3"])
    room.sim.run(1)
    assert "odom" in room.sim.robots["tb1"].status().reason
    with pytest.raises(TeamFileError, match="without `removed`"):
        as_team(content).in_gazebo()


def test_a_base_that_stops_itself_is_dropped_though_it_moved_and_is_avoided_where_it_came_to_rest():
    room = Room(document(3, on_loss="continue", driver={"stops_itself": True}))
    room.ask("FORMATION", shape="column")
    assert room.forms(COLUMN[:2])
    room.floor.twist = Twist(0.15)
    room.sim.run(4)
    first = max(room.followers, key=lambda name: room.floor.point(name).real)
    room.kill(first, driver=True)
    room.sim.run(1)
    room.sim.bases[first].on_cmd_vel(ZERO, room.sim.now)
    room.sim.run(10)
    room.floor.twist = ZERO
    assert room.forms(COLUMN[1:2])
    assert room.floor.closest > 0.27


def test_a_lost_robot_that_is_restarted_excites_and_joins_again():
    room = losing()
    room.kill("tb1")
    assert room.sim.run(10, lambda: "tb1" in outside(room))
    room.sim.start_robot("tb1")
    assert room.sim.run(45, lambda: not outside(room))
    assert room.forms(WEDGE)


def test_a_robot_that_is_cut_off_holds_and_joins_again_with_the_data_it_has():
    room = losing()
    room.wire.cut = lambda sender, to, _: (sender == "tb3") != (to == "tb3")
    cut_at = room.sim.now
    assert room.sim.run(10, lambda: room.number == 1)
    room.floor.twist = Twist(0.05)
    room.sim.run(10)
    assert room.wire.last_moved("tb3") < cut_at + 1.2 < room.wire.last_moved("tb1")
    room.wire.cut = lambda *_: False
    assert room.sim.run(5, lambda: not outside(room))
    assert room.forms(WEDGE)


def test_a_leader_that_is_cut_off_drops_nobody_and_its_team_holds():
    room = losing()
    room.wire.cut = lambda sender, to, _: (sender == "tb0") != (to == "tb0")
    room.sim.run(20)
    assert all(room.wire.last_moved(name) < room.sim.now - 18 for name in room.followers)
    room.wire.cut = lambda *_: False
    room.sim.run(8)
    assert (room.number, all_follow(room.sim)) == (0, True)


def test_a_robot_that_fails_is_dropped_and_does_not_take_its_group_with_it():
    room = losing()
    room.floor.twist = Twist(0.1)
    room.sim.bases["tb3"].on_cmd_vel = lambda twist, now: None
    assert room.sim.run(20, lambda: outside(room))
    assert "does not go where it is told" in outside(room)["tb3"]
    assert room.forms(WEDGE[:2])
    assert room.sim.robots["tb3"].released


def test_a_team_starts_without_a_robot_whose_data_give_no_gain():
    content = document(on_loss="continue")
    content["robots"]["tb3"]["plant"] = {"delay": 1.5, "lag": 1}
    outcome = play(RealtimeSimulation(as_team(content)), to_consensus=True)
    assert (outcome.succeeded, list(outcome.outside)) == (True, ["tb3"])


def test_a_dropped_robot_stays_out_and_in_the_way_until_it_is_removed_or_applied():
    room = losing()
    assert room.ask("DROP", names=("tb1",)).result is Result.DONE
    room.sim.run(10)
    assert (room.wire.rests("tb1"), "it was dropped" in room.reason("tb1")) == (True, True)
    assert "tb1" in room.sim.robots["tb2"].hearing.positions
    assert room.ask("REMOVE", names=("tb1",)).result is Result.DONE
    assert "tb1" not in room.sim.robots["tb2"].hearing.positions
    assert room.apply(room.content).result is Result.DONE
    assert room.forms(WEDGE)
    assert len(room.followers) == 3


def test_a_robot_outside_ends_when_the_run_does():
    room = Room(document(), steps=60)
    room.ask("DROP", names=("tb1",))
    assert room.sim.run(20, lambda: all(robot.released for robot in room.sim.robots.values()))
    assert room.wire.rests("tb1")
