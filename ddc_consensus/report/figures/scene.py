"""A run's states as points on a plane or in space, for the plot of paths and for the animations."""

from dataclasses import dataclass

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.report.figures.style import drawable
from ddc_consensus.runs.content import Run, Setup
from ddc_consensus.team.linking import Hears

_LONGEST_NAME = 16


@dataclass(frozen=True, eq=False)
class Scene:
    """``points`` (frames, traced robots, axes), and the ``slots`` where the formation wants them.

    A team that moves along one axis is not ``planar``: it is drawn against time.
    """

    points: Array
    slots: Array
    labels: tuple[str, ...]
    planar: bool


def shown_states(setup: Setup, most: int = 2) -> tuple[int, ...]:
    """The entries of the state that stand for where a robot is."""
    return (setup.positions or tuple(range(setup.states)))[:most]


def label(setup: Setup, index: int) -> str:
    """The name of an entry of the state and its unit, fit for an axis."""
    name, unit = setup.signals.states[index]
    name = name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"
    return (name + f" ({unit[:_LONGEST_NAME]})" * bool(unit)).replace("$", "")


def scene_of(run: Run, most: int = 2) -> Scene:
    """Project a run's frames onto at ``most`` so many axes."""
    setup, frames = run.setup, run.frames
    shown = list(shown_states(setup, most))
    points = drawable(frames.states[:, :, shown])
    offsets = np.array([setup.offsets[name][shown] for name in setup.traced])
    leader = setup.traced.index(setup.leader)
    slots = points[:, [leader]] + offsets - offsets[leader]
    if run.slots is not None and run.slots.shape[2] >= len(shown):
        slots = points[:, [leader]] + drawable(run.slots[:, :, : len(shown)])
    labels = tuple(label(setup, index) for index in shown)
    if len(shown) > 1:
        return Scene(points, slots, labels, True)
    moments, unit = clock_of(run)
    clock = np.broadcast_to(moments[:, None, None], slots.shape)
    return Scene(np.dstack([clock, points]), np.dstack([clock, slots]), (unit, *labels), False)


def space_of(run: Run) -> Scene | None:
    """The scene in three dimensions; None unless three `positions` of some robot are known."""
    if len(run.setup.positions) < 3:
        return None
    scene = scene_of(run, 3)
    return None if np.isnan(scene.points).any(axis=-1).all() else scene


def clock_of(run: Run) -> tuple[Array, str]:
    """Each frame's place on an axis of time, and that axis's name."""
    frames = run.frames
    if (frames.steps >= 0).all():
        return frames.steps * run.setup.period, "time of following (s)"
    return frames.times, "time (s)"


def links(setup: Setup, hears: Hears | None = None) -> list[tuple[int, int]]:
    """Who hears whom among the traced robots, as (listener, heard) places in ``setup.traced``.

    ``hears`` are the links of one revision, in place of those at the end.
    """
    hears = setup.hears if hears is None else hears
    place = {name: index for index, name in enumerate(setup.traced)}
    return [
        (place[name], place[heard])
        for name in setup.traced
        for heard in hears.get(name, ())
        if heard in place
    ]
