"""Changes that somebody asks for, judged on the simulated bases' true poses."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import changes
from benchmarks.changes import Terminal, all_follow
from benchmarks.starts import as_team, turtlebots
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.revisions.messages import Action, Ballot, Bulletin, Result
from ddc_consensus.simulation.realtime import RealtimeSimulation
from ddc_consensus.vehicles.planar.kinematics import Twist
from support.bases import near_slots
from support.changing import COLUMN, WEDGE, Room, document, samples_for, with_robot


def gain_of(room, name):
    return room.sim.robots[name].status().gain


def chain(weight):
    """Links whose eigenvalues lie far apart, and the further the weaker the leader's."""
    content = document()
    links = {"tb1": {"tb0": weight, "tb2": 5}, "tb2": {"tb1": 5, "tb3": 5}, "tb3": {"tb2": 5}}
    for name, hears in links.items():
        content["robots"][name]["hears"] = hears
    return content


@pytest.mark.parametrize("protocol", ["average", "anchored", "leader"])
def test_a_team_changes_its_shape_and_keeps_its_gain(protocol):
    room = Room(document(protocol=protocol, identical_robots=protocol == "leader"))
    assert room.forms(WEDGE)
    gain = gain_of(room, "tb1")
    answer = room.ask("FORMATION", shape="column")
    assert (answer.result, answer.reason) == (
        Result.DONE,
        "The team runs revision 1: column at 0.7 m, fixed.",
    )
    assert room.forms(COLUMN[:3])
    assert gain_of(room, "tb1") == pytest.approx(gain, abs=1e-6)
    assert room.floor.closest > 0.3


def test_a_team_of_the_first_release_takes_a_shape_and_then_its_own_file_again():
    content = turtlebots() | {"robots": near_slots()}
    room = Room(content)
    assert room.ask("FORMATION", shape="column", spacing=0.7).result is Result.DONE
    assert room.forms(COLUMN[:3])
    assert room.apply(content).result is Result.DONE
    assert room.forms(np.array([-0.6 + 0.6j, -1.2, -0.6 - 0.6j]))


def test_a_shape_of_the_files_own_is_found_by_its_name():
    content = document(3)
    content["formation"]["shapes"] = {"tee": [[-0.6, 0], [-1.2, 0.6], [-1.2, -0.6]]}
    room = Room(content)
    assert room.ask("FORMATION", shape="tee").result is Result.DONE
    assert room.forms(np.array([-0.6, -1.2 + 0.6j]))


def test_a_gain_that_fails_on_the_new_graph_is_designed_and_agreed_again():
    content = document()
    for name in "tb1", "tb2", "tb3":
        content["robots"][name]["hears"] = {"tb0": 0.1}  # So the gain is some ten times as large.
    room = Room(content)
    strong = gain_of(room, "tb1")
    assert room.apply(document()).result is Result.DONE
    assert room.number == 2
    assert np.linalg.norm(gain_of(room, "tb1")) < np.linalg.norm(strong) / 3
    assert gain_of(room, "tb1") == pytest.approx(gain_of(room, "tb3"), abs=1e-6)
    assert room.forms(WEDGE)


def test_a_graph_that_cannot_be_certified_is_refused_and_the_team_goes_on():
    room = Room(document())
    room.floor.twist = Twist(0.05)
    answer = room.apply(chain(0.002))
    assert answer.result is Result.REFUSED
    assert answer.reason.startswith("tb")
    assert room.number == 0
    assert room.forms(WEDGE)
    assert room.sim.watcher.outcome().refused_changes == (answer.reason,)


def edited(place, value):
    content = section = document()
    for key in place[:-1]:
        section = section.setdefault(key, {})
    section[place[-1]] = value
    return content


