"""`learning.history`, `driver.measure` and a plant's `C`, as a team file gives them."""

import pytest

from ddc_consensus.errors import TeamFileError
from support.team_files import shipped

MEASURE = "    type: diff_drive\n", "    type: diff_drive\n    measure: position\n"
C = "C: [[1, 0, 0, 0], [0, 1, 0, 0]]"
HISTORY = "    history: 6 ", "    # "


def test_positions_alone_bring_a_history_and_keep_the_costs_of_the_positions():
    team = shipped("turtlebots", MEASURE, HISTORY)
    assert (team.states, team.memory.history, team.width) == (2, 6, 26)
    assert team.robots["tb1"].learning.state_cost.tolist() == [1, 1]


def test_history_and_measure_are_in_the_fingerprint_only_where_they_change_the_team():
    plain = shipped("turtlebots", HISTORY).fingerprint
    assert shipped("turtlebots", ("history: 6", "history: 0")).fingerprint == plain
    others = [shipped("turtlebots", *edits).fingerprint for edits in ((), (MEASURE,))]
    assert len({plain, *others}) == 3


def test_a_plant_with_outputs_starts_from_its_whole_state_and_is_offset_in_what_it_measures():
    team = shipped("positions_only")
    assert (team.states, team.inputs) == (2, 2)
    assert team.robots["tail"].start.tolist() == [-4, -1, 0, 0.5]
    assert team.robots["tail"].offset.tolist() == [-2, 0]


@pytest.mark.parametrize(
    ("name", "edits", "words"),
    [
        ("turtlebots", [("noise: auto", "noise: none")], "Use `noise: auto`"),
        ("turtlebots", [("noise: auto", "noise: 0.5")], "Use `noise: auto`"),
        ("turtlebots", [("history: 6", "history: 21")], "from 0 to 20"),
        ("turtlebots", [("history: 6", "history: auto")], "a whole number from 0 to 20"),
        ("turtlebots", [("max_delay: 2", "max_delay: 50")], "limit is 128. Use at most 5."),
        ("turtlebots", [("samples: 300", "samples: 60")], "92, or use `learning.history: 3`"),
        ("turtlebots", [MEASURE, ("history: 6", "history: 0")], "only past positions show"),
        (
            "turtlebots",
            [("tb2: {", "tb2: {learning: {history: 3}, ")],
            "is 3 for `tb2`, and 6 for `tb0`, so their gains would have different widths",
        ),
        (
            "turtlebots",
            [("tb2: {", "tb2: {driver: {measure: position}, ")],
            "`driver.measure` is position for `tb2`, and state for `tb0`",
        ),
        ("turtlebots", [("tb2: {", "tb2: {initial_gain: [[1], [1]], ")], "must be 2 by 40"),
        ("positions_only", [(C, "C: [[1, 0], [0, 1]]")], "must have 4 columns"),
        ("positions_only", [(C, "C: [[1, 0, 0, 0], [2, 0, 0, 0]]")], "repeats the others"),
        ("positions_only", [("[0, 0, 0.3, 0.1]", "[0, 0]")], "2 states, but its plant has 4"),
        ("positions_only", [(C, "C: [[1, 0, 0, 0], [0, 0, 0, 1]]")], "cannot be held"),
        (
            "positions_only",
            [("[0, 0, 0, 1]]", "[0, 0, 0, 1.5]]"), (C, "C: [[1, 0, 0, 0], [0, 0, 1, 0]]")],
            "hides a mode that grows by 1.5",
        ),
    ],
)
def test_a_mistake_is_named_with_its_line_and_remedy(name, edits, words):
    with pytest.raises(TeamFileError, match=r"\.yaml, line \d+: ") as caught:
        shipped(name, *edits)
    assert words in str(caught.value)


@pytest.mark.parametrize("edit", [("samples: 300", "samples: 92"), ("history: 6", "history: 20")])
def test_what_the_messages_allow_is_accepted(edit):
    assert shipped("turtlebots", edit).memory.history
