"""What a good team file means, however it was written or saved."""

import codecs
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from scipy.linalg import expm

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team import load_team, parse_team
from ddc_consensus.team.file import document, load
from support.team_files import ROOT, edited, graph_text, shipped

PLANT = "  plant: {type: double_integrator}\n"
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace("  ", "\t").replace(": ", ":\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "minus signs": lambda text: text.replace("-", "\u2212").encode(),
    "document markers": lambda text: f"%YAML 1.1\n---\n{text}...\n".encode(),
    "sorted block style": lambda text: yaml.safe_dump(yaml.safe_load(text)).encode(),
    "exponents": lambda text: text.replace("0.1", "1e-1").replace("40", "4e1").encode(),
    "quoted numbers": lambda text: text.replace("0.1", '"0.1"').encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_means_the_same_however_it_was_saved(form, tmp_path):
    (tmp_path / "team.yaml").write_bytes(SAVED[form](edited("five_followers", "# 20 °C, café")))
    team = load_team(tmp_path / "team.yaml")
    assert team.fingerprint == shipped("five_followers").fingerprint
    assert (team.period, list(team.robots["f1"].start)) == (0.1, [-3, 2, 0, 0])


def test_the_pure_python_parser_gives_the_same_team(monkeypatch):
    expected = shipped("turtlebots").fingerprint
    monkeypatch.setattr(document, "_LOADER", yaml.BaseLoader)
    assert shipped("turtlebots").fingerprint == expected


@pytest.mark.parametrize("name", ["y", "n", "no", "on", "true", "null", "nan", "e1", "a_"])
def test_a_word_that_yaml_would_convert_can_name_a_robot(name):
    assert parse_team(graph_text({name: {"lead": 1}})).followers == (name,)
    assert (
        parse_team(
            graph_text({"a": {"lead": 1}})
            .replace("lead:", f"{name}:")
            .replace("leader: lead", f"leader: {name}")
        ).leader
        == name
    )


def test_a_robot_overrides_the_defaults_key_by_key():
    team = shipped("turtlebots", ("tb2: {o", "tb2: {plant: {lag: 0.4}, driver: {stamped: no}, o"))
    own, other = team.robots["tb2"], team.robots["tb1"]
    assert (own.plant.lag, own.plant.delay, other.plant.lag) == (0.4, 0.1, 0.25)
    assert (own.driver.stamped, own.driver.max_speed, other.driver.stamped) == (False, 0.22, True)


def test_a_plant_of_another_type_inherits_nothing():
    own = ("f1: {", "f1: {plant: {type: double_integrator, axes: 1}, ")
    team = shipped("paper", own, ("[[0.2, 0], [0, 0.2]]", "[[0], [0.2]]"))
    assert team.robots["f1"].plant.A.tolist() == [[1, 0.1], [0, 1]]


def test_the_leader_does_not_inherit_hears_and_nobody_inherits_hearing_itself():
    text = graph_text({"a": {}, "b": {"lead": 3}}, "leader")
    team = parse_team(text.replace("defaults: {", "defaults: {hears: {lead: 1, a: 2}, "))
    assert [robot.hears for robot in team.robots.values()] == [{}, {"lead": 1}, {"lead": 3, "a": 2}]


def test_anchors_and_merge_keys_work_and_own_keys_win():
    team = shipped(
        "paper",
        ("f1: {", "f1: {learning: &tuned {samples: 30, amplitude: 2}, "),
        ("f2: {", "f2: {learning: {amplitude: 3, <<: *tuned}, "),
        ("f3: {", "f3: {learning: *tuned, "),
    )
    learnings = [team.robots[name].learning for name in ("f2", "f3", "f4")]
    assert [(each.samples, each.amplitude) for each in learnings] == [(30, 3), (30, 2), (20, 1)]


def test_the_double_integrator_is_the_zero_order_hold_one():
    team = shipped("five_followers")
    held = expm(0.1 * np.eye(6, k=2))
    plant = team.robots["f1"].plant
    assert np.hstack([plant.A, plant.B]) == pytest.approx(held[:4])
    assert list(team.robots["f1"].offset) == [-2, 2, 0, 0]


def test_equal_plants_are_one_object_and_cannot_be_changed():
    team = shipped("five_followers", "    plant: {axes: 2}")
    assert team.robots["f5"].plant is team.robots["leader"].plant
    with pytest.raises(ValueError, match="read-only"):
        team.robots["f5"].plant.A[0, 0] = 2


def test_the_defaults_of_linear_plants_are_the_contracts():
    team = parse_team(graph_text({"a": {"lead": 1}}).replace("follow_when: learned", ""))
    learning = team.robots["a"].learning
    assert (learning.noise, learning.state_cost, learning.input_cost) == ("auto", 1, 1)
    assert (learning.solver, learning.objective, team.follow_when) == ("lmi", "cost", "agreed")
    assert (team.tolerance, team.autostart, team.identical_robots) == (0.001, True, True)


def test_the_defaults_with_drivers_are_the_contracts():
    team = shipped("turtlebots", ("    amplitude: 0.12\n", ""))
    assert (team.states, team.inputs, team.positions) == (4, 2, (0, 1))
    assert (team.tolerance, team.autostart, team.identical_robots) == (0.05, True, False)
    assert team.robots["tb1"].learning.amplitude == 0.11


def test_other_dynamics_need_mixed_team_but_other_noise_does_not():
    assert not shipped("paper", ("f1: {", "f1: {plant: {delay_steps: 1}, ")).identical_robots
    assert shipped("leader_only", ("f1: {", "f1: {plant: {sensor_noise: 1}, ")).identical_robots


def test_one_real_robot_turns_autostart_off_unless_the_file_sets_it():
    assert not shipped("turtlebots", ("tb2: {o", "tb2: {plant: null, o")).autostart
    assert not shipped("turtlebots").without_plants().autostart
    assert shipped("turtlebots", "autostart: true").without_plants().autostart


def test_a_simulated_base_takes_a_holonomic_driver():
    team = shipped("turtlebots", ("diff_drive", "holonomic"), ("look_ahead: 0.15", "look_ahead: 0"))
    assert team.simulated
    assert team.robots["tb1"].driver.type == "holonomic"


def test_the_leader_protocol_takes_drivers_that_are_declared_identical():
    team = shipped("turtlebots", ("average", "leader"), "identical_robots: true")
    assert team.protocol.spreads_coupling


def test_a_team_without_plants_takes_its_sizes_from_the_file():
    team = shipped("five_followers", (PLANT, ""), "inputs: 2")
    assert (team.states, team.inputs, team.simulated) == (4, 2, False)
    assert team.fingerprint == shipped("five_followers").fingerprint


def test_a_log_is_relative_to_the_team_file_and_need_not_exist(tmp_path):
    log = "samples: 1, log: {path: 'data\\run.csv', state: [x, y], input: [u, v], time: t}"
    (tmp_path / "team.yaml").write_text(edited("paper", ("samples: 20", log)), encoding="utf-8")
    source = load_team(tmp_path / "team.yaml").robots["f1"].learning.log
    assert source.path == tmp_path / "data" / "run.csv"
    assert (source.state, source.input, source.time) == (("x", "y"), ("u", "v"), "t")


def test_the_fingerprint_ignores_what_may_differ_between_machines():
    team = shipped("turtlebots")
    same = [
        team.without_plants(),
        team.with_seed(7),
        parse_team(re.sub("  plant: .*", "", team.text), "elsewhere/other.yaml"),
        shipped("turtlebots", ("tb0: {origin", "tb0: {drive: [[5, 0.1, 0]], origin")),
        shipped("turtlebots", ("{tb0: 2, tb2: 1}", "{tb2: 1.0, tb0: 2}"), "tolerance: 0.05"),
    ]
    assert {other.fingerprint for other in same} == {team.fingerprint}


@pytest.mark.parametrize(
    "edit",
    [
        ("tb0: 2", "tb0: 3"),
        ("period: 0.1", "period: 0.2"),
        ("average", "anchored"),
        ("[-1.2, 0]", "[-1.3, 0]"),
        ("-0.5]", "-0.4]"),
        ("max_speed: 0.22", "max_speed: 0.2"),
        ("input_cost: 0.1", "input_cost: 0.2"),
        ("min_distance: 0.3", "min_distance: 0.2"),
        "safety: {growth_window: 4}",
        "identical_robots: true",
    ],
)
def test_the_fingerprint_changes_with_the_meaning(edit):
    assert shipped("turtlebots", edit).fingerprint != shipped("turtlebots").fingerprint


def test_files_that_cannot_be_read_are_named(tmp_path):
    (tmp_path / "team.yaml").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    (tmp_path / "cut.yaml").write_bytes(edited("paper").encode("utf-16")[:-1])
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(load.MAX_BYTES + 1)
    expected = {
        "taem.yaml": "Did you mean `team.yaml`",
        "": "is a folder",
        "team.yaml": "is not text",
        "cut.yaml": "cut short",
        "huge.yaml": "limit of 16 MiB",
    }
    for name, words in expected.items():
        with pytest.raises(TeamFileError, match=f"{re.escape(str(tmp_path / name))}.*{words}"):
            load_team(tmp_path / name)


def test_the_reference_page_is_current():
    made = subprocess.check_output([sys.executable, ROOT / "scripts" / "team-reference"])
    page = (ROOT / "docs" / "team-file.md").read_text(encoding="utf-8")
    assert page == made.decode(), "Run: scripts/team-reference > docs/team-file.md"


def test_the_reference_pages_example_is_a_team():
    page = (ROOT / "docs" / "team-file.md").read_text(encoding="utf-8")
    team = parse_team(re.search("```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert team.robots["right"].learning.samples == 40
