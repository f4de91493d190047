"""The figures of docs/paper.md."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.paper_runs import Experiments, Run
from ddc_consensus.report.figures.style import FAINT, INK, MUTED, saving, styled

COLOURS = {
    "leader": INK,
    "f1": "#0072b2",
    "f2": "#e69f00",
    "f3": "#009e73",
    "f4": "#d55e00",
    "f5": "#cc79a7",
}
PLACES = {
    "leader": (0, 0),
    "f1": (2, 0),
    "f2": (1, 1),
    "f3": (1, -1),
    "f4": (-1, 1),
    "f5": (-1, -1),
}
DIRECTED_PLACES = {"leader": (-1.2, 0), "f1": (0, 0), "f2": (1, 1), "f3": (1, -1), "f4": (2, 0)}


def draw_figures(experiments: Experiments, target: float, folder: Path) -> list[Path]:
    """Write paper-*.png into ``folder``. ``target`` is that of the median rate over the seeds."""
    e = experiments
    paths = []
    with styled():
        figures = {
            "graphs": _graphs(e),
            "exact": _trajectories(
                ("Learned gains", e.exact, 30), ("Printed gains", e.printed_exact, 30)
            ),
            "noisy": _trajectories(
                ("Learned gains", e.noisy, 30), ("Printed gains", e.printed_noisy, 100)
            ),
            "leader": _trajectories(("The leader's gain", e.directed, 30)),
            "rates": _rates(e, target),
        }
        for name, figure in figures.items():
            paths.append(folder / f"paper-{name}.png")
            _save(figure, paths[-1])
    return paths


def _save(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which is a third of the size."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90)
    with saving(path):
        Image.open(buffer).convert("RGB").quantize(256).save(path, optimize=True)


def _graphs(experiments: Experiments) -> Figure:
    figure = Figure(figsize=(9, 3))
    left, right = figure.subplots(1, 2)
    _graph(left, experiments.exact, PLACES, "The paper's graph")
    _graph(right, experiments.directed, DIRECTED_PLACES, "leader_only.yaml")
    return figure


def _graph(axes: Axes, run: Run, places: dict[str, tuple[float, float]], title: str) -> None:
    """Arrows point to the robot that hears; a link with none goes both ways."""
    robots = run.team.robots
    for name, robot in robots.items():
        for heard, weight in robot.hears.items():
            mutual = name in robots[heard].hears
            if mutual and heard > name:
                continue
            arrow = {"arrowstyle": "-" if mutual else "-|>", "shrinkA": 18, "shrinkB": 18}
            axes.annotate("", places[name], places[heard], arrowprops=arrow | {"color": MUTED})
            middle = np.mean([places[name], places[heard]], axis=0)
            box = {"color": "white", "pad": 1}
            axes.text(*middle, f"{weight:g}", ha="center", va="center", bbox=box)
        axes.scatter(*places[name], s=1100, color=COLOURS[name], zorder=3)
        axes.text(*places[name], name, ha="center", va="center", color="white", size=9, zorder=4)
    axes.set(title=title, xlim=(-1.9, 2.5), ylim=(-1.4, 1.4))
    axes.set_axis_off()


def _trajectories(*rows: tuple[str, Run, int]) -> Figure:
    """For each (title, run, steps): both states of every robot, and the gains as they agree."""
    figure = Figure(figsize=(10, 0.5 + 2.5 * len(rows)))
    panels = figure.subplots(len(rows), 3, squeeze=False, width_ratios=(3, 3, 2))
    for (title, run, steps), (*state_panels, gain_panel) in zip(rows, panels, strict=True):
        names = run.team.network.names
        for state, (axes, label) in enumerate(zip(state_panels, "XY", strict=True)):
            for row, name in enumerate(names):
                look = {"ls": "--", "zorder": 3} if name == run.team.leader else {}
                values = run.trajectory[: steps + 1, row, state]
                axes.plot(values, color=COLOURS[name], label=name, lw=1.1, **look)
            axes.set(title=f"{title}: {label}", xlabel="step")
        gains = np.array(list(run.rounds.values()))[:21]
        for column, name in enumerate(names[-gains.shape[1] :]):
            look = {"ls": "--", "zorder": 3} if name == run.team.leader else {}
            gain_panel.plot(gains[:, column, 0], color=COLOURS[name], **look)
        gain_panel.set(title="First entry of each gain", xlabel="round")
        if np.ptp(gains[..., 0]) < 1e-3:  # Equal gains: do not magnify the solver's round-off.
            gain_panel.set_ylim(gains[0, 0, 0] - 0.5, gains[0, 0, 0] + 0.5)
    entries = panels[0, 0].get_legend_handles_labels()
    panels[0, -1].legend(*entries, loc="upper left", bbox_to_anchor=(1.02, 1))
    return figure


def _rates(experiments: Experiments, target: float) -> Figure:
    figure = Figure(figsize=(10, 3.5))
    left, right = figure.subplots(1, 2)
    protocols = list(dict.fromkeys(protocol for protocol, _ in experiments.pairs))
    for (protocol, data), run in experiments.pairs.items():
        look = {"color": f"C{protocols.index(protocol)}", "ls": "-" if data == "exact" else "--"}
        left.semilogy(run.errors[:51], label=f"{protocol}, {data}", **look)
    left.set(title="Largest distance from the leader", xlabel="step")
    left.legend()

    seeds = [run.team.seed for run in experiments.seeds]
    certified = [run.outcome.rate or np.nan for run in experiments.seeds]
    right.plot(seeds, certified, "v", color=COLOURS["f4"], label="certified")
    right.plot(seeds, [run.true_rate for run in experiments.seeds], "o", label="true")
    for label, rate in {
        "printed gain": experiments.printed_noisy.true_rate,
        "target": target,
        "known model": experiments.pairs["anchored", "exact"].true_rate,
    }.items():
        right.axhline(rate, color=MUTED, ls=":", lw=1)
        place = right.get_yaxis_transform()
        right.text(1.01, rate, label, transform=place, va="center", color=MUTED, size=9)
    right.set(title="Rate on paper_noisy.yaml", xlabel="seed")
    right.locator_params(axis="x", integer=True)
    right.legend(loc="lower left", bbox_to_anchor=(0, 0.04), ncols=2, facecolor=FAINT)
    return figure
