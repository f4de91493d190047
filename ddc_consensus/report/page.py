"""One self-contained HTML page of a run."""

import base64
import hashlib
import io
import itertools
import math
import re
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from ddc_consensus.consensus.messages import Array
from ddc_consensus.monitoring.signals import listed
from ddc_consensus.report.assurance import rate_text
from ddc_consensus.report.figures import heights, panels, robot_fit
from ddc_consensus.report.figures.eigenvalues import draw_eigenvalues, regions_of, shown_groups
from ddc_consensus.report.figures.graph import draw_graph
from ddc_consensus.report.figures.room import Room
from ddc_consensus.report.figures.scene import links, scene_of, space_of
from ddc_consensus.report.figures.style import MOST_NAMED, colours, saving, styled
from ddc_consensus.report.figures.surroundings import Backdrop, backdrop_of, draw_backdrop
from ddc_consensus.report.timeline import timeline_of
from ddc_consensus.report.verdict import caveats, judge
from ddc_consensus.runs.content import Run

_MOST_FITS = 8
_MOST_GRAPHS = 8
_MOST_CHANGES = 300
_MOST_FRAMES = 1500
_MOST_POSITIONS = 20_000
_MOST_TEAM_TEXT = 50_000
_GRID = 100_000
"""The animation's points are whole numbers, on a grid this many cells wide."""
_ROOM_GRID = 5000
"""The same for the oblique view, along the longest side of its box."""
_BACKDROP_INCHES = 12
_DOTS_PER_INCH = 200
"""Of what a picture holds as pixels."""


