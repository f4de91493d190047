"""What the plots draw, read back from their axes."""

import dataclasses

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from ddc_consensus.consensus.messages import Phase
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import InputError
from ddc_consensus.learning import Memory
from ddc_consensus.report.figures import panels
from ddc_consensus.report.figures.eigenvalues import draw_eigenvalues, fitted_rates, regions_of
from ddc_consensus.report.figures.graph import draw_graph
from ddc_consensus.report.figures.plot import plot_run
from ddc_consensus.report.figures.robot_fit import predicted_moves
from ddc_consensus.report.page import write_page
from ddc_consensus.runs.reader import read_run
from ddc_consensus.runs.writer import RunWriter
from support.runs import FORMAT_1, column, copy_of_format_1, line_team, record, status
from support.teams import make_team, random_team, true_rate, two_groups


def drawn(draw, *arguments):
    axes = Figure().add_subplot()
    draw(axes, *arguments)
    return axes


def labelled(axes, start):
    (line,) = (line for line in axes.lines if line.get_label().startswith(start))
    return line.get_xydata()


def has_colour(path):
    pixels = imread(path)[:, :, :3]
    return np.ptp(pixels, axis=2).max() > 0.5


def test_each_path_ends_where_the_outcome_has_its_robot(five):
    run, _, outcome = five
    lines = drawn(panels.draw_paths, run).lines
    ends = [line.get_xydata()[-1].tolist() for line in lines if len(line.get_xdata()) > 2]
    assert ends == [robot.state[:2].tolist() for robot in outcome.robots.values()]


def test_the_dashed_line_falls_at_the_certified_rate_from_the_peak_of_the_error(five):
    run, _, outcome = five
    axes = drawn(panels.draw_errors, run)
    error, slope = labelled(axes, "largest error"), labelled(axes, "certified rate 0.9463")
    assert error[-1].tolist() == [outcome.steps * run.setup.period, outcome.final_error]
    assert slope[0, 1] == error[:, 1].max()
    np.testing.assert_allclose(slope[1:, 1] / slope[:-1, 1], outcome.rate)


def test_steps_with_a_filter_or_a_limit_active_are_shaded():
    (band,) = drawn(panels.draw_errors, read_run(FORMAT_1)).collections
    assert [set(path.vertices[:, 0]) for path in band.get_paths()] == [{0.5}, {1.5}]


def test_the_gains_start_apart_and_end_on_the_agreed_one(five):
    run, _, outcome = five
    lines = [line.get_ydata() for line in drawn(panels.draw_gains, run).lines]
    lines = np.array([line for line in lines if len(line)])
    agreed = outcome.robots["f1"].gain
    assert len(np.unique(lines[:, 0].round(3))) == 10
    np.testing.assert_allclose(np.unique(lines[:, -1].round(3)), agreed[0, [2, 0]], atol=1e-3)


def test_the_graph_has_an_arrow_for_each_link_with_its_weight():
    texts = drawn(draw_graph, read_run(FORMAT_1)).texts
    assert sorted(text.get_text() for text in texts) == [
        "",
        "",
        "",
        "1",
        "2",
        "2",
        "a",
        "b",
        "lead",
    ]


def test_the_shading_has_the_true_plants_rate_at_the_eigenvalues(five):
    run, team, outcome = five
    (group,) = run.setup.groups
    rates = fitted_rates(run, group, group.spectrum.eigenvalues)
    assert rates.max() == pytest.approx(true_rate(team, outcome), abs=1e-6)
    assert fitted_rates(run, group, np.array([-0.1, 100.0])).min() > 1


def test_followers_without_data_are_shaded_by_the_leaders_model(tmp_path):
    team = make_team(tmp_path, random_team(3, protocol="leader"))
    directory, outcome = record(team, tmp_path / "run", steps=3)
    run = read_run(directory)
    rates = [fitted_rates(run, g, g.spectrum.eigenvalues).max() for g in run.setup.groups]
    assert max(rates) == pytest.approx(true_rate(team, outcome), abs=1e-6)


