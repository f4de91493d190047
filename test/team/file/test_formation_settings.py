"""What a team file may say of shapes, losses and events."""

import math

import pytest

from benchmarks.starts import as_team
from ddc_consensus import TeamFileError, simulate
from ddc_consensus.team import warnings
from support.changing import document, with_robot
from support.teams import example, make_team


def test_a_list_of_robots_and_a_shape_is_a_team_whose_slots_are_the_nearest():
    content = document(3)
    content["robots"]["tb1"]["origin"], content["robots"]["tb2"]["origin"] = [-1, -2, 0], [-1, 2, 0]
    team = as_team(content)
    assert [round(team.robots[name].offset[1], 2) for name in team.followers] == [-0.35, 0.35]
    assert team.links["tb1"] == {"tb0": 4, "tb2": 1}


def test_slots_of_a_turning_shape_are_dealt_as_the_leader_faces():
    content = document(3, frame="turning")
    content["robots"]["tb0"]["origin"] = [-2, 0, math.pi]
    assert as_team(content).robots["tb1"].offset[1] < 0


def test_linear_plants_take_a_shape_too(tmp_path):
    content = example("five_followers") | {"formation": {"shape": "Column", "spacing": 2}}
    team = make_team(tmp_path, content)
    outcome = simulate(team)
    leader = outcome.robots[team.leader].state[:2]
    behind = sorted((leader - outcome.robots[name].state[:2])[0] for name in team.followers)
    assert behind == pytest.approx([2, 4, 6, 8, 10], abs=0.01)
    assert "`offset` is ignored" in " ".join(warnings(team))


def test_what_no_revision_can_change_alone_makes_the_teams_fingerprint():
    def of(content):
        return as_team(content).revision.team

    base = document()
    assert of(with_robot(base, "tb9", origin=[3, 3, 0])) == of(base)
    assert of(base | {"formation": {"shape": "line", "frame": "trail"}}) == of(base)
    assert of(base | {"min_distance": 0.25}) != of(base) != of(base | {"period": 0.05})


def test_a_revision_holds_no_topic_or_path():
    content = document(driver={"odom": "secret_odom"})
    assert "secret" not in repr(as_team(content).revision)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"formation": {"shape": "wedgie"}}, "Did you mean `wedge`"),
        (
            {"formation": {"shape": "line", "spacing": 0.2}},
            "formation.spacing` puts two robots 0.2 m",
        ),
        ({"formation": {"shape": "a", "shapes": {"a": [[1, 1]]}}}, "has 1 slot, and the team 3"),
        ({"formation": {"shapes": {"a": [[1, 1, 1]]}}}, "needs 2 numbers a slot"),
        ({"formation": {"shapes": {"line": [[1, 1]]}}}, "built-in shape"),
        ({"formation": {"shapes": {"a b": [[1, 1]]}}}, "ASCII letters"),
        (
            {"formation": {"shape": "a", "shapes": {"a": [[0, 0.1], [1, 1], [2, 2]]}}},
            "leader and slot 1 just 0.1 m apart",
        ),
        ({"formation": {"frame": "turn"}}, "Did you mean `turning`"),
        ({"formation": "wedge"}, "formation: {shape: wedge}"),
        ({"on_loss": "continue", "min_distance": None}, "Add `min_distance`"),
        ({"on_loss": "continue", "safety": {"loss_timeout": 1}}, "twice `neighbour_timeout`"),
        ({"events": {"at": 1}}, "Begin each with a dash"),
        ({"events": [{"at": 1}]}, "needs just one of"),
        ({"events": [{"at": 1, "join": "tb1", "lose": "tb2"}]}, "needs just one of"),
        ({"events": [{"join": "tb1"}]}, "lacks `at`"),
        ({"events": [{"at": 1, "lose": "tb0"}]}, "names the leader"),
        ({"events": [{"at": 1, "drop": "tb7"}]}, "not a robot of the team"),
        ({"events": [{"at": 1, "lose": "tb1", "removed": True}]}, "belongs with `drop`"),
        ({"events": [{"at": 1, "formation": {"shape": "colum"}}]}, "Did you mean `column`"),
        ({"events": [{"at": 1, "join": f"tb{n}"} for n in (1, 2, 3)]}, "Let one begin"),
        ({"events": [{"at": 1, "drop": f"tb{n}"} for n in (1, 2, 3)]}, "Let one stay"),
        ({"events": [{"at": 1, "formation": {}}]}, "changes nothing"),
        ({"events": [{"at": 1, "formation": {"spacing": 0.01}}]}, "closer than `min_distance`"),
        (
            {"events": [{"at": 2, "join": "tb1"}, {"at": 1, "drop": "tb1", "removed": True}]},
            "after it was `removed`",
        ),
        ({"formation": {"shape": ""}}, "formation.shape"),
    ],
)
def test_a_mistake_is_named_with_its_line(changes, words):
    with pytest.raises(TeamFileError, match=r"line \d+") as refusal:
        as_team(document() | changes)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    "changes",
    [
        {"formation": {"frame": "turning"}},
        {"on_loss": "continue"},
        {"events": [{"at": 1, "drop": "f1"}]},
    ],
)
def test_a_team_without_drivers_is_told_that_it_cannot_change(tmp_path, changes):
    with pytest.raises(TeamFileError, match="`driver`"):
        make_team(tmp_path, example("five_followers") | changes)
