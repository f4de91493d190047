"""Arrays in; a gain and its certificate out."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.arrays import Array, refusing_breakdowns
from ddc_consensus.learning.certificate import UNDER_FEEDBACK, Certificate, certify, refusal
from ddc_consensus.learning.fit.fitting import fit_model
from ddc_consensus.learning.fit.long_model import fit_long
from ddc_consensus.learning.fit.model import Model
from ddc_consensus.learning.fit.record import Record, read_record
from ddc_consensus.learning.gain import design_gain
from ddc_consensus.learning.history.fit import longest_history
from ddc_consensus.learning.memory import MAX_HISTORY
from ddc_consensus.learning.options import Options
from ddc_consensus.learning.proofs.lmi import MAX_SIZE
from ddc_consensus.learning.spectrum import Spectrum
from ddc_consensus.text import brief


@dataclass(frozen=True, eq=False)
class Design:
    """The outcome of ``design``. Use ``gain`` only if ``certificate.certified``.

    ``gain`` and ``model`` are None if the data gave none. ``samples`` counts the usable steps,
    and ``history`` the past states that the gain uses.
    """

    gain: Array | None
    certificate: Certificate
    model: Model | None
    samples: int
    history: int = 0

    def __repr__(self) -> str:
        return brief(self, "gain", "certificate", "samples", "history")


def design(
    states: ArrayLike,
    inputs: ArrayLike,
    *,
    eigenvalues: ArrayLike | Spectrum = (1,),
    **choices: Any,
) -> Design:
    """Fit, design and certify, as ``ddc_consensus.design`` describes it.

    ``choices`` are the fields of ``Options``.

    >>> import numpy as np
    >>> inputs = np.random.default_rng(1).normal(size=40)
    >>> states = np.concatenate([[0], np.cumsum(inputs)])
    >>> design(states, inputs, noise="none").gain.round(3).tolist()
    [[-0.618]]
    """
    options = Options(**choices)
    spectrum = eigenvalues if isinstance(eigenvalues, Spectrum) else Spectrum.of(eigenvalues)
    if options.history != "auto":
        result = _attempt(states, inputs, spectrum, options)
        if result.certificate.certified:
            return result
        reason = f"{result.certificate.reason}{history_hint(states, inputs, spectrum, options)}"
        return replace(result, certificate=replace(result.certificate, reason=reason))
    return _first_certified(states, inputs, spectrum, options, last_resort=True)


def history_hint(
    states: ArrayLike, inputs: ArrayLike, spectrum: Spectrum, options: Options, prefix: str = ""
) -> str:
    """A sentence for a refusal, if a gain with history would pass. ``prefix`` is the key's."""
    if options.history or options.noise != "auto":
        return ""
    result = _first_certified(states, inputs, spectrum, options, last_resort=False)
    if not (result.certificate.certified and result.history):
        return ""
    return (
        f" Or use `{prefix}history: {result.history}`: these data then give a gain, with a "
        "statistical margin in place of a proof."
    ) + f" {UNDER_FEEDBACK}" * (UNDER_FEEDBACK in result.certificate.assumptions)


def _first_certified(
    states: ArrayLike, inputs: ArrayLike, spectrum: Spectrum, options: Options, *, last_resort: bool
) -> Design:
    """Try the histories that suit the record, and as a last resort none. Else the first refusal."""
    record, refusals = read_record(states, inputs, options), []
    histories, provable = _histories(record), record.memory.width + record.memory.inputs <= MAX_SIZE
    for history in histories + [0] * ((last_resort and provable) or not histories):
        result = _attempt(states, inputs, spectrum, replace(options, history=history))
        if result.certificate.certified:
            return result
        refusals.append(result)
    return refusals[0]


def _histories(record: Record) -> list[int]:
    """As much as the long model asks for, and then half of that."""
    with contextlib.suppress(LearningError), refusing_breakdowns():
        if (most := longest_history(record, MAX_HISTORY)) and (long := fit_long(record)):
            asked = min(max(long.plain.order - 1, 1), most)
            return [history for history in (asked, asked // 2) if history]
    return []


def _attempt(states: ArrayLike, inputs: ArrayLike, spectrum: Spectrum, options: Options) -> Design:
    history = int(options.history)
    try:
        model = fit_model(states, inputs, options)
    except LearningError as error:
        record = read_record(states, inputs, options)
        samples = len(record.steps(history, record.memory.depth))
        return Design(None, refusal(error, None, history), None, samples, history)
    try:
        designed = design_gain(model, spectrum, options)
    except LearningError as error:
        return Design(None, refusal(error, model, history), model, model.samples, history)
    model = designed.model or model
    certificate = certify(model, designed.gain, spectrum, options, designed.trial)
    if certificate.certified:
        certificate = replace(certificate, assumptions=certificate.assumptions + designed.remarks)
    return Design(designed.gain, certificate, model, model.samples, history)
