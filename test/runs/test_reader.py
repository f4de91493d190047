"""Opening recorded runs: old ones, killed ones, long ones, and ones that people have handled."""

import dataclasses
import json

import numpy as np
import pytest

from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import LogError
from ddc_consensus.runs.reader import MOST_POINTS, read_run, read_samples
from ddc_consensus.runs.writer import RunWriter
from ddc_consensus.team import load_team
from support.runs import FORMAT_1, column, copy_of_format_1, edit_json, line_team, record
from support.teams import example, make_team

SERIES = ("states.csv", "errors.csv", "gains.csv", "events.jsonl")


@pytest.fixture
def directory(tmp_path):
    return copy_of_format_1(tmp_path)


def meaning(run):
    arrays = [*run.frames, run.errors, run.rounds, run.gains, *run.data["a"]]
    return repr([array.tolist() for array in arrays]), run.events, run.ending


def test_a_run_of_format_1_opens_whole():
    run = read_run(FORMAT_1)
    setup, ending, proof = run.setup, run.ending, run.proofs["b"]
    assert (setup.team_file, setup.seed, setup.simulated) == ("line.yaml", 0, True)
    assert (setup.period, setup.protocol, setup.leader) == (0.5, "average", "lead")
    assert (setup.states, setup.inputs, setup.max_delay, setup.positions) == (1, 1, 0, (0,))
    assert (setup.hears["a"], setup.offsets["b"].tolist()) == ({"lead": 2, "b": 1}, [-2])
    assert setup.groups[0].members == ("a", "b")
    assert setup.groups[0].spectrum.eigenvalues.tolist() == [0.5, 1]
    assert "leader: lead" in run.team_text
    assert (ending.certified, ending.converged, ending.rate, ending.steps) == (True, True, 0.5, 10)
    assert [region.holds for region in ending.regions] == [True, False]
    assert run.frames.states[0].ravel().tolist() == [1, 4, -3]
    assert run.frames.times.tolist() == [step / 2 for step in range(11)]
    assert run.errors[:, 2].tolist() == [4] + [0.5**step for step in range(1, 11)]
    assert run.frames.errors.max(axis=1).tolist() == run.errors[:, 2].tolist()
    np.testing.assert_array_equal(run.gains[-1].ravel(), [np.nan, -2, -2])
    assert (proof.certified, proof.rate, proof.samples, proof.gain.tolist()) == (
        True,
        0.5,
        6,
        [[-2]],
    )
    np.testing.assert_allclose(np.ravel(proof.model), [1, 0.5])
    assert "The data are exact." in proof.assumptions
    states, inputs = run.data["a"]
    np.testing.assert_allclose(np.diff(states, axis=0), 0.5 * inputs[:-1])
    kinds = {"phase", "certificate", "filter", "limit", "dropped"}
    assert {event.kind for event in run.events} == kinds
    (hold,) = (event for event in run.events if event.phase == "holding")
    assert (hold.time, hold.robot, hold.reason) == (1, "b", "waiting for a")


def test_todays_runs_have_every_file_column_and_key_of_format_1(tmp_path):
    today, _ = record(make_team(tmp_path, line_team()), tmp_path / "run")
    for old in filter(lambda path: path.is_file(), FORMAT_1.rglob("*")):
        new = (today / old.relative_to(FORMAT_1)).read_text()
        if old.suffix == ".json":
            assert set(json.loads(old.read_text())) <= set(json.loads(new))
        elif old.suffix == ".csv":
            assert new.startswith(old.read_text().splitlines()[0])


def test_a_newer_format_is_refused_with_the_remedy(directory):
    (directory / "run.json").write_text('{"format": 2}')
    with pytest.raises(LogError, match=r"has format 2.*Update ddc_consensus") as refusal:
        read_run(directory)
    assert refusal.value.code == "newer_format"


def test_keys_columns_and_files_that_a_later_version_adds_are_passed_over(directory):
    edit_json(directory / "run.json", weather="fine")
    (directory / "battery.csv").write_text("volts\n12\n")
    path = directory / "states.csv"
    path.write_text("".join(f"{line},extra\n" for line in path.read_text().splitlines()))
    assert meaning(read_run(directory)) == meaning(read_run(FORMAT_1))


@pytest.mark.parametrize("file", SERIES)
def test_a_killed_run_opens_wherever_a_file_was_torn_and_holds_no_torn_number(directory, file):
    whole = read_run(FORMAT_1)
    (directory / "outcome.json").unlink()
    content = (directory / file).read_bytes()
    header = content.index(b"\n") + 1 if file.endswith(".csv") else 0
    for size in [*range(header, header + 30), *range(len(content) - 80, len(content))]:
        (directory / file).write_bytes(content[:size])
        run = read_run(directory)
        assert run.ending is None
        assert run.events == whole.events[: len(run.events)]
        assert run.errors.tolist() == whole.errors[: len(run.errors)].tolist()
        for part, full in (run.frames.states, whole.frames.states), (run.gains, whole.gains):
            assert (np.isnan(part) | (part == full[: len(part)])).all()


