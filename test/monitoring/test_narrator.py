"""The lines of progress: never silent for long, and no false alarms."""

import itertools
import math

import pytest

from ddc_consensus import load_team
from ddc_consensus.consensus.messages import Phase, Status
from ddc_consensus.monitoring.narrator import Narrator, Standing
from ddc_consensus.vehicles.topics import Topics
from support.teams import CONFIG

TEAM = load_team(CONFIG / "turtlebots.yaml")


def narrate(team, seconds, status_of):
    """The lines, each with its time, while ``status_of(name, now)`` gives the statuses."""
    lines = []
    narrator = Narrator(team, lambda line: lines.append((now, line)))
    for now in range(1, seconds + 1):
        statuses = {name: status_of(name, now) for name in team.robots}
        for name, status in statuses.items():
            narrator.status(name, status, now)
        narrator.progress(team, statuses, Standing(-1, math.nan, None), now)
    return lines


@pytest.mark.parametrize(
    ("simulated", "seconds", "named"), [(True, 25, False), (True, 40, True), (False, 7, True)]
)
def test_a_silent_base_is_named_soon_unless_it_is_a_simulated_one_that_still_starts(
    simulated, seconds, named
):
    def silent(name, now):
        return Status("", Phase.WAITING, Topics(name, TEAM.robots[name].driver).silent())

    lines = narrate(TEAM if simulated else TEAM.without_plants(), seconds, silent)
    assert any("/tb2/odom yet" in line for _, line in lines) == named
    assert ("the simulation is starting" in lines[0][1]) == simulated


def test_exciting_shows_its_progress_and_the_leaders_wait_is_no_news():
    def exciting(name, now):
        if name == "tb0":
            return Status("", Phase.WAITING, "waiting for tb1", ("tb1",))
        return Status("", Phase.EXCITING, samples=(6 if name == "tb2" else 9) * now)

    times, lines = zip(*narrate(TEAM, 30, exciting), strict=True)
    assert max(b - a for a, b in itertools.pairwise(times)) <= 5
    assert lines == tuple(f"1 waiting, 3 exciting; {2 * t}% of the data recorded" for t in times)


def test_a_wait_for_a_robot_that_does_nothing_is_named():
    lines = narrate(TEAM, 10, lambda *_: Status("", Phase.AGREEING, "waiting for tb1", ("tb1",)))
    assert any(line.endswith(": waiting for tb1") for _, line in lines)


def test_a_team_is_out_of_formation_by_its_positions_and_not_by_a_change_of_speed():
    lines = []
    narrator = Narrator(TEAM, lines.append)
    narrator.consensus(True, Standing(10, 0.04, 0.01))
    narrator.consensus(False, Standing(20, 0.3, 0.02))
    assert lines == ["consensus reached at step 10 (error 0.04)"]
    narrator.consensus(False, Standing(30, 0.3, 0.25))
    assert lines[1] == "out of formation after 3 s, at most 0.25 m from their slots"
