"""What came of a log, for a person to read and as JSON."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ddc_consensus.learning import Design, Memory, Spectrum
from ddc_consensus.learning.certificate import UNDER_FEEDBACK
from ddc_consensus.learning.fit.record import Record
from ddc_consensus.learning.fit.wraps import Wrap
from ddc_consensus.logs.log import Array, Log
from ddc_consensus.logs.names import quote
from ddc_consensus.report.assurance import (
    BY_MARGIN,
    brief_assumptions,
    certified_entries,
    entry,
    rate_text,
    section,
    unusual,
)
from ddc_consensus.report.law import law_lines, table_lines
from ddc_consensus.text import counted, seconds

DOUBTFUL = 0.5  # a held-out fit or a whiteness below this is worth a warning

_ALONE = (
    "e[name] is the robot's value less the leader's, or less its value at the target. Add the "
    "leader's input, or the one that holds the target, to the result."
)
_IN_A_TEAM = "e[name] is Σ w (the robot's value − a neighbour's), with their offsets taken off."
_PAST_INPUTS = "A past input's value is what was really applied, after any limit."

_SETTING = re.compile(
    r"`(noise|max_delay|history|positions|state_cost|input_cost|objective|input_shift)"
    r"(?::( \S+))?`"
)


@dataclass(frozen=True, eq=False)
class DesignSummary:
    """``record`` is the ``log`` as learning saw it, with its spikes taken out."""

    log: Log
    record: Record
    design: Design
    spectrum: Spectrum

    @property
    def reason(self) -> str | None:
        """Why there is no certificate, and the remedy."""
        reason = self.design.certificate.reason
        return with_flags(reason) if reason else None

    @property
    def caution(self) -> str | None:
        """A warning if the data speak against the assumptions of a certificate."""
        if UNDER_FEEDBACK in self.design.certificate.assumptions:
            return UNDER_FEEDBACK
        low = [name for name, value in self._measures().items() if value < DOUBTFUL]
        if not (low and self.design.certificate.certified):
            return None
        return (
            f"The data bear the assumptions out poorly (low {' and '.join(low)}), and the "
            "certificate is only as good as those. Look at the plot from `--out`, and try a longer "
            "`--period`, `--max-delay` or a further state before you use this gain."
        )

    @property
    def spikes(self) -> dict[str, int]:
        """The number of spikes in each column that has any."""
        log, record = self.log, self.record
        given = np.hstack([np.isfinite(log.states), np.isfinite(log.inputs)])
        kept = np.hstack([np.isfinite(record.states), np.isfinite(record.inputs)])
        counts = (given & ~kept).sum(axis=0) + log.spikes
        names = log.state_names + log.input_names
        return {name: int(count) for name, count in zip(names, counts, strict=True) if count}

    @property
    def unwrapped(self) -> tuple[Wrap, ...]:
        """The wraps that were undone, before resampling or after it."""
        return self.log.unwrapped + self.record.unwrapped

    @property
    def assumptions(self) -> list[str]:
        """The certificate's, and those of wraps that were undone before learning saw the data."""
        certificate = self.design.certificate
        wraps = [wrap.sentence for wrap in self.unwrapped if certificate.certified]
        return list(map(with_flags, dict.fromkeys([*certificate.assumptions, *wraps])))

    def verdict(self) -> str:
        """The outcome in a sentence or two."""
        certificate = self.design.certificate
        if not certificate.certified:
            return f"Not certified. {self.reason}"
        how = f", {BY_MARGIN}" * bool(self.design.history)
        return f"Certified at rate {rate_text(certificate.rate)} a step{how}. {self._support()}"

    def as_json(self) -> dict[str, Any]:
        """The object of `ddc design --json`. It holds a gain only if that is certified."""
        certificate, model, gain = self.design.certificate, self.design.model, self.design.gain
        return {
            "format": 1,
            "certified": certificate.certified,
            "rate": certificate.rate,
            "gain": gain.tolist() if certificate.certified and gain is not None else None,
            "samples": self.design.samples,
            "reason": self.reason,
            "period": self.log.period,
            "gaps": self.record.gaps,
            "spikes": sum(self.spikes.values()),
            "unwrapped": {wrap.name: wrap.modulus for wrap in self.unwrapped},
            "A": model.A.tolist() if model else None,
            "B": model.B.tolist() if model else None,
            "holdout_fit": certificate.holdout_fit,
            "whiteness": certificate.whiteness,
            "mixed_team": certificate.mixed_team,
            "assumptions": self.assumptions,
            "history": self.design.history,
            "kind": certificate.kind,
            "gain_columns": self._memory.names(self.log.state_names, self.log.input_names),
        }

    def lines(self, *, verbose: bool = False) -> Iterator[str]:
        """The verdict, the data and the gain. ``verbose`` adds graph, model and assumptions."""
        certificate, model, gain = self.design.certificate, self.design.model, self.design.gain
        history = self.design.history
        if certificate.certified:
            yield from certified_entries(certificate.rate, self.log.period, margin=bool(history))
            alone = "one robot that follows a leader or goes to a target"
            yield entry("For", alone if self._alone else "the graph of the team file")
        else:
            yield entry("Certified", "no, so there is no gain to use")
        if history:
            yield entry("History", f"The gain remembers {counted(history, 'step')}")
        if verbose:
            mixed = certificate.mixed_team and self.spectrum.radius > 0
            yield entry("Graph", self._graph() + "; `mixed_team` holds" * mixed)
        yield entry("Data", self._data())
        yield from (entry("", note) for note in self.log.notes)
        if support := self._support():
            yield entry("Fit", support)
        if certificate.certified and not verbose:
            yield from brief_assumptions(self.assumptions)
        if certificate.certified and gain is not None:
            yield from self._law(gain)
        if verbose and model is not None and not history:
            rows = self.log.state_names
            both = np.hstack([model.A, model.B])[: len(rows)]
            yield "\nFitted [A B], for x(t+1) = A x(t) + B u(t) + constant:"
            yield from _table(both, rows, self._state_names() + self.log.input_names)
        if verbose and certificate.certified:
            yield from section("The certificate assumes:", self.assumptions)

    def advice(self, *, plotted: bool) -> str:
        """What to do with a certified gain."""
        if unusual(self.assumptions):
            return entry("Next", "Weigh the notes on its assumptions before you use this gain.")
        where = "in the plot" if plotted else "with --out DIR"
        return entry(
            "Next", f"Check {where} that the model follows the data, then try the law gently."
        )

    @property
    def _alone(self) -> bool:
        return self.spectrum.ends == (1,)

    @property
    def _memory(self) -> Memory:
        return replace(self.record.memory, history=self.design.history)

    def _law(self, gain: Array) -> Iterator[str]:
        log, memory = self.log, self._memory
        if not memory.history:
            yield "\nGain K, for u = K Σ w (xᵢ − xⱼ):"
            yield from _table(gain, log.input_names, self._state_names())
        pace = f"every {log.period:g} s" if log.period else "once a row"
        yield f"\nThe law, to be run {pace}:"
        states, inputs = (list(map(_plain, each)) for each in (log.state_names, log.input_names))
        yield from law_lines(gain, memory, states, inputs)
        terms = [_ALONE if self._alone else _IN_A_TEAM, *[_PAST_INPUTS] * bool(memory.depth)]
        if memory.history:
            terms.append(
                f"At the start and after a gap, take the result as zero for {memory.history} steps."
            )
        yield textwrap.fill(" ".join(terms), 100, initial_indent="  ", subsequent_indent="  ")

    def _graph(self) -> str:
        spectrum = self.spectrum
        if not spectrum.real:
            return f"η within {spectrum.radius:.4g} of {spectrum.centre:.4g}"
        ends = " to ".join(dict.fromkeys(f"{end:.4g}" for end in spectrum.ends))
        return f"η = {ends}"

    def _data(self) -> str:
        period, spikes = self.log.period, self.spikes
        steps = counted(self.design.samples, "step") + (f" of {period:g} s" if period else "")
        if period:
            steps += f" ({seconds(self.design.samples * period)})"
        where = ", ".join(f"{count} in {quote(name)}" for name, count in spikes.items())
        return (
            f"{steps} used; {counted(self.record.gaps, 'gap')}; "
            f"{counted(sum(spikes.values()), 'spike')}{f' ({where})' if where else ''}"
            + "".join(f"; {quote(wrap.name)} unwrapped" for wrap in self.unwrapped)
        )

    def _measures(self) -> dict[str, float]:
        certificate = self.design.certificate
        measures = {"held-out fit": certificate.holdout_fit, "whiteness": certificate.whiteness}
        return {name: value for name, value in measures.items() if value is not None}

    def _support(self) -> str:
        known = [f"{name} {value:.2f}" for name, value in self._measures().items()]
        return f"{', '.join(known).capitalize()} (1 is best)." if known else ""

    def _state_names(self) -> tuple[str, ...]:
        return self._memory.names(self.log.state_names, self.log.input_names)


def _table(values: Array, rows: tuple[str, ...], columns: tuple[str, ...]) -> Iterator[str]:
    return table_lines(values, list(map(_plain, rows)), list(map(_plain, columns)))


def _plain(name: str) -> str:
    return quote(name)[1:-1]


def with_flags(sentence: str) -> str:
    """Learning names the team file's settings; here they are flags."""
    return _SETTING.sub(lambda match: f"`--{match[1].replace('_', '-')}{match[2] or ''}`", sentence)
