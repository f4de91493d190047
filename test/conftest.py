import gc

import pytest

from support.ros import Ros, free_domain

pytest_plugins = ["support.schedule", "support.sweeps"]


def pytest_collection_finish():
    """Spare the garbage collector all that is loaded by now: its pauses also stall the wire."""
    gc.freeze()


@pytest.fixture
def ros(tmp_path):
    with free_domain() as domain:
        started = Ros(domain, tmp_path)
        try:
            yield started
        finally:
            started.close()