def test_the_outline_of_lemma_2_is_the_circle_of_its_bound():
    run = read_run(FORMAT_1)
    regions = (dataclasses.replace(run.ending.regions[0], values={"bound": 0.16}),)
    run = dataclasses.replace(run, ending=dataclasses.replace(run.ending, regions=regions))
    axes = drawn(draw_eigenvalues, run, run.setup.groups[0])
    outline = axes.collections[-1].get_paths()[0].vertices
    np.testing.assert_allclose(np.hypot(*(outline - [1, 0]).T), 0.4, atol=1e-3)


def test_each_group_has_its_own_regions(tmp_path):
    run = read_run(record(make_team(tmp_path, two_groups()), tmp_path / "run", steps=1)[0])
    found = [[r.sentence[:11] for r in regions_of(run, group)] for group in run.setup.groups]
    assert found == [["Group of a1"] * 2, ["Group of b1"] * 2]


def test_eigenvalues_are_called_certified_only_with_a_certificate(five, refused):
    for run, expected in (
        (five[0], "eigenvalues, certified"),
        (refused, "eigenvalues, not certified"),
    ):
        points = labelled(drawn(draw_eigenvalues, run, run.setup.groups[0]), expected)
        np.testing.assert_allclose(points[:, 0], [0.306, 0.6434, 0.7906, 1.1855, 1.3517], atol=1e-4)


def test_the_prediction_of_a_delayed_plant_with_a_constant_is_its_true_move():
    inputs = np.random.default_rng(0).normal(size=(20, 1))
    states = np.zeros((20, 1))
    for t in range(2, 19):
        states[t + 1] = 0.9 * states[t] + 0.3 * inputs[t - 1] + 0.5 * inputs[t - 2] + 7
    model = np.array([[0.9, 0.3, 0.5], [0, 0, 0], [0, 1, 0]]), column(0, 1, 0)
    moves = predicted_moves(Samples(states, inputs), model, Memory(1, 1, max_delay=2))
    assert np.isnan(moves[:2]).all()
    np.testing.assert_allclose(moves[2:], np.diff(states, axis=0)[2:], atol=1e-12)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_converged_a_refused_and_a_one_state_run_each_get_a_plot(five, refused, tmp_path):
    for run in five[0], refused, read_run(copy_of_format_1(tmp_path)):
        assert plot_run(run) == run.directory / "plot.png"
        assert has_colour(run.directory / "plot.png")


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("record_of", ["nothing", "data alone", "a runaway"])
def test_a_run_with_little_or_absurd_content_gets_its_plot_and_page(tmp_path, record_of):
    team = make_team(tmp_path, line_team())
    writer = RunWriter(tmp_path / "run", team)
    if record_of == "data alone":
        writer.samples("a", Samples(column(1, np.nan, 3, 1e300), column(1, 1, 1, np.nan)))
        writer.samples("b", Samples(column(), column()))
        for name in "a", "b":
            fitted = {"fitted_a": np.ones(1), "fitted_b": np.ones(1)}
            writer.status(0, name, status(team, Phase.AGREEING, **fitted))
    if record_of == "a runaway":
        for step, size in enumerate([1, 1e50, 1e100, 1e308, np.inf]):
            writer.states(step, step, column(0, size, -size))
            writer.gains(step, ["a"], column(size))
        writer.status(5, "a", status(team, Phase.FAILED, reason=r"a: $\no_such_tex{ 速度$"))
    run = read_run(writer.directory)
    assert has_colour(plot_run(run))
    write_page(run, tmp_path / "page.html")
    assert "cut off" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_plot_that_cannot_be_written_is_an_error_for_users(tmp_path):
    run = read_run(copy_of_format_1(tmp_path))
    (run.directory / "plot.png").mkdir()
    with pytest.raises(InputError, match=r"plot\.png cannot be written"):
        plot_run(run)


def test_axes_have_the_states_names_and_units_and_a_run_that_recorded_none_has_numbers(five):
    paths, errors = drawn(panels.draw_paths, five[0]), drawn(panels.draw_errors, five[0])
    assert (paths.get_xlabel(), paths.get_ylabel()) == ("x (m)", "y (m)")
    assert errors.get_ylabel() == "error (norm over m, m/s)"
    assert drawn(panels.draw_paths, read_run(FORMAT_1)).get_ylabel() == "x0"
