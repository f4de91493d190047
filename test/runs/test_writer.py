"""What a run leaves on disk, judged with the standard library's readers."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ddc_consensus.consensus.messages import Phase
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import InputError
from ddc_consensus.report.verdict import caveats
from ddc_consensus.runs.reader import read_run, read_samples
from ddc_consensus.runs.writer import RunWriter
from ddc_consensus.team import load_team
from support.runs import column, line_team, record, star_team, status, table
from support.teams import CONFIG, ROOT, make_team


@pytest.fixture
def team(tmp_path):
    return make_team(tmp_path, line_team())


def events(directory):
    return [json.loads(line) for line in (directory / "events.jsonl").read_text().splitlines()]


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def test_the_files_agree_with_the_outcome_and_with_the_true_plant(tmp_path):
    team = load_team(CONFIG / "five_followers.yaml").with_seed(7)
    directory, outcome = record(team, tmp_path / "run", steps=20)

    assert (directory / "team.yaml").read_bytes() == (CONFIG / "five_followers.yaml").read_bytes()
    manifest = json.loads((directory / "run.json").read_text())
    assert (manifest["format"], manifest["seed"], manifest["simulated"]) == (1, 7, True)
    kept = json.loads((directory / "outcome.json").read_text())
    assert kept == outcome.as_json() | {"recording_problem": None}
    errors = table(directory / "errors.csv")
    assert [int(row["step"]) for row in errors] == list(range(21))
    assert float(errors[-1]["error"]) == outcome.final_error

    for name in team.followers:
        robot, plant = outcome.robots[name], team.robots[name].plant
        states = [row for row in table(directory / "states.csv") if row["robot"] == name]
        assert [float(states[-1][f"x{i}"]) for i in range(4)] == robot.state.tolist()
        gains = [row for row in table(directory / "gains.csv") if row["robot"] == name]
        assert [int(row["round"]) for row in gains] == list(range(team.network.rounds + 1))
        assert float(gains[0]["k1_3"]) == robot.initial_gain[1, 3]
        assert float(gains[-1]["k0_2"]) == robot.gain[0, 2]
        proof = json.loads((directory / "robots" / name / "certificate.json").read_text())
        assert (proof["certified"], proof["rate"]) == (True, outcome.rate)
        np.testing.assert_allclose(proof["fitted_b"], plant.B, atol=1e-9)
        data = np.genfromtxt(directory / "robots" / name / "data.csv", delimiter=",")[1:, 1:]
        stepped = data[:-1, :4] @ plant.A.T + data[:-1, 4:] @ plant.B.T
        np.testing.assert_allclose(data[1:, :4], stepped, atol=1e-12)


def test_a_run_on_real_robots_is_marked_so(team, tmp_path):
    directory = RunWriter(tmp_path / "run", team.without_plants()).directory
    assert json.loads((directory / "run.json").read_text())["simulated"] is False


def test_data_come_back_to_the_last_bit_with_their_gaps(team, tmp_path):
    random = np.random.default_rng(0)
    values = random.normal(size=(50, 2)) * 10.0 ** random.integers(-300, 300, (50, 2))
    values[[3, 9, 9, 49], [0, 0, 1, 1]] = np.nan
    writer = RunWriter(tmp_path / "run", team)
    writer.samples("a", Samples(values[:, :1], values[:, 1:]))
    np.testing.assert_array_equal(np.hstack(read_samples(writer.directory, "a", team)), values)


def test_only_changes_of_status_become_events(team, tmp_path):
    writer = RunWriter(tmp_path / "run", team)
    proven = {"certified": True, "rate": 0.5}
    held = {"reason": "waiting for b", "waiting_for": ("b",), **proven}
    reports = [
        status(team, Phase.EXCITING),
        status(team, Phase.FOLLOWING, **proven),
        status(team, Phase.FOLLOWING, filter_active=True, limit_active=True, **proven),
        status(team, Phase.HOLDING, **held),
        status(team, Phase.HOLDING, dropped=2, last_dropped="wrong shape", **held),
    ]
    for time, report in enumerate(reports):
        writer.status(time, "a", report)
        writer.status(time + 0.5, "a", report)
    found = events(writer.directory)
    assert [(event["time"], event["event"]) for event in found] == [
        *[(0, "phase"), (1, "certificate"), (1, "phase"), (2, "filter"), (2, "limit")],
        *[(3, "phase"), (3, "filter"), (3, "limit"), (4, "dropped")],
    ]
    assert (found[5]["phase"], found[5]["waiting_for"]) == ("holding", ["b"])
    assert (found[8]["count"], found[8]["reason"]) == (2, "wrong shape")


def test_a_repeated_or_late_round_is_written_once(team, tmp_path):
    writer = RunWriter(tmp_path / "run", team)
    for number in 0, 0, 1, 0, 1, 2:
        writer.gains(number, ["a"], column(number + 0.5))
    rows = table(writer.directory / "gains.csv")
    assert [row["k0_0"] for row in rows] == ["0.5", "1.5", "2.5"]


def test_no_cell_of_a_table_holds_text_that_a_spreadsheet_would_run(tmp_path):
    team = make_team(tmp_path, line_team())
    formula = '=HYPERLINK("x"),@SUM(1)\n+1'
    writer = RunWriter(tmp_path / "run", team)
    writer.status(
        0, "a", status(team, Phase.FAILED, reason=formula, dropped=1, last_dropped=formula)
    )
    writer.samples("a", Samples(column(-1, 2), column(-3, np.nan)))
    writer.states(0, 0, column(-1, np.nan, 2))
    writer.gains(0, ["a"], column(-2))
    tables = list(writer.directory.rglob("*.csv"))
    cells = {cell for path in tables for row in table(path) for cell in row.values()}
    assert len(tables) == 4
    assert all(np.isfinite(float(cell)) for cell in cells - {"", *team.robots})
    assert events(writer.directory)[0]["reason"] == formula


def test_a_second_run_leaves_the_first_as_it_was(team, tmp_path):
    first, _ = record(team, tmp_path / "run")
    before = contents(first)
    later = [record(team, tmp_path / "run")[0] for _ in range(2)]
    assert later == [first / "run-2", first / "run-3"]
    assert before.items() <= contents(first).items()


def test_a_folder_with_other_files_keeps_them(team, tmp_path):
    before = contents(tmp_path)
    assert RunWriter(tmp_path, team).directory == tmp_path / "run-1"
    assert before.items() <= contents(tmp_path).items()


def test_runs_that_start_together_each_get_a_folder(team, tmp_path):
    with ThreadPoolExecutor(8) as pool:
        writers = list(pool.map(lambda _: RunWriter(tmp_path / "run", team), range(16)))
    assert len({writer.directory for writer in writers}) == 16


@pytest.mark.parametrize("place", ["team.yaml", "team.yaml/below", "n" * 300])
def test_a_place_that_cannot_be_written_is_refused_before_the_run(team, tmp_path, place):
    with pytest.raises(InputError, match="cannot be recorded in") as refusal:
        RunWriter(tmp_path / place, team)
    assert place in str(refusal.value)


def test_a_run_goes_on_when_no_more_can_be_written(team, tmp_path):
    program = """
