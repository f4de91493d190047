"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import Array
from ddc_consensus.logs.names import quote

_NO_VALUE = re.compile(
    r"|[-–—?.]|--|n/?a|null|none|nil|[-+]?(nan.*|inf|infinity|∞|1[.,]#.*)|#[^\s]+", re.IGNORECASE
)
_WORDS = {"true": 1.0, "false": 0.0}
_TIDY = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_MARKS = {".": "point", ",": "comma"}
# A cell with this mark, which cannot be a separator of thousands.
_SURELY_DECIMAL = {
    mark: re.compile(
        rf"^(?![^\d\n]*[1-9]\d{{0,2}}([{mark}]\d{{3}})+ *$).*[{mark}]\d[^.,\n]*$", re.M
    )
    for mark in _MARKS
}


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or one of the usual ways to say so."""
    return _NO_VALUE.fullmatch(cell.strip()) is not None


def to_number(cell: str) -> float | None:
    """The value of a cell with either decimal mark: NaN if it is missing, None if it is text."""
    text = cell.translate(_TIDY).strip().lstrip("'")
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[2] or grouped[1] not in _MARKS or text.count(grouped[1]) > 1):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan if is_missing(text) else _WORDS.get(text.casefold())


class NumberColumn:
    """Collects one column, a batch of cells at a time, and watches its decimal marks."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.decimal_marks: set[str] = set()
        self._first_with: dict[str, str] = {}
        self._batches: list[Array] = [np.empty(0)]

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Take the cells of some rows, with their line numbers."""
        self._watch_marks(cells, lines)
        try:
            values = [float(cell.replace(",", ".") or "nan") for cell in cells]
        except ValueError:
            values = [self._careful(cell, line) for cell, line in zip(cells, lines, strict=True)]
        self._batches.append(np.array(values))

    def values(self, decimal_marks: set[str]) -> Array:
        """The whole column, with NaN for gaps. ``decimal_marks`` are those that the file uses."""
        if len(self._first_with) > 1:
            raise LogError(
                "ambiguous",
                f"Column {quote(self.name)} is ambiguous: it has a point in "
                f"{self._first_with['.']} and a comma in {self._first_with[',']}. Save it with "
                "one decimal mark and no separator of thousands.",
            )
        for mark, place in self._first_with.items():
            if mark not in decimal_marks:
                raise LogError(
                    "ambiguous",
                    f"Column {quote(self.name)} is ambiguous: the {_MARKS[mark]} in {place} may "
                    "mark decimals or thousands. Save the file with decimal points and no "
                    "separator of thousands.",
                )
        values = np.concatenate(self._batches)
        values[~np.isfinite(values)] = np.nan
        return values

    def _careful(self, cell: str, line: int) -> float:
        value = to_number(cell)
        if value is None:
            raise LogError(
                "not_a_number",
                f"Line {line}, column {quote(self.name)}: {quote(cell)} is not a number. "
                "Correct it, or empty the cell to mark a gap.",
            )
        return value

    def _watch_marks(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        text = "\n".join(cells)
        for mark, other in (".,", ",."):
            if mark not in text:
                continue
            if mark not in self.decimal_marks and _SURELY_DECIMAL[mark].search(text):
                self.decimal_marks.add(mark)
            if mark in self._first_with:
                continue
            for cell, line in zip(cells, lines, strict=True):
                last = cell.count(mark) == 1 and cell.rfind(mark) > cell.rfind(other)
                if last and not is_missing(cell):
                    self._first_with[mark] = f"{quote(cell)} (line {line})"
                    break
