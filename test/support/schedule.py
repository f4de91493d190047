"""A pytest plugin that shares the tests out among the workers of `--dist loadgroup`.

Tests on ROS mostly wait, in real time. They start first, in a few lanes that run side by side.
The other tests compute, a file at a time, and give way to the lanes.
"""

import functools
import itertools
import os

import pytest

LANES = 3
"""How many tests on ROS run at once."""


def waits(item):
    return bool(item.get_closest_marker("ros")) and not item.get_closest_marker("slow")


@pytest.hookimpl(tryfirst=True)  # xdist reads the groups in the same hook.
def pytest_collection_modifyitems(config, items):
    if not hasattr(config, "workerinput"):
        return
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (not waits(item), item.path not in slow_files))
    turns = itertools.cycle(range(LANES))
    lanes = {}
    for item in items:
        if waits(item):
            together = item.path if item.get_closest_marker("one_team") else item
            if together not in lanes:
                lanes[together] = next(turns)
            group = f"lane-{lanes[together]}"
        else:
            group = item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_runtest_setup(item):
    if hasattr(item.config, "workerinput") and not waits(item):
        give_way()


@functools.cache
def give_way():
    """This cannot be undone, and need not be: the lanes have all been handed out by now."""
    os.nice(5)
