"""From a record to the models that fit it, or to the reason why none does."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.arrays import Array, refusing_breakdowns
from ddc_consensus.learning.fit.exact_fit import fit_exact
from ddc_consensus.learning.fit.experiment import late_input, poor_input
from ddc_consensus.learning.fit.long_model import LongFits, fit_long
from ddc_consensus.learning.fit.model import Model
from ddc_consensus.learning.fit.noisy_fit import fit_bounded, fit_instrumental
from ddc_consensus.learning.fit.record import Record, read_record, read_records
from ddc_consensus.learning.fit.regressors import excitation, no_response
from ddc_consensus.learning.fit.structure import find_misfit
from ddc_consensus.learning.history.fit import fit_history, require_length
from ddc_consensus.learning.options import NoiseBound, Options

LOOSE = 0.25  # a set that leaves the eigenvalues of A this open gives way to one with less delay
RICH = 1e-6  # the least excitation of an input's shifted copies

_CHECK_POSITIONS = "Check also that the dynamics do not depend on `positions`."


def fit_model(states: ArrayLike, inputs: ArrayLike, options: Options) -> Model:
    """The set of models that fit states (T, n) and inputs (T, p) or (T − 1, p).

    Row t holds x(t) and the input applied from t on, and NaN marks a gap. Raises LearningError,
    with the remedy, if the data leave no such set.
    """
    record = read_record(states, inputs, options)
    options.costs(record.states.shape[1], record.inputs.shape[1])  # bad arguments come first
    with refusing_breakdowns():
        fits = _ModelSets(record, options)
        try:
            model = fits.remembering() if record.history else fits.tightest()
            if model.long and not model.long.plain.responds:
                raise no_response()
        except LearningError as error:
            raise _explained(error, record, fits) from None
        if not model.exact and (late := late_input(record)):
            raise late.error()
    return model


def fit_models(states: Array, inputs: Array, options: Options) -> Model:
    """The same for a stack (robots, T, ·) of exact data."""
    with refusing_breakdowns():
        return fit_exact(read_records(states, inputs, options))


class _ModelSets:
    """The sets for each delay up to `max_delay`, made when they are asked for.

    Where a robot answers within a step, its velocity repeats a past input. A set that has both is
    then unbounded, in a direction that the robot never takes, and one with less delay is not.
    """

    def __init__(self, record: Record, options: Options) -> None:
        self.record, noise = record, options.noise
        self.exact = noise == "none"
        self.fit: Callable[[Record], Model] = fit_exact if self.exact else fit_instrumental
        if not isinstance(noise, str):
            bound = noise if isinstance(noise, NoiseBound) else NoiseBound(noise)
            self.fit = functools.partial(fit_bounded, bound=bound)
        self.made: dict[int, Model | None] = {}

    @functools.cached_property
    def long(self) -> LongFits | None:
        return fit_long(self.record)

    def tightest(self) -> Model:
        """The set with the most delay, unless that is loose and another is not."""
        try:
            first = self._with(self.record.max_delay)
        except LearningError as error:
            redundant = error.code in ("excitation", "no_response")
            shorter = self.below(self.record.max_delay) if redundant else None
            if shorter is None or (self.exact and not _is_rich(self.record)):
                raise
            first = shorter
        return next((each for each in first.and_shorter() if _looseness(each) < LOOSE), first)

    def remembering(self) -> Model:
        """The model of a gain with history."""
        require_length(self.record)
        assert self.long is not None
        return fit_history(self.record, self.long)

    def below(self, delay: int) -> Model | None:
        """The set with the most delay that is less than this."""
        if delay and delay not in self.made:
            try:
                self.made[delay] = self._with(delay - 1)
            except LearningError:
                self.made[delay] = self.below(delay - 1)
        return self.made.get(delay)

    def _with(self, delay: int) -> Model:
        model = self.fit(replace(self.record, max_delay=delay)).padded(self.record)
        if self.exact:
            return model
        return replace(model, long=self.long, shorter=functools.partial(self.below, delay))


def _looseness(model: Model) -> float:
    """How far the set lets an eigenvalue of A stray, whatever the units."""
    return float(np.linalg.norm(model.sensitivity[:, : len(model.A)] @ model.spread))


def _is_rich(record: Record) -> bool:
    """Whether the input could have shown every motion of the robot (Willems's lemma).

    Only then is an exact model with less delay the robot's, and not that of this one record.
    """
    lags = record.states.shape[1] + 2 * record.max_delay
    copies = record.past_inputs(record.steps(0, lags), 0, lags)
    return bool(excitation(np.hstack([copies, np.ones((len(copies), 1))])) > RICH)


def _explained(error: LearningError, record: Record, fits: _ModelSets) -> LearningError:
    """Put the true cause in place of a symptom, where the data show one."""
    if error.code not in ("excitation", "no_response", "inexact"):
        return error
    if cause := late_input(record) or (error.code != "inexact" and poor_input(record)):
        return cause.error()
    misfit = (
        None if error.code == "excitation" or record.history else find_misfit(record, fits.long)
    )
    if error.code == "inexact":
        hint = misfit.sentence if misfit else _CHECK_POSITIONS * bool(record.positions)
        return LearningError(error.code, f"{error} {hint}".strip())
    if misfit and (misfit.code == "delay" or (fits.long and fits.long.plain.responds)):
        return misfit.error("No first-order model shows the input's effect. ")
    return error