def test_each_bad_request_is_refused_with_its_reason_and_nobody_even_holds():
    room = Room(document())
    file = as_team(chain(1)).revision
    cut = replace(file.members[1], hears=("tb2",), weights=np.array([5.0]))
    stranger = replace(file.members[1], hears=("tb0", "tb7"))
    phases = set()
    room.sim.every(0.05, lambda: phases.add(room.sim.robots["tb1"].status().phase))
    requests = [
        ("FORMATION", {"shape": "colum"}, "Did you mean `column`"),
        ("FORMATION", {"shape": "line", "spacing": 0.2}, "0.2 m apart, closer than `min_distance`"),
        ("FORMATION", {"shape": "line", "spacing": float("nan")}, "out of range"),
        ("DROP", {"names": ("tb7",)}, "no robot `tb7`"),
        ("DROP", {"names": ("tb0",)}, "leads the team"),
        ("REMOVE", {"names": ("tb1", "tb2", "tb3")}, "no follower"),
        ("APPLY", {}, "`leader` differs"),
    ]
    for member, words in (cut, "could not reach tb1, tb2, tb3"), (stranger, "would hear tb7"):
        members = (file.members[0], member, *file.members[2:])
        requests.append(("APPLY", {"file": replace(file, members=members)}, words))
    for place, value, words in [
        (("robots", "tb2", "driver", "max_speed"), 0.3, "`driver.max_speed` differs from what tb2"),
        (("robots", "tb1", "driver", "cmd_vel"), "go", "`driver.cmd_vel` differs from what tb1"),
        (("robots", "tb3", "origin"), [3, 3, 0], "`origin` differs from what tb3"),
        (("robots", "tb3", "driver", "zero_stamp"), True, "`driver.zero_stamp`"),
        (("safety", "stopping_time"), 1, "`safety.stopping_time` differs"),
        (("min_distance",), 0.2, "`min_distance` differs"),
    ]:
        requests.append(("APPLY", {"file": as_team(edited(place, value)).revision}, words))
    for action, fields, words in requests:
        answer = room.ask(action, **fields)
        assert (answer.result, words in answer.reason) == (Result.INVALID, True), answer
    answer = room.apply(with_robot(document(), "tb9", origin=[3, 3, 0]))
    assert (answer.result, "tb9 does not answer" in answer.reason) == (Result.REFUSED, True)
    assert (room.number, phases) == (0, {Phase.FOLLOWING})


def test_requests_sent_at_once_are_taken_in_turn_and_a_repeat_changes_nothing():
    room = Room(document())
    terminals = [Terminal(room.sim, Action.FORMATION, shape=shape) for shape in ("line", "column")]
    assert [each.wait().result for each in terminals] == [Result.DONE] * 2
    room.sim.start_robot("tb0")
    room.sim.run(3)
    room.sim.publish("", terminals[0].request)
    assert room.forms(COLUMN[:3])
    assert room.number == 2


def test_a_robot_that_has_agreed_holds_until_it_hears_the_outcome():
    room = Room(document())
    room.floor.twist = Twist(0.03)
    room.wire.cut = lambda _, to, sent: (
        to == "tb2" and isinstance(sent, Bulletin) and sent.number > 0
    )
    terminal = Terminal(room.sim, Action.FORMATION, shape="column")
    room.sim.run(4)
    assert (terminal.answer.result, terminal.answer.reason) == (
        Result.BLOCKED,
        "tb2 has yet to confirm",
    )
    assert "agreed to revision 1, and waits for the outcome" in room.reason("tb2")
    assert all(room.wire.rests(name) for name in room.followers)
    room.wire.cut = lambda *_: False
    assert terminal.wait().result is Result.DONE
    assert room.forms(COLUMN[:3])


def test_a_robot_that_falls_silent_in_a_vote_leaves_the_team_as_it_was():
    room = Room(document())
    room.wire.cut = lambda sender, _, sent: sender == "tb2" and isinstance(sent, Ballot)
    answer = room.ask("FORMATION", shape="column")
    assert (answer.result, "tb2" in answer.reason, room.number) == (Result.REFUSED, True, 0)
    assert room.forms(WEDGE)


