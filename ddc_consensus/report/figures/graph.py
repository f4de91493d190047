"""The panel that shows who hears whom."""

import numpy as np
from matplotlib.axes import Axes

from ddc_consensus.consensus.messages import Array
from ddc_consensus.report.figures.scene import links
from ddc_consensus.report.figures.style import MOST_NAMED, MUTED, colours, short
from ddc_consensus.runs.content import Run, Setup
from ddc_consensus.team.linking import Hears

_MOST_WEIGHTS = 24
_MOST_LINKS = 400


def draw_graph(axes: Axes, run: Run, hears: Hears | None = None) -> None:
    """The traced robots on a ring. An arrow points from a robot to one that hears it."""
    setup = run.setup
    places = _ring(setup)
    named = len(places) <= MOST_NAMED
    hears = setup.hears if hears is None else hears
    weights = {(i, j): hears[setup.traced[i]][setup.traced[j]] for i, j in links(setup, hears)}
    mutual = {pair for pair, weight in weights.items() if weights.get(pair[::-1]) == weight}
    drawn = [pair for pair in weights if pair not in mutual or pair[0] < pair[1]]
    for pair in drawn[:: len(drawn) // _MOST_LINKS + 1]:
        head, tail = places[list(pair)]
        bend = 0.12 if pair not in mutual and pair[::-1] in weights else 0.0
        arrow = {
            "arrowstyle": "<|-|>" if pair in mutual else "-|>",
            "connectionstyle": f"arc3,rad={bend}",
            "color": MUTED,
            "linewidth": 1 if named else 0.4,
            "mutation_scale": 10 if named else 4,
            **dict.fromkeys(("shrinkA", "shrinkB"), 9 if named else 4),
        }
        axes.annotate("", tuple(head), tuple(tail), arrowprops=arrow)
        if named and len(drawn) <= _MOST_WEIGHTS:
            along = head - tail
            x, y = tail + 0.42 * along + bend / 2 * np.array([along[1], -along[0]])
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(x, y, f"{weights[pair]:.3g}", ha="center", va="center", size=9, bbox=box)
    palette = list(colours(setup).values())
    axes.scatter(places[:, 0], places[:, 1], 170 if named else 24, palette, zorder=3)
    for name, (x, y) in zip(setup.traced, places, strict=True):
        if named or name == setup.leader:
            side = "center" if abs(x) < 0.3 else "left" if x > 0 else "right"
            axes.text(1.16 * x, 1.2 * y, short(name), ha=side, va="center")
    axes.set(xlim=(-1.7, 1.7), ylim=(-1.3, 1.3), aspect="equal")
    axes.set_axis_off()


def _ring(setup: Setup) -> Array:
    count = len(setup.traced)
    angles = 2 * np.pi * (np.arange(count) - setup.traced.index(setup.leader)) / count
    return np.column_stack([np.sin(angles), np.cos(angles)])
