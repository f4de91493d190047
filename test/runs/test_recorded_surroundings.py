"""The walls, the arena and the true error in a recorded run."""

import numpy as np
import pytest

from ddc_consensus.errors import LogError
from ddc_consensus.runs.reader import read_run
from support.maps import pgm, record_passage, write_map
from support.runs import FORMAT_1, edit_json, table


def test_a_run_keeps_its_world_and_arena_when_the_map_has_gone(tmp_path):
    path = write_map(tmp_path, pgm([[0, 254], [0, 0]]), origin=[3, 1, 0.3])
    writer, team = record_passage(tmp_path, world={"map": path.name, "boxes": [[4, 1, 1, 2]]})
    path.unlink()
    run = read_run(writer.directory)
    np.testing.assert_array_equal(run.world.boxes, team.world.boxes)
    assert (run.setup.arena.min, run.setup.arena.max) == ((-2.5, -2), (5.5, 2))
    first = {"x": "4.0", "y": "1.0", "length": "1.0", "width": "2.0", "yaw": "0.0"}
    assert table(writer.directory / "world.csv")[0] == first


def test_runs_without_surroundings_have_none(tmp_path):
    writer, _ = record_passage(tmp_path, world=None, arena=None)
    for run in map(read_run, (FORMAT_1, writer.directory)):
        assert (run.world, run.setup.arena, len(run.true_errors)) == (None, None, 0)


def test_bases_that_drift_record_their_true_error(tmp_path):
    writer, _ = record_passage(tmp_path)
    writer.true_error(19, 19, 0.25)
    assert read_run(writer.directory).true_errors.tolist() == [[19, 19, 0.25]]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("1,2,3,four,0", "line 5 has 'four' for a number"),
        ("1,2,3", "line 5 has 3 cells"),
        ("1,,3,4,0", "line 5 is no rectangle"),
        ("1,2,-3,4,0", "line 5 is no rectangle"),
        ("1e300,2,3,4,0", "line 5 is no rectangle"),
    ],
)
def test_a_damaged_world_is_named(tmp_path, line, expected):
    folder = record_passage(tmp_path)[0].directory
    with (folder / "world.csv").open("a") as file:
        print(line, file=file)
    with pytest.raises(LogError, match=f"world.csv: {expected}.*Restore"):
        read_run(folder)


@pytest.mark.parametrize(
    "arena",
    [
        "hall",
        {"min": [0, 0]},
        {"min": [0, 0], "max": [1]},
        {"min": [0, 0], "max": [1, -1]},
        {"min": [0, 0], "max": [1, float("inf")]},
    ],
)
def test_a_damaged_arena_is_named(tmp_path, arena):
    folder = record_passage(tmp_path)[0].directory
    edit_json(folder / "run.json", arena=arena)
    with pytest.raises(LogError, match=r"run.json: .*Restore"):
        read_run(folder)
