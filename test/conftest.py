import pytest

from support.ros import Ros, free_domain

pytest_plugins = ["support.schedule", "support.sweeps"]


@pytest.fixture
def ros(tmp_path):
    with free_domain() as domain:
        started = Ros(domain, tmp_path)
        try:
            yield started
        finally:
            started.close()
