"""Keeps text from the network from steering a terminal."""


def printable(text: str) -> str:
    """``text`` with `?` for each control character."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
