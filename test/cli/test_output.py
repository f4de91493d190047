"""What the commands say to a person: the answer first, in metres and seconds."""

import math
import re
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from ddc_consensus import Certificate, load_team, simulate
from ddc_consensus.cli.live import status
from ddc_consensus.cli.main import ddc
from ddc_consensus.consensus.messages import Phase, Status
from ddc_consensus.learning.certificate import UNDER_FEEDBACK
from ddc_consensus.monitoring.signals import Signals
from ddc_consensus.report.assurance import brief_assumptions, certified_entries
from ddc_consensus.team import examples
from ddc_consensus.text import metres
from support.logs import as_text, cart, run_design
from support.teams import CONFIG, ROOT, example, make_team


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(ddc, list(map(str, arguments)))
        assert result.exit_code == status, result.output
        return result.output

    return invoke


@pytest.fixture(scope="module")
def five():
    team = load_team(CONFIG / "five_followers.yaml")
    return team, simulate(team, steps=20)


def test_the_version_is_the_manifests(run):
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert run("--version") == f"ddc {version}\n"


@pytest.mark.parametrize("name", ["turtlebots", "turtlebots.yaml"])
def test_an_example_goes_by_its_bare_name_and_its_file_is_named(run, name):
    assert f"using the example {CONFIG / 'turtlebots.yaml'}" in run("check", name)


@pytest.mark.parametrize("file", ["turtlebots", "turtlebots.yaml"])
def test_a_file_wins_over_the_example_of_its_name(run, tmp_path, file):
    (tmp_path / file).write_bytes((CONFIG / "paper.yaml").read_bytes())
    assert "`leader` leads 5" in run("check", "turtlebots")


def test_a_folder_of_results_does_not_hide_an_example(run, tmp_path):
    (tmp_path / "paper").mkdir()
    assert "`leader` leads 5" in run("check", "paper")


def test_a_path_never_means_an_example_and_nor_does_what_is_applied_to_a_running_team(run):
    assert "does not exist" in run("check", "./turtlebots.yaml", status=2)
    assert f"name its path: {CONFIG / 'changing.yaml'}" in run("apply", "changing.yaml", status=2)


def test_an_unknown_name_lists_the_examples(run):
    output = run("check", "turtlebot", status=2)
    assert "Did you mean `turtlebots`?" in output
    assert [path.stem for path in CONFIG.glob("*.yaml") if path.stem not in output] == []


@pytest.mark.parametrize(
    "library", ["lib/python3.12/site-packages", "local/lib/python3/dist-packages"]
)
def test_an_installed_package_finds_its_share_folder(tmp_path, monkeypatch, library):
    share = tmp_path / "share" / "ddc_consensus"
    (share / "config").mkdir(parents=True)
    (share / "config" / "pair.yaml").touch()
    (share / "package.xml").write_text("<package><version>7.1</version></package>")
    monkeypatch.setattr(examples, "_PACKAGE", tmp_path / library / "ddc_consensus")
    assert examples.find_team_file("pair") == share / "config" / "pair.yaml"
    assert examples.version() == "7.1"


def test_check_keeps_the_constants_for_verbose_and_the_warnings_for_all(run):
    short = run("check", "turtlebots")
    assert "Lambda" not in short
    assert "Lambda" in run("check", "turtlebots", "--verbose")
    for words in "x, y in m and vx, vy in m/s", "not a proof", "Next: ddc simulate turtlebots":
        assert words in short
    assert "follow before their gain is certified" in run("check", "paper")


def test_a_run_leads_with_the_true_distance_from_the_slots(run, five):
    team, outcome = five
    places = {n: r.state[:2] - team.robots[n].offset[:2] for n, r in outcome.robots.items()}
    farthest = max(math.dist(place, places["leader"]) for place in places.values())
    assert outcome.final_distance == pytest.approx(farthest)
    short = run("simulate", "five_followers", "--steps", 20, status=1)
    assert f"not in formation after 2 s of following: a follower is {metres(farthest)}" in short
    assert re.search(r"x +y +vx +vy\n +ax ", short)
    assert "regions" not in short


