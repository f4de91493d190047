"""The rows of a text log, cell by cell."""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import MAX_LINE_BYTES, MAX_TEXT_BYTES, require_size
from ddc_consensus.logs.tables.layout import Layout, is_comment, split_spaced
from ddc_consensus.logs.tables.numbers import to_number

Rows = Iterator[tuple[int, list[str]]]


def require_small(path: Path, columns: int) -> None:
    """Count and measure the lines before any is parsed, so that a refusal comes at once."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise LogError(
            "too_large",
            f"The file is larger than the limit of {MAX_TEXT_BYTES // 2**30} GiB. Cut out a part, "
            "or keep only the columns that you need.",
        )
    feeds = returns = unended = 0
    with path.open("rb") as file:
        while block := file.read(MAX_LINE_BYTES):  # so a line within one block is short enough
            codes = np.frombuffer(block, np.uint8)
            ends = np.flatnonzero((codes == ord("\n")) | (codes == ord("\r")))
            if unended + (ends[0] if ends.size else len(block)) > MAX_LINE_BYTES:
                raise LogError(
                    "too_large",
                    f"Line {(feeds or returns) + 1} is longer than the limit of "
                    f"{MAX_LINE_BYTES // 2**20} MiB. Keep only the columns that you need, with "
                    "one row a sample.",
                )
            unended = len(block) - 1 - int(ends[-1]) if ends.size else unended + len(block)
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            require_size((feeds or returns) - 1, columns, "rows")


def rows(path: Path, layout: Layout) -> Rows:
    """The line number and the cells of each row that is neither blank nor a comment."""
    width, skipped = len(layout.names), layout.data_line - 1
    with path.open(encoding=layout.encoding, errors="replace") as file:
        line, text = skipped, ""

        def lines() -> Iterator[str]:
            nonlocal line, text
            for text in islice(file, skipped, None):
                line += 1
                if not text.lstrip().startswith("# "):
                    yield text.replace("\0", "").replace("\x1a", "")

        if layout.separator == " ":
            split: Iterator[list[str]] = (split_spaced(text, width) for text in lines())
        else:
            split = csv.reader(
                lines(), delimiter=layout.separator, skipinitialspace=True, strict=True
            )
        last = line
        try:
            for cells in split:
                last = line
                if not "".join(cells).strip() or is_comment(cells[0]):
                    continue
                if len(cells) != width or (layout.header_line and cells[0] == layout.names[0]):
                    yield line, _odd_row(cells, layout, line, is_cut=not text.endswith("\n"))
                else:
                    yield line, cells
        except csv.Error as error:
            raise LogError(
                "malformed",
                f"Line {last + 1} cannot be split into cells ({error}). Check its quotation marks.",
            ) from None


def _odd_row(cells: list[str], layout: Layout, line: int, *, is_cut: bool) -> list[str]:
    """Bring a row to the header's width. A remark, or the header again, is a gap."""
    width = len(layout.names)
    is_remark = len(cells) == 1 and to_number(cells[0]) is None
    if is_remark or tuple(cell.strip() for cell in cells) == layout.names:
        return [""] * width
    spaced = layout.separator == " "
    if "".join(cells[width:]).strip() or (spaced and line == layout.data_line):
        remedy = (
            "Quote names that hold spaces, or separate the columns with commas."
            if spaced
            else "If numbers have decimal commas, separate the columns with semicolons."
        )
        usual = f"the header (line {layout.header_line}) has {width} names"
        usual = usual if layout.header_line else f"most lines have {width}"
        raise LogError(
            "ambiguous",
            f"Line {line} has {len(cells)} cells and {usual}, "
            f"so it is ambiguous which cell is in which column. {remedy}",
        )
    if len(cells) < width and (spaced or is_cut):  # no cell's place, or last digit, is sure
        return [""] * width
    return cells[:width] + [""] * (width - len(cells))
