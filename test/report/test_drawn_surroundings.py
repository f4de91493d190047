"""Walls and the arena behind the paths, judged by the pixels of the picture."""

import dataclasses

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ddc_consensus.report.figures import panels
from ddc_consensus.report.page import write_page
from ddc_consensus.report.verdict import judge
from ddc_consensus.runs.reader import read_run
from ddc_consensus.team.world import World
from support.maps import record_passage
from support.runs import FORMAT_1


def passage(folder, metres=4.0, **top):
    return read_run(record_passage(folder, metres, **top)[0].directory)


def paths(run):
    """The axes, and a function from a place to the lightest channel of its pixel."""
    canvas = FigureCanvasAgg(Figure())
    panels.draw_paths(axes := canvas.figure.add_subplot(), run)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].max(axis=2)
    return axes, lambda *place: pixels[tuple(axes.transData.transform(place).astype(int)[::-1])]


def pillars(count):
    """A hall 110 m wide."""
    places = np.random.default_rng(0).uniform(-55, 55, (count, 2))
    return World(np.column_stack([places, np.tile([0.1, 0.05, 0], (count, 1))]))


def test_walls_boxes_and_the_whole_arena_are_drawn_and_the_door_is_open(tmp_path):
    axes, shade = paths(passage(tmp_path))
    assert max(shade(1.2, 1.5), shade(1.2, -1.5), shade(3.2, 1.7)) < 200
    assert shade(1.2, 0.2) == shade(3.2, -1.7) == 255
    assert min(shade(5.5, y) for y in np.linspace(-1, 1, 20)) < 200
    assert axes.viewLim.contains(-2.5, -2) and axes.viewLim.contains(5.5, 2)


def test_a_large_map_and_arena_do_not_shrink_the_paths(tmp_path):
    run = passage(tmp_path, arena={"min": [-60, -60], "max": [60, 60]})
    axes, _ = paths(dataclasses.replace(run, world=pillars(5000)))
    assert 5.4 < axes.viewLim.width < 10


@pytest.mark.parametrize("top", [{"world": None}, {"arena": None}, {"world": {}, "arena": None}])
def test_either_may_be_absent(tmp_path, top):
    _, shade = paths(passage(tmp_path, **top))
    assert (shade(1.2, 1.2) < 200) == ("world" not in top)


@pytest.mark.slow
def test_a_drive_across_a_large_map_leaves_the_page_small(tmp_path):
    run = dataclasses.replace(passage(tmp_path, 50, arena=None), world=pillars(20_000))
    write_page(run, tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 2e6


def test_a_true_error_is_shown_without_naming_gazebo(tmp_path):
    run = passage(tmp_path)
    ending = dataclasses.replace(read_run(FORMAT_1).ending, true_error=0.25)
    run = dataclasses.replace(run, ending=ending, true_errors=run.errors)
    assert "by odometry, and 0.25 m by the true poses" in judge(run).sentence
    panels.draw_errors(axes := Figure().add_subplot(), run)
    assert {"largest error by odometry", "by true poses (m)"} <= {x.get_label() for x in axes.lines}
