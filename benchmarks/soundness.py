"""The soundness study: is any gain that `noise: auto` certifies unstable on the true plant?

Run it with `python -m benchmarks.soundness`. It exits with status 1 if it finds such a gain.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import click
import numpy as np

from benchmarks.soundness_cases import LEVELS, NOISES, PLANTS, PROTOCOLS, Case, make_case
from benchmarks.study import header, run_seeds, share
from ddc_consensus.errors import LearningError
from ddc_consensus.learning import (
    Certificate,
    Model,
    Options,
    Spectrum,
    certify,
    design_gain,
    fit_model,
)


@dataclass(frozen=True, eq=False)
class Trial:
    """``certificates`` holds each robot's verdict on the agreed gain, if there was one.

    ``covered`` says of each robot's set of models whether the true plant is in it.
    """

    case: Case
    holdable: bool
    covered: tuple[bool, ...]
    certificates: tuple[Certificate, ...] = ()
    true_rate: float = np.nan
    refusal: str | None = None

    @property
    def certified(self) -> bool:
        """Whether the team would move."""
        return self.refusal is None

    @property
    def unsound(self) -> bool:
        """Whether even one robot certified a gain that is unstable."""
        return self.true_rate >= 1 and any(each.certified for each in self.certificates)

    @property
    def optimistic(self) -> bool:
        """Whether the team's certified rate, its robots' largest, is below the true one."""
        return self.certified and all((c.rate or 0) < self.true_rate for c in self.certificates)


def run_trial(seed: int, history: int = 0) -> Trial:
    """Let a team learn, agree and certify as its protocol says, and judge it on the true plant."""
    case = make_case(seed)
    options = Options(
        state_cost=case.state_units**-2,
        input_cost=case.input_units**-2,
        objective=case.objective,
        history=history,
    )
    spectrum = Spectrum.of(np.linalg.eigvals(case.coupling))
    followers = len(case.coupling)
    with_data = {"average": followers, "anchored": 1 + followers, "leader": 1}[case.protocol]
    models: list[Model] = []
    try:
        models.extend(fit_model(*case.record(robot), options) for robot in range(with_data))
        proposers = models if case.protocol == "average" else models[:1]
        gain = np.mean([design_gain(each, spectrum, options).gain for each in proposers], axis=0)
    except LearningError as error:
        return Trial(case, case.holdable(), _covered(case, models), refusal=error.code)
    certificates = tuple(certify(model, gain, spectrum, options) for model in models)
    true_rate = case.true_rate(gain, history)
    refusal = next((each.code for each in certificates if not each.certified), None)
    holdable = true_rate < 1 or case.holdable()
    return Trial(case, holdable, _covered(case, models), certificates, true_rate, refusal)


def _covered(case: Case, models: Sequence[Model]) -> tuple[bool, ...]:
    units = np.concatenate([case.state_units, case.input_units])
    truth = np.hstack([case.A, case.B]) * case.state_units[:, None] / units
    errors = (
        np.linalg.solve(m.spread, truth - np.hstack([m.A, m.B])) @ np.linalg.inv(m.sensitivity)
        for m in models
        if not m.record.history
    )
    return tuple(bool(np.linalg.norm(error, 2) <= 1) for error in errors)


def table(trials: Sequence[Trial]) -> str:
    """The study's results, as two Markdown tables."""
    columns = ["Noise", "Teams", "Holdable", "Certified", "Share of holdable"]
    lines = header([*columns, "Sets that miss the plant", "Rate too low", "Certified but unstable"])
    rows = {f"{100 * level:g}%": [t for t in trials if t.case.level == level] for level in LEVELS}
    for label, row in {**rows, "All": list(trials)}.items():
        lines.append(
            f"| {label} | {len(row)} | {sum(t.holdable for t in row)} "
            f"| {sum(t.certified for t in row)} | {_share(row)} "
            f"| {sum(t.covered.count(False) for t in row)} of {sum(len(t.covered) for t in row)} "
            f"| {sum(t.optimistic for t in row)} | {sum(t.unsound for t in row)} |"
        )
    lines += ["", *header(["Share certified at noise", *rows])]
    parts: list[tuple[Sequence[str], Callable[[Case], str]]] = [
        (PLANTS, lambda case: case.plant),
        (NOISES, lambda case: case.noise),
        (PROTOCOLS, lambda case: case.protocol),
    ]
    for heading, (names, name_of) in zip(("Plant", "Noise", "Protocol"), parts, strict=True):
        for name in names:
            shares = [_share([t for t in row if name_of(t.case) == name]) for row in rows.values()]
            lines.append(f"| {heading}: {name} | {' | '.join(shares)} |")
    return "\n".join(lines)


def _share(trials: Sequence[Trial]) -> str:
    return share([trial.certified for trial in trials if trial.holdable])


@click.command(help=__doc__)
@click.option("--teams", default=1200, type=click.IntRange(1), show_default=True)
@click.option("--first-seed", default=0, type=click.IntRange(0), show_default=True)
@click.option("--history", default=0, type=click.IntRange(0), help="As in a team file.")
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes to use.")
def main(teams: int, first_seed: int, history: int, jobs: int) -> None:
    """Print the tables, and name the seed of every false certificate."""
    run = partial(run_trial, history=history)
    trials = run_seeds(run, range(first_seed, first_seed + teams), jobs)
    click.echo(table(trials))
    unsound = [trial.case.seed for trial in trials if trial.unsound]
    if unsound:
        raise click.ClickException(f"Unstable gains were certified with the seeds {unsound}.")


if __name__ == "__main__":
    main()
