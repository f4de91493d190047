"""The paper's experiments: prints our values beside the printed ones, and draws the figures.

Run it with `python -m benchmarks.paper`. It exits with status 1 if a target is missed.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import click
import numpy as np

from benchmarks import paper_printed as printed
from benchmarks.paper_figures import draw_figures
from benchmarks.paper_runs import Experiments, Run, run_experiments, true_rate
from ddc_consensus.consensus.messages import Array

TARGET_RATE = 0.82
ROUND_OFF = 1e-6  # An exact certificate's rate is the true one, but for this.


def tables(experiments: Experiments) -> dict[str, str]:
    """The Markdown tables of docs/paper.md, by title."""
    return {
        "Noise-free data": _exact(experiments),
        "Noisy data": _noisy(experiments),
        "Noisy data over many seeds": _seeds(experiments),
        "The leader's data alone": _leader(experiments),
        "Every protocol with both kinds of data": _pairs(experiments),
    }


def shortfalls(experiments: Experiments) -> list[str]:
    """A sentence for each target that was missed."""
    runs = {f"{protocol} with {data} data": r for (protocol, data), r in experiments.pairs.items()}
    runs |= {f"seed {run.team.seed}": run for run in experiments.seeds}
    runs |= {"leader_only.yaml": experiments.directed}
    missed = []
    for name, run in runs.items():
        if not (run.outcome.certified and run.outcome.converged):
            missed.append(f"{name}: no certified consensus. {run.outcome.reason}")
        elif _optimistic(run):
            missed.append(f"{name}: the certified rate is below the true one.")
    median = np.median([run.true_rate for run in experiments.seeds])
    if not median <= TARGET_RATE:  # NaN if a seed was refused.
        missed.append(f"The median true rate is {median:.4f}, above {TARGET_RATE}.")
    return missed


def _exact(experiments: Experiments) -> str:
    ours, theirs = experiments.exact, experiments.printed_exact
    region = ours.outcome.regions[0].values
    alone = {name: true_rate(theirs.team, gain) for name, gain in _initial_gains(theirs).items()}
    worst = max(alone, key=alone.__getitem__)
    own_worst = true_rate(ours.team, _initial_gains(ours)[worst])
    return _table(
        ["Quantity", "Printed", "Ours"],
        [
            *_gain_rows(theirs, ours),
            ["Agreed gain †", _matrix(theirs.gain), _matrix(ours.gain)],
            [f"True rate if all used {worst}'s gain †", alone[worst], own_worst],
            *_result_rows(theirs, ours),
            ["Theorem 3's bound", printed.REGION_BOUND, region["bound"]],
            [
                "Largest distance of L̄'s eigenvalues from 1",
                f"at most {printed.EIGENVALUE_DISTANCE}",
                region["distance"],
            ],
        ],
    )


def _noisy(experiments: Experiments) -> str:
    ours, theirs = experiments.noisy, experiments.printed_noisy
    deviation = np.max(ours.team.robots[ours.team.leader].plant.learning_noise)
    return _table(
        ["Quantity", "Printed", "Ours"],
        [
            *_gain_rows(theirs, ours),
            *_result_rows(theirs, ours),
            [
                "Certified rate on our noisy data †",
                experiments.printed_noisy_on_noisy_data.outcome.rate or "refused",
                ours.outcome.rate or "refused",
            ],
            ["Standard deviation of the noise", f"{printed.NOISE_DEVIATION:g}", f"{deviation:g}"],
            [
                "Learning under N₁₁ = 0.1 I with that noise †",
                *(_verdict(run) for run in (experiments.printed_noise, ours)),
            ],
        ],
    )


def _seeds(experiments: Experiments) -> str:
    runs = experiments.seeds
    rates = {
        "True rate": [run.true_rate for run in runs],
        "Certified rate": [run.outcome.rate or np.nan for run in runs],
    }
    agreed = sum(run.outcome.certified and run.outcome.converged for run in runs)
    return _table(
        [f"Over {len(runs)} seeds", "Value"],
        [
            *(
                [f"{name}: least, median, largest", _numbers(np.percentile(values, [0, 50, 100]))]
                for name, values in rates.items()
            ),
            ["Certified and at consensus", agreed],
            ["Certified rates below the true one", sum(map(_optimistic, runs))],
        ],
    )


def _leader(experiments: Experiments) -> str:
    runs = experiments.pairs["leader", "exact"], experiments.directed
    regions = [run.outcome.regions[0].values for run in runs]
    constants = [run.team.network.constants for run in runs]
    return _table(
        ["Quantity", "The paper's graph", "`leader_only.yaml`"],
        [
            ["θ", *(region["theta"] for region in regions)],
            *([f"{key[0]}₀", *(each[key] for each in constants)] for key in ("h0", "r0", "c0")),
            ["r₀/h₀", *(region["ratio"] for region in regions)],
            ["Theorem 5's bound θ^(−½)", *(region["bound"] for region in regions)],
            *_result_rows(*runs, mark=""),
        ],
    )


def _pairs(experiments: Experiments) -> str:
    return _table(
        ["Protocol", "Data", "Certified rate", "True rate", "Steps to consensus"],
        [
            [f"`{protocol}`", data, run.outcome.rate, run.true_rate, run.consensus_step]
            for (protocol, data), run in experiments.pairs.items()
        ],
    )


def _initial_gains(run: Run) -> dict[str, Array]:
    robots = run.outcome.robots.items()
    return {name: robot.initial_gain for name, robot in robots if robot.initial_gain is not None}


def _gain_rows(theirs: Run, ours: Run) -> list[list[str]]:
    learned = _initial_gains(ours)
    return [
        [f"Initial gain of {name}", _matrix(gain), _matrix(learned.get(name))]
        for name, gain in _initial_gains(theirs).items()
    ]


def _result_rows(*runs: Run, mark: str = " †") -> list[list[object]]:
    return [
        [f"True rate{mark}", *(run.true_rate for run in runs)],
        [f"Steps to consensus{mark}", *(run.consensus_step for run in runs)],
    ]


def _optimistic(run: Run) -> bool:
    return run.outcome.certified and run.outcome.rate < run.true_rate - ROUND_OFF


def _verdict(run: Run) -> str:
    return "certified" if run.outcome.certified else "refused"


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.4f}" for value in values).replace("-", "−")


def _matrix(gain: Array | None) -> str:
    return "none" if gain is None else f"[{'; '.join(map(_numbers, gain))}]"


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        if value is None:
            return "none"
        return _numbers([value]) if isinstance(value, float) else str(value)

    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


@click.command(help=__doc__)
@click.option(
    "--out",
    default="runs/paper",
    type=click.Path(file_okay=False, path_type=Path),
    show_default=True,
    help="The folder for the figures. docs/images refreshes those of the manual.",
)
@click.option("--seeds", default=20, type=click.IntRange(1), show_default=True)
def main(out: Path, seeds: int) -> None:
    """Print the tables, write the figures, and name every target that was missed."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.BadParameter(f"{out}: {error.strerror}.", param_hint="--out") from None
    say = partial(click.echo, err=True)
    experiments = run_experiments(seeds, say)
    for title, table in tables(experiments).items():
        click.echo(f"\n## {title}\n\n{table}")
    click.echo("\n† Not in the paper: computed here from what it prints.")
    for path in draw_figures(experiments, TARGET_RATE, out):
        say(f"wrote {path}")
    if missed := shortfalls(experiments):
        raise click.ClickException("\n".join(missed))


if __name__ == "__main__":
    main()
