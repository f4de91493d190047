"""The page, as an HTML parser sees it and, where there is one, as a browser does."""

import dataclasses
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

from ddc_consensus.consensus.messages import Phase
from ddc_consensus.report.page import write_page
from ddc_consensus.runs.reader import read_run
from ddc_consensus.runs.writer import RunWriter
from ddc_consensus.simulation import simulate
from ddc_consensus.team import load_team
from support.maps import record_passage
from support.runs import line_team, status
from support.teams import example, make_team, write_team

pytestmark = pytest.mark.slow

MARKUP = '"\'></title></script></pre><blink onclick="x()">{{ 6*7 }}`<blink>`&amp;'
BROWSERS = ("chromium", "chromium-browser", "google-chrome")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.text = html, [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [found[attribute] for _, found in self.tags if attribute in found]

    def content(self, element):
        return re.search(f'id="{element}"[^>]*>(.*?)</', self.html, re.S)[1]


def page_of(run):
    write_page(run, run.directory / "report.html")
    return Page((run.directory / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def marked_up(tmp_path_factory):
    """A run that was killed, with markup wherever a user or a robot can put text."""
    folder = tmp_path_factory.mktemp("markup")
    path = write_team(folder, line_team(), '<blink onclick="x()">.yaml')
    path.write_text(f"# {MARKUP}\n{path.read_text()}")
    team = load_team(path)
    writer = RunWriter(folder / "run", team)
    simulate(team, 5, writer, {}, lambda line: None)
    texts = {"reason": MARKUP, "last_dropped": MARKUP, "assumptions": (MARKUP,)}
    writer.status(1, "a", status(team, Phase.FAILED, dropped=1, gain=np.ones(1), **texts))
    return read_run(writer.directory)


@pytest.fixture(scope="module")
def pages(five, turtlebots, refused, marked_up):
    runs = {"five": five[0], "turtlebots": turtlebots, "refused": refused, "killed": marked_up}
    return {name: page_of(run) for name, run in runs.items()}


@pytest.fixture(scope="module")
def browse(tmp_path_factory):
    """Opens HTML in a browser; returns the page after its scripts ran, and the console's lines."""
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        pytest.skip("neither Chromium nor Chrome is installed")
    folder = tmp_path_factory.mktemp("browser")
    command = [
        *(browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
        *(f"--user-data-dir={folder / 'profile'}", "--enable-logging=stderr", "--dump-dom"),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        (folder / "page.html").as_uri(),
    ]

    def browse(html):
        (folder / "page.html").write_text(html, encoding="utf-8")
        result = subprocess.run(command, capture_output=True, timeout=180, check=False)
        lines = result.stderr.decode(errors="replace").splitlines()
        return Page(result.stdout.decode()), [line for line in lines if "CONSOLE" in line]

    if not browse("<script>missing()</script>")[1]:
        pytest.skip(f"{browser} does not show the console of a page in {folder}")
    return browse


def test_the_page_has_every_part_and_loads_nothing(pages):
    page = pages["five"]
    assert "All 5 followers had a gain certified at rate 0.9463" in page.content("verdict")
    plots = [alt.removeprefix("Plot: ") for alt in page.values("alt")]
    assert plots == [
        *("Paths", "Error against the certified rate", "Gains coming together", "Distance left"),
        *("Who hears whom", "Eigenvalues", *(f"Fit of f{number}" for number in range(1, 6))),
    ]
    assert "The data are exact." in page.text
    assert "Remark 1" in page.text
    assert "Lambda = 3.4111" in page.text
    assert '<th scope="col">vx' in page.html
    assert all(address.startswith("data:") for address in page.values("src") + page.values("href"))
    assert not re.search(r"https?://|url\(|@import", page.html)


def test_the_animation_ends_with_each_robot_in_its_slot(five, pages):
    animation = json.loads(pages["five"].content("animation"))
    truth = [robot.state[:2] for robot in five[2].robots.values()]
    for series in "points", "slots":
        cells = np.reshape(animation[series][-1], (-1, 2))
        np.testing.assert_allclose(animation["low"] + cells * animation["cell"], truth, atol=1e-3)


def test_the_turtlebots_timeline_shows_their_phases_and_limits(pages):
    assert {"is-exciting", "is-following", "is-limit"} <= set(pages["turtlebots"].values("class"))


def test_a_refused_run_says_why_and_still_shows_the_data(pages):
    page = pages["refused"]
    assert "refused a certificate" in page.content("verdict")
    assert "noise: auto" in page.text
    assert "Plot: Fit of f1" in page.values("alt")


def test_markup_in_comments_file_names_and_reasons_stays_text(pages):
    page = pages["killed"]
    assert "blink" not in {tag for tag, _ in page.tags}
    assert page.values("onclick") == []
    assert f"# {MARKUP}" in page.text
    assert page.text.count('<blink onclick="x()">.yaml') == 3
    # The verdict, the assumptions, two events and the team file.
    assert page.text.count('</script></pre><blink onclick="x()">{{ 6*7 }}') == 5
    assert any(MARKUP in title for title in page.values("title"))


def test_a_large_team_says_what_is_left_out(five, tmp_path):
    run = five[0]
    hears = run.setup.hears | {f"extra{number}": {} for number in range(1000)}
    setup = dataclasses.replace(run.setup, hears=hears)
    page = page_of(dataclasses.replace(run, setup=setup, directory=tmp_path, data={}))
    assert "6 of the 1,006 robots are shown" in page.text


@pytest.mark.parametrize("name", ["five", "turtlebots", "refused", "killed"])
def test_a_browser_shows_the_page_with_nothing_in_its_console(browse, pages, name):
    shown, console = browse(pages[name].html)
    assert console == []
    assert shown.content("verdict") == pages[name].content("verdict")
    if name != "refused":
        assert " s · step " in shown.content("moment")


def test_the_slider_and_the_button_drive_the_animation(browse, pages):
    unguarded = re.sub("<meta http-equiv.*", "", pages["five"].html)
    user = """<script>
        scrub.value = 12; scrub.dispatchEvent(new Event("input")); play.click();
        document.title = [moment.textContent, play.textContent];
        play.click();
        document.title += "," + play.textContent;
    </script>"""
    shown, _ = browse(unguarded + user)
    assert re.search(r"<title>1.2 s · step 12 · error [\d.]+,Pause,Play</title>", shown.html)


def test_the_animation_has_the_walls_where_the_world_has_them(browse, tmp_path):
    page = page_of(read_run(record_passage(tmp_path)[0].directory))
    assert "Grey areas are walls. The dashed box is the arena." in page.text
    assert browse(page.html)[1] == []
    user = """<script>addEventListener("load", () => {
        draw();
        const at = (value, axis) => view().pixel(axis, (value - run.low[axis]) / run.cell[axis]);
        const painted = (place) => pen.getImageData(...place.map(at), 1, 1).data[3] > 200;
        document.title = [[1.2, 1.5], [3.2, 1.7], [1.2, 0.2], [3.2, -1.7]].map(painted);
    })</script>"""
    shown, _ = browse(re.sub("<meta http-equiv.*", "", page.html) + user)
    assert "<title>true,true,false,false</title>" in shown.html


def test_the_oblique_view_joins_a_drone_to_its_shadow(browse, tmp_path):
    team = make_team(tmp_path, example("drones"))
    writer = RunWriter(tmp_path / "run", team)
    for step in range(3):
        places = [robot.centre + step for robot in team.robots.values()]
        writer.states(step, step, np.pad(places, ((0, 0), (0, team.width - 3))))
    page = page_of(read_run(writer.directory))
    user = """<script>
        const lines = [], plain = stroke;
        stroke = (points, colour, width) => {
            if (pen.canvas === room && colour === run.colours[0]) lines.push(points);
            plain(points, colour, width);
        };
        for (scrub.value of [0, 2]) scrub.dispatchEvent(new Event("input"));
        const [first, later] = lines.map(([top, foot]) => foot[1] - top[1]);
        document.title = [first > 10, (later / first).toFixed(1)];
    </script>"""
    shown, console = browse(re.sub("<meta http-equiv.*", "", page.html) + user)
    assert console == []
    assert "<title>true,2.0</title>" in shown.html
