"""Small parts of the sentences that users read."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """``text`` with `?` for each control character, so that it cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def first_few(names: Sequence[str], limit: int = 5) -> str:
    """The first few of ``names``, and the number of the rest."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def counted(number: int, noun: str) -> str:
    """Such as `1 step` or `2,000 steps`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
