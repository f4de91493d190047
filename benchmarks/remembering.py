"""Do TurtleBots do better with history, on bases with lag, delay and filtered odometry?

Run it with `python -m benchmarks.remembering`. It exits with status 1 if two bases come too close,
or if fewer teams form up with history than without.
"""

import itertools
import math
import statistics
from collections import deque
from functools import partial
from typing import Any, NamedTuple

import click
import numpy as np

from benchmarks.starts import FORMED, Judge, as_team, turtlebots
from benchmarks.study import header, run_seeds
from ddc_consensus.simulation.realtime import RealtimeSimulation
from ddc_consensus.simulation.unicycle import Unicycle
from ddc_consensus.team import Team
from ddc_consensus.vehicles.planar.kinematics import Pose, Twist

SETTINGS: dict[str, dict[str, dict[str, Any]]] = {
    "no history": {"learning": {"history": 0}},
    "`history: 6`": {"learning": {"history": 6}},
    "`measure: position`": {"learning": {"history": 6}, "driver": {"measure": "position"}},
}
STANDING, CURVE = 70.0, 30.0  # seconds of following behind a standing leader, then a driven one


class Base(NamedTuple):
    """``window`` samples are averaged in its twist, and its odometry is ``late`` seconds old."""

    lag: float
    delay: float
    window: int
    late: float
    noise: float


ODOMETRIES = {"prompt": (1, 0.0), "averaged": (10, 0.0), "averaged and late": (10, 0.3)}
BASES = [
    Base(lag, delay, *odometry, noise)
    for odometry, lag, delay, noise in itertools.product(
        ODOMETRIES.values(), (0.05, 0.25, 0.5), (0.0, 0.1, 0.3), (0.001, 0.003)
    )
]


class FilteredUnicycle(Unicycle):
    """Reports a rolling mean of its twist, as `diff_drive_controller` does, and reports late."""

    def __init__(self, base: Base, team: Team, name: str, now: float) -> None:
        super().__init__(team, name, now)
        self._twists: deque[Twist] = deque(maxlen=base.window)
        self._reports: deque[tuple[Pose, Twist]] = deque(
            maxlen=1 + round(base.late * self.odom_rate)
        )

    def odometry(self, now: float) -> tuple[Pose, Twist]:
        pose, twist = super().odometry(now)
        self._twists.append(twist)
        self._reports.append((pose, Twist(*np.mean(self._twists, axis=0).tolist())))
        return self._reports[0]


class Trial(NamedTuple):
    """By true poses. A team that was refused, or failed, has a ``reason``."""

    reason: str | None
    closest: float
    seconds: float = math.inf
    """Of following, after which the team stayed within ``FORMED``."""
    standing: float = math.inf
    driven: float = math.inf


def run_team(base: Base, changes: dict[str, dict[str, Any]], seed: int = 1) -> Trial:
    """Let the example learn, form up, and follow its leader round a curve."""
    document = turtlebots() | {"seed": seed}
    document["safety"] = {"stopping_time": max(0.6, base.lag + base.delay + base.late + 0.1)}
    document["defaults"]["plant"].update(lag=base.lag, delay=base.delay, odom_noise=base.noise)
    for section, settings in changes.items():
        document["defaults"][section].update(settings)
    document["robots"]["tb0"]["drive"] = [[STANDING, 0, 0], [2 * CURVE, 0.1, 0.2]]
    sim = RealtimeSimulation(as_team(document), plant=partial(FilteredUnicycle, base))
    judge, watcher = Judge(sim), sim.watcher
    sim.run(200, lambda: watcher.step >= 0 or watcher.failed)
    errors: list[float] = []
    while len(errors) < STANDING + CURVE and watcher.step >= 0 and not watcher.failed:
        errors.append(judge.error())
        sim.run(1)
    if watcher.failed or not errors:
        return Trial(watcher.outcome().reason, judge.closest)
    standing = errors[: int(STANDING)]
    seconds = 1 + max(index for index, error in enumerate(standing) if error > FORMED)
    return Trial(None, judge.closest, seconds, max(standing[-10:]), max(errors[-10:]))


def _run(number: int, changes: dict[str, dict[str, Any]]) -> Trial:
    return run_team(BASES[number % len(BASES)], changes, number)


def _row(odometry: str, setting: str, trials: list[Trial]) -> str:
    formed = [trial for trial in trials if trial.standing <= FORMED]
    seconds, standing, driven = (
        statistics.median([getattr(trial, key) for trial in formed] or [math.nan])
        for key in ("seconds", "standing", "driven")
    )
    return (
        f"| {odometry}; {setting} | {len(formed)} of {len(trials)} | {seconds:.0f} s "
        f"| {1000 * standing:.0f} mm | {1000 * driven:.0f} mm |"
    )


@click.command(help=__doc__)
@click.option("--seed", default=1000, type=click.IntRange(0), show_default=True)
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes to use.")
def main(seed: int, jobs: int) -> None:
    """Print the table, and the reason of each team that gave up."""
    numbers = range(seed * len(BASES), (seed + 1) * len(BASES))
    results = {
        setting: run_seeds(partial(_run, changes=changes), numbers, jobs)
        for setting, changes in SETTINGS.items()
    }
    click.echo("\n".join(header(["Odometry; gain", "Form up", "After", "Standing", "Driven"])))
    for (odometry, kind), (setting, trials) in itertools.product(
        ODOMETRIES.items(), results.items()
    ):
        own = [t for t, base in zip(trials, BASES, strict=True) if (base.window, base.late) == kind]
        click.echo(_row(odometry, setting, own))
    for setting, trials in results.items():
        for base, trial in zip(BASES, trials, strict=True):
            if trial.standing > FORMED:
                cause = trial.reason or f"{1000 * trial.standing:.0f} mm off"
                click.echo(f"- {setting}, {base}: {cause.splitlines()[0]}")
    closest = min(trial.closest for trials in results.values() for trial in trials)
    click.echo(f"No two bases came closer than {closest:.3f} m.")
    without, with_history, _ = (
        sum(t.standing <= FORMED for t in each) for each in results.values()
    )
    raise SystemExit(closest < 0.9 * turtlebots()["min_distance"] or with_history < without)


if __name__ == "__main__":
    main()
