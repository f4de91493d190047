"""Simulated drones from seeded starts, in gusts, judged by their true positions.

Run it from the repository's root: ``python -m benchmarks.drones``. It exits with status 1 if a
target is missed.
"""

from __future__ import annotations

import itertools
import math
import statistics
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import yaml

from benchmarks.changes import all_follow
from benchmarks.starts import as_team
from benchmarks.study import header, run_seeds
from ddc_consensus.consensus.messages import Array
from ddc_consensus.simulation.realtime import RealtimeSimulation

DRONES = Path(__file__).resolve().parent.parent / "config" / "drones.yaml"
FORMED, STAYS = 0.2, 3.0  # m from its slot, and s
PATIENCE = 90.0  # s that a team gets once it follows
OFFSETS = {"d1": [-1.5, 1.5, 0.0], "d2": [-1.5, -1.5, 0.5], "d3": [-3.0, 0.0, -0.5]}


def drones() -> dict[str, Any]:
    """The example's team file, with a leader that hovers, and a slot for each follower by name."""
    document = yaml.safe_load(DRONES.read_text(encoding="utf-8"))
    del document["formation"], document["robots"]["d0"]["drive"]
    for name, offset in OFFSETS.items():
        document["robots"][name]["offset"] = list(offset)
    return document


def scattered(seed: int) -> dict[str, Any]:
    """Followers within 4 m of the leader along x and y, and 1.5 m apart or more, so ways cross."""
    document, stream = drones(), np.random.default_rng(seed)
    document["seed"], gusts, taken = seed, stream.uniform(0.1, 0.6), [[0.0, 0.0]]
    for name, robot in document["robots"].items():
        robot["plant"] = {"mass": stream.uniform(0.8, 1.2), "tilt_lag": stream.uniform(0.08, 0.2)}
        robot["plant"]["gusts"] = gusts
        if name in OFFSETS:
            place = taken[0]
            while min(math.dist(place, other) for other in taken) < 1.5:
                place = stream.uniform(-4, 4, 2).tolist()
            taken.append(place)
            robot["origin"], robot["plant"]["height"] = [*place, 0], stream.uniform(1.4, 3)
    return document


class Referee:
    """Watches the true positions twenty times a second."""

    def __init__(self, sim: RealtimeSimulation) -> None:
        self.closest = self.lowest = math.inf
        self._sim = sim
        sim.every(0.05, self._look)

    def place(self, name: str) -> Array:
        """Where a drone truly is."""
        return np.array(self._sim.pose(name)[:3])

    def error(self, offsets: dict[str, list[float]] = OFFSETS) -> float:
        """The largest distance of a follower from its slot."""
        return max(math.dist(self.place(n), self.place("d0") + at) for n, at in offsets.items())

    def forms(self, seconds: float = PATIENCE, offsets: dict[str, list[float]] = OFFSETS) -> bool:
        """Run until the team has stayed in formation, or has failed."""
        sim, outside_at = self._sim, self._sim.now

        def formed() -> bool:
            nonlocal outside_at
            if not (all_follow(sim) and self.error(offsets) < FORMED):
                outside_at = sim.now
            return sim.watcher.failed or sim.now - outside_at >= STAYS

        return sim.run(seconds, formed) and not sim.watcher.failed

    def _look(self) -> None:
        places = [self.place(name) for name in self._sim.bases]
        pairs = itertools.combinations(places, 2)
        self.closest = min(self.closest, *(math.dist(a[:2], b[:2]) for a, b in pairs))
        self.lowest = min(self.lowest, *(place[2] for place in places))


class Trial(NamedTuple):
    """``refusal`` is the reason of a team that was given no certificate, and never followed."""

    seed: int
    formed: bool
    refusal: str
    said: str
    seconds: float
    closest: float
    lowest: float


def fly(seed: int) -> Trial:
    """Learn, and form up."""
    sim = RealtimeSimulation(as_team(scattered(seed)))
    referee, watcher = Referee(sim), sim.watcher
    sim.run(300, lambda: watcher.failed or all_follow(sim))
    began, refused = sim.now, watcher.failed
    formed = not refused and referee.forms()
    said = "; ".join(dict.fromkeys(s.reason for s in watcher.statuses.values() if s.reason))
    measures = sim.now - began - STAYS, referee.closest, referee.lowest
    return Trial(seed, formed, said * refused, said * (not refused), *measures)


@click.command(help=__doc__)
@click.option("--first-seed", default=0, type=click.IntRange(0), show_default=True)
@click.option("--starts", default=100, type=click.IntRange(1), show_default=True)
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes to use.")
def main(first_seed: int, starts: int, jobs: int) -> None:
    """Print the table, and each case that fell short."""
    trials, document = run_seeds(fly, range(first_seed, first_seed + starts), jobs), drones()
    apart, least = 0.9 * document["min_distance"], document["defaults"]["driver"]["min_height"]
    formed = [trial.seconds for trial in trials if trial.formed]
    others = sum(not (trial.formed or trial.refusal) for trial in trials)
    closest, lowest = min(t.closest for t in trials), min(t.lowest for t in trials)
    rows = {
        "Formed up": f"{len(formed)} of {starts}",
        "Refused with a reason": sum(bool(trial.refusal) for trial in trials),
        "Neither": others,
        "Time to form up, median": f"{statistics.median(formed or [0]):.0f} s",
        f"Closest sideways (at least {apart:g} m)": f"{closest:.2f} m",
        f"Lowest (at least {least:g} m)": f"{lowest:.2f} m",
    }
    lines = [*header(["Measure", "Result"]), *(f"| {k} | {v} |" for k, v in rows.items())]
    lines += (f"- {t}" for t in trials if not t.formed or t.closest < apart or t.lowest < least)
    click.echo("\n".join(lines))
    unsafe = closest < apart or lowest < least
    raise SystemExit(bool(len(formed) < 0.95 * starts or others or unsafe))


if __name__ == "__main__":
    main()
