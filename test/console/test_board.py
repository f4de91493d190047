"""The console never shows more than it knows."""

import dataclasses
import json

import numpy as np
import pytest

from ddc_consensus.consensus.messages import Phase, Status
from ddc_consensus.console.board import Board
from ddc_consensus.monitoring.scene import Scene

SCENE = Scene(
    leader="lead",
    names=("lead", "a", "b"),
    followers=("a", "b"),
    points=np.array([0, 0, 0, -1, 1.3, 0.4, -1, -1, 0.0]),
    slots=np.array([np.nan] * 3 + [-1, 1, 0, -1, -1, 0]),
    reaches=np.zeros(3),
    radii=np.zeros(3),
    links=(1, 0, 2, 0),
    in_metres=True,
    flies=False,
    period=0.1,
    tolerance=0.05,
    certified=True,
    by_margin=False,
    converged=True,
)
FOLLOWING = Status("", Phase.FOLLOWING, certified=True, rate=0.5**0.05, mixed_team=True)


def picture(scene=SCENE, **changes):
    board = Board()
    for name in SCENE.names:
        status = changes.get(name, FOLLOWING)
        board.statuses.put(name, status or FOLLOWING, 10.0 if status else 0.0)
    if scene:
        board.on_scene(scene, 10.0)
    return json.loads(json.dumps(board.picture(set(), 10.1), allow_nan=False))


def test_it_gives_the_largest_distance_and_the_rate_as_a_time():
    shown = picture()
    assert shown["floor"]["error"] == pytest.approx(0.5)
    assert shown["floor"]["links"] == [["a", "lead"], ["b", "lead"]]
    assert shown["certificate"]["verdict"] == "Certified, by a proof"
    assert "halves every 2 s" in shown["certificate"]["lines"][0]


def test_a_margin_is_not_called_a_proof():
    verdict = picture(dataclasses.replace(SCENE, by_margin=True))["certificate"]["verdict"]
    assert verdict.endswith("not a proof")


def test_the_robots_own_word_on_a_margin_or_a_doubt_is_shown_whatever_the_monitor_thinks():
    words = "This rests on a statistical margin.", "The record is too short."
    shown = picture(a=dataclasses.replace(FOLLOWING, assumptions=words))["certificate"]
    assert shown["verdict"].endswith("not a proof")
    assert shown["lines"][-1] == words[1]


@pytest.mark.parametrize(
    "changes",
    [{"certified": False}, {"rate": 1.0}, {"rate": float("nan")}, {"phase": Phase.FAILED}],
)
def test_one_follower_without_a_certificate_leaves_the_team_without(changes):
    assert not picture(b=dataclasses.replace(FOLLOWING, **changes))["certificate"]["certified"]


def test_a_silent_follower_is_missing_whatever_the_monitor_last_saw():
    shown = picture(b=None)
    assert [robot["phase"] for robot in shown["robots"]] == ["leading", "following", "missing"]
    assert (shown["floor"]["error"], shown["floor"]["converged"]) == (None, False)
    assert not shown["certificate"]["certified"]


@pytest.mark.parametrize("changes", [None, {"links": (0, 9)}, {"radii": np.zeros(2)}])
def test_without_a_sound_scene_robots_are_placed_by_their_states(changes):
    placed = dataclasses.replace(FOLLOWING, state=np.array([1.0, 2, 0, 0]))
    absurd = dataclasses.replace(FOLLOWING, state=np.array([np.inf, np.nan]))
    shown = picture(changes and dataclasses.replace(SCENE, **changes), a=placed, b=absurd)
    assert [robot["point"] for robot in shown["robots"]] == [[1, 2, 0], None, None]
    assert (shown["floor"], shown["certificate"]["certified"]) == (None, False)


def test_a_stop_that_was_not_answered_is_said_first():
    board = Board()
    board.note_switch(False, {"a", "b"}, {"a": ""}, set())
    assert board.switched[0] == "No answer from b. They may still be moving."
    board.note_switch(False, set(), {}, set())
    assert board.switched == ["No robot was found. They may still be moving."]
