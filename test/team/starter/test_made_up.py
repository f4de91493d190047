"""The simulated teams that `ddc init --robot` writes."""

import itertools
import math
import re

import pytest
import yaml

from ddc_consensus.simulation.gazebo.world import require_placeable
from ddc_consensus.team import parse_team, warnings
from ddc_consensus.team.shapes import SHAPES
from ddc_consensus.team.starter.draft import MAX_FOLLOWERS, made_up
from ddc_consensus.team.starter.kinds import ANY_BASE, KINDS
from support.starters import trial

EVERY_KIND = KINDS | {"any base": ANY_BASE}
TEAMS = {1: (1, "column"), 2: (3, "wedge"), 3: (5, "circle"), 4: (8, "grid"), 5: (10, "line")}
"""For each seed, the followers and their shape."""


def uncommented(text):
    """The file with every suggestion taken up."""
    text, count = re.subn(r"# (safety|shapes|drive):", r"\1:", text)
    assert count == 3
    return re.sub(r"(?m)^  shape: \w+", "  shape: mine", text)


@pytest.mark.parametrize("kind", KINDS)
def test_a_team_of_any_size_is_valid_fits_gazebo_and_has_room_to_learn(kind):
    for followers, shape in zip(range(1, MAX_FOLLOWERS + 1), itertools.cycle(SHAPES)):
        team = parse_team(made_up(KINDS[kind], followers).text(shape))
        assert (len(team.followers), team.formation.shape) == (followers, shape)
        assert team.simulated
        assert list(warnings(team)) == []
        require_placeable(team.in_gazebo())
        for one, other in itertools.combinations(team.robots.values(), 2):
            room = team.min_distance + one.learning.radius + other.learning.radius
            assert math.dist(one.origin[:2], other.origin[:2]) >= room


@pytest.mark.parametrize("kind", KINDS)
def test_what_the_comments_suggest_is_valid(kind):
    for followers in 1, MAX_FOLLOWERS:
        text = uncommented(made_up(KINDS[kind], followers).text("wedge"))
        team = parse_team(text)
        assert (team.formation.shape, team.safety.stop_topic) == ("mine", "/stop")
        assert len(team.robots[team.leader].drive) == 3
        assert list(yaml.safe_load(text)["robots"]) == list(team.robots)


def assert_forms_up(team):
    result = trial(team)
    assert result.outcome.succeeded, result.outcome.reason
    assert result.outcome.mixed_team
    assert result.error < team.tolerance
    assert result.closest >= team.min_distance


@pytest.mark.sweep(kind=["turtlebot3"], seed=[1])
@pytest.mark.parametrize("kind", EVERY_KIND)
@pytest.mark.parametrize("seed", TEAMS)
def test_each_kind_is_certified_and_forms_up_with_no_tuning(kind, seed):
    followers, shape = TEAMS[seed]
    assert_forms_up(parse_team(made_up(EVERY_KIND[kind], followers).text(shape)).with_seed(seed))


@pytest.mark.acceptance
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_follows_the_suggested_drive_in_the_suggested_shape(kind):
    assert_forms_up(parse_team(uncommented(made_up(KINDS[kind], 3).text("wedge"))))
