import pytest


@pytest.fixture(scope="session")
def pair(tmp_path_factory):
    """A leader and a follower that has a log. A test that changes the team copies it first."""
    from support import stop_rig  # It needs ROS 2.

    return stop_rig.logged_team(tmp_path_factory.mktemp("pair"), stop_rig.PAIR)
