"""The plot of a fitted model against the log that it came from."""

import contextlib
import io
import itertools
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddc_consensus.errors import InputError
from ddc_consensus.learning import Model
from ddc_consensus.learning.fit.record import Record
from ddc_consensus.logs.log import Array, Log
from ddc_consensus.report.figures.style import FAINT, INK, MUTED, drawable, say_instead, styled

MOST_STEPS = 2000
MOST_STATES = 8
MOST_INPUTS = 4
_MODEL = "#d55e00"
_INPUT = "#0072b2"


def plot_fit(log: Log, record: Record, model: Model | None, verdict: str, directory: Path) -> Path:
    """Write fit.png into ``directory``, or fit-2.png, fit-3.png, … if that name is taken."""
    picture = io.BytesIO()
    with styled():
        draw_fit(log, record, model, verdict).savefig(picture, format="png", dpi=110)
    try:
        directory.mkdir(parents=True, exist_ok=True)
        names = itertools.chain(["fit.png"], (f"fit-{n}.png" for n in itertools.count(2)))
        while True:
            path = directory / next(names)
            with contextlib.suppress(FileExistsError), path.open("xb") as file:
                file.write(picture.getvalue())
                return path
    except OSError as error:
        raise InputError(
            "unwritable",
            f"The plot cannot be written into {directory} ({error.strerror}). "
            "Give `--out` a folder that you may write to.",
        ) from error


def draw_fit(log: Log, record: Record, model: Model | None, verdict: str) -> Figure:
    """A row for each state, with its prediction and that one's error, then one for each input.

    ``record`` is the log as learning saw it, with its spikes taken out.
    """
    times = log.times[:MOST_STEPS]
    states, inputs = record.states[:MOST_STEPS], record.inputs[:MOST_STEPS]
    predicted = None if model is None else model.predict(states, inputs)
    state_names, input_names = log.state_names[:MOST_STATES], log.input_names[:MOST_INPUTS]
    lines = textwrap.wrap(verdict, 140)
    for shown, held, what in (
        (len(times), len(log.times), "steps"),
        (len(state_names), len(log.state_names), "states"),
        (len(input_names), len(log.input_names), "inputs"),
    ):
        if shown < held:
            lines.append(f"Shown: the first {shown:,} of {held:,} {what}.")

    rows = len(state_names) + len(input_names)
    figure = Figure(figsize=(13.5, 0.9 + 0.2 * len(lines) + 2.0 * rows))
    figure.suptitle("\n".join(lines), x=0.006, ha="left", fontsize=11, parse_math=False)
    grid = figure.add_gridspec(rows, 2, width_ratios=(2, 1))
    unused = np.isnan(np.hstack([states, inputs])[:-1].sum(axis=1))

    def panel(row: int, column: int, title: str, *, last: bool) -> Axes:
        axes = figure.add_subplot(grid[row, column])
        axes.set_title(textwrap.shorten(title, 90), fontweight="bold", parse_math=False)
        _shade(axes, times, unused)
        if last:
            axes.set_xlabel("step" if log.period is None else "time (s)")
        return axes

    for row, name in enumerate(state_names):
        axes = panel(row, 0, name, last=False)
        axes.plot(times, drawable(states[:, row]), ".", color=INK, markersize=3, label="data")
        errors = panel(row, 1, "Data minus model", last=row == len(state_names) - 1)
        if predicted is None:
            errors.clear()
            say_instead(errors, "The data gave no model.")
        else:
            label = "model, one step ahead"
            axes.plot(times, drawable(predicted[:, row]), color=_MODEL, linewidth=1, label=label)
            error = drawable(states[:, row] - predicted[:, row])
            errors.plot(times, error, color=MUTED, linewidth=0.8)
        if row == 0:
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)
    for index, name in enumerate(input_names):
        row = len(state_names) + index
        axes = panel(row, 0, f"{name} (input)", last=row == rows - 1)
        axes.step(times, drawable(inputs[:, index]), where="post", color=_INPUT, linewidth=1)
    return figure


def _shade(axes: Axes, times: Array, unused: np.typing.NDArray[np.bool_]) -> None:
    """Mark the steps that gaps and spikes took out, and span the whole log."""
    if len(times) > 1:
        axes.set_xlim(times[0], times[-1])
    edges = np.flatnonzero(np.diff(unused, prepend=False, append=False))
    if edges.size:
        spans = [(begin, end - begin) for begin, end in times[edges].reshape(-1, 2)]
        axes.broken_barh(
            spans,
            (0, 1),
            transform=axes.get_xaxis_transform(),
            color=FAINT,
            alpha=0.6,
            label="gap or spike",
        )
