"""Runs with three `positions`: the oblique view, the heights, and the page's player."""

import dataclasses
import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from ddc_consensus.report.figures.heights import draw_heights, draw_space
from ddc_consensus.report.figures.plot import plot_run
from ddc_consensus.report.figures.room import Room
from ddc_consensus.report.figures.scene import space_of
from ddc_consensus.report.page import write_page
from ddc_consensus.runs.reader import read_run
from ddc_consensus.runs.writer import RunWriter
from support.runs import FORMAT_1
from support.teams import example, make_team

STARTS = np.array([[0, 0, 2], [-3, 3, 2], [-3, -3, 2], [-5, 0, 2]])
ROBOTS = {f"d{n}": {"origin": [x, y, 0]} for n, (x, y, _) in enumerate(STARTS.tolist())}
ARENA = {"min": [-8, -6, 0], "max": [10, 10, 6]}


def climb(folder, move=(8, 4, 2), moments=20, arena=ARENA):
    """Four drones, slid along a straight line."""
    team = make_team(folder, example("drones") | {"arena": arena, "robots": ROBOTS})
    writer = RunWriter(folder / "run", team)
    for step, share in enumerate(np.linspace(0, 1, moments)):
        places = STARTS + share * np.array(move)
        writer.states(step, step, np.pad(places, ((0, 0), (0, team.width - 3))))
    return read_run(writer.directory)


def room_of(run):
    return Room.of(run.setup, space_of(run).points)


def test_a_drop_line_measures_the_height_on_the_upright_scale(tmp_path):
    run = climb(tmp_path)
    draw_space(axes := Figure().add_subplot(), run, space_of(run))
    upright = {t.get_text(): t.xy[1] for t in axes.texts if t.xy[0] == 0 and t.xyann[1] > 0}
    drops = [line.get_xydata() for line in axes.lines if line.get_marker() == "+"]
    assert len(drops) == 4
    for top, foot in drops:
        assert top - foot == pytest.approx([0, upright["4"] - upright["0"]])


def test_a_near_arena_is_a_box_of_twelve_edges(tmp_path):
    room = room_of(climb(tmp_path))
    assert room.box[0].tolist() == ARENA["min"]
    assert len(room.fence) == 12


def test_a_large_arena_and_a_far_ground_do_not_shrink_the_paths(tmp_path):
    run = climb(tmp_path, arena={"min": [-90, -90, 0], "max": [90, 90, 120]})
    room = room_of(run)
    assert not len(room.fence) and room.box[0, 2] == 0 and np.ptp(room.box, axis=0).max() < 20
    high = Room.of(run.setup, space_of(run).points + np.array([0, 0, 80]))
    assert 80 < high.box[0, 2] < 82


def test_heights_are_drawn_over_time_with_a_ceiling_that_is_near(tmp_path):
    run = climb(tmp_path, move=(0, 0, 1), arena=ARENA | {"max": [10, 10, 3.8]})
    draw_heights(axes := Figure().add_subplot(), run, space_of(run))
    assert axes.lines[1].get_ydata() == pytest.approx(np.linspace(2, 3, 20))
    assert [text.get_text() for text in axes.texts] == ["ceiling"]


def test_only_known_places_along_three_positions_make_a_space(tmp_path):
    assert space_of(read_run(FORMAT_1)) is None
    assert space_of(climb(tmp_path, moments=0)) is None


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0, 1e-200, 1e100])
def test_extreme_and_missing_states_are_still_drawn(tmp_path, scale):
    run = climb(tmp_path)
    states = scale * run.frames.states
    states[:, 1], states[-3:, 2, 2] = np.nan, np.inf
    setup = dataclasses.replace(run.setup, has_drivers=False, arena=None)
    run = dataclasses.replace(run, setup=setup, frames=run.frames._replace(states=states))
    assert plot_run(run).stat().st_size
    write_page(run, tmp_path / "page.html")


@pytest.mark.slow
def test_the_page_shows_heights_and_its_player_has_them(tmp_path):
    write_page(climb(tmp_path), tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text()
    assert re.findall('alt="Plot: (.*?)"', html)[:3] == ["Paths", "From above", "Heights"]
    assert 'id="room"' in html
    space = json.loads(re.search('"application/json">(.*?)</script>', html)[1])["space"]
    assert space["heights"][-1] == ["4"] * 4
    _, up, shadow = np.reshape(space["points"], (20, 4, 3)).T
    assert (up - shadow)[:, -1] == pytest.approx(2 * (up - shadow)[:, 0], abs=3)
