"""Does the README's team form up on bases of any lag and delay that its settings allow?

Run it with `python -m benchmarks.lags`. It exits with status 1 if one does not.
"""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import click
import yaml

from benchmarks.starts import as_team
from benchmarks.study import run_seeds
from ddc_consensus import Outcome, simulate

README = Path(__file__).parents[1] / "README.md"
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
    """Simulate the README's team on these bases."""
    (text,) = re.findall(r"```yaml\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)
    document = yaml.safe_load(text)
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
