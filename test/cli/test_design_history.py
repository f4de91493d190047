"""`--history`, the printed law, and a recorded run of a gain with history."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.realistic_judge import Law
from ddc_consensus.cli.main import ddc
from ddc_consensus.runs.reader import read_run
from support.logs import COMMAND, SPEED, A, B, as_text, cart, design_json, real_log, run_design
from support.teams import CONFIG

TERM = re.compile(r"([-+]) (\S+) e\[(.+?)\]\(t(?:-(\d+))?\)")


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(as_text(cart(400), "time,my pos,vel,force"), encoding="utf-8")
    return tmp_path / "log.csv"


def printed_law(text):
    """The terms as a reader would copy them: (weight, column, lag)."""
    return [(float(s + w), name, int(lag or 0)) for s, w, name, lag in TERM.findall(text)]


@pytest.mark.parametrize(
    "options",
    [
        ("--state", "my pos", "--history", "auto"),
        ("--state", "my pos,vel", "--history", 3, "--max-delay", 1),
        ("--state", "my pos,vel", "--max-delay", 2),
    ],
)
def test_the_printed_law_is_the_gain_and_brings_the_true_cart_to_rest(log, options):
    arguments = log, *options, "--input", "force", "--positions", "my pos"
    text, (status, result) = run_design(*arguments).stdout, design_json(*arguments)
    terms = printed_law(text)
    assert status == 0
    assert "force(t) =" in text
    assert ("statistical margin, not a proof" in text) == (result["kind"] == "margin")
    assert (result["kind"] == "margin") == ("--history" in options) == (result["history"] > 0)
    weights = {name + (f"(t-{lag})" if lag else ""): weight for weight, name, lag in terms}
    columns = [weights.get(column, 0) for column in result["gain_columns"]]
    np.testing.assert_allclose(columns, result["gain"][0], rtol=1e-6, atol=1e-11)

    state, rows = np.array([1.0, 0.0]), [{"my pos": 1.0, "vel": 0.0, "force": 0.0}] * 21
    for _ in range(400):
        rows.append({"my pos": state[0], "vel": state[1]})
        rows[-1]["force"] = sum(weight * rows[-1 - lag][name] for weight, name, lag in terms)
        state = A @ state + B[:, 0] * rows[-1]["force"]
    assert np.abs(state).max() < 1e-3


def test_a_refusal_names_the_flag_that_mends_it(tmp_path):
    rows = np.array(cart(400))
    rows[:, 3] = np.roll(rows[:, 3], -4)
    (tmp_path / "log.csv").write_text(as_text(rows[:-4]), encoding="utf-8")
    arguments = tmp_path / "log.csv", "--state", "pos", "--input", "force", "--positions", "pos"
    status, refused = design_json(*arguments)
    assert status == 1
    assert (
        design_json(*arguments, *re.search("`(--history \\d+)`", refused["reason"])[1].split())[0]
        == 0
    )


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (("--history", 6, "--noise", "none"), 2, "Use `--noise auto`"),
        (("--history", "auto", "--noise", 0.1), 2, "Use `--noise auto`"),
        (
            ("--history", 21),
            2,
            "`--history` must be 'auto', or a whole number of steps from 0 to 20",
        ),
        (("--history", "six"), 2, "not auto or a whole number"),
        (("--history", 20, "--period", 0.4), 1, "Record more samples, or use `--history "),
    ],
)
def test_a_history_that_cannot_be_served_gets_the_remedy(log, options, status, words):
    result = run_design(log, "--state", "my pos,vel", "--input", "force", *options)
    assert (result.exit_code, words in " ".join(result.stderr.split())) == (status, True)


@pytest.mark.parametrize("history", ["auto", 6])
@pytest.mark.parametrize("period", [0.05, 0.1, 0.2])
def test_a_turtlebot_is_certified_and_answers_a_step_of_its_error_with_the_right_sign(
    period, history
):
    signals = "--state", SPEED, "--input", COMMAND, "--period", period, "--history", history
    status, result = design_json(real_log("turtlebot3_good"), *signals)
    assert (status, result["kind"]) == (0, "margin")
    on_states, on_inputs = np.squeeze(Law.of(np.array(result["gain"]), 1, 0, result["history"]))
    commands = np.zeros(0)
    for step in range(100):
        past = np.append(0, commands[::-1])[: len(on_inputs)]
        commands = np.append(commands, on_states[: step + 1].sum() + on_inputs[: len(past)] @ past)
    assert commands.max() < 0


def test_a_recorded_run_replays_and_reports(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(ddc, list(map(str, arguments)))
        assert result.exit_code == 0, result.output
        return result.stdout

    team, folder = CONFIG / "positions_only.yaml", tmp_path / "run"
    first = json.loads(run("simulate", team, "--out", folder, "--json"))
    again = json.loads(run("simulate", team, "--reuse", folder, "--json"))
    assert again == first
    assert (first["history"], first["kind"]) == (6, "margin")
    np.testing.assert_array_equal(
        read_run(folder).proofs["tail"].gain, first["robots"]["tail"]["gain"]
    )
    run("report", folder)
    assert "statistical margin, not a proof" in (folder / "report.html").read_text(encoding="utf-8")
