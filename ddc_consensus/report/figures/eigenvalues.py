"""The panel that sets the graph's eigenvalues in the regions where the gain works."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ddc_consensus.consensus.messages import Array
from ddc_consensus.learning import Region, Spectrum
from ddc_consensus.report.assurance import rate_text
from ddc_consensus.report.figures.style import INK
from ddc_consensus.runs.content import Group, Proof, Run

_MOST_GROUPS = 3
_MOST_MODELS = 6
_MOST_EIGENVALUES = 400
_STABLE, _FAST, _PROVEN = "#e3f1ea", "#b5dcc8", "#0b7a52"
_PAPER = ("#d55e00", "#7a5cc6")


def shown_groups(run: Run) -> list[Group]:
    """The first few groups that have a traced robot."""
    traced = set(run.setup.traced)
    return [group for group in run.setup.groups if traced & set(group.members)][:_MOST_GROUPS]


def regions_of(run: Run, group: Group) -> list[Region]:
    """The paper's regions that the outcome reports for a group."""
    regions = run.ending.regions if run.ending else ()
    own = f"Group of {group.members[0]},"
    return [r for r in regions if r.sentence.startswith(own) or r.sentence.startswith(r.name)]


def fitted_rates(run: Run, group: Group, points: Any) -> Array | None:
    """The largest spectral radius of A + ηBK over a group's fitted models, at each point η.

    K is the last gain of the group. Followers without data go by the leader's model.
    """
    proofs = [run.proofs[name] for name in group.members if name in run.proofs]
    gain = next((proof.gain for proof in proofs if proof.gain is not None), None)
    models = [proof.model for proof in proofs if proof.model]
    if not models and (leader := run.proofs.get(run.setup.leader)) and leader.model:
        models = [leader.model]
    if gain is None or not models:
        return None
    rates = np.zeros(np.shape(points))
    for a, b in models[: _MOST_MODELS if run.setup.width <= 12 else 1]:
        with np.errstate(all="ignore"):
            loops = a + np.multiply.outer(points, b @ gain)
        if not np.isfinite(loops).all():
            return None
        rates = np.maximum(rates, np.abs(np.linalg.eigvals(loops)).max(axis=-1))
    return rates


def draw_eigenvalues(axes: Axes, run: Run, group: Group) -> None:
    """A group's eigenvalues, what its certificate covers, and the paper's regions."""
    spectrum = group.spectrum
    right = 1.7 * (spectrum.centre + spectrum.radius)
    top = max(0.33 * right, 1.25 * spectrum.radius)
    columns = 61 if run.setup.width <= 12 else 25
    x, y = np.linspace(-0.12 * right, right, columns), np.linspace(0, top, columns // 3)
    rates = fitted_rates(run, group, x + 1j * y[:, None])
    y = np.concatenate([-y[:0:-1], y])
    proofs = [run.proofs[name] for name in group.members if name in run.proofs]
    certified = bool(proofs) and all(proof.certified for proof in proofs)
    keys: list[Any] = []
    if rates is not None:
        rates = np.vstack([rates[:0:-1], rates])  # a real model treats η and its conjugate alike
        shades = [(1.0, _STABLE, "stable on the fitted models")]
        if certified and (rate := proofs[0].rate):
            shades.append((rate, _FAST, f"… at rate {rate_text(rate)} or faster"))
        for level, colour, label in shades:
            if rates.min() < level:
                axes.contourf(x, y, rates, levels=[-1, level], colors=[colour])
                keys.append(Patch(color=colour, label=label))
    keys += _draw_spectrum(axes, spectrum, proofs if certified else [])
    for region, colour in zip(regions_of(run, group), _PAPER, strict=False):
        keys += _draw_region(axes, region, x[[0, -1]], top, colour)
    axes.set(xlim=x[[0, -1]], ylim=(-top, top), xlabel="Re η", ylabel="Im η", aspect="equal")
    axes.figure.legend(handles=keys, loc="lower center", ncols=2, fontsize=8.5, columnspacing=1)
    axes.figure.set_layout_engine("constrained", rect=(0, 0.16, 1, 0.84))  # type: ignore[union-attr]


def _draw_spectrum(axes: Axes, spectrum: Spectrum, certified: list[Proof]) -> list[Any]:
    """The eigenvalues, and the interval or disc that a proof went by, if it needed one."""
    colour, state = (_PROVEN, "certified") if certified else (INK, "not certified")
    keys: list[Any] = []
    if spectrum.eigenvalues is not None:
        values = np.unique(spectrum.eigenvalues)
        values = values[:: len(values) // _MOST_EIGENVALUES + 1]
        label = f"eigenvalues, {state}"
        keys += axes.plot(values.real, values.imag, "o", color=colour, ms=5, label=label, zorder=4)
    mixed = any(proof.mixed_team for proof in certified)
    noisy = any(proof.holdout_fit is not None for proof in certified)
    if spectrum.eigenvalues is None or (spectrum.radius > 0 and (mixed or noisy)):
        disc = mixed or not spectrum.real
        turn = np.exp(1j * np.linspace(0, 2 * np.pi, 100 if disc else 3))
        rim = spectrum.centre + spectrum.radius * turn
        label = f"{'disc' if disc else 'interval'}, {state}"
        keys += axes.plot(rim.real, rim.imag, color=colour, label=label)
    return keys


def _draw_region(axes: Axes, region: Region, ends: Array, top: float, colour: str) -> list[Any]:
    """Outline one of the paper's regions, if it applies and its edge is in view."""
    x, y = np.linspace(ends[0], ends[1], 200), np.linspace(-top, top, 201)
    points, values = x + 1j * y[:, None], region.values
    if {"a", "b", "c", "d"} <= set(values):
        terms = np.abs(points - 1) ** 2, np.abs(points) ** 2, np.abs(points), 1
        excess = sum(values[key] * term for key, term in zip("abcd", terms, strict=True)) - 1
    else:  # Theorem 5 bounds the distance from 1, and Lemma 2 its square
        excess = np.abs(points - 1) ** (1 if "theta" in values else 2) - values.get("bound", 0)
    if not (region.applies and np.min(excess) < 0 < np.max(excess)):
        return []
    axes.contour(x, y, excess, levels=[0], colors=[colour], linestyles="--", linewidths=1.3)
    label = region.name.replace("$", "")[:40]
    return [Line2D([], [], color=colour, linestyle="--", label=label)]
