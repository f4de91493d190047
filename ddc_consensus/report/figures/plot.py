"""One picture of a run: paths, errors, and gains coming together."""

import textwrap
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ddc_consensus.report.figures.panels import draw_errors, draw_gains, draw_paths
from ddc_consensus.report.figures.style import MOST_NAMED, colours, saving, short, styled
from ddc_consensus.report.verdict import caveats, judge
from ddc_consensus.runs.content import Run

_LINE = 150


def plot_run(run: Run) -> Path:
    """Write ``plot.png`` into the run's folder, and return its path."""
    path = run.directory / "plot.png"
    verdict = judge(run)
    lines = textwrap.wrap(verdict.sentence, _LINE)
    for note in (*verdict.reasons[:1], *caveats(run)):
        lines += textwrap.wrap(note, _LINE, max_lines=2, placeholder=" …")
    with styled():
        figure = Figure(figsize=(13.5, 4.6 + 0.2 * len(lines)))
        figure.suptitle("\n".join(lines), x=0.006, ha="left", fontsize=11, parse_math=False)
        panels = {"Paths": draw_paths, "Errors": draw_errors, "Gains": draw_gains}
        for column, (title, draw) in enumerate(panels.items(), start=1):
            axes = figure.add_subplot(1, len(panels), column)
            axes.set_title(title, fontweight="bold")
            draw(axes, run)
        if len(palette := colours(run.setup)) <= MOST_NAMED:
            marks = [Line2D([], [], color=colour, marker="o") for colour in palette.values()]
            names = [short(name) for name in palette]
            figure.legend(marks, names, loc="lower center", ncols=len(names), handletextpad=0.5)
            figure.set_layout_engine("constrained", rect=(0, 0.06, 1, 0.94))
        with saving(path):
            figure.savefig(path, dpi=110)
    return path
