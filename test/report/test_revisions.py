"""The recording and the page of a team that changed."""

import json
import shutil

import numpy as np
import pytest

from benchmarks.changes import Terminal
from benchmarks.starts import as_team
from ddc_consensus import LogError
from ddc_consensus.report.figures.scene import scene_of
from ddc_consensus.report.page import write_page
from ddc_consensus.revisions.messages import Action
from ddc_consensus.runs.reader import read_run, read_samples
from ddc_consensus.runs.writer import RunWriter
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from support.changing import COLUMN, Room, document, samples_for, with_robot
from support.teams import example


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Two followers turn into a column, take in a stranger, and drop one."""
    content = document(3, frame="turning")
    writer = RunWriter(tmp_path_factory.mktemp("changed"), as_team(content))
    room = Room(content, listener=writer)
    room.ask("FORMATION", shape="<b>")
    grown = with_robot(content, "tb9", origin=[-2.3, 0, 0]) | {"formation": {"shape": "column"}}
    room.sim.add(as_team(grown), "tb9")
    room.wire.twists["tb9"] = []
    room.apply(grown)
    assert room.forms(COLUMN[:3])
    Terminal(room.sim, Action.DROP, names=("tb1",)).wait()
    assert room.sim.run(10, lambda: room.sim.watcher.converged)
    writer.close(room.sim.watcher.outcome())
    return read_run(writer.directory), room, as_team(grown)


def test_a_recording_holds_each_revision_and_where_the_slots_were(recorded):
    run, room, _ = recorded
    assert [sorted(each.hears) for each in run.revisions] == [
        ["tb0", "tb1", "tb2"],
        ["tb0", "tb1", "tb2"],
        ["tb0", "tb1", "tb2", "tb9"],
        ["tb0", "tb2", "tb9"],
    ]
    scene, column = scene_of(run), run.setup.traced.index("tb9")
    assert np.isnan(scene.slots[len(scene.slots) // 4, column]).all()
    assert abs(complex(*scene.slots[-1, column]) - room.floor.point("tb9")) < 0.03
    assert np.isnan(scene.slots[-1, run.setup.traced.index("tb1")]).all()
    assert run.errors[-1, 2] == pytest.approx(run.ending.final_error)


def test_the_page_lists_the_revisions_and_a_refusal_as_text(recorded):
    run = recorded[0]
    write_page(run, run.directory / "report.html")
    page = (run.directory / "report.html").read_text(encoding="utf-8")
    for words in "tb9 joined", "tb1 was dropped", "Links from revision 2", "Both followers had":
        assert words in page
    assert ("&lt;b&gt;" in page, "<b>" in page) == (True, False)


def test_the_data_of_a_robot_that_came_with_another_file_are_not_reused(recorded):
    run, _, team = recorded
    assert len(read_samples(run.directory, "tb1", team).states) > 300
    with pytest.raises(LogError, match="joined on another file"):
        read_samples(run.directory, "tb9", team)


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("revisions.jsonl", '{"time": 1, "hears": []}'),
        ("revisions.jsonl", '{"time": 1, "hears": {}}'),
        ("revisions.jsonl", '{"time": 1, "hears": {"tb0": {}, "zz": {"tb0": 1}}}'),
        ("revisions.jsonl", '{"time": "x", "refused": "no"}'),
        ("slots.csv", "nan,tb1,0,0"),
    ],
)
def test_a_damaged_line_is_named(recorded, tmp_path, file, line):
    path = shutil.copytree(recorded[0].directory, tmp_path / "run") / file
    lines = [*path.read_text().splitlines(), line]
    path.write_text("\n".join(lines) + "\n")
    with pytest.raises(LogError, match=rf"{file}: .*line {len(lines)}\b"):
        read_run(path.parent)


@pytest.mark.slow
def test_the_example_plays_its_events_to_the_end():
    team = as_team(example("changing"))
    outcome = play(RealtimeSimulation(team, saved=samples_for(team.robots)), to_consensus=True)
    result = json.loads(json.dumps(outcome.as_json()))
    assert (outcome.succeeded, result["revision"], result["refused_changes"]) == (True, 4, [])
    assert [name for name, robot in outcome.robots.items() if robot.certified] == ["tb2", "tb3"]
