"""Settings for gathering data and designing a gain."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from ddc_consensus.learning.memory import MAX_HISTORY, USUAL_HISTORY
from ddc_consensus.team.file.document import Node
from ddc_consensus.team.file.kinds import (
    POSITIVE,
    Array,
    Choice,
    Cost,
    Kind,
    ListOf,
    Noise,
    Text,
    Whole,
)
from ddc_consensus.team.file.sections import Section, setting
from ddc_consensus.team.settings.limits import (
    MAX_INPUT_SHIFT,
)

_COLUMNS = ListOf(Text("a column's name"), "a list of column names")


class _Paths(Kind):
    def describe(self) -> str:
        return "a path, or a list of paths"

    def read(self, node: Node) -> Path | tuple[Path, ...]:
        texts = ListOf(Text("a path"), self.describe()).read(node)
        paths = tuple(Path(text.replace("\\", "/")) for text in texts)
        if not paths:
            raise self.refuse(node)
        return paths if len(paths) > 1 else paths[0]


@dataclass(frozen=True, kw_only=True)
class LogSource:
    """A recorded log to learn from, in place of excitation."""

    path: Path | tuple[Path, ...] = setting(
        _Paths(),
        "A CSV file or a bag, relative to the team file. Several are joined by time. Only the "
        "robot that learns from it opens it, so it need not exist on other machines.",
    )
    state: tuple[str, ...] = setting(_COLUMNS, "One column for each state, in the state's order.")
    input: tuple[str, ...] = setting(_COLUMNS, "One column for each input.")
    time: str | None = setting(
        Text("a column's name"),
        "The time column. Without it, a column that is plainly a time is used; if there is none, "
        "or with `none`, each row is one period.",
        None,
    )
    input_shift: int = setting(
        Whole(0, MAX_INPUT_SHIFT),
        "Take the input logged this many rows later as the one applied from a row on.",
        0,
    )

    def within(self, folder: Path) -> LogSource:
        """The same log, with its paths taken from ``folder``."""
        if isinstance(self.path, Path):
            return replace(self, path=folder / self.path)
        return replace(self, path=tuple(folder / path for path in self.path))


@dataclass(frozen=True, eq=False, kw_only=True)
class Learning:
    """How a robot gathers data and designs its gain."""

    samples: int = setting(
        Whole(1, 1_000_000),
        "Steps of excitation to record. Exact data need at least states + inputs; noisy data "
        "need a few hundred to give a certificate.",
        300,
    )
    amplitude: float = setting(
        POSITIVE,
        "The largest exciting input. Too small a one drowns in noise.",
        1.0,
        "1; with a driver, half its `max_speed`",
    )
    radius: float = setting(
        POSITIVE, "Metres that a robot with a driver may stray while it excites.", 0.5
    )
    noise: str | float = setting(
        Noise(),
        "`auto` estimates the noise from the data. `none` takes them as exact, and refuses them "
        "if they are not. A number b bounds the process noise D of the whole record: DDᵀ ⪯ bI.",
        "auto",
    )
    state_cost: float | Array = setting(Cost(), "Q. Raise it for a tighter formation.", 1.0)
    input_cost: float | Array = setting(
        Cost(), "R. Raise it for gentler commands. At the paper's 0, any delay is a risk.", 1.0
    )
    objective: str = setting(
        Choice(["cost", "rate"]),
        "What a design from noisy data minimises: the guaranteed cost, or the rate.",
        "cost",
    )
    solver: str = setting(
        Choice(["lmi", "riccati"]),
        "For exact data: Theorem 1's LMI, or the Riccati equation, which gives the same gain "
        "sooner.",
        "lmi",
    )
    history: int = setting(
        Whole(0, MAX_HISTORY),
        "Past states and inputs that the gain also uses, the same number for every robot. They "
        "make up for lag, delay, filters and states that are not measured; "
        f"{USUAL_HISTORY} suits most robots. The certificate then rests on a statistical margin, "
        "not on a proof. It needs `noise: auto`.",
        0,
        f"0; with `driver.measure: position`, {USUAL_HISTORY}",
    )
    log: LogSource | None = setting(Section(LogSource), "A log to learn from.", None)
