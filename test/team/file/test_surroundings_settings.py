"""What a team file may say of walls, the arena, lasers and localisation."""

import math
import re

import numpy as np
import pytest

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team import parse_team
from ddc_consensus.team.settings import DRIVER_AXES, MAX_BOXES, MAX_CHANGING
from support.maps import pgm, write_map
from support.team_files import edited, shipped
from support.teams import example, make_team

ARENA = "{min: [-2.5, -2], max: [5.5, 2]}"
BOXES = "[[3, 1.6, 0.6, 0.4]]"
TB1 = "tb1: {origin: [-0.7, 0.4, 0]"
NO_MIN_DISTANCE = ("min_distance: 0.3\n", "")
NO_RADIUS = ("radius: 0.125, ", "")


def tb1_with(settings):
    return TB1, f"{TB1}, driver: {{{settings}}}"


def refusal(text):
    """The line that is named, and the message."""
    with pytest.raises(TeamFileError) as error:
        parse_team(text, "team.yaml")
    line = int(re.match(r"team.yaml, line (\d+): ", str(error.value))[1])
    return text.splitlines()[line - 1], str(error.value)


# (edits, text on the line that is named, words of the message)
REFUSALS = [
    ([("-0.4, 1.2, -2]", "-0.4, 1.2, -0.4]")], "walls", "no size in row 2. Give it two different"),
    ([(BOXES, "[[3, 1.6, 0, 0.4]]")], "boxes", "no size in row 1. Make both sides positive"),
    ([(BOXES, "[[3, 1.6, 1, -1]]")], "boxes", "no size in row 1"),
    ([(BOXES, "[3, 1.6, 0.6, 0.4]")], "boxes", "Each has brackets of its own"),
    ([(BOXES, "[[3, 1.6, 0.6]]")], "boxes", "not a list of 3"),
    ([(BOXES, "[{x: 3}]")], "boxes", "not a mapping"),
    ([(BOXES, "[[3, .nan, 1, 1]]")], "boxes", "finite"),
    ([("0.4, 1.2, 2]", "0.4, 1.2, 2, 0]")], "walls", "must be `[x, y, x, y]`, not a list of 5"),
    ([(BOXES, str([[3, 1, 1, 1]] * (MAX_BOXES + 1)))], "boxes", "over 10,000 entries. Use a `map`"),
    ([("  boxes:", "  box:")], "box", "Did you mean `boxes`?"),
    ([("  boxes:", "  map: gone.yaml\n  boxes:")], "gone", "gone.yaml does not exist"),
    ([(ARENA, "{min: [-2.5, -2]}")], "arena", "lacks `max`"),
    ([(ARENA, "{min: [-3, -2, 0], max: [5, 2]}")], "arena", "`arena.min` needs 2 numbers"),
    ([(ARENA, "{min: [-3, -2], max: [5]}")], "arena", "`arena.max` needs 2 numbers"),
    ([(ARENA, "{min: [5, -2], max: [-3, 2]}")], "arena", "runs from 5 to -3 along x"),
    ([(ARENA, "{min: [-3, 0], max: [5, 0.4]}")], "arena", "`max` more than 0.45 m above `min`"),
    ([("min: [-2.5", "min: [-1.5")], "tb3", "tb3 would start at (-1.4, 0.8), outside the `arena`"),
    ([(BOXES, "[[-0.7, 0.4, 0.1, 0.1]]")], "tb1", "tb1 would start at (-0.7, 0.4), inside a wall"),
    ([(BOXES, "[[0.2, 0, 0.2, 0.2]]")], "tb0", "more than 0.125 m from everything"),
    ([("0.125", "0.16")], "min_distance", "could touch. Raise it to more than 0.32."),
    ([NO_MIN_DISTANCE, NO_RADIUS], "scan", "Add `driver.radius` for tb0, tb1, tb2, tb3, tb4,"),
    ([NO_MIN_DISTANCE, tb1_with("radius: null")], "scan", "Add `driver.radius` for tb1,"),
    ([tb1_with("scan_timeout: 0.1")], "tb1", "`driver.scan_timeout` of tb1 is 0.1 s. Make it"),
    ([tb1_with("radius: 0")], "tb1", "`robots.tb1.driver.radius` must be a positive number"),
    ([tb1_with("scan: 2d scan")], "tb1", "must be a topic name"),
    ([tb1_with("localisation: amcl-pose")], "tb1", "must be a topic name"),
    ([tb1_with("scan_pose: [0.1, 0]")], "tb1", "must be `[x, y, yaw]`"),
    ([tb1_with("map_frame: ''")], "tb1", "must be a frame's name"),
    ([("odom_drift: 0.05", "odom_drift: 5")], "odom_drift", "from 0 to 0.5"),
    ([("noise: 0.03", "noise: -1")], "localisation_noise", "from 0 to 0.5"),
    (["safety: {clearance: 0}"], "safety", "`safety.clearance` must be a positive number"),
    (["safety: {max_behind: 0}"], "safety", "`safety.max_behind` must be a positive number"),
]


