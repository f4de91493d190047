"""The realistic study: is a certified gain unstable on a robot that is not of the fitted form?

Run it with `python -m benchmarks.realistic`. It exits with status 1 if a design crashes, if more
than 3 certificates are false or one has a true rate above 1.01, or if under 60% of the robots
that respond are certified. With `--history` none may be false, and 95% must be certified.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import click
import numpy as np

from benchmarks.realistic_cases import EXCITATIONS, SETTINGS, Case, make_case
from benchmarks.realistic_robots import ODDITIES, Array
from benchmarks.study import header, run_seeds, share
from ddc_consensus import DdcError, design

MOST_FALSE = 3
WORST_RATE = 1.01
LEAST_SHARE = 0.6
WITH_HISTORY = 0, 0.95  # the most false certificates, and the least share
COLUMNS = (
    "Designs",
    "Certified",
    "Share of those that respond",
    "Certified but unstable",
    "Worst true rate",
)


@dataclass(frozen=True, eq=False)
class Trial:
    """One design. ``code`` is its refusal's; ``crash`` is an exception that is no DdcError."""

    case: Case
    certified: bool = False
    code: str | None = None
    claimed_rate: float | None = None
    true_rate: float = np.nan
    gain: Array | None = None
    crash: str | None = None
    history: int = 0

    @property
    def unsound(self) -> bool:
        """Whether the certificate is false, as any is for a robot that does not respond."""
        return self.certified and self.true_rate >= 1


def run_trial(seed: int, history: int | str = 0) -> Trial:
    """Design from the seed's log as a user would, and judge the gain on the whole true robot."""
    case = make_case(seed)
    states, inputs = case.record()
    try:
        result = design(states, inputs, history=history, **case.options)
    except DdcError as error:
        return Trial(case, code=error.code)
    except Exception as error:
        return Trial(case, crash=f"{type(error).__name__}: {error}")
    certificate, gain = result.certificate, result.gain
    if not certificate.certified or gain is None:
        return Trial(case, code=certificate.code)
    true_rate = case.true_rate(gain, result.history)
    return Trial(case, True, None, certificate.rate, true_rate, gain, history=result.history)


def table(trials: Sequence[Trial]) -> str:
    """The study's results, as Markdown tables by oddity, by input and by design setting."""
    parts: list[tuple[str, str, Iterable[str]]] = [
        ("Oddity", "oddity", ODDITIES),
        ("Input", "excitation", EXCITATIONS),
        ("Design", "setting", SETTINGS),
    ]
    tables = []
    for heading, field, names in parts:
        rows = [_row(name, [t for t in trials if getattr(t.case, field) == name]) for name in names]
        tables.append("\n".join([*header([heading, *COLUMNS]), *rows, _row("All", trials)]))
    return "\n\n".join(tables)


def findings(trials: Sequence[Trial]) -> list[str]:
    """A line for each false certificate and each crash."""
    lines = []
    for trial in trials:
        case = trial.case
        name = f"- Seed {case.seed} ({case.oddity}, {case.excitation}, {case.setting})"
        if trial.unsound:
            lines.append(f"{name} is false: its true rate is {trial.true_rate:.4f}.")
        if trial.crash:
            lines.append(f"{name} crashed: {trial.crash}")
    return lines


def failures(
    trials: Sequence[Trial], most_false: int = MOST_FALSE, least_share: float = LEAST_SHARE
) -> list[str]:
    """A sentence for each of the study's demands that is not met."""
    false_rates = [trial.true_rate for trial in trials if trial.unsound]
    crashes = sum(trial.crash is not None for trial in trials)
    verdicts = _verdicts(trials)
    sentences = []
    if crashes:
        sentences.append(f"{crashes} of the designs crashed.")
    if len(false_rates) > most_false:
        sentences.append(f"{len(false_rates)} certificates are false, more than {most_false}.")
    if (worst := max(false_rates, default=0)) > WORST_RATE:
        sentences.append(f"A certified gain has a true rate of {worst:.4f}, above {WORST_RATE}.")
    if sum(verdicts) < least_share * len(verdicts):
        sentences.append(
            f"{sum(verdicts)} of the {len(verdicts)} robots that respond are certified, "
            f"under {least_share:.0%}."
        )
    return sentences


def _verdicts(trials: Sequence[Trial]) -> list[bool]:
    return [trial.certified for trial in trials if trial.case.robot.responds]


def _row(label: str, trials: Sequence[Trial]) -> str:
    rates = [trial.true_rate for trial in trials if trial.certified]
    worst = f"{max(rates):.4f}" if rates else "-"
    return (
        f"| {label} | {len(trials)} | {len(rates)} | {share(_verdicts(trials))} "
        f"| {sum(trial.unsound for trial in trials)} | {worst} |"
    )


@click.command(help=__doc__)
@click.option("--designs", default=5000, type=click.IntRange(1), show_default=True)
@click.option("--first-seed", default=2_000_000, type=click.IntRange(0), show_default=True)
@click.option("--history", default="0", metavar="auto|N", help="As for `ddc design`.")
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes to use.")
def main(designs: int, first_seed: int, history: str, jobs: int) -> None:
    """Print the tables, and name the seed of every false certificate and crash."""
    asked = int(history) if history.isdigit() else history
    run = partial(run_trial, history=asked)
    trials = run_seeds(run, range(first_seed, first_seed + designs), jobs)
    click.echo(table(trials))
    if asked:
        click.echo(f"\n{sum(t.history > 0 for t in trials)} of the certified gains have history.")
    if lines := findings(trials):
        click.echo("\n".join(["", *lines]))
    if sentences := failures(trials, *(WITH_HISTORY if asked else ())):
        raise click.ClickException(" ".join(sentences))


if __name__ == "__main__":
    main()
