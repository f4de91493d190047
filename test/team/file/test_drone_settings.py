"""What a team file may say of drones."""

import re

import pytest

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team import parse_team
from support.team_files import edited, shipped

D1, D2 = "d1: {origin: [-3, 3, 0]", "d2: {origin: [-3, -3, 0]"
NO_SHAPE = ("formation: {shape: wedge, spacing: 2.5}\n", "")
SLOTS = [
    NO_SHAPE,
    (D2, f"{D2}, offset: [-2, -2, 0]"),
    ("[-6, 0, 0]", "[-6, 0, 0], offset: [-4, 0, 0]"),
]

# (edits, text on the line that is named, words of the message)
REFUSALS = [
    ([*SLOTS, (D1, f"{D1}, offset: [0, 0.2, 2]")], "d1", "0.2 m apart sideways"),
    ([*SLOTS, (D1, f"{D1}, offset: [-2, 2, -1.5]")], "d1", "height of 0.5 m, below its"),
    ([*SLOTS, (D1, f"{D1}, offset: [-2, 2]")], "d1", "3, one for each of `positions`"),
    (
        [("shape: wedge", "shape: up, shapes: {up: [[0, 0, 1], [0, 0, 2], [0, 0, 3]]}")],
        "up",
        "wash",
    ),
    ([(D1, f"{D1}, driver: {{type: diff_drive}}")], "d1", "`d0` is a drone and `d1` is a ground"),
    ([(D1, f"{D1}, plant: {{height: 0.8}}")], "d1", "Raise its `plant.height`"),
    ([(D1, f"{D1}, plant: {{type: unicycle}}")], "d1", "Use `type: multirotor`"),
    (
        [("[-3, 3, 0]", "[0.3, 0, 1]")],
        "d1",
        "The origins of `d0` and `d1` are 0.3 m apart sideways",
    ),
    ([(" autopilot: px4,", "")], "driver", "lacks `autopilot`. Add one of `px4`"),
    ([("type: multirotor, auto", "type: holonomic, auto")], "driver", "is for `type: multirotor`"),
    ([("min_distance: 1.0", "")], "format", "lacks `min_distance`"),
    ([("period: 0.1", "period: 0.28")], "period", "Use 0.25 or less"),
    ([("0.08]]", "0.08, 1]]")], "drive", "row 2 has 5"),
    ([("-6, 0], max: [10, 12, 6]", "-6], max: [10, 12]")], "arena", "needs 3 numbers"),
    ([("12, 6]", "12, 2.2]")], "d0", "outside the `arena`"),
    ([("seed: 1", "world: {boxes: [[9, 9, 1, 1]]}")], "world", "Use an `arena`"),
    ([("px4,", "px4, scan: scan,")], "driver", "is for bases on a floor"),
]


@pytest.mark.parametrize(("edits", "line", "words"), REFUSALS, ids=[case[2] for case in REFUSALS])
def test_a_mistake_is_named_with_its_line(edits, line, words):
    text = edited("drones", *edits)
    with pytest.raises(TeamFileError, match=re.escape(words)) as error:
        parse_team(text, "team.yaml")
    assert (
        line in text.splitlines()[int(re.match(r"team.yaml, line (\d+)", str(error.value))[1]) - 1]
    )


def test_an_autopilot_presets_only_what_the_file_leaves_unset():
    own = "driver: {autopilot: ardupilot, odom: pose}, learning: {samples: 700}"
    team = shipped("drones", (D1, f"{D1}, {own}"), ("seed: 1", "safety: {max_stray: 2}"))
    d1, d2 = team.robots["d1"], team.robots["d2"]
    assert (d1.driver.odom, d1.driver.stream, d1.learning.samples) == ("pose", "airborne", 700)
    assert (d2.driver.odom, d2.driver.stream) == ("mavros/local_position/odom", "always")
    assert d1.driver.cmd_vel == "mavros/setpoint_velocity/cmd_vel"
    assert (team.safety.max_stray, team.safety.clearance, team.states) == (2, 0.3, 6)


def test_real_drones_may_stand_on_the_floor_of_the_arena():
    team = shipped("drones", ("  plant: {", "  # plant: {"))
    assert (team.simulated, team.autostart) == (False, False)
