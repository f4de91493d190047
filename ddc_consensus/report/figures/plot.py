"""One picture of a run: paths, errors, and gains coming together."""

import textwrap
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ddc_consensus.report.figures.heights import draw_heights, draw_space
from ddc_consensus.report.figures.panels import draw_errors, draw_gains, draw_paths
from ddc_consensus.report.figures.scene import space_of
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
    panels: dict[str, Callable[[Axes, Run], None]]
    panels = {"Paths": draw_paths, "Errors": draw_errors, "Gains": draw_gains}
    layout: list[Any] = [list(panels)]
    widths, height, legend = (1.0, 1.0, 1.0), 4.6, 0.06
    if space := space_of(run):
        panels["Paths"] = partial(draw_space, scene=space)
        panels |= {"From above": draw_paths, "Heights": partial(draw_heights, scene=space)}
        layout = [["Paths", "From above", "Errors"], ["Paths", "Heights", "Gains"]]
        widths, height, legend = (2.1, 1.0, 1.1), 6.4, 0.045
    with styled():
        figure = Figure(figsize=(13.5, height + 0.2 * len(lines)))
        figure.suptitle("\n".join(lines), x=0.006, ha="left", fontsize=11, parse_math=False)
        for title, axes in figure.subplot_mosaic(layout, width_ratios=widths).items():
            axes.set_title(title, fontweight="bold")
            panels[title](axes, run)
        if len(palette := colours(run.setup)) <= MOST_NAMED:
            marks = [Line2D([], [], color=colour, marker="o") for colour in palette.values()]
            names = [short(name) for name in palette]
            figure.legend(marks, names, loc="lower center", ncols=len(names), handletextpad=0.5)
            figure.set_layout_engine("constrained", rect=(0, legend, 1, 1 - legend))
        with saving(path):
            figure.savefig(path, dpi=110)
    return path
