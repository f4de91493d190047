"""The panels of paths, errors and gains. Each draws on axes that the caller provides."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ddc_consensus.control.messages import Array
from ddc_consensus.logs.run_content import Run
from ddc_consensus.report.scene import label, links, scene_of, shown_states
from ddc_consensus.report.style import FAINT, INK, MUTED, colours, drawable, say_instead
from ddc_consensus.report.verdict import judge, rate_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GAIN_LINES = 500
_MANY_ROUNDS = 200


def draw_paths(axes: Axes, run: Run) -> None:
    """Where each robot went, from a ring to a dot; without any states, where it recorded."""
    scene = scene_of(run)
    if np.isnan(scene.points[:, :, 1]).all():
        _draw_recordings(axes, run)
        return
    if scene.planar:
        for pair in links(run.setup):
            axes.plot(*scene.points[-1, list(pair)].T, color=FAINT, linewidth=1, zorder=1)
        axes.set_aspect("equal", adjustable="datalim")
    for path, colour in zip(scene.points.swapaxes(0, 1), colours(run.setup).values(), strict=True):
        _draw_path(axes, path, colour)
    axes.set(xlabel=scene.labels[0], ylabel=scene.labels[1])


def draw_errors(axes: Axes, run: Run) -> None:
    """Each follower's distance from its slot, beside the slope of the certified rate."""
    _, steps, largest = run.errors[run.errors[:, 1] >= 0].T
    largest = _positive(largest)
    if np.isnan(largest).all():
        say_instead(axes, "The error was never above zero." if len(steps) else "No step was taken.")
        return
    frames, following = run.frames, run.frames.steps >= 0
    marker = "o" if len(steps) == 1 else ""
    axes.set_yscale("log")
    for errors, colour in zip(frames.errors.T, colours(run.setup).values(), strict=True):
        axes.plot(frames.steps[following], _positive(errors[following]), color=colour, linewidth=1)
    axes.plot(steps, largest, color=INK, marker=marker, label="largest error")
    tolerance, rate = run.setup.tolerance, judge(run).rate
    axes.axhline(tolerance, color=MUTED, linestyle=":", label=f"tolerance {tolerance:g}")
    bottom = min(float(np.nanmin(largest)), tolerance) / 10
    top = max(float(np.nanmax(largest)), tolerance) * 3
    if rate is not None:
        peak = int(np.nan_to_num(largest[: len(largest) // 2 + 1]).argmax())
        slope = largest[peak] * rate ** (steps[peak:] - steps[peak]).clip(min=0)
        name = f"certified rate {rate_text(rate)}"
        axes.plot(steps[peak:], slope.clip(min=bottom / 10), "--", color=MUTED, label=name)
    axes.set(ylim=(bottom, top), xlabel="step of following", ylabel="distance from slot")
    axes.legend(loc="upper right" if largest[-1] < top / 30 else "best")


def draw_gains(axes: Axes, run: Run) -> None:
    """The entries of every robot's gain, round by round."""
    if not len(run.rounds):
        say_instead(axes, "No gains were exchanged.")
        return
    gains = drawable(run.gains)
    spread = np.fmax.reduce(gains, axis=(0, 1)) - np.fmin.reduce(gains, axis=(0, 1))
    entries = np.argsort(-spread, kind="stable")[: max(_MOST_GAIN_LINES // gains.shape[1], 1)]
    for own, colour in zip(gains.swapaxes(0, 1), colours(run.setup).values(), strict=True):
        known = ~np.isnan(own[:, 0])
        lines = run.rounds[known], own[known][:, entries]
        axes.plot(*lines, color=colour, linewidth=1.1, marker="o", markevery=[0], markersize=3)
    some = "" if len(entries) == len(spread) else f"{len(entries)} of the "
    _label_rounds(axes, run, f"{some}entries of the gain")


def draw_disagreement(axes: Axes, run: Run) -> None:
    """How far each robot's gain is from the one that it ended with."""
    drawn = False
    for own, colour in zip(run.gains.swapaxes(0, 1), colours(run.setup).values(), strict=True):
        known = ~np.isnan(own[:, 0])
        distance = _positive(np.linalg.norm(drawable(own[known]) - own[known][-1:], axis=1))
        if not np.isnan(distance).all():
            axes.semilogy(run.rounds[known], distance, color=colour, marker="o", markevery=[0])
            drawn = True
    if drawn:
        _label_rounds(axes, run, "distance from the last gain")
    else:
        say_instead(axes, "No gain changed.")


def _label_rounds(axes: Axes, run: Run, quantity: str) -> None:
    if run.rounds[-1] > _MANY_ROUNDS:
        axes.set_xscale("symlog", linthresh=10)
        axes.set_xlim(left=-0.5)
    else:
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel="round of agreement", ylabel=quantity)


def _draw_recordings(axes: Axes, run: Run) -> None:
    shown = list(shown_states(run.setup))
    if not run.data:
        say_instead(axes, "No state was recorded.")
        return
    palette = colours(run.setup)
    for name, samples in run.data.items():
        path = drawable(samples.states[:, shown])
        if len(shown) == 1:
            path = np.column_stack([np.arange(len(path)), path])
        _draw_path(axes, path, palette.get(name, MUTED))
    names = ["sample", *(label(run.setup, index) for index in shown)]
    axes.set(xlabel=f"{names[-2]}, while recording", ylabel=names[-1])


def _draw_path(axes: Axes, path: Array, colour: str) -> None:
    known = path[~np.isnan(path).any(axis=1)]
    axes.plot(*path.T, color=colour, alpha=0.85)
    axes.plot(*known[:1].T, "o", color=colour, markerfacecolor="white", markersize=5)
    axes.plot(*known[-1:].T, "o", color=colour, markersize=7, zorder=3)


def _positive(values: Array) -> Array:
    return drawable(np.where(values > 1e-120, values, np.nan))
