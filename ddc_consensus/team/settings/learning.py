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
        "CSV files or bags, relative to the team file, and joined by time. Only the robot that "
        "learns from them needs them.",
    )
    state: tuple[str, ...] = setting(_COLUMNS, "One column for each state, in order.")
    input: tuple[str, ...] = setting(_COLUMNS, "One column for each input.")
    time: str | None = setting(
        Text("a column's name"),
        "The time column, found by itself if it is plainly one. Without any, or with `none`, each "
        "row is one period.",
        None,
    )
    input_shift: int = setting(
        Whole(0, MAX_INPUT_SHIFT),
        "The input applied from a row on was logged this many rows later.",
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
        "Steps of excitation. Exact data need at least states + inputs, and noisy data a few "
        "hundred.",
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
        "`auto` estimates it. `none` refuses data that are not exact. A number b bounds the whole "
        "record's process noise D: DDᵀ ⪯ bI.",
        "auto",
    )
    state_cost: float | Array = setting(
        Cost(),
        "Q, as a number, a diagonal or a symmetric matrix, not negative. Raise it for a tighter "
        "formation.",
        1.0,
    )
    input_cost: float | Array = setting(
        Cost(),
        "R, in the same forms. Raise it for gentler commands. At the paper's 0, any delay is a "
        "risk.",
        1.0,
    )
    objective: str = setting(
        Choice(["cost", "rate"]),
        "Whether a design from noisy data minimises the guaranteed cost, or the rate.",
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
        "[Past samples](history.md) that the gain also uses, for lag, delay, filters and "
        f"unmeasured states; {USUAL_HISTORY} suits most robots. The certificate is then no proof "
        "but a statistical margin, which needs `noise: auto`.",
        0,
        f"0; with `driver.measure: position`, {USUAL_HISTORY}",
    )
    log: LogSource | None = setting(
        Section(LogSource), "A [log](logs.md) to learn from, in place of excitation.", None
    )