@pytest.mark.parametrize(("edits", "on_line", "words"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_a_mistake_is_named_with_its_line_and_remedy(edits, on_line, words):
    line, message = refusal(edited("doorway", *edits))
    assert words in message
    assert on_line in line


@pytest.mark.parametrize("entry", [f"arena: {ARENA}", f"world: {{boxes: {BOXES}}}"])
def test_linear_plants_have_no_surroundings(entry):
    line, message = refusal(edited("five_followers", entry))
    assert line == entry
    assert "is for robots with a `driver`" in message


@pytest.mark.parametrize(
    ("driver", "top", "key"),
    [
        ("scan: scan", "", "driver.scan"),
        ("localisation: pose", "", "driver.localisation"),
        ("", f"world: {{boxes: {BOXES}}}", "world"),
    ],
)
def test_a_vehicle_on_a_rail_has_no_floor(monkeypatch, driver, top, key):
    monkeypatch.setitem(DRIVER_AXES, "rail", 1)
    text = (
        f"period: 0.1\nleader: a\n{top}\ndefaults: {{driver: {{type: rail, {driver}}}}}\n"
        "robots: {a: {}, b: {origin: [-1, 0, 0], offset: [-1]}}"
    )
    assert f"{key}` is for bases on a floor" in refusal(text)[1]


def test_a_team_too_large_to_change_has_no_lasers(tmp_path):
    content = example("doorway") | {"arena": None, "world": None, "formation": None}
    content["robots"] = {"tb0": {}} | {
        f"f{n}": {"origin": [-n, 0, 0], "offset": [-n, 0], "hears": {"tb0": 1}}
        for n in range(1, MAX_CHANGING + 1)
    }
    with pytest.raises(TeamFileError, match=r"scan` is for teams of up to 200 robots"):
        make_team(tmp_path, content)


def test_a_default_scan_timeout_that_is_too_short_is_named(tmp_path):
    content = example("doorway") | {"period": 0.8, "safety": {"neighbour_timeout": 5}}
    content["defaults"]["driver"] |= {"command_timeout": 5, "odom_timeout": 5}
    with pytest.raises(TeamFileError, match=r"`driver.scan_timeout` of tb0 is 0.8 s"):
        make_team(tmp_path, content)


def test_the_min_distance_that_a_refusal_asks_for_is_accepted():
    edits = NO_RADIUS, tb1_with("radius: 0.2")
    asked = float(re.search(r"more than (.*)\.$", refusal(edited("doorway", *edits))[1])[1])
    shipped("doorway", *edits, ("min_distance: 0.3", f"min_distance: {asked + 0.001}"))


def test_radius_and_min_distance_each_follow_from_the_other():
    assert shipped("doorway", NO_RADIUS).radius_of("tb1") == 0.15
    team = shipped("doorway", NO_MIN_DISTANCE, tb1_with("radius: 0.2"))
    assert team.min_distance == pytest.approx(0.5)
    assert shipped("doorway", NO_MIN_DISTANCE, ("scan: scan, ", "")).min_distance is None


def test_walls_boxes_and_a_map_add_up(tmp_path):
    write_map(tmp_path, pgm([[0, 0]]), resolution=1, origin=[7, 7, 0])
    world = {"walls": [[2, 1, 2, 3]], "boxes": [[4, 1, 1, 2, 0.3]], "map": "map.yaml"}
    boxes = make_team(tmp_path, example("doorway") | {"world": world}).world.boxes
    expected = [[2, 2, 2, 0.1, math.pi / 2], [4, 1, 1, 2, 0.3], [8, 7.5, 2, 1, 0]]
    np.testing.assert_allclose(boxes, expected)


@pytest.mark.parametrize("path", ["maps/map.yaml", "maps\\map.yaml", "~/map.yaml", "{}/map.yaml"])
def test_a_path_alone_names_a_map(tmp_path, monkeypatch, path):
    (maps := tmp_path / "maps").mkdir()
    monkeypatch.setenv("HOME", str(maps))
    write_map(maps, pgm([[0]]))
    team = make_team(tmp_path, example("doorway") | {"world": path.format(maps)})
    assert len(team.world.boxes) == 1


def test_a_bad_map_names_the_line_of_each_file_and_a_start_in_its_walls_is_refused(tmp_path):
    content = example("doorway") | {"world": "map.yaml"}
    write_map(tmp_path)
    with pytest.raises(TeamFileError, match=r"team.yaml, line \d\d: .*map.yaml, line 1: .*map.pgm"):
        make_team(tmp_path, content)
    write_map(tmp_path, pgm([[0]]), origin=[0, 0, 0])
    with pytest.raises(TeamFileError, match=r"tb0 would start at \(0, 0\), inside a wall"):
        make_team(tmp_path, content)


def test_a_real_robot_that_localisation_places_has_no_start_to_check(tmp_path):
    content = example("doorway") | {"arena": {"min": [10, 10], "max": [20, 20]}}
    del content["defaults"]["plant"]
    content["robots"] = {"tb0": {}, "tb1": {}}
    assert not make_team(tmp_path, content).has_true_poses
    content["robots"]["tb1"]["origin"] = [5, 5, 0]
    with pytest.raises(TeamFileError, match=r"tb1 would start at \(5, 5\), outside"):
        make_team(tmp_path, content)


def test_robots_must_share_the_arena_but_not_the_world():
    fingerprint = shipped("doorway").fingerprint
    assert shipped("doorway", (BOXES, "[]")).fingerprint == fingerprint
    assert shipped("doorway", ("max: [5.5", "max: [6")).fingerprint != fingerprint
