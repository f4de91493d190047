"""The panels of paths, errors and gains. Each draws on axes that the caller provides."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ddc_consensus.consensus.messages import Array
from ddc_consensus.report.assurance import rate_text
from ddc_consensus.report.figures.scene import label, links, scene_of, shown_states
from ddc_consensus.report.figures.style import FAINT, INK, MUTED, colours, drawable, say_instead
from ddc_consensus.report.figures.surroundings import backdrop_of, draw_backdrop
from ddc_consensus.report.verdict import judge
from ddc_consensus.runs.content import Run, Setup

_MOST_GAIN_LINES = 500
_TRUE = "#c0262d"
_MOST_REVISIONS = 50
_MANY_ROUNDS = 20
_ROUND_OFF = 1e-12


def draw_paths(axes: Axes, run: Run) -> None:
    """Where each robot went, from a ring to a dot; without any states, where it recorded."""
    scene = scene_of(run)
    if np.isnan(scene.points[:, :, 1]).all():
        _draw_recordings(axes, run)
        return
    if scene.planar:
        if backdrop := backdrop_of(run, scene.points):
            draw_backdrop(axes, backdrop)
        for pair in links(run.setup):
            axes.plot(*scene.points[-1, list(pair)].T, color=FAINT, linewidth=1, zorder=1)
        axes.set_aspect("equal", adjustable="datalim")
    for path, colour in zip(scene.points.swapaxes(0, 1), colours(run.setup).values(), strict=True):
        draw_path(axes, path, colour)
    axes.set(xlabel=scene.labels[0], ylabel=scene.labels[1])


def draw_errors(axes: Axes, run: Run) -> None:
    """Each follower's error, beside the slope of the certified rate."""
    times, steps, largest = run.errors[run.errors[:, 1] >= 0].T
    largest = _positive(largest)
    if len(steps) < 2 or np.isnan(largest).all():
        say_instead(axes, "No step was taken." if len(steps) < 2 else "No error was above zero.")
        return
    frames, following = run.frames, run.frames.steps >= 0
    overridden = _overridden(run, times)
    period = run.setup.period
    clock, own_clock = steps * period, frames.steps[following] * period
    axes.set_yscale("log")
    for errors, colour in zip(frames.errors.T, colours(run.setup).values(), strict=True):
        axes.plot(own_clock, _positive(errors[following]), color=colour, linewidth=1)
    _, true_steps, true = run.true_errors[run.true_errors[:, 1] >= 0].T
    axes.plot(clock, largest, color=INK, label="largest error" + " by odometry" * bool(len(true)))
    if len(true):
        axes.plot(
            true_steps * period, _positive(true), "-.", color=_TRUE, label="by true poses (m)"
        )
    tolerance, rate = run.setup.tolerance, judge(run).rate
    axes.axhline(tolerance, color=MUTED, linestyle=":", label=f"tolerance {tolerance:g}")
    bottom = min(float(np.nanmin(largest)), tolerance) / 10
    top = max(float(np.nanmax(largest)), tolerance, *np.nan_to_num(_positive(true))) * 3
    if overridden.any():
        band: Any = {"transform": axes.get_xaxis_transform(), "color": "#efeafa", "step": "post"}
        axes.fill_between(clock, 0, 1, overridden, label="filter or limit active", zorder=0, **band)
    for change in run.revisions[1 : 1 + _MOST_REVISIONS]:
        at = np.interp(change.time, times, clock)
        name = "a revision" if change is run.revisions[1] else None
        axes.axvline(at, color=FAINT, linewidth=1, zorder=0.5, label=name)
    if rate is not None and run.slots is None:  # Moving slots set the pace themselves.
        free = np.where(overridden, 0, np.nan_to_num(largest))
        peak = int(free[: np.flatnonzero(free).max(initial=0) * 19 // 20 + 1].argmax())
        slope = largest[peak] * rate ** (steps[peak:] - steps[peak]).clip(min=0)
        name = f"{'estimated' if run.setup.history else 'certified'} rate {rate_text(rate)}"
        axes.plot(clock[peak:], slope.clip(min=bottom / 10), "--", color=MUTED, label=name)
    axes.set(ylim=(bottom, top), xlabel="time of following (s)", ylabel=_error_label(run.setup))
    axes.legend(loc="best")


def draw_gains(axes: Axes, run: Run) -> None:
    """The entries of every robot's gain, round by round."""
    gains = drawable(run.gains)
    if not np.nan_to_num(gains).any():
        say_instead(axes, "No robot proposed a gain.")
        return
    spread = np.fmax.reduce(gains, axis=(0, 1)) - np.fmin.reduce(gains, axis=(0, 1))
    varied = np.count_nonzero(spread > 1e-3 * np.nan_to_num(spread).max()) or len(spread)
    most = max(_MOST_GAIN_LINES // gains.shape[1], 1)
    entries = np.argsort(-spread, kind="stable")[: min(varied, most)]
    for own, colour in zip(gains.swapaxes(0, 1), colours(run.setup).values(), strict=True):
        known = ~np.isnan(own[:, 0])
        lines = run.rounds[known], own[known][:, entries]
        axes.plot(*lines, color=colour, linewidth=1.1, marker="o", markevery=[0], markersize=3)
    some = f"the {len(entries)} of {len(spread)} entries that differ most"
    _label_rounds(axes, "entries of the gain" if len(entries) == len(spread) else some)
    if run.rounds[-1] > _MANY_ROUNDS:  # nearly all of the change is in the first rounds
        axes.set_xscale("function", functions=(np.arcsinh, np.sinh))
        ticks = [0, 1, 3, 30, *(10**power for power in range(1, 7))]
        ticks = sorted(tick for tick in ticks if tick <= run.rounds[-1])
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xlim(-0.3, run.rounds[-1])


def draw_disagreement(axes: Axes, run: Run) -> None:
    """How far each robot's gain is from the one that it ended with."""
    drawn = False
    for own, colour in zip(run.gains.swapaxes(0, 1), colours(run.setup).values(), strict=True):
        known = ~np.isnan(own[:, 0])
        gains = drawable(own[known])
        distance = np.linalg.norm(gains - gains[-1:], axis=1)
        distance[distance <= _ROUND_OFF * np.linalg.norm(gains[-1:])] = np.nan
        if not np.isnan(distance).all():
            axes.semilogy(run.rounds[known], distance, color=colour, marker="o", markevery=[0])
            drawn = True
    if drawn:
        _label_rounds(axes, "distance from the last gain")
    else:
        say_instead(axes, "No robot had to change its gain.")


def _error_label(setup: Setup) -> str:
    """The error is a norm over the state and the inputs that may yet act, whatever their units."""
    signals = (*setup.signals.states, *(setup.signals.inputs if setup.max_delay else ()))
    units = list(dict.fromkeys(signal.unit for signal in signals))
    if not set(units) <= {"m", "m/s", "m/s²"}:
        return "error (norm over the state)"
    return "error (m)" if units == ["m"] else f"error (norm over {', '.join(units)})"


def _overridden(run: Run, times: Array) -> Any:
    """Whether a filter or a limit changed some robot's command, at each of ``times``."""
    changes = [event for event in run.events if event.kind in ("filter", "limit")]
    active = np.cumsum([0, *(1 if event.active else -1 for event in changes)])
    return active[np.searchsorted([event.time for event in changes], times, side="right")] > 0


def _label_rounds(axes: Axes, quantity: str) -> None:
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
        draw_path(axes, path, palette.get(name, MUTED))
    names = ["sample", *(label(run.setup, index) for index in shown)]
    axes.set(xlabel=f"{names[-2]}, while recording", ylabel=names[-1])


def draw_path(axes: Axes, path: Array, colour: str) -> None:
    """A line from a ring to a dot."""
    known = path[~np.isnan(path).any(axis=1)]
    axes.plot(*path.T, color=colour, alpha=0.85)
    axes.plot(*known[:1].T, "o", color=colour, markerfacecolor="white", markersize=5)
    axes.plot(*known[-1:].T, "o", color=colour, markersize=7, zorder=3)


def _positive(values: Array) -> Array:
    return drawable(np.where(values > 1e-120, values, np.nan))