@pytest.mark.slow
def test_a_long_run_is_thinned_evenly_and_keeps_both_ends(tmp_path):
    writer = RunWriter(tmp_path / "run", make_team(tmp_path, line_team()))
    count = 2 * MOST_POINTS + 3
    for step in range(count):
        writer.states(step, step, column(0, step, 0))
        writer.gains(step, ["a"], column(step))
    run = read_run(writer.directory)
    assert run.thinned
    expected = [*range(0, count, 4), count - 1]
    for series in run.frames.states[:, 1, 0], run.errors[:, 1], run.gains[:, 1, 0]:
        assert series.tolist() == expected


SAVINGS = {
    "byte-order mark": lambda text, _: text.encode("utf-8-sig"),
    "utf-16": lambda text, _: text.encode("utf-16"),
    "windows lines": lambda text, _: text.replace("\n", "\r\n").encode(),
    "no last newline": lambda text, _: text.rstrip().encode(),
    "blank lines": lambda text, _: text.replace("\n", "\n\n").encode(),
    "decimal commas": lambda text, is_table: (
        text.replace(",", ";").replace(".", ",") if is_table else text
    ).encode(),
    "title": lambda text, is_table: ("My run\n" * is_table + text).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_files_saved_again_by_an_editor_or_a_spreadsheet_mean_the_same(directory, saving):
    for path in directory.rglob("*.*"):
        path.write_bytes(SAVINGS[saving](path.read_text(), path.suffix == ".csv"))
    assert meaning(read_run(directory)) == meaning(read_run(FORMAT_1))


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("states.csv", "0.0,0,a,4.0,4.0", "0.0,0,a,4.0,four", "line 3 has 'four' for a number"),
        ("states.csv", "0.0,0,a,4.0,4.0", "0.0,0,a,4.0", "line 3 has 4 cells"),
        ("states.csv", "0.0,0,a,", "0.0,0,c,", "line 3 has 'c' for a robot"),
        ("errors.csv", "1.0,2", "0.1,2", "line 4 .* out of order"),
        ("gains.csv", "k0_0", "k", "lacks the header round,robot,k0_0"),
        ("gains.csv", "\n1,a", "\n,a", "line 4"),
        ("events.jsonl", '"holding"', "holding", "line 7 is not JSON"),
        ("robots/a/data.csv", "\n2,", "\n7,", "step in line 4"),
        ("robots/a/certificate.json", "[[-2.0]]", "[[1, 2]]", "wrong form"),
        ("outcome.json", '"steps"', '"stairs"', "'steps' is missing"),
        ("run.json", '"format": 1', '"format": "one"', "no `format` number"),
        ("run.json", '"radius": 0.25', '"radius": NaN', "wrong form"),
        ("run.json", '"format": 1', '"format": 1, "signals": {"states": [], "inputs": []}', "each"),
        ("run.json", '"format": 1', '"format": 1, "signals": {"states": [[]]}', "wrong form"),
        ("run.json", '"format": 1', '"format": 1, "constants": ["z"]', "wrong form"),
        ("run.json", '"a"', '"../a"', "a robot's name"),
    ],
)
def test_damage_is_named_with_its_file_and_place(directory, file, old, new, expected):
    path = directory / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(LogError, match=expected) as refusal:
        read_run(directory)
    assert str(path) in str(refusal.value)


def test_a_folder_of_runs_points_to_its_newest(tmp_path):
    for number in 2, 10:
        (tmp_path / f"run-{number}").mkdir()
    with pytest.raises(LogError, match=r"newest run inside it is .*run-10"):
        read_run(tmp_path)


def test_saved_data_serve_a_team_whose_formation_has_changed(tmp_path):
    content = line_team()
    content["robots"]["a"]["offset"] = [5]
    samples = read_samples(FORMAT_1, "a", make_team(tmp_path, content))
    assert samples.states.shape == samples.inputs.shape == (7, 1)


def test_saved_data_are_refused_where_they_would_prove_nothing(tmp_path):
    team = load_team(FORMAT_1 / "team.yaml")
    for name, other, expected in [
        ("lead", team, "no data of lead"),
        ("a", dataclasses.replace(team, period=0.1), r"another period \(0.5, and now 0.1\)"),
        ("a", dataclasses.replace(team, states=2), "another number of states"),
        ("a", team.without_plants(), "simulated plant"),
    ]:
        with pytest.raises(LogError, match=expected):
            read_samples(FORMAT_1, name, other)


def test_saved_data_of_another_look_ahead_point_are_refused(tmp_path):
    content = example("turtlebots")
    writer = RunWriter(tmp_path / "run", make_team(tmp_path, content))
    writer.samples("tb1", Samples(np.ones((3, 4)), np.ones((3, 2))))
    content["defaults"]["driver"]["look_ahead"] = 0.3
    with pytest.raises(LogError, match="another driver"):
        read_samples(writer.directory, "tb1", make_team(tmp_path, content))
