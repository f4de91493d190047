"""Small parts of the text that users read and write."""

import codecs
import math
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


def seconds(value: float) -> str:
    """Such as `0.67 s`, `20.6 s` or `1,200 s`."""
    digits = f"{value:.2g}" if value < 1 else f"{value:.3g}" if value < 100 else f"{value:,.0f}"
    return f"{digits} s"


def metres(value: float) -> str:
    """A distance, rounded up so that `within` it is true: `0.001 m` at least, `0.43 m`, `12 m`."""
    if value >= 1e6:
        return f"{value:.2g} m"
    decimals = 3 if value < 0.1 else 2 if value < 10 else 0
    scale = 10**decimals
    return f"{max(math.ceil(value * scale - 1e-9), 1) / scale:,.{decimals}f} m"


def brief(result: object, *names: str) -> str:
    """A short `repr`: those of the named attributes that are set, and of an array its shape."""
    parts = []
    for name in names:
        value = getattr(result, name)
        if shape := getattr(value, "shape", ()):
            parts.append(f"{name}=<{' by '.join(map(str, shape))}>")
        elif isinstance(value, float):  # A rate must not be rounded to 1.
            parts.append(f"{name}={value}" if 0.9999 < value < 1 else f"{name}={value:.4g}")
        elif value is not None:
            parts.append(f"{name}={value!r}")
    return f"{type(result).__name__}({', '.join(parts)})"
