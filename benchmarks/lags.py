"""Does a small team with no history form up on bases of any lag and delay that its settings allow?

Run it with `python -m benchmarks.lags`. It exits with status 1 if one does not.
"""

import itertools
from typing import NamedTuple

import click
import yaml

from benchmarks.starts import as_team
from benchmarks.study import run_seeds
from ddc_consensus import Outcome, simulate

TEAM = """\
format: 1
period: 0.1
leader: tb0
max_delay: 2
min_distance: 0.3
defaults:
  driver: {type: diff_drive, max_speed: 0.22, max_turn_rate: 2.84,
           max_wheel_speed: 0.2, wheel_separation: 0.16}
  plant: {type: unicycle, lag: 0.25, delay: 0.1, odom_noise: 0.001}   # for simulation only
  learning: {samples: 300, radius: 0.4, state_cost: [1, 1, 0.1, 0.1], input_cost: 0.1}
robots:
  tb0: {origin: [0, 0, 0]}
  tb1: {origin: [-1.5, 1, 0], offset: [-0.6, 0.6], hears: {tb0: 2, tb2: 1}}
  tb2: {origin: [-1.5, -1, 0], offset: [-0.6, -0.6], hears: {tb0: 2, tb1: 1}}
"""
LAGS = (0, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
DELAYS = (0, 0.02, 0.05, 0.1, 0.15, 0.2)


class Base(NamedTuple):
    """The settings that are varied."""

    lag: float
    delay: float
    type: str
    odom_noise: float


BASES = [
    Base(*each) for each in itertools.product(LAGS, DELAYS, ("diff_drive", "holonomic"), (0, 0.001))
]


def run_team(base: Base, seed: int | None = None) -> Outcome:
    """Simulate the team on these bases."""
    document = yaml.safe_load(TEAM)
    document["defaults"]["driver"]["type"] = base.type
    document["defaults"]["plant"].update(lag=base.lag, delay=base.delay, odom_noise=base.odom_noise)
    return simulate(as_team(document), seed=seed)


def _run(number: int) -> Outcome:
    seed, index = divmod(number, len(BASES))
    return run_team(BASES[index], seed)


@click.command(help=__doc__)
@click.option("--seed", default=0, type=click.IntRange(0), show_default=True)
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes to use.")
def main(seed: int, jobs: int) -> None:
    """Name each base on which the team does not form up."""
    outcomes = run_seeds(_run, range(seed * len(BASES), (seed + 1) * len(BASES)), jobs)
    formed = [each for each in outcomes if each.certified and each.converged]
    for base, outcome in zip(BASES, outcomes, strict=True):
        if not (outcome.certified and outcome.converged):
            click.echo(f"{base}: {outcome.reason}")
    slowest = max((each.steps for each in formed), default=0)
    click.echo(f"{len(formed)} of {len(BASES)} teams formed up, the slowest in {slowest} steps.")
    raise SystemExit(len(formed) < len(BASES))


if __name__ == "__main__":
    main()
