"""A pytest plugin that shares the tests out among the workers of `--dist loadgroup`.

Tests on ROS mostly wait, in real time. They start first, in a few lanes that run side by side.
The other tests compute, a file at a time, and give way to the lanes.
"""

import collections
import functools
import os

import pytest

LANES = 3
"""How many tests on ROS run at once."""

USUAL_SECONDS = 7
"""What a test on ROS is taken to last, unless it is marked `lasts`."""


def waits(item):
    on_ros = item.get_closest_marker("ros") or item.path.parent.name == "launch"
    return bool(on_ros) and not item.get_closest_marker("slow")


def seconds(item):
    mark = item.get_closest_marker("lasts")
    return mark.args[0] if mark else USUAL_SECONDS


def deal(items):
    """Give each test, or each file that shares a team, to the emptiest lane, longest first."""
    batches = collections.defaultdict(list)
    for item in items:
        batches[item.path if item.get_closest_marker("one_team") else item].append(item)
    loads = [0] * LANES
    for batch in sorted(batches.values(), key=lambda batch: -sum(map(seconds, batch))):
        lane = loads.index(min(loads))
        for item in batch:
            loads[lane] += seconds(item)
            item.add_marker(pytest.mark.xdist_group(f"lane-{lane}"))


@pytest.hookimpl(tryfirst=True)  # xdist may read the groups in the same hook.
def pytest_collection_modifyitems(config, items):
    if not hasattr(config, "workerinput"):
        return
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (not waits(item), item.path not in slow_files))
    waiting = [item for item in items if waits(item)]
    # `-m` has yet to choose between these two, so each must be even by itself.
    deal(item for item in waiting if item.get_closest_marker("acceptance"))
    deal(item for item in waiting if not item.get_closest_marker("acceptance"))
    for item in items[len(waiting) :]:
        item.add_marker(pytest.mark.xdist_group(item.path.stem))


def pytest_runtest_setup(item):
    if hasattr(item.config, "workerinput") and not waits(item):
        give_way()


@functools.cache
def give_way():
    """This cannot be undone, and need not be: the lanes have all been handed out by now."""
    os.nice(5)
