"""How a text log is written: its encoding, its separator, and which line is the header.

The text is UTF-8, UTF-16 or UTF-32, or in the Windows code page in which the wanted names appear.
Titles may stand above the header, a comment mark before it, and a row of units below it.
"""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from ddc_consensus.errors import LogError
from ddc_consensus.logs.log import MAX_LINE_BYTES, MAX_WIDTH
from ddc_consensus.logs.names import find, fold
from ddc_consensus.logs.tables.numbers import is_missing, to_number
from ddc_consensus.logs.tables.text_times import is_text_time
from ddc_consensus.text import marked_encoding

HEAD_BYTES = 2**19
HEAD_LINES = 300  # the header must lie within these
COMMENT_MARKS = ("#", "%", "//")
SEPARATORS = ("\t", ";", "|", ",", " ")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp850")
_TOTALS = {
    case(word)
    for word in ("total", "sum", "mean", "average")
    for case in (str.lower, str.title, str.upper)
}
_SPACED_CELL = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M\b)?|\S+)')


@dataclass(frozen=True)
class Layout:
    """``header_line`` and ``data_line``, the first with numbers, count from 1.

    Without a header, ``header_line`` is 0 and the names are the columns' numbers.
    """

    encoding: str
    separator: str
    names: tuple[str, ...]
    header_line: int
    data_line: int

    def holds(self, name: str) -> bool:
        """Whether some column has this name or this number."""
        return fold(name) in map(fold, self.names) or self._numbered(name) is not None

    def index(self, name: str) -> int:
        """The index of the column with this name or else, counted from 1, with this number."""
        numbered = self._numbered(name)
        if numbered is not None and name not in self.names:
            return numbered
        if not self.header_line and numbered is None:
            raise LogError(
                "no_header",
                "The file has no line of column names. Add one, or give the columns by their "
                f"numbers, from 1 to {len(self.names)}.",
            )
        return find(name, self.names)

    def _numbered(self, name: str) -> int | None:
        is_number = re.fullmatch(r"[1-9]\d{0,5}", name) and int(name) <= len(self.names)
        return int(name) - 1 if is_number else None


def find_layout(path: Path, wanted: Sequence[str]) -> Layout:
    """The reading of the file's first lines that best gives a table with the ``wanted`` names."""
    head = _head(path)
    folded = {fold(name) for name in wanted}
    candidates: list[tuple[tuple[float, ...], Layout]] = []
    for encoding in _encodings(head):
        text = head.decode(encoding, errors="replace")
        if len(re.findall(r"[\0-\x08]", text[:2000].rstrip("\0"))) > 3:
            raise LogError(
                "not_text",
                "This is neither a text file nor a ROS bag. Unpack it if it is "
                "compressed; save it as CSV if it is a workbook. A bag's name must end in .db3, "
                ".mcap or .bag.",
            )
        lines = list(islice(io.StringIO(text, newline=None), HEAD_LINES))
        for separator in SEPARATORS:
            candidates += _candidates(lines, encoding, separator, folded)
    if not head.strip():
        raise LogError("empty", "The file is empty. Check that the recording was saved.")
    if not candidates:
        raise LogError(
            "no_header",
            f"The first {HEAD_LINES} lines hold no header with rows of numbers below it. A log "
            "needs a line of column names, then one row a sample.",
        )
    layout = max(candidates, key=lambda candidate: candidate[0])[1]
    if len(layout.names) > MAX_WIDTH:
        raise LogError(
            "too_large",
            f"The file has {len(layout.names):,} columns, and the limit is {MAX_WIDTH:,}. Keep "
            "only the columns that you need; if each row is a signal, transpose it.",
        )
    if layout.header_line:
        return layout
    return replace(layout, names=tuple(str(number + 1) for number in range(len(layout.names))))


def split_spaced(line: str, width: int) -> list[str]:
    """Split at runs of spaces or, if only that gives ``width`` cells, at every single space."""
    cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if cells and len(cells) < width and line.count(" ") == width - 1:
        return line.rstrip("\r\n").split(" ")
    return cells