import resource, sys
from ddc_consensus.team import load_team
from ddc_consensus.runs.writer import RunWriter
from ddc_consensus.simulation import simulate
team = load_team(sys.argv[1])
writer = RunWriter(sys.argv[2], team)
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
outcome = simulate(team, 500, writer, {}, lambda line: None)
writer.close(outcome)
print(outcome.steps, outcome.converged)
"""
    arguments = [sys.executable, "-B", "-c", program, team.path, tmp_path / "run"]
    result = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["500", "True"]
    assert result.stderr.count("The recording in") == 1
    run = read_run(tmp_path / "run")
    assert run.ending.steps == 500
    assert 10 < len(run.frames.steps) < 100
    assert caveats(run) == ["The recording ends before the run did: file too large."]


def test_a_large_team_is_thinned_but_every_robot_keeps_its_first_and_last(tmp_path):
    team = make_team(tmp_path, star_team(999))
    writer = RunWriter(tmp_path / "run", team)
    for step in range(13):
        states = np.full((1000, 1), float(step))
        states[1 + 500] += 100  # a robot that is not traced
        writer.states(step, step, states)
        writer.gains(step, team.followers, states[1:])
    writer.close(None)

    run = read_run(writer.directory)
    assert "f500" not in run.setup.traced
    for file, clock in ("states.csv", "step"), ("gains.csv", "round"):
        rows = table(writer.directory / file)
        assert [int(row[clock]) for row in rows if row["robot"] == "f500"] == [0, 5, 10, 12]
        assert [int(row[clock]) for row in rows if row["robot"] == "f998"] == list(range(13))
    assert run.frames.states.shape == (13, 60, 1)
    assert run.errors[:, 2].tolist() == [100] * 13
    assert caveats(run)[0].startswith("60 of the 1,000 robots are shown")
