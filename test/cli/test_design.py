"""`ddc design`, judged by SciPy's Riccati solver and by the true plant."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

from ddc_consensus import load_team, simulate
from ddc_consensus.cli.main import ddc
from support.logs import A, B, as_text, cart, design_json, run_design

ROOT = Path(__file__).parents[2]
COLUMNS = ("--state", "pos,vel", "--input", "force")
CHAIN = """
format: 1
period: 0.5
protocol: anchored
leader: lead
defaults:
  plant: {type: linear, A: [[1]], B: [[1]]}
  learning: {input_cost: 1000}
robots:
  lead: {start: [0]}
  near: {start: [1], hears: {lead: 1, far: 1}}
  far: {start: [2], hears: {near: 1}}
"""


@pytest.fixture
def save(tmp_path):
    def save(rows, header="time,pos,vel,force"):
        (tmp_path / "log.csv").write_text(as_text(rows, header), encoding="utf-8")
        return tmp_path / "log.csv"

    return save


def riccati_gain(a, b, state_cost, input_cost):
    value = solve_discrete_are(a, b, state_cost, input_cost)
    return -np.linalg.solve(input_cost + b.T @ value @ b, b.T @ value @ a)


def true_rate(gain, eigenvalues=(1,)):
    return max(np.abs(np.linalg.eigvals(A + eta * B @ gain)).max() for eta in eigenvalues)


def test_exact_data_give_the_riccati_gain_of_the_given_costs(save):
    costs = "--state-cost", "4,0.5", "--input-cost", 0.1
    status, result = design_json(save(cart(noise=0)), *COLUMNS, "--noise", "none", *costs)
    assert (status, result["format"], result["certified"], result["reason"]) == (0, 1, True, None)
    assert_allclose(result["gain"], riccati_gain(A, B, np.diag([4, 0.5]), 0.1 * np.eye(1)), 1e-3)
    assert result["rate"] == pytest.approx(true_rate(result["gain"]))
    assert result["samples"] == 119


@pytest.mark.parametrize(
    "options", [(), ("--positions", "POS"), ("--noise", 0.001), ("--objective", "rate")]
)
def test_the_certified_rate_bounds_the_true_one(save, options):
    status, result = design_json(save(cart()), *COLUMNS, *options)
    assert status == 0
    assert true_rate(result["gain"]) <= result["rate"] < 1


def test_positions_fix_their_columns_of_the_model(save):
    _, result = design_json(save(cart()), *COLUMNS, "--positions", "pos")
    assert [row[0] for row in result["A"]] == [1, 0]


def test_a_late_input_is_named_and_max_delay_covers_it(save):
    rows = cart(300)
    rows[:, 3] = np.roll(rows[:, 3], -2)
    log = save(rows[:-2])
    status, result = design_json(log, *COLUMNS)
    assert status == 1
    assert "`--max-delay 2`" in result["reason"]
    status, result = design_json(log, *COLUMNS, "--max-delay", 2)
    late = np.block([[A, np.zeros((2, 1)), B], [np.zeros((1, 4))], [np.array([[0, 0, 1, 0]])]])
    loop = late + np.array([[0], [0], [1], [0]]) @ result["gain"]
    assert status == 0
    assert np.abs(np.linalg.eigvals(loop)).max() <= result["rate"]


def test_a_team_supplies_its_graph_and_nothing_else(save, tmp_path):
    log, team = save(cart()), tmp_path / "team.yaml"
    team.write_text(CHAIN)
    status, result = design_json(log, *COLUMNS, "--time", "time", "--team", team)
    assert (status, result["period"]) == (0, 0.1)
    laplacian = np.linalg.eigvalsh([[2, -1], [-1, 1]])
    assert true_rate(result["gain"], 2 * laplacian / laplacian.sum()) <= result["rate"]
    assert result["gain"] != design_json(log, *COLUMNS)[1]["gain"]
    team.write_text(CHAIN.replace("1000", "0.001"))
    assert design_json(log, *COLUMNS, "--time", "time", "--team", team)[1] == result


def test_a_gain_that_fails_on_the_graph_is_not_handed_out(save, tmp_path):
    (tmp_path / "team.yaml").write_text(CHAIN.replace("lead: 1,", "lead: 50,"))
    options = "--noise", "none", "--team", tmp_path / "team.yaml"
    log = save(np.array([[1, 1], [2.5, -2], [1.75, 0], [2.625, -3], [0.9375, 0]]), "x,u")
    assert design_json(log, "--state", "x", "--input", "u", *options[:2])[0] == 0
    status, result = design_json(log, "--state", "x", "--input", "u", *options)
    assert (status, result["certified"], result["gain"], result["rate"]) == (1, False, None, None)


def test_gaps_and_spikes_are_counted(save):
    rows = cart(200)
    rows[[20, 50], 1], rows[80, 3], rows[120, 2] = np.nan, np.inf, 1e4
    _, result = design_json(save(rows), *COLUMNS)
    assert (result["certified"], result["gaps"], result["spikes"]) == (True, 3, 1)
    summary = run_design(save(rows), *COLUMNS, "--verbose").stdout
    for words in "3 gaps", "1 spike (1 in `vel`)", "Held-out fit", "whiteness", "assumes":
        assert words in summary
    assert f"rate {result['rate']:.4f}" in summary
    assert f"{result['gain'][0][0]:.5g}" in summary


def test_a_column_that_never_changes_is_status_1(save):
    rows = cart()
    rows[:, 3] = 0.5
    status, result = design_json(save(rows), *COLUMNS)
    assert (status, result["certified"], result["gain"]) == (1, False, None)
    assert "`force` never changes" in result["reason"]


def test_noisy_data_taken_as_exact_are_refused_with_the_flag_to_use(save):
    status, result = design_json(save(cart()), *COLUMNS, "--noise", "none")
    assert status == 1
    assert "`--noise auto`" in result["reason"]


@pytest.mark.sweep(options=[(), ("--period", 1000)])
@pytest.mark.parametrize(
    "options", [(), ("--time", "time"), ("--period", 1000), ("--period", 0.17)]
)
def test_too_short_a_log_is_status_1_and_is_still_plotted(save, tmp_path, options):
    status, result = design_json(save(cart(2)), *COLUMNS, *options, "--out", tmp_path / "out")
    assert status == 1
    assert "more samples" in result["reason"]
    assert (tmp_path / "out" / "fit.png").exists()


def test_a_name_with_a_comma_is_quoted_and_stays_text_in_the_plot(save, tmp_path):
    log = save(cart(), 'time,"pos, $\\x$",vel,force')
    columns = "--state", '"pos, $\\x$"', "--state", "vel", "--input", "force"
    assert design_json(log, *columns, "--out", tmp_path)[0] == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--time", "clock"), "The columns are: `time`, `pos`, `vel`, `force`"),
        (("--state", "a,,b"), "empty"),
        (("--positions", "force"), "--positions"),
        (("--noise", "loud"), "--noise"),
        (("--noise", "-1"), "--noise"),
        (("--period", "nan"), "period"),
        (("--max-delay", "-1"), "--max-delay"),
        (("--max-delay", "100000000"), "limit"),
        (("--state-cost", "1,2,3"), "--state-cost"),
        (("--state-cost", "0"), "--state-cost"),
        (("--input-cost", "inf"), "--input-cost"),
        (("--team", "absent.yaml"), "absent.yaml"),
    ],
)
def test_bad_input_is_status_2_and_is_named(save, options, words):
    result = run_design(save(cart()), *COLUMNS, *options, "--json")
    assert result.exit_code == 2
    assert words in result.output
    assert '"format"' not in result.output


def test_a_plot_never_replaces_an_earlier_one(save, tmp_path):
    (tmp_path / "fit.png").write_text("mine")
    result = run_design(save(cart()), *COLUMNS, "--out", tmp_path)
    assert (tmp_path / "fit.png").read_text() == "mine"
    assert (tmp_path / "fit-2.png").read_bytes().startswith(b"\x89PNG")
    assert str(tmp_path / "fit-2.png") in result.stdout


def test_a_folder_that_cannot_be_made_is_status_2(save):
    log = save(cart())
    result = run_design(log, *COLUMNS, "--out", log / "out")
    assert result.exit_code == 2
    assert "cannot be written" in result.output


def test_a_refusal_leaves_one_object_on_standard_output(save, tmp_path):
    arguments = save(cart()), *COLUMNS, "--noise", "none", "--json", "--out", tmp_path
    command = [sys.executable, "-m", "ddc_consensus", "design", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert json.loads(done.stdout)["reason"] in done.stderr
    assert "fit.png" in done.stderr


def test_a_recorded_run_gives_its_robots_gain_again(tmp_path):
    team = ROOT / "config" / "paper.yaml"
    ran = CliRunner().invoke(ddc, ["simulate", str(team), "--steps", "5", "--out", str(tmp_path)])
    assert ran.exit_code in (0, 1), ran.output
    columns = "--state", "x0,x1", "--input", "u0,u1", "--noise", "none", "--input-cost", 0
    status, result = design_json(tmp_path / "robots" / "f1" / "data.csv", *columns)
    assert status == 0
    assert_allclose(result["gain"], simulate(load_team(team)).robots["f1"].initial_gain, atol=1e-9)


def test_a_team_learns_from_a_faster_log_at_its_own_period(tmp_path):
    times = np.arange(1000) / 10
    forces = np.repeat(np.random.default_rng(3).normal(size=200), 5)
    rows = np.column_stack([times, np.append(0, np.cumsum(2 * forces[:-1]) / 10), forces])
    (tmp_path / "log.csv").write_text(as_text(rows, "time,x,u"))
    learning = "noise: none, log: {path: log.csv, state: [x], input: [u]}"
    (tmp_path / "team.yaml").write_text(CHAIN.replace("input_cost: 1000", learning))
    outcome = simulate(load_team(tmp_path / "team.yaml"))
    assert outcome.certified
    assert_allclose(outcome.robots["far"].gain, riccati_gain(*[np.eye(1)] * 4), rtol=1e-3)