def test_a_plant_with_no_units_is_given_none_and_verbose_has_the_rest(run):
    output = run("simulate", "paper", "--verbose")
    assert not re.search(r"\d m\b", output)
    for words in "plant's own units", "The paper's regions", "The data are exact.":
        assert words in output


def test_a_rate_is_given_as_the_time_in_which_the_error_halves():
    rate = 0.5 ** (1 / 20)
    assert "halves every 2 s or sooner" in " ".join(certified_entries(rate, 0.1, margin=False))
    verdict, meaning = certified_entries(rate, 0.1, margin=True)
    assert verdict.endswith("not a proof")
    assert "about every 2 s (estimated" in meaning


def test_the_short_form_gives_every_assumption_that_it_does_not_sum_up():
    given = "The data are exact.", UNDER_FEEDBACK, "Something new."
    text = " ".join(" ".join(brief_assumptions(given)).split())
    assert all(words in text for words in ("exact data", *given[1:]))


def test_design_keeps_the_model_for_verbose(tmp_path):
    (tmp_path / "log.csv").write_text(as_text(cart(), "time,pos,vel,force"), encoding="utf-8")
    arguments = tmp_path / "log.csv", "--state", "pos,vel", "--input", "force"
    short = run_design(*arguments).stdout
    assert re.match(r"Certified:  yes, .*\n.* halves every [\d.]+ s or sooner", short)
    assert "99% confidence" in short
    assert "Fitted" not in short
    assert "Fitted" in run_design(*arguments, "--verbose").stdout


@pytest.mark.parametrize(("value", "text"), [(0, "0.001 m"), (0.0501, "0.051 m"), (0.3, "0.30 m")])
def test_a_distance_is_never_rounded_down(value, text):
    assert metres(value) == text


@pytest.mark.parametrize(
    ("name", "states", "inputs"),
    [
        ("drones", "x y z vx vy vz", "cmd_vx cmd_vy cmd_vz"),
        ("positions_only", "x y", "ax ay"),
        ("paper", "x0 x1", "u0 u1"),
    ],
)
def test_states_and_inputs_have_the_best_names_known(name, states, inputs):
    assert Signals.of(load_team(CONFIG / f"{name}.yaml")).names == (states.split(), inputs.split())


def test_a_logs_columns_name_the_states(tmp_path):
    content = example("paper")
    content["defaults"]["learning"]["log"] = {
        "path": "a.csv",
        "state": ["a", "b"],
        "input": ["p", "q"],
    }
    assert Signals.of(make_team(tmp_path, content)).names == (["a", "b"], ["p", "q"])


def test_results_have_a_repr_of_one_short_line(five):
    team, outcome = five
    assert repr(outcome.robots["f1"]) == "RobotOutcome(certified=True, rate=0.9463, gain=<2 by 4>)"
    assert repr(Certificate(True, 0.999999, kind="margin")) == (
        "Certificate(certified=True, kind='margin', rate=0.999999)"
    )
    assert "followers=<5>" in repr(team)
    assert repr(outcome).startswith("Outcome(certified=True, kind='proof', rate=0.9463, conv")
    assert len(repr(outcome)) < 200


def test_status_leads_with_the_gist_and_shows_progress():
    statuses = {"a": Status("", Phase.EXCITING, samples=120), "b": Status("", Phase.WAITING)}
    gist, table = status.lines(status.describe("ab", statuses))
    assert gist.startswith("2 robots: 1 exciting, 1 waiting.")
    assert "120 samples recorded" in table


def test_status_never_gives_a_margin_as_a_proof():
    outcome = simulate(load_team(CONFIG / "positions_only.yaml"), steps=0)
    own = Status("", Phase.FOLLOWING, certified=True, rate=outcome.rate)
    assert "halve" not in " ".join(status.lines(status.describe("a", {"a": own})))
    own.assumptions = outcome.assumptions
    assert status.lines(status.describe("a", {"a": own}))[-1].endswith("not a proof.")