def write_page(run: Run, path: Path) -> None:
    """Write the page. It loads nothing, and runs no script but its own."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(rate=rate_text, number=_number, prose=_prose)
    script = _asset("player.js")
    fits = list(run.data)[:_MOST_FITS]
    page = environment.from_string(_asset("page.html")).render(
        run=run,
        setup=run.setup,
        verdict=judge(run),
        caveats=caveats(run),
        colours=colours(run.setup),
        named=len(run.setup.traced) <= MOST_NAMED,
        assumptions=list(dict.fromkeys(s for p in run.proofs.values() for s in p.assumptions)),
        gain_columns=run.setup.memory.names(*run.setup.signals.names),
        states_listed=listed(run.setup.signals.states),
        timeline=timeline_of(run),
        animation=_animation(run),
        team_text=run.team_text[:_MOST_TEAM_TEXT],
        changes=run.changes[-_MOST_CHANGES:],
        most_states=robot_fit.MOST_STATES,
        most_samples=robot_fit.MOST_SAMPLES,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **_pictures(run, fits),
    )
    with saving(path):
        path.write_text(page, encoding="utf-8", errors="replace")


def _pictures(run: Run, fits: list[str]) -> dict[str, Any]:
    def panel(draw: Callable[..., None], *more: Any) -> str:
        return _picture(lambda figure: draw(figure.add_subplot(), run, *more))

    def fit(name: str) -> str:
        height = 0.6 + 0.75 * max(2, min(run.setup.states, robot_fit.MOST_STATES))
        return _picture(lambda figure: robot_fit.draw_robot_fit(figure, run, name), height)

    later = [now for last, now in itertools.pairwise(run.revisions) if last.hears != now.hears]
    relinked = [*run.revisions[:1], *later]
    space = space_of(run)
    with styled():
        return {
            "paths": panel(panels.draw_paths),
            "space": space and panel(heights.draw_space, space),
            "heights": space and panel(heights.draw_heights, space),
            "errors": panel(panels.draw_errors),
            "gains": panel(panels.draw_gains),
            "disagreement": panel(panels.draw_disagreement),
            "graph": panel(draw_graph),
            "earlier_graphs": [
                (change, panel(draw_graph, change.hears))
                for change in relinked[:-1][-_MOST_GRAPHS:]
            ],
            "groups": [
                (group, panel(draw_eigenvalues, group), regions_of(run, group))
                for group in shown_groups(run)
            ],
            "fits": {name: fit(name) for name in fits},
        }


def _picture(draw: Callable[[Figure], None], height: float = 3.6) -> str:
    """A figure as the address of an image. It is small, so that a phone can show its text."""
    figure = Figure(figsize=(4.8, height))
    draw(figure)
    return _address(figure)


def _address(figure: Figure) -> str:
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None}
    figure.savefig(buffer, format="svg", dpi=_DOTS_PER_INCH, metadata=metadata)
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _animation(run: Run) -> dict[str, Any] | None:
    """What the page's player needs; None if nothing moves."""
    scene, frames = scene_of(run), run.frames
    count = min(len(frames.times), _MOST_FRAMES, _MOST_POSITIONS // len(run.setup.traced))
    chosen = np.linspace(0, len(frames.times) - 1, count).round().astype(int)
    both = np.stack([scene.points[chosen], scene.slots[chosen]])
    known = both[~np.isnan(both).any(axis=-1)]
    if count < 2 or not len(known):
        return None
    if backdrop := backdrop_of(run, known) if scene.planar else None:
        known = backdrop.view
    low, size = known.min(axis=0), np.ptp(known, axis=0)
    cell = np.where(size > 0, size, 1.0) / _GRID
    if scene.planar:
        cell[:] = (size.max() or 1.0) / _GRID
    points, slots = ((both - low) / cell).reshape(2, count, -1).round()
    revisions = [(each.time, f"revision {each.number}", each.hears) for each in run.revisions]
    largest = np.fmax.reduce(frames.errors[chosen], axis=1)
    return {
        "names": run.setup.traced,
        "colours": list(colours(run.setup).values()),
        "named": len(run.setup.traced) <= MOST_NAMED,
        "leader": run.setup.traced.index(run.setup.leader),
        "revisions": [
            {
                "from": int(np.searchsorted(frames.times[chosen], time)),
                "name": name,
                "links": sorted({tuple(sorted(pair)) for pair in links(run.setup, hears)}),
            }
            for time, name, hears in revisions or [(0.0, "", run.setup.hears)]
        ],
        "planar": scene.planar,
        "labels": scene.labels,
        "low": low.tolist(),
        "cell": cell.tolist(),
        "size": (size / cell).round().tolist(),
        "backdrop": backdrop and _backdrop(backdrop, low, cell),
        "space": _space(run, chosen),
        "points": [_whole(row) for row in points],
        "slots": [_whole(row) for row in slots],
        "times": frames.times[chosen].round(2).tolist(),
        "steps": _whole(frames.steps[chosen]),
        "errors": [_number(error) for error in largest.tolist()],
        "period": run.setup.period,
    }


def _space(run: Run, chosen: Any) -> dict[str, Any] | None:
    """The player's oblique view. A point is its place in the picture, then its shadow's height."""
    if (scene := space_of(run)) is None:
        return None
    both = np.stack([scene.points, scene.slots])
    room = Room.of(run.setup, scene.points)
    both, low = both[:, chosen], room.extent[0]

    def on_grid(flat: Array) -> Array:
        return np.asarray((flat - low) * _ROOM_GRID).round()

    triples = np.concatenate([on_grid(room.flat(both)), on_grid(room.shadows(both))[..., 1:]], -1)
    points, slots = triples.reshape(2, len(chosen), -1)
    named = len(run.setup.traced) <= MOST_NAMED
    return {
        "size": on_grid(room.extent[1]).tolist(),
        "floor": on_grid(room.floor).tolist(),
        "grid": on_grid(room.grid).tolist(),
        "fence": on_grid(room.fence).tolist(),
        "texts": [(words, on_grid(np.array(at)).tolist(), by) for words, at, by in room.texts],
        "points": [_whole(row) for row in points],
        "slots": [_whole(row) for row in slots],
        "heights": [list(map(_number, row)) for row in both[0, :, :, 2].tolist()] if named else [],
    }


def _backdrop(backdrop: Backdrop, low: Array, cell: Array) -> dict[str, Any]:
    """As one picture, with its lowest and highest corner on the grid."""
    with styled():
        figure = Figure(figsize=(_BACKDROP_INCHES,) * 2, facecolor="none")
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1), xlim=backdrop.reach[:, 0], ylim=backdrop.reach[:, 1])
        axes.set_axis_off()
        draw_backdrop(axes, backdrop)
        picture = _address(figure)
    return {"picture": picture, "corners": ((backdrop.reach - low) / cell).round().tolist()}


def _whole(values: Array) -> list[int | None]:
    return [None if math.isnan(value) else int(value) for value in values.tolist()]


def _number(value: float | None, digits: int = 3) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.{digits}g}"


def _prose(sentence: str) -> Markup:
    """A sentence as safe HTML, with what stands between backticks set as code."""
    parts = re.split("`([^`]+)`", sentence)
    return Markup().join(
        Markup("<code>{}</code>").format(part) if index % 2 else part
        for index, part in enumerate(parts)
    )


def _asset(name: str) -> str:
    return (resources.files("ddc_consensus.report") / "assets" / name).read_text(encoding="utf-8")
