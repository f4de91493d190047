"""`ddc report`, and what else a user does with a recorded run."""

import contextlib
import io
import json
import os
import resource
import subprocess
import sys
import time

import numpy as np
import pytest

from ddc_consensus.cli import main
from support.runs import copy_of_format_1, edit_json, line_team, record
from support.teams import CONFIG, ROOT, example, make_team, write_team

DDC = [sys.executable, "-m", "ddc_consensus"]


def ddc(*arguments):
    """Run the command in this process."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
        pytest.raises(SystemExit) as ended,
    ):
        main.ddc.main([str(argument) for argument in arguments], "ddc")
    return subprocess.CompletedProcess(arguments, ended.value.code, out.getvalue(), err.getvalue())


def test_the_page_is_written_into_the_run_and_its_path_printed(tmp_path):
    directory = copy_of_format_1(tmp_path)
    (directory / "run-2").mkdir()
    result = ddc("report", directory)
    assert (result.returncode, result.stdout) == (0, f"{directory / 'report.html'}\n")
    assert f"its newest is {directory / 'run-2'}" in result.stderr
    assert "certified at rate 0.5000" in (directory / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("place", "expected"),
    [("absent", "is not a folder"), (".", "has no run.json"), ("run", "has format 2")],
)
def test_what_is_no_readable_run_gives_status_2_and_one_sentence(tmp_path, place, expected):
    edit_json(copy_of_format_1(tmp_path) / "run.json", format=2)
    result = ddc("report", tmp_path / place)
    assert (result.returncode, result.stdout) == (2, "")
    assert expected in result.stderr
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.slow
def test_a_run_killed_half_way_gets_its_page(tmp_path):
    team, directory = write_team(tmp_path, line_team()), tmp_path / "run"
    command = [*DDC, "simulate", team, "--steps", "100000000", "--out", directory]
    errors, deadline = directory / "errors.csv", time.monotonic() + 120
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        try:
            while not (errors.exists() and errors.stat().st_size > 2000):
                assert time.monotonic() < deadline
                with pytest.raises(subprocess.TimeoutExpired):
                    process.wait(0.02)
        finally:
            process.kill()
    assert ddc("report", directory).returncode == 0
    page = (directory / "report.html").read_text(encoding="utf-8")
    assert "The run was cut off" in page
    assert "with a gain certified at rate 0.5000" in page


@pytest.mark.slow
def test_a_run_that_cannot_write_its_record_or_its_plot_still_succeeds(tmp_path):
    import matplotlib.font_manager  # noqa: F401  (its cache must not be written under the limit)

    arguments = ["simulate", write_team(tmp_path, line_team()), "--steps", "500"]
    result = subprocess.run(
        [*DDC, *arguments, "--out", tmp_path / "run"],
        cwd=ROOT,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
    )
    assert result.returncode == 0, result.stderr
    assert "The run is not affected" in result.stderr
    assert "No plot: " in result.stdout


def test_a_robots_data_give_its_gain_again_in_ddc_design(tmp_path):
    team = make_team(tmp_path, example("five_followers"))
    directory, outcome = record(team, tmp_path / "run", steps=0)
    result = ddc(
        *("design", directory / "robots" / "f1" / "data.csv", "--json"),
        *("--state", "x0,x1,x2,x3", "--input", "u0,u1", "--positions", "x0,x1"),
        *("--noise", "none", "--input-cost", "0.1", "--team", CONFIG / "five_followers.yaml"),
    )
    assert result.returncode == 0, result.stderr
    gain = json.loads(result.stdout)["gain"]
    np.testing.assert_allclose(gain, outcome.robots["f1"].initial_gain, atol=1e-6)
