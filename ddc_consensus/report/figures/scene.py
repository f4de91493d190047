"""A run's states as points on a plane, for the plot of paths and for the animations."""

from dataclasses import dataclass

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.report.figures.style import drawable
from ddc_consensus.runs.content import Run, Setup
from ddc_consensus.team.linking import Hears


@dataclass(frozen=True, eq=False)
class Scene:
    """``points`` (frames, traced robots, 2), and the ``slots`` where the formation wants them.

    A team that moves along one axis is not ``planar``: it is drawn against time.
    """

    points: Array
    slots: Array
    labels: tuple[str, str]
    planar: bool


def shown_states(setup: Setup) -> tuple[int, ...]:
    """The one or two entries of the state that stand for where a robot is."""
    return (setup.positions or tuple(range(setup.states)))[:2]


def label(setup: Setup, index: int) -> str:
    """The name of an entry of the state, as the recorded files have it."""
    return f"x{index} (position)" if index in setup.positions else f"x{index}"


def scene_of(run: Run) -> Scene:
    """Project a run's frames."""
    setup, frames = run.setup, run.frames
    shown = list(shown_states(setup))
    points = drawable(frames.states[:, :, shown])
    offsets = np.array([setup.offsets[name][shown] for name in setup.traced])
    leader = setup.traced.index(setup.leader)
    slots = points[:, [leader]] + offsets - offsets[leader]
    if run.slots is not None and run.slots.shape[2] >= len(shown):
        slots = points[:, [leader]] + drawable(run.slots[:, :, : len(shown)])
    if len(shown) == 2:
        return Scene(points, slots, (label(setup, shown[0]), label(setup, shown[1])), True)
    stepwise = bool((frames.steps >= 0).all())
    moments = frames.steps if stepwise else frames.times
    clock = np.broadcast_to(moments[:, None, None], slots.shape)
    labels = "step of following" if stepwise else "seconds", label(setup, shown[0])
    return Scene(np.dstack([clock, points]), np.dstack([clock, slots]), labels, False)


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
