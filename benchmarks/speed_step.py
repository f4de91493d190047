"""A real-time robot's step, from its measurement to its command, in a crowd."""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.speed_common import Row
from benchmarks.starts import as_team, turtlebots
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.simulation.realtime import RealtimeSimulation

FOLLOWERS = 10
SECONDS = 40


def step() -> Iterator[Row]:
    """Ten followers on a circle round the leader, each with its slot on the far side."""
    document = turtlebots()
    document["robots"] = robots = {"tb0": {"origin": [0, 0, 0]}}
    for number in range(1, FOLLOWERS + 1):
        place = cmath.rect(1, 2 * math.pi * number / FOLLOWERS)
        origin, offset = [1.3 * place.real, 1.3 * place.imag, 0], [-place.real, -place.imag]
        robots[f"tb{number}"] = {"origin": origin, "offset": offset, "hears": {"tb0": 1}}
    team = as_team(document)
    sim = RealtimeSimulation(team)
    followers = [sim.robots[name] for name in team.followers]
    assert sim.run(120, lambda: all(r.status().phase is Phase.FOLLOWING for r in followers))

    seconds, filtered = [], []
    for robot in followers:

        def timed(message, now, robot=robot, answer=robot.on_measurement) -> None:
            began = time.perf_counter()
            answer(message, now)
            seconds.append(time.perf_counter() - began)
            filtered.append(robot.status().filter_active)

        robot.on_measurement = timed
    sim.run(SECONDS)
    worst = float(np.percentile(seconds, 99))
    yield Row(
        f"A robot's step with 10 robots near; filter active in {np.mean(filtered):.0%} of steps",
        f"99th percentile {1e3 * worst:.2f} ms",
        f"Its period: {1e3 * team.period:.0f} ms",
        f"{worst / team.period:.2%}",
        "Below 2%",
        worst < 0.02 * team.period,
    )
