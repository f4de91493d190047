"""Which nodes a team gets. Needs no ROS."""

import math

import pytest

from ddc_consensus import InputError
from ddc_consensus.nodes.processes.plan import Job, Process, bundles, parse_speed, plan, remarks
from support.teams import CONFIG, example, make_team

TURTLEBOTS = CONFIG / "turtlebots.yaml"


def test_linear_robots_get_a_plant_and_no_driver():
    team = Job(CONFIG / "paper.yaml").load()
    assert plan(team, "f1", monitor=False) == [Process("plant", "f1"), Process("robot", "f1")]
    assert len(plan(team)) == 1 + 2 * len(team.robots)


def test_real_robots_get_no_plant_and_wait_for_ddc_start():
    job = Job(TURTLEBOTS, sim=False)
    team = job.load()
    assert {process.executable for process in plan(team)} == {"monitor", "driver", "robot"}
    caution, *rest = remarks(team, job)
    assert caution.startswith(f"{TURTLEBOTS} is an example. Before real robots move")
    assert rest == ["starting 4 robots", "nothing moves until `ddc start`"]


def test_reusing_a_folder_with_a_later_run_is_remarked_on(tmp_path):
    (tmp_path / "run.json").touch()
    (tmp_path / "run-2").mkdir()
    job = Job(TURTLEBOTS, reuse=tmp_path)
    remark, start_up = remarks(job.load(), job)
    assert "looks for real ones" in start_up
    assert f"its newest is {tmp_path / 'run-2'}" in remark


@pytest.mark.parametrize("count", [3, 11, 12, 200])
def test_a_launch_of_any_size_stays_within_the_processes_that_discovery_finds(count):
    kinds = "plant", "driver", "robot"
    processes = [Process("monitor"), *(Process(k, f"r{n}") for n in range(count) for k in kinds)]
    shared = bundles(processes)
    assert len(shared) <= 24
    assert count > 3 or len(shared) == len(processes)
    assert sorted((kind, name) for kind, names in shared for name in names) == sorted(processes)


def test_only_a_simulated_leader_gets_a_pilot(tmp_path):
    content = example("turtlebots")
    content["robots"]["tb0"]["drive"] = [[5, 0.1, 0]]
    team = make_team(tmp_path, content)
    assert Process("pilot", "tb0") in plan(team)
    assert Process("pilot", "tb0") not in plan(team.without_plants())


@pytest.mark.parametrize("text", ["0", "-1", "nan", "fast", ""])
def test_a_speed_that_is_not_positive_is_refused(text):
    with pytest.raises(InputError, match="`speed` must be `max` or a number"):
        parse_speed(text)


def test_speed_is_a_number_or_max():
    assert (parse_speed("2"), parse_speed("MAX")) == (2, math.inf)
