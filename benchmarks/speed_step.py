"""A real-time robot's step, from its measurement to its command, in a crowd."""

from __future__ import annotations

import cmath
import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.rooms import doorway
from benchmarks.speed_common import Row
from benchmarks.starts import as_team, turtlebots
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.simulation.realtime import RealtimeSimulation
from ddc_consensus.simulation.sensors import SimulatedLaser

FOLLOWERS = 10
SECONDS = 40
RAYS = 720


def step() -> Iterator[Row]:
    """Ten followers on a circle round the leader, each with its slot on the far side."""
    yield _row("10 robots near", _crowd(turtlebots()), 0.02)


def step_with_scan() -> Iterator[Row]:
    """The same in a room with boxes, where the leader then drives out through a door."""
    document = doorway()
    del document["formation"], document["arena"]
    corners = [[2.2, 0.4], [2.2, 2.2], [-2.2, 2.2], [-2.2, -2.2], [2.2, -2.2], [2.2, -0.4]]
    boxes = [[1.6 * x, 1.6 * y, 0.4, 0.4] for x in (-1, 1) for y in (-1, 1)]
    walls = [[*start, *end] for start, end in itertools.pairwise(corners)]
    document = _crowd(document | {"world": {"walls": walls, "boxes": boxes}})
    document["robots"]["tb0"]["drive"] = [[SECONDS, 0, 0], [SECONDS, 0.1, 0]]
    yield _row(f"10 robots near and a scan of {RAYS} rays", document, 0.03, 3 * SECONDS)


def _crowd(document: dict[str, Any]) -> dict[str, Any]:
    document["robots"] = robots = {"tb0": {"origin": [0, 0, 0]}}
    for number in range(1, FOLLOWERS + 1):
        place = cmath.rect(1, 2 * math.pi * number / FOLLOWERS)
        origin, offset = [1.3 * place.real, 1.3 * place.imag, 0], [-place.real, -place.imag]
        robots[f"tb{number}"] = {"origin": origin, "offset": offset, "hears": {"tb0": 1}}
    return document


def _row(work: str, document: dict[str, Any], share: float, lasts: float = SECONDS) -> Row:
    """A scan's time, in the driver and in the robot, counts towards the next step."""
    team = as_team(document)
    sim = RealtimeSimulation(team)
    sim.lasers = {name: SimulatedLaser(team, name, RAYS) for name in sim.lasers}
    followers = [sim.robots[name] for name in team.followers]
    assert sim.run(120, lambda: all(r.status().phase is Phase.FOLLOWING for r in followers))

    seconds, filtered, spent = [], [], dict.fromkeys(team.followers, 0.0)

    def measure(name: str, owner: object, method: str) -> None:
        call = getattr(owner, method)

        def timed(message: object, now: float) -> None:
            began = time.perf_counter()
            call(message, now)
            spent[name] += time.perf_counter() - began
            if method == "on_measurement":
                seconds.append(spent[name])
                filtered.append(sim.robots[name].status().filter_active)
                spent[name] = 0.0

        setattr(owner, method, timed)

    for name in team.followers:
        measure(name, sim.drivers[name], "on_scan")
        measure(name, sim.robots[name], "on_ranges")
        measure(name, sim.robots[name], "on_measurement")
    sim.run(lasts)
    assert not sim.watcher.failed
    worst = float(np.percentile(seconds, 99))
    return Row(
        f"A robot's step with {work}; filter active in {np.mean(filtered):.0%} of steps",
        f"99th percentile {1e3 * worst:.2f} ms",
        f"Its period: {1e3 * team.period:.0f} ms",
        f"{worst / team.period:.2%}",
        f"Below {share:.0%}",
        worst < share * team.period,
    )
