"""Small parts of the text that users read and write."""

import codecs
from collections.abc import Sequence

_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's byte-order mark names, if it begins with one."""
    return next((name for marks, name in _BYTE_ORDER_MARKS.items() if head.startswith(marks)), None)


def printable(text: str) -> str:
    """``text`` with `?` for each control character, so that it cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def first_few(names: Sequence[str], limit: int = 5) -> str:
    """The first few of ``names``, and the number of the rest."""
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def counted(number: int, noun: str) -> str:
    """Such as `1 step` or `2,000 steps`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
