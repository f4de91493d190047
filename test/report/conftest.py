import pytest

from ddc_consensus.runs.reader import read_run
from support.runs import record, refused_team
from support.teams import example, make_team


def recorded(factory, content, steps=None):
    folder = factory.mktemp("recorded")
    team = make_team(folder, content)
    directory, outcome = record(team, folder / "run", steps)
    return read_run(directory), team, outcome


@pytest.fixture(scope="session")
def five(tmp_path_factory):
    """The five followers' run, team and outcome."""
    content = example("five_followers")
    content["defaults"]["learning"]["solver"] = "riccati"
    return recorded(tmp_path_factory, content)


@pytest.fixture(scope="session")
def refused(tmp_path_factory):
    return recorded(tmp_path_factory, refused_team())[0]


@pytest.fixture(scope="session")
def turtlebots(tmp_path_factory):
    return recorded(tmp_path_factory, example("turtlebots"), steps=60)[0]
