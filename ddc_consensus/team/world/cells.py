"""The marked cells of a grid as few rectangles, which cover them exactly and do not overlap."""

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.bool_]
Spans = NDArray[np.int64]


def merge_cells(cells: Cells, most: int) -> Spans | None:
    """Rows of first column, first row, columns and rows; None if over ``most`` are needed."""
    padded = np.pad(cells, ((1, 0), (1, 0)))
    if np.count_nonzero(cells & ~padded[:-1, 1:] & ~padded[1:, :-1]) > most:
        return None  # Each such corner begins a rectangle, so noise is refused before it is sorted.
    spans = min(_stacked_runs(cells), _stacked_runs(cells.T)[:, [1, 0, 3, 2]], key=len)
    return spans if len(spans) <= most else None


def _stacked_runs(cells: Cells) -> Spans:
    """Each row's runs of cells, joined to those with the same ends in the rows that follow."""
    tops = np.flatnonzero(np.r_[True, (cells[1:] != cells[:-1]).any(axis=1)])
    edges = np.diff(cells[tops], axis=1, prepend=False, append=False)
    bands, columns = np.nonzero(edges)
    runs = np.column_stack([columns[::2], columns[1::2], bands[::2]])
    runs = runs[np.lexsort(runs.T[::-1])]
    begins = (np.diff(runs, axis=0, prepend=-1) != (0, 0, 1)).any(axis=1)
    (left, right, first), last = runs[begins].T, runs[np.roll(begins, -1), 2]
    bottoms = np.r_[tops[1:], len(cells)]
    return np.column_stack([left, tops[first], right - left, bottoms[last] - tops[first]])
