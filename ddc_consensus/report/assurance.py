"""What a certificate says, in seconds, and the part of its assumptions that nobody should miss."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from ddc_consensus.text import seconds

BY_MARGIN = "by a statistical margin, not a proof"

_IDENTICAL = "The team consists of identical robots"
_MARGIN = "This rests on a statistical margin"
_DATA = {
    "The data are exact.": "exact data",
    "The true model lies in": "white noise (at 99% confidence)",
    "The process noise kept": "noise within its bound",
    _MARGIN: "as their data showed them",
}
_ROUTINE = (
    *(*_DATA, _IDENTICAL, "Robots may differ", "The robot is linear", "The robot behaves the same"),
    *("Beyond that, the gain", "The proof allows for a delay"),
)
"""How the assumptions begin that the short form sums up. It gives any other in full."""


def rate_text(rate: float | None) -> str:
    """A rate with enough digits that it never reads as 1."""
    if rate is None:
        return "–"
    return f"{rate:.4f}" if rate < 0.99995 else repr(rate)


def halving(rate: float, period: float | None) -> str:
    """The time in which an error halves at this rate; in steps, if there is no period."""
    steps = max(math.log(0.5) / math.log(rate), 1.0) if 0 < rate < 1 else 1.0
    if period:
        return seconds(steps * period)
    return "step" if steps == 1 else f"{math.ceil(steps):,} steps"


def certified_entries(rate: float | None, period: float | None, *, margin: bool) -> Iterator[str]:
    """The verdict on a certified gain, and what its rate means."""
    time, number = halving(rate or 0.0, period), rate_text(rate)
    if margin:
        yield entry("Certified", f"yes, {BY_MARGIN}")
        yield entry(
            "", f"A small error should halve about every {time} (estimated rate {number} a step)."
        )
    else:
        yield entry("Certified", f"yes, rate {number} a step")
        yield entry("", f"In the long run, the error halves every {time} or sooner.")


def brief_assumptions(assumptions: Sequence[str], *, vehicles: bool = False) -> Iterator[str]:
    """The usual assumptions in a sentence, and each unusual one in full."""
    alike = any(sentence.startswith(_IDENTICAL) for sentence in assumptions)
    robots = "linear robots" + " that are all alike" * alike
    data = [
        short for start, short in _DATA.items() if any(s.startswith(start) for s in assumptions)
    ]
    limits = "no speed limit or safety filter at work" if vehicles else "no limit on the input"
    yield entry("Assumes", ", ".join([robots, *data, f"and {limits}"]))
    yield from (entry("Note", each) for each in unusual(assumptions))


def rests_on_margin(assumptions: Sequence[str]) -> bool:
    """Whether they are those of a gain with history."""
    return any(sentence.startswith(_MARGIN) for sentence in assumptions)


def unusual(assumptions: Sequence[str]) -> list[str]:
    """Those that do not come with every certificate of their kind, such as a doubt."""
    return [sentence for sentence in assumptions if not sentence.startswith(_ROUTINE)]


def section(title: str, sentences: Sequence[str]) -> Iterator[str]:
    """A list under a title; nothing if it is empty."""
    if sentences:
        yield f"\n{title}"
    for sentence in sentences:
        yield textwrap.fill(sentence, 100, initial_indent="  - ", subsequent_indent="    ")


def entry(label: str, text: str) -> str:
    """Text beside its label, or under the last one."""
    head = f"{label}:" if label else ""
    return textwrap.fill(
        text, 100, initial_indent=head.ljust(12), subsequent_indent=" " * 12, break_on_hyphens=False
    )
