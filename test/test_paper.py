"""The paper's experiments, against the known plant and against docs/paper.md."""

import copy
import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from benchmarks import paper, paper_printed
from benchmarks.paper_runs import run_experiments

pytestmark = pytest.mark.slow

DOCS = Path(__file__).resolve().parent.parent / "docs"
PAGE = (DOCS / "paper.md").read_text(encoding="utf-8")
SEEDS = 3  # The command's 20 would take most of a minute.
NUMBER = re.compile(r"−?\d+(?:\.\d+)?")

A, B = np.array([[0.707, 0.707], [-0.707, 0.707]]), 0.2 * np.eye(2)
L_FF = np.array(
    [
        [3, -1, -2, 0, 0],
        [-1, 10, -1, -3, 0],
        [-2, -1, 10, 0, -2],
        [0, -3, 0, 10, -2],
        [0, 0, -2, -2, 4],
    ]
)
PLAIN = np.linalg.eigvalsh(L_FF)
NORMALISED = np.linalg.eigvals(L_FF / (1 + np.diag(L_FF))[:, None]).real
COUPLINGS = {
    "average": NORMALISED,
    "anchored": 2 * PLAIN / (PLAIN.min() + PLAIN.max()),
    "leader": 2 * NORMALISED / (NORMALISED.min() + NORMALISED.max()),
}


def rate(protocol, gain):
    return max(np.abs(np.linalg.eigvals(A + eta * B @ gain)).max() for eta in COUPLINGS[protocol])


def numbers(text):
    return [float(number.replace("−", "-")) for number in NUMBER.findall(text)]


def rows_on_the_page(table):
    """The page's table that has the same heading and first row label."""
    heading, rule, first = table.splitlines()[:3]
    start = PAGE.index("\n".join([heading, rule, first[: first.index("|", 1)]]))
    return PAGE[start:].split("\n\n")[0].splitlines()


@pytest.fixture(scope="module")
def experiments():
    return run_experiments(SEEDS)


@pytest.mark.parametrize("data", ["exact", "noisy"])
@pytest.mark.parametrize("protocol", COUPLINGS)
def test_every_protocol_reaches_consensus_within_its_certified_rate(experiments, protocol, data):
    run = experiments.pairs[protocol, data]
    assert run.team.protocol.name == protocol
    assert run.outcome.certified
    assert np.abs(run.trajectory[-1] - run.trajectory[-1, 0]).max() < 1e-3
    assert run.true_rate == pytest.approx(rate(protocol, run.gain), abs=1e-6)
    assert run.true_rate - 1e-6 <= run.outcome.rate < 1
    assert (run.errors[40] / run.errors[20]) ** (1 / 20) == pytest.approx(run.true_rate, abs=0.01)


def test_every_follower_learns_the_one_optimum_from_exact_data(experiments):
    for name in paper_printed.EXACT_GAINS:
        gain = experiments.exact.outcome.robots[name].initial_gain
        np.testing.assert_allclose(gain, -np.linalg.solve(B, A), atol=1e-4)
    bound = experiments.exact.outcome.regions[0].values["bound"]
    assert bound == pytest.approx(np.linalg.norm(A, 2) ** -2)


def test_the_printed_exact_gains_agree_on_their_mean(experiments):
    run, mean = experiments.printed_exact, np.mean([*paper_printed.EXACT_GAINS.values()], axis=0)
    np.testing.assert_allclose(run.gain, mean, atol=1e-6)
    assert run.outcome.converged
    assert run.true_rate == pytest.approx(rate("average", mean))


def test_the_printed_noisy_gains_agree_on_the_leaders_and_converge_slowly(experiments):
    run = experiments.printed_noisy
    np.testing.assert_allclose(run.gain, paper_printed.NOISY_GAINS["leader"], atol=1e-6)
    assert run.true_rate == pytest.approx(0.9930, abs=5e-5)
    assert run.errors[run.consensus_step - 1] >= 1e-3 > run.errors[run.consensus_step :].max()


def test_the_printed_noise_is_refused_under_the_printed_bound(experiments):
    outcome = experiments.printed_noise.outcome
    assert (outcome.certified, outcome.steps) == (False, 0)
    assert "contradict the noise bound" in outcome.reason


def test_other_seeds_give_other_gains_that_meet_the_target(experiments):
    rates = [rate("anchored", run.gain) for run in experiments.seeds]
    assert len(set(rates)) == SEEDS
    assert np.median(rates) <= 0.82
    assert all(run.outcome.rate >= true for run, true in zip(experiments.seeds, rates, strict=True))


def test_the_page_shows_the_tables_that_the_command_computes(experiments):
    tables = paper.tables(experiments)
    del tables["Noisy data over many seeds"]
    for title, table in tables.items():
        for computed, shown in zip(table.splitlines(), rows_on_the_page(table), strict=True):
            assert NUMBER.sub("#", shown) == NUMBER.sub("#", computed)
            # Where an optimum is flat, the solver's release decides the last digits.
            solved = "noisy" in f"{title} {computed}".lower()
            tolerance = 0.03 if solved else 1e-4
            assert numbers(shown) == pytest.approx(numbers(computed), rel=tolerance, abs=1e-4), (
                shown
            )


def test_the_seeds_that_are_run_here_lie_in_the_range_on_the_page(experiments):
    for label, rates in {
        "True rate": [run.true_rate for run in experiments.seeds],
        "Certified rate": [run.outcome.rate for run in experiments.seeds],
    }.items():
        least, _, largest = numbers(re.search(f"{label}: least.*", PAGE).group())
        assert least - 0.003 <= min(rates) <= max(rates) <= largest + 0.003


def run_command(experiments, monkeypatch, folder):
    monkeypatch.setattr(paper, "run_experiments", lambda seeds, say: experiments)
    return CliRunner().invoke(paper.main, ["--out", str(folder)])


def test_the_command_prints_the_tables_and_draws_the_pages_figures(
    experiments, monkeypatch, tmp_path
):
    result = run_command(experiments, monkeypatch, tmp_path / "new")
    assert result.exit_code == 0, result.output
    assert all(table in result.output for table in paper.tables(experiments).values())
    drawn = sorted(path.name for path in (tmp_path / "new").iterdir())
    assert drawn == sorted(re.findall(r"\(images/(.*?)\)", PAGE))
    for name in drawn:
        picture, shown = imread(tmp_path / "new" / name), imread(DOCS / "images" / name)
        assert picture.shape[:2] == shown.shape[:2]
        assert picture[..., :3].std() > 0.05


def test_the_command_fails_and_names_each_missed_target(experiments, monkeypatch, tmp_path):
    boastful = copy.copy(experiments.seeds[0])
    boastful.outcome = dataclasses.replace(boastful.outcome, rate=0.5)
    pairs = experiments.pairs | {("leader", "noisy"): experiments.printed_noise}
    monkeypatch.setattr(paper, "TARGET_RATE", 0.7)
    monkeypatch.setattr(paper, "draw_figures", lambda *arguments: [])
    failing = dataclasses.replace(experiments, seeds=[boastful], pairs=pairs)
    result = run_command(failing, monkeypatch, tmp_path)
    assert result.exit_code == 1
    assert "leader with noisy data: no certified consensus" in result.output
    assert "seed 1: the certified rate is below the true one" in result.output
    assert "above 0.7" in result.output


def test_a_refused_seed_does_not_hide_a_slow_median(experiments):
    seeds = [experiments.printed_noise, experiments.printed_noise, experiments.noisy]
    assert "median" in paper.shortfalls(dataclasses.replace(experiments, seeds=seeds))[-1]
