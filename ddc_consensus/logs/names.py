"""Finding a column by its name."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from ddc_consensus.errors import LogError
from ddc_consensus.text import first_few, printable

LISTED = 120  # the most names in one message


def fold(name: str) -> str:
    """A name without regard to letter case, spacing or the way its accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(name: str) -> list[str]:
    """The words of a name such as ``header.stamp_sec`` or ``TimeUS``, in small letters."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)))


def last_word(name: str) -> str:
    """The last of a name's ``words``, which is often its unit; empty if it has none."""
    return "".join(words(name)[-1:])


def listed(names: Sequence[str]) -> str:
    """Names for a message, quoted, and not too many."""
    return first_few([quote(name) for name in names], LISTED) or "none"


def quote(text: str) -> str:
    """A file's text, made short and safe to print in a message."""
    return f"`{printable(text[:100])}{'...' * (len(text) > 100)}`"


def find(wanted: str, names: Sequence[str], kind: str = "column") -> int:
    """The index of ``wanted``. An exact match goes before one in another letter case."""
    found = [index for index, name in enumerate(names) if name == wanted]
    found = found or [index for index, name in enumerate(names) if fold(name) == fold(wanted)]
    if not found:
        raise not_found(wanted, names, kind)
    if len(found) > 1:
        first, second = found[:2]
        raise LogError(
            "ambiguous",
            f"{quote(wanted)} is ambiguous: it may be {kind} {first + 1} ({quote(names[first])}) "
            f"or {kind} {second + 1} ({quote(names[second])}). Rename one of them.",
        )
    return found[0]


def not_found(wanted: str, names: Sequence[str], kind: str = "column") -> LogError:
    """The error that suggests the nearest name and lists them all."""
    names = [name for name in names if name]
    by_fold = {fold(name): name for name in names}
    near = difflib.get_close_matches(fold(wanted), by_fold, n=1)
    hint = f" Did you mean {quote(by_fold[near[0]])}?" if near else ""
    return LogError(
        "no_column", f"There is no {kind} {quote(wanted)}.{hint} The {kind}s are: {listed(names)}."
    )
