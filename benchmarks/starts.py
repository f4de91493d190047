"""The TurtleBots from seeded starts, judged on the simulated bases' true poses.

Run it from the repository's root: ``python -m benchmarks.starts [--starts N] [--first SEED]``.
It exits with status 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import itertools
import math
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ddc_consensus.consensus.messages import Phase
from ddc_consensus.simulation.realtime import RealtimeSimulation, play
from ddc_consensus.team import Team, parse_team

TURTLEBOTS = Path(__file__).resolve().parent.parent / "config" / "turtlebots.yaml"
FORMED = 0.03  # m from its slot, for every look-ahead point
APART = 0.45  # m between any two starts, at least


def turtlebots() -> dict[str, Any]:
    """The example's team file, to be changed and passed to ``as_team``."""
    return yaml.safe_load(TURTLEBOTS.read_text(encoding="utf-8"))


def as_team(document: dict[str, Any]) -> Team:
    """Read a changed team file as a user's would be read."""
    return parse_team(yaml.safe_dump(document, sort_keys=False), TURTLEBOTS)


def scattered(seed: int) -> Team:
    """Followers anywhere within 2 m of the leader in x and y, facing anywhere, with any lag."""
    document, stream = turtlebots(), np.random.default_rng(seed)
    document["seed"] = seed
    taken = [0j]
    for name, robot in document["robots"].items():
        if name == document["leader"]:
            continue
        place = 0j
        while min(abs(place - other) for other in taken) < APART:
            place = complex(*stream.uniform(-2, 2, 2))
        taken.append(place)
        robot["origin"] = [place.real, place.imag, float(stream.uniform(-math.pi, math.pi))]
        robot["plant"] = {"lag": float(stream.uniform(0.1, 0.4))}
    return as_team(document)


class Judge:
    """Measures a simulation on its true poses, twenty times a second."""

    def __init__(self, sim: RealtimeSimulation) -> None:
        self.sim = sim
        self.closest = math.inf
        """The least distance between two base centres."""
        self.wander = 0.0
        """The farthest that a base centre has been from its start, before following."""
        self.returned = 0.0
        """The farthest that one was from its start when the following began."""
        self.filtered = False
        """Whether a filter or a detour acted while following."""
        self._starts = {name: sim.pose(name).centre for name in sim.team.robots}
        self._away: dict[str, float] = {}
        self._following: set[str] = set()
        sim.every(0.05, self._look)

    def error(self) -> float:
        """The largest distance of a look-ahead point from its slot."""
        slots = {}
        for name, robot in self.sim.team.robots.items():
            x, y, yaw = self.sim.pose(name)
            ahead = robot.driver.look_ahead if robot.driver.type == "diff_drive" else 0.0
            point = complex(x + ahead * math.cos(yaw), y + ahead * math.sin(yaw))
            slots[name] = point - complex(*robot.offset[:2])
        return max(abs(slot - slots[self.sim.team.leader]) for slot in slots.values())

    def _look(self) -> None:
        sim = self.sim
        centres = {name: sim.pose(name).centre for name in sim.team.robots}
        pairs = itertools.combinations(centres.values(), 2)
        self.closest = min(self.closest, *(abs(first - second) for first, second in pairs))
        for name, status in sim.watcher.statuses.items():
            if status.phase is Phase.FOLLOWING:
                self._following.add(name)
                self.filtered |= status.filter_active
            if name not in self._following:
                self._away[name] = abs(centres[name] - self._starts[name])
        self.wander = max([self.wander, *self._away.values()])
        self.returned = max(self._away.values(), default=0.0)


@dataclass(frozen=True)
class Trial:
    """What came of one start. ``reason`` is the team's own, if it refused."""

    seed: int
    formed: bool
    reason: str | None
    crossing: bool
    filtered: bool
    seconds: float
    error: float
    closest: float
    wander: float
    returned: float


def paths_cross(team: Team) -> bool:
    """Whether straight paths to the slots would cross, or pass the leader within `min_distance`."""
    shares = np.linspace(0, 1, 200)
    paths = [
        complex(*robot.origin[:2]) * (1 - shares) + complex(*robot.offset[:2]) * shares
        for robot in team.robots.values()
    ]
    pairs = itertools.combinations(paths, 2)
    return any(np.abs(a[:, np.newaxis] - b).min() < team.min_distance for a, b in pairs)


def trial(seed: int) -> Trial:
    """Run one start to its end."""
    team = scattered(seed)
    sim = RealtimeSimulation(team)
    judge = Judge(sim)
    outcome = play(sim, to_consensus=True)
    return Trial(
        seed=seed,
        formed=outcome.converged and judge.error() < FORMED,
        reason=None if outcome.certified else outcome.reason,
        crossing=paths_cross(team),
        filtered=judge.filtered,
        seconds=outcome.steps * team.period,
        error=judge.error(),
        closest=judge.closest,
        wander=judge.wander,
        returned=judge.returned,
    )


def main() -> int:
    """Print the study's table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(arguments.first, arguments.first + arguments.starts)))
    for each in trials:
        if not each.formed:
            print(each, file=sys.stderr)

    team = as_team(turtlebots())
    least, radius = 0.9 * team.min_distance, team.robots[team.leader].learning.radius
    formed = [each for each in trials if each.formed]
    refused = sum(each.reason is not None for each in trials)
    closest, wander = min(each.closest for each in trials), max(each.wander for each in trials)
    seconds = [each.seconds for each in formed] or [math.nan]
    rows = {
        "Starts": len(trials),
        "Starts whose straight paths cross or graze": sum(each.crossing for each in trials),
        "Starts in which a detour or the filter acted": sum(each.filtered for each in trials),
        f"Formed up within {1000 * FORMED:.0f} mm": len(formed),
        "Refused with a reason": refused,
        "Neither": len(trials) - len(formed) - refused,
        "Largest final error": f"{1000 * max((t.error for t in formed), default=math.nan):.0f} mm",
        "Following until settled, median and longest": (
            f"{statistics.median(seconds):.0f} s, {max(seconds):.0f} s"
        ),
        f"Closest base centres (at least {least:.3f} m)": f"{closest:.3f} m",
        f"Farthest from the start while exciting (at most {radius:g} m)": f"{wander:.3f} m",
        "Farthest from the start afterwards": f"{max(each.returned for each in trials):.3f} m",
    }
    print("| Measure | Result |\n|---|---|")
    for label, value in rows.items():
        print(f"| {label} | {value} |")
    enough = len(formed) >= 0.98 * len(trials) and len(formed) + refused == len(trials)
    return 0 if enough and closest >= least and wander <= radius else 1


if __name__ == "__main__":
    sys.exit(main())