def is_comment(cell: str) -> bool:
    """Whether a row that starts with this cell is a comment or a total. #N/A is neither."""
    text = cell.strip()
    if text in _TOTALS:
        return True
    return text.startswith(COMMENT_MARKS) and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#+)", text)


def _head(path: Path) -> bytes:
    """The file's start. Of a wide file, enough to hold some rows below the header."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        while max(head.count(b"\n"), head.count(b"\r")) < 8 and len(head) < 4 * MAX_LINE_BYTES:
            if not (more := file.read(HEAD_BYTES)):
                break
            head += more
    return head


def _encodings(head: bytes) -> Iterable[str]:
    """A code page is not marked, so all the usual ones are tried against the wanted names."""
    if encoding := marked_encoding(head):
        return [encoding]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[start:2000:2].count(0) > 0.4 * len(head[:2000]):
            return [encoding]
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return [*_CODE_PAGES, "utf-8"]  # the last, for a file with a stray byte
    return ["utf-8"]


def _candidates(
    lines: list[str], encoding: str, separator: str, wanted: set[str]
) -> Iterator[tuple[tuple[float, ...], Layout]]:
    """Each line above the numbers as a header, and none, with a score: the higher, the likelier."""
    rows = [_split(line, separator) for line in lines]
    shares = [_share_of_values(row) for row in rows]
    widths = Counter(len(row) for row, share in zip(rows, shares, strict=True) if share)
    if not widths:
        return
    width = widths.most_common(1)[0][0]
    typical = sorted(share for share in shares if share)[widths.total() // 2]
    first = next(at for at, row in enumerate(rows) if shares[at] and len(row) == width)
    bare = Layout(encoding, separator, ("",) * width, 0, first + 1)
    yield (0, width > 1 and not _is_numbering(rows[first]), typical, 0, 0), bare
    below = None
    for index in reversed(range(len(lines))):
        if shares[index] and not (index <= first and _may_name(rows[index:], wanted)):
            below = index
        elif below is not None:
            for names in _headers(lines[index], separator):
                found = len(wanted.intersection(map(fold, names)))
                fits = len(names) in (width, width - (not rows[first][-1].strip()))
                score = (found, fits and width > 1, typical, len(set(names) - {""}), -index)
                if any(names) and (found or not any(shares[:index]) or fits):
                    yield score, Layout(encoding, separator, names, index + 1, below + 1)


def _may_name(rows: list[list[str]], wanted: set[str]) -> bool:
    """Whether the first of these rows is a header, although some of its cells are numbers."""
    row, *below = rows[:2]
    if _is_numbering(row):
        return True
    unlike = not below or _share_of_values(row) != _share_of_values(below[0])
    if not (unlike and wanted.intersection(map(fold, row))):
        return False
    # A name that comes again further down its column is that of a series.
    series = {pair for other in rows if other != row for pair in enumerate(other[:50])}
    names = (cell for place, cell in enumerate(row) if (place, cell) not in series)
    return any(fold(name) in wanted for name in names)


def _is_numbering(row: list[str]) -> bool:
    """Whether a row is 0, 1, 2, …, as pandas heads columns that have no names, or 1, 2, 3, …."""
    cells = [cell.strip() for cell in row[bool(row) and not row[0] :]]
    counts = ([str(start + place) for place in range(len(cells))] for start in (0, 1))
    return len(cells) > 1 and cells in counts


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return split_spaced(line, 0)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _headers(line: str, separator: str) -> Iterator[tuple[str, ...]]:
    """A line's names, with and without a comment mark. Aligned names may hold single spaces."""
    for text in dict.fromkeys([re.sub(r"^\s*(#+|%+|//) *", "", line), line]):
        yield tuple(name.strip().lstrip("\ufeff") for name in _split(text, separator))
        if separator == " ":
            yield tuple(re.split(r"\s{2,}", text.strip()))


def _share_of_values(row: list[str]) -> float:
    """The share of a row's first cells that hold a number or a time."""
    if not row or is_comment(row[0]):
        return 0.0
    cells = [cell for cell in row[:50] if not is_missing(cell)]
    values = sum(to_number(cell) is not None or is_text_time(cell) for cell in cells)
    return values / len(cells) if cells else 0.0
