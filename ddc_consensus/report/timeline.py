"""A run's events as lanes of spans, and as a list to read."""

from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from ddc_consensus.report.assurance import rate_text
from ddc_consensus.runs.content import Event, Run

_RESOLUTION = 1 / 1000
"""Spans of one kind with a smaller share of the run between them are joined."""

_MOST_ENTRIES = 300
_MARKS = {"filter": "safety filter", "limit": "speed limit", "dropped": "dropped message"}
_UNUSUAL = ("holding", "stopped", "failed")


@dataclass
class Span:
    """``kind`` is a phase, ``ended``, or one of filter, limit and dropped. Times are seconds."""

    kind: str
    start: float
    end: float
    reason: str = ""

    @property
    def label(self) -> str:
        """The kind as users read it."""
        return _MARKS.get(self.kind, self.kind)


class Timeline(NamedTuple):
    """``entries`` are (time, robot, sentence); ``left_out`` counts those past the limit."""

    duration: float
    ticks: list[float]
    lanes: dict[str, list[Span]]
    entries: list[tuple[float, str, str]]
    left_out: int


def timeline_of(run: Run) -> Timeline:
    """Arrange the events of the traced robots."""
    duration = max([0.1, *(event.time for event in run.events), *run.errors[-1:, 0].tolist()])
    by_robot: dict[str, list[Event]] = {name: [] for name in run.setup.traced}
    for event in run.events:
        by_robot.get(event.robot, []).append(event)
    lanes = {name: _spans(events, duration) for name, events in by_robot.items()}
    told = [(event, sentence) for event in run.events if (sentence := _sentence(event))]
    # Past the limit, holds, stops and failures come before routine.
    kept = sorted(told, key=lambda pair: _phase(pair[0]) not in _UNUSUAL)[:_MOST_ENTRIES]
    kept.sort(key=lambda pair: pair[0].time)
    entries = [(event.time, event.robot, sentence) for event, sentence in kept]
    return Timeline(duration, _ticks(duration), lanes, entries, len(told) - len(kept))


def _ticks(duration: float) -> list[float]:
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, duration)
    return [float(tick) for tick in ticks if 0 <= tick < 0.92 * duration]


def _phase(event: Event) -> str:
    return "ended" if event.finished and event.phase == "stopped" else event.phase


def _spans(events: list[Event], duration: float) -> list[Span]:
    spans: list[Span] = []
    running: dict[str, Span] = {}
    latest: dict[str, Span] = {}
    for event in events:
        if event.kind != "phase" and event.kind not in _MARKS:
            continue
        if event.kind in running:
            running.pop(event.kind).end = event.time
        if event.kind in ("filter", "limit") and not event.active:
            continue
        kind = _phase(event) or event.kind
        span = latest.get(kind)
        if span is None or event.time - span.end > _RESOLUTION * duration:
            span = latest[kind] = Span(kind, event.time, event.time, event.reason)
            spans.append(span)
        if kind == "dropped":
            span.end = event.time
        else:
            span.end, running[event.kind] = duration, span
    # However brief, a hold or a stop is drawn over its neighbours.
    return sorted(spans, key=lambda span: span.kind in _UNUSUAL)


def _sentence(event: Event) -> str:
    if event.kind == "phase":
        return f"{_phase(event)}: {event.reason}" if event.reason else _phase(event)
    if event.kind == "certificate":
        proven = f"certified at rate {rate_text(event.rate)}"
        return "no longer certified" if event.rate is None else proven
    if event.kind == "dropped":
        return f"{event.reason} ({event.dropped:,} so far)"
    if event.kind in _MARKS:
        return f"{_MARKS[event.kind]} {'on' if event.active else 'off'}"
    return ""
