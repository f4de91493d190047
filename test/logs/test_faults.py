"""Logs as people keep them, each judged by the plant that made it. All are synthetic."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ddc_consensus import load_team, simulate
from support.logs import design_json, run_design

FAULTS = Path(__file__).with_name("faults")
TYPED = "--state v --input u"
TOPICS = "per_topic_speed.csv per_topic_command.csv"
JOINTS = "--input /command.data --period 0.1 --state /joint_states.velocity"
PLOTJUGGLER = "row_per_message.csv --state /odom/twist/twist/linear/x --input /cmd_vel/linear/x"
HEADING = [[1, 0.09], [0, 0.8]], [[0.01], [0.2]]

# The command line, and the true A, B and period.
READ = [
    (f"typed_dropped_rows.csv {TYPED}", 0.8, 0.2, 0.1),
    (f"typed_newest_first.csv {TYPED}", 0.8, 0.2, 0.1),
    (f"typed_newest_first.csv {TYPED} --time time", 0.8, 0.2, 0.1),
    (f"typed_boot_microseconds.csv {TYPED} --time timestamp", 0.8, 0.2, 0.1),
    (f"typed_boot_microseconds.csv {TYPED}", 0.8, 0.2, 0.1),
    (f"typed_sec_nanosec.csv {TYPED}", 0.8, 0.2, 0.1),
    (f"typed_sec_nanosec.csv {TYPED} --time sec", 0.8, 0.2, 0.1),
    (f"typed_sec_nanosec.csv {TYPED} --time sec,nanosec", 0.8, 0.2, 0.1),
    (f"typed_pandas_timedelta.csv {TYPED} --time time", 0.8, 0.2, 0.1),
    (f"typed_matlab_duration.csv {TYPED} --time Time", 0.8, 0.2, 0.1),
    ("typed_no_header.csv --state 2 --input 3 --time 1", 0.8, 0.2, 0.1),
    ("typed_no_header.csv --state 2 --input 3", 0.8, 0.2, 0.1),
    (f"typed_input_one_row_late.csv {TYPED} --input-shift 1", 0.8, 0.2, 0.1),
    ("log_time.csv --state speed --input command --period 0.2", 0.64, 0.54, 0.2),
    (f"two_joint_publishers.mcap {JOINTS}[wheel]", 0.8, 0.3, 0.1),
    (f"reindexed {JOINTS}[0]", 0.8, 0.3, 0.1),
    ("series_in_one_column.csv --state /speed.data --input /command.data", 0.8, 0.3, 0.1),
    (
        f"{TOPICS} --state per_topic_speed:linear.x --input per_topic_command:linear.x --period .1",
        *(0.8, 0.3, 0.1),
    ),
    (
        f"{TOPICS} --state per_topic_speed.linear.x --input per_topic_command.csv:linear.x",
        *(0.64, 0.54, 0.2),
    ),
    (f"{PLOTJUGGLER} --time __time", 0.7, 0.3, 0.1),
    (PLOTJUGGLER, 0.7, 0.3, 0.1),
    ("wrapped_heading.csv --state yaw,turn_rate --input command --time time", *HEADING, 0.1),
]


@pytest.fixture(autouse=True)
def among_the_faults(monkeypatch):
    monkeypatch.chdir(FAULTS)


def true_rate(a, b, gain):
    return np.abs(np.linalg.eigvals(np.atleast_2d(a) + np.atleast_2d(b) @ gain)).max()


@pytest.mark.parametrize(("line", "a", "b", "period"), READ, ids=[each[0] for each in READ])
def test_the_log_gives_its_plant_and_a_rate_that_holds(line, a, b, period):
    status, result = design_json(*line.split())
    assert (status, result["period"]) == (0, period), result["reason"]
    assert_allclose(result["A"], np.atleast_2d(a), atol=0.01)
    assert_allclose(result["B"], np.atleast_2d(b), atol=0.01)
    assert true_rate(a, b, result["gain"]) <= result["rate"] + 1e-4


def test_dropped_rows_are_gaps():
    assert design_json("typed_dropped_rows.csv", *TYPED.split())[1]["gaps"] == 123


def test_an_input_one_row_late_is_refused_with_the_flag_that_shifts_it():
    result = run_design("typed_input_one_row_late.csv", *TYPED.split())
    assert result.exit_code == 1
    assert "`--input-shift 1` does that" in result.stderr


def test_a_date_with_hours_and_minutes_gives_steps_of_a_minute():
    line = "minutes.csv --state temperature --input heater --time time"
    status, result = design_json(*line.split())
    assert (status, result["period"]) == (0, 60)


@pytest.mark.parametrize("period", [0.1, 0.25])
def test_a_heading_is_unwrapped_and_the_output_says_so(period):
    line = f"typed_heading_wraps.csv --state yaw,wz --input cmd --positions yaw --period {period}"
    status, result = design_json(*line.split())
    assert (status, result["unwrapped"], result["spikes"]) == (0, {"yaw": 2 * np.pi}, 0)
    assert result["A"][1][1] == pytest.approx(0.8 ** (10 * period), abs=0.02)
    assert sum("`yaw` wraps at 2π" in each for each in result["assumptions"]) == 1
    assert "`yaw` unwrapped" in run_design(*line.split()).stdout
    if period == 0.1:
        assert true_rate([[1, 0.1], [0, 0.8]], [[0], [0.2]], result["gain"]) <= result["rate"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            f"two_joint_publishers.mcap {JOINTS}[0]",
            ["`gripper`", "`/joint_states.velocity[wheel]`"],
        ),
        (f"two_joint_publishers.mcap {JOINTS}[weel]", ["mean `/joint_states.velocity[wheel]`"]),
        (f"{TOPICS} --state linear.x --input linear.x", ["`per_topic_speed:linear.x`"]),
        (f"{TOPICS} --state speed --input linear.x", ["`per_topic_command:linear.x`"]),
        (f"typed_no_header.csv {TYPED}", ["by their numbers, from 1 to 3"]),
        (f"typed_input_one_row_late.csv {TYPED} --input-shift 300", ["leaves nothing"]),
        ("typed_no_header.csv --state 1 --input 3", ["`1` is a time"]),
        ("typed_dropped_rows.csv --state time,v --input u", ["`time` is a time"]),
        ("typed_newest_first.csv --state v --input time", ["`time` is a time"]),
        ("log_time.csv --state publish_time --input command", ["`publish_time` is a time"]),
        ("typed_sec_nanosec.csv --state sec --input u", ["`sec` is a time"]),
        ("reindexed --state /joint_states.header.stamp.sec --input /command.data", ["is a time"]),
        ("series_in_one_column.csv --state speed --input /command.data", ["`/speed.data`"]),
    ],
)
def test_a_wrong_choice_is_refused_with_one_that_works(line, words):
    result = run_design(*line.split())
    assert result.exit_code == 2
    assert all(word in result.stderr for word in [line.split()[0], *words]), result.stderr


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("typed_dropped_rows.csv", "time v u"),
        ("typed_no_header.csv", "1 2 3"),
        ("series_in_one_column.csv", "/speed.data /command.data"),
        (TOPICS, "per_topic_speed:linear.x per_topic_command:linear.x"),
        ("two_joint_publishers.mcap", "/command.data /joint_states.velocity[gripper]"),
    ],
)
def test_without_a_state_the_columns_are_listed(files, expected):
    result = run_design(*files.split())
    assert (result.exit_code, "`--state`" in result.stderr) == (2, True)
    assert set(expected.split()) <= set(result.stdout.splitlines())
    as_json = json.loads(run_design(*files.split(), "--json").stdout)
    assert as_json["columns"] == result.stdout.splitlines()


@pytest.mark.parametrize(
    ("log", "b"),
    [
        ("path: typed_input_one_row_late.csv, state: v, input: u, input_shift: 1", 0.2),
        (
            (
                "path: [per_topic_speed.csv, per_topic_command.csv], "
                "state: 'per_topic_speed:linear.x', input: 'per_topic_command:linear.x'"
            ),
            0.3,
        ),
        ("path: typed_no_header.csv, state: 2, input: 3", 0.2),
    ],
)
def test_a_team_learns_from_such_logs_too(tmp_path, log, b):
    for file in FAULTS.glob("*.csv"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    (tmp_path / "team.yaml").write_text(
        "format: 1\nperiod: 0.1\nleader: a\nrobots: {a: {start: [0]}, b: {hears: {a: 1}}}\n"
        f"defaults:\n  plant: {{type: linear, A: [[0.8]], B: [[{b}]]}}\n"
        f"  learning:\n    log: {{{log}}}\n"
    )
    outcome = simulate(load_team(tmp_path / "team.yaml"))
    assert outcome.certified, outcome.reason
    assert true_rate(0.8, b, outcome.robots["b"].gain) < 0.8
