"""A pytest plugin that leaves most cases of a long sweep to `make acceptance`.

`@pytest.mark.sweep(seed=[0, 35])` names the values that `make test` runs. Every other case of
that test is marked `acceptance`.
"""

import pytest


def pytest_itemcollected(item):
    for sweep in item.iter_markers("sweep"):
        if any(item.callspec.params[name] not in kept for name, kept in sweep.kwargs.items()):
            item.add_marker(pytest.mark.acceptance)
