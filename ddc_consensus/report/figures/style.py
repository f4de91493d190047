"""The look that all plots of a run share."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes

from ddc_consensus.consensus.messages import Array
from ddc_consensus.errors import InputError
from ddc_consensus.runs.content import Setup

INK = "#1c2430"
MUTED = "#5c6675"
FAINT = "#c9cfd8"
MOST_NAMED = 11
"""A larger team has more followers than colours, so its robots go without names."""

_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"),
    *("#56b4e9", "#7a5cc6", "#8c6d31", "#8aa624", "#c2255c"),
)
_LARGEST = 1e120
_SETTINGS: Any = {
    "font.size": 10,
    "text.color": INK,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "grid.color": "#eceff3",
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.fontsize": 9,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.4,
    "figure.constrained_layout.use": True,
    "svg.hashsalt": "ddc",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw and save figures inside this, whatever the user's own Matplotlib settings are."""
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextlib.contextmanager
def saving(path: Path) -> Iterator[None]:
    """Turn a failure to write ``path`` into an error for users."""
    try:
        yield
    except OSError as error:
        message = f"{path} cannot be written: {error.strerror}. Free it, or copy the run elsewhere."
        raise InputError("unwritable", message) from error


def colours(setup: Setup) -> dict[str, str]:
    """Each traced robot's colour."""
    cycle = itertools.cycle(_COLOURS)
    return {name: INK if name == setup.leader else next(cycle) for name in setup.traced}


def short(name: str) -> str:
    """A robot's name, cut to fit a plot."""
    return name if len(name) <= 12 else f"{name[:5]}…{name[-6:]}"


def drawable(values: Array) -> Array:
    """``values`` with NaN for those that no axis can hold."""
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def say_instead(axes: Axes, sentence: str) -> None:
    """Fill a panel that has nothing to show."""
    axes.set(xticks=[], yticks=[], facecolor="#f6f7f9")
    axes.spines[:].set_visible(False)
    axes.text(0.5, 0.5, sentence, ha="center", va="center", color=MUTED, transform=axes.transAxes)
