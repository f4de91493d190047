"""`ddc check`."""

import pytest
from click.testing import CliRunner

from benchmarks import speed_common
from ddc_consensus.cli.main import ddc
from support.team_files import edited, graph_text, ring


@pytest.fixture
def check(tmp_path):
    def run(text, status=0, *options):
        (tmp_path / "team.yaml").write_text(text, encoding="utf-8")
        result = CliRunner().invoke(ddc, ["check", str(tmp_path / "team.yaml"), *options])
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("five_followers", ["f1, f2, f3, f4, f5", "0.30598, 0.6434", "z = 5", "53 rounds"]),
        ("paper_noisy", ["anchored", "alpha = 0.12999", "nu = 0.75934"]),
        ("leader_only", ["1.3249 +/- 0.5411i", "h0 = 0.70673", "3 hops"]),
        ("turtlebots", ["with drivers", "mixed_team"]),
    ],
)
def test_it_describes_the_graph(check, name, facts):
    output = check(edited(name), 0, "--verbose")
    assert [fact for fact in facts if fact not in output] == []


@pytest.mark.parametrize(
    ("hears", "fact"),
    [
        (ring(1000), "between 0.25 and 1.25"),
        ({f"f{i}": {"lead": 1} for i in range(1000)}, "990 more groups"),
    ],
)
def test_it_stays_brief_for_a_large_team(check, hears, fact):
    output = check(graph_text(hears), 0, "--verbose")
    assert fact in output
    assert len(output) < 2000


def test_it_warns_of_drivers_that_nothing_keeps_apart(check):
    assert "nothing keeps the robots apart" in check(
        edited("turtlebots", ("min_distance: 0.3", ""))
    )


def test_a_bad_file_gives_status_2_and_one_line(check):
    (line,) = check(edited("paper", ("period", "periode")), status=2).splitlines()
    assert line.endswith("team.yaml, line 3: `periode` is not a setting. Did you mean `period`?")


def test_a_yaw_in_degrees_gets_a_warning_and_each_robots_place_is_shown(check):
    output = check(edited("turtlebots", ("[-1.5, -1.2, 1.0]", "[-1.5, -1.2, 90]")))
    assert "faces 117°. For 90°, write 1.5708" in " ".join(output.split())
    assert "-1.5" in output


def test_a_tuple_is_told_to_be_a_list(check):
    text = edited("turtlebots", ("[-1.5, -1.2, 1.0]", "(-1.5, -1.2, 1.0)"))
    assert "square brackets" in check(text, 2)


@pytest.mark.parametrize(
    ("followers", "follow_when", "tip"),
    [(100, "agreed", True), (5, "agreed", False), (100, "learned", False)],
)
def test_it_suggests_acceleration_where_that_would_save_much(check, followers, follow_when, tip):
    text = speed_common.ring(followers, follow_when)
    assert ("`agreement: accelerated` would agree in 341 rounds, not 15,764" in check(text)) == tip
    assert "Tip" not in check(speed_common.ring(100, "agreed") + "agreement: accelerated")
