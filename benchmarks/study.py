"""What the soundness studies share: running their seeds, and the parts of their tables."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

import click

Result = TypeVar("Result")


def run_seeds(run_trial: Callable[[int], Result], seeds: range, jobs: int) -> list[Result]:
    """Each seed's result, in order, with a progress bar on standard error."""
    with ProcessPoolExecutor(jobs) as pool:
        results = pool.map(run_trial, seeds)
        with click.progressbar(results, length=len(seeds), file=sys.stderr) as progress:
            return list(progress)


def header(columns: Sequence[str]) -> list[str]:
    """The first two lines of a Markdown table, with figures in all but its first column."""
    return [f"| {' | '.join(columns)} |", "|---|" + "---:|" * (len(columns) - 1)]


def share(verdicts: Sequence[bool]) -> str:
    """The percentage that are true, or a dash if there are none to count."""
    return f"{sum(verdicts) / len(verdicts):.0%}" if verdicts else "-"