def test_a_late_repeat_does_not_make_a_restarted_leader_carry_out_what_it_has_refused():
    room = Room(document())
    room.wire.cut = lambda sender, to, sent: sender == "tb1" and isinstance(sent, Ballot)
    terminal = Terminal(room.sim, Action.FORMATION, shape="line")
    repeat = replace(terminal.request, incarnation=room.sim.bulletin.incarnation)
    assert terminal.wait().result is Result.REFUSED
    room.wire.cut = lambda *_: False
    room.sim.start_robot("tb0")
    room.sim.publish("", repeat)
    room.sim.run(10)
    assert (room.number, all_follow(room.sim)) == (0, True)


def test_a_team_that_waits_for_its_start_takes_a_shape_and_drops_a_robot_that_never_came():
    sim = RealtimeSimulation(as_team(document(autostart=False)))
    del sim.robots["tb3"], sim.drivers["tb3"]
    assert "--removed" in Terminal(sim, Action.DROP, names=("tb3",)).wait().reason
    assert Terminal(sim, Action.REMOVE, names=("tb3",)).wait().result is Result.DONE
    assert Terminal(sim, Action.FORMATION, shape="line").wait().result is Result.DONE
    for driver in sim.drivers.values():
        driver.start(sim.now)
    assert sim.run(70, lambda: sim.watcher.converged)
    assert sorted(round(sim.pose(name).y, 1) for name in ("tb1", "tb2")) == pytest.approx(
        [-0.7, 0.7], abs=0.2
    )


@pytest.mark.parametrize("name", ["tb0", "tb2"])
def test_a_node_that_restarts_on_either_file_gets_the_revision_from_its_peers(name):
    room = Room(document())
    column = document() | {"formation": {"shape": "column"}}
    assert room.apply(column).result is Result.DONE
    assert room.ask("FORMATION", shape="line").result is Result.DONE
    for content in room.content, column:
        room.sim.configs[name] = Room(content, follows=False).sim.configs[name]
        room.sim.start_robot(name, samples_for([name])[name])
        room.sim.run(2)
        assert room.forms(np.array([0.7j, -0.7j, 1.4j]))
        assert room.number == 2


def test_a_leader_that_restarts_on_an_edited_file_does_not_impose_it():
    room = Room(document())
    edited = document() | {"formation": {"shape": "column"}}
    room.sim.configs["tb0"] = Room(edited, follows=False).sim.configs["tb0"]
    room.sim.start_robot("tb0")
    room.sim.run(3)
    assert room.forms(WEDGE)


def test_a_slot_that_others_enclose_is_reached():
    places = [complex(-x, y) * 0.62 for x in (0, 1, 2) for y in (0, 1, -1)]
    content = changes.document_of([[place.real, place.imag, 0] for place in places])
    for robot, place in zip(content["robots"].values(), places, strict=True):
        robot["offset"] = [place.real, place.imag]
    inside = copy.deepcopy(content)
    content["robots"]["tb3"] = {"origin": [-2.2, 0, 0], "offset": [-2.2, 0]}
    inside["robots"]["tb3"]["origin"] = [-2.2, 0, 0]
    room = Room(content)
    assert room.apply(inside).result is Result.DONE
    assert room.sim.run(
        60,
        lambda: (
            room.floor.error(np.array(places[1:]), room.followers, turns=False, dealt=True) < 0.03
        ),
    )
    assert all_follow(room.sim)
    assert room.floor.closest > 0.27


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1003, 1007, 1013])
def test_seeded_changes_of_shape_end_in_formation(seed):
    trial = changes.change(seed)
    assert (trial.formed, trial.closest > 0.27) == (True, True), trial


@pytest.mark.slow
@pytest.mark.parametrize("robots", [2, 9])
def test_the_made_graph_is_certified(robots):
    assert changes.certify(robots) == ""
