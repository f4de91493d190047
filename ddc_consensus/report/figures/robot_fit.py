"""The figure that sets one robot's fitted model against its data."""

import numpy as np
from matplotlib.figure import Figure

from ddc_consensus.consensus.messages import Array
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.learning import Memory
from ddc_consensus.report.figures.scene import label
from ddc_consensus.report.figures.style import FAINT, INK, colours, drawable
from ddc_consensus.runs.content import Run

MOST_STATES = 6
MOST_SAMPLES = 150


def predicted_moves(samples: Samples, model: tuple[Array, Array], memory: Memory) -> Array:
    """Each step's change of state (T - 1, n) as A and B predict it; NaN where they cannot.

    A status carries no constant term, so the median of what is left stands in for it.
    """
    states, inputs = samples
    a, b = model
    signals = np.pad(np.hstack(samples), ((memory.depth, 0), (0, 0)), constant_values=np.nan)
    lags, columns = memory.columns
    stacked = signals[np.arange(memory.depth, len(signals))[:, None] - lags, columns]
    following = (stacked @ a.T + inputs @ b.T)[:-1, : memory.states]
    left = states[1:] - following
    whole = left[np.isfinite(left).all(axis=1)]
    constant = np.median(whole, axis=0) if len(whole) else 0.0
    return np.asarray(following + constant - states[:-1])


def draw_robot_fit(figure: Figure, run: Run, name: str) -> None:
    """One strip a state: its measured change at each step, and the model's prediction of it."""
    samples, proof = run.data[name], run.proofs.get(name)
    samples = Samples(drawable(samples.states), drawable(samples.inputs))
    measured = np.diff(samples.states, axis=0)[:MOST_SAMPLES]
    model = proof.model if proof else None
    moves = model and predicted_moves(samples, model, run.setup.memory)
    predicted = None if moves is None else drawable(moves[:MOST_SAMPLES])
    count = min(run.setup.states, MOST_STATES)
    strips = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    colour = colours(run.setup).get(name, INK)
    for index, axes in enumerate(strips):
        size = 5 if len(measured) <= 100 else 3
        axes.plot(measured[:, index], "o", color=FAINT if model else colour, ms=size, mec="#8b94a1")
        if predicted is not None:
            axes.plot(predicted[:, index], color=colour, linewidth=1)
        axes.set_ylabel("Δ" + label(run.setup, index).replace(" (", "\n("))
        axes.locator_params(axis="y", nbins=3)
    strips[-1].locator_params(axis="x", integer=True)
    strips[-1].set_xlabel("sample")
    figure.align_ylabels()
