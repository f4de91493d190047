"""States that wrap: an angle that is kept within a turn, or a count that overflows.

A jump across a state's range proves nothing, since a quick robot makes such jumps too. A wrap is a
jump that no linear model of the record foresees, and that one foresees well once a fixed amount,
the modulus, is taken off. The modulus is fitted, so any will do.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ddc_consensus.learning.arrays import Array, column_norms, complete_rows, nonzero

CLEAR = 7.5  # how many times better unwrapping must explain the jumps
LAGS = (4, 1, 0)  # past steps in the model: the most that the record's length allows
LATEST = 30  # steps by which an input may come late and still be seen as a jump's cause
SPARE_STEPS = 10  # beyond the model's unknowns
SAMPLE = 1500  # ordinary steps that the model is fitted to
_QUATERNION = re.compile(r"(orientation|rotation|quat(ernion)?|(?<![a-z])q)[\W_]?[xyzw]$", re.I)
_ANGLES = {2 * math.pi: "2π", 360.0: "360", math.pi: "π", 180.0: "180"}
_FAMILIAR = (*_ANGLES, *(2.0**bits for bits in range(6, 65)))


@dataclass(frozen=True)
class Wrap:
    """The state ``name`` jumped by ``modulus``, ``jumps`` times.

    ``setpoints`` are the indices of the inputs that wrapped with it. If it is not ``sure``, the
    turns could not be counted, and the state is as it was.
    """

    name: str
    modulus: float
    jumps: int
    setpoints: tuple[int, ...] = ()
    sure: bool = True

    @property
    def sentence(self) -> str:
        """What was done and what follows from it, or why it could not be done."""
        if not self.sure and _QUATERNION.search(self.name):
            return (
                f"The state `{self.name}` jumps where its quaternion changes sign, and is not "
                "linear in the angle. Give the angle itself; a heading is 2 atan2(z, w)."
            )
        if not self.sure:
            return (
                f"The state `{self.name}` wraps or is reset: it jumps across its range, and not "
                "every jump can be undone. Unwrap it before you give it, record it faster, or "
                "leave a gap at each jump."
            )
        modulus = _ANGLES.get(self.modulus, f"{self.modulus:.10g}")
        return (
            f"`{self.name}` wraps at {modulus} and was unwrapped ({self.jumps} "
            f"jump{'s' * (self.jumps != 1)}), so the gain must be given its unwrapped value too."
        )


def unwrap(states: Array, inputs: Array, names: Sequence[str]) -> dict[int, Wrap]:
    """Unwrap the columns of ``states`` (T, n) in place, and return what was found in which.

    NaN is a gap, and a jump across one is no evidence. An input that is the setpoint of such a
    state is unwrapped with it.

    >>> turns = np.random.default_rng(0).uniform(0, 40, (100, 1))
    >>> heading = (np.cumsum(turns, axis=0) - turns) % 360
    >>> unwrap(heading, turns, ["yaw"])[0].modulus
    360.0
    """
    found: dict[int, Wrap] = {}
    if len(states) <= SPARE_STEPS:
        return found
    usable = complete_rows(states)[:-1] & complete_rows(inputs)[:-1]
    again = True
    while again:  # one wheel's wrap may foretell the other's, until it is undone
        again = False
        for index, name in enumerate(names):
            if index in found and found[index].sure:
                continue
            found.pop(index, None)
            if wrap := _unwrap_state(states, index, inputs, usable, name):
                found[index], again = wrap, again or wrap.sure
    return found


def has_jumps(states: Array) -> Array:
    """Whether each column of (..., T, n) has a step of over half its range, as any wrap does."""
    steps = np.abs(np.diff(states, axis=-2)).max(axis=-2, initial=0.0)
    return np.asarray(steps > np.ptp(states, axis=-2) / 2)


def nearest(values: Array, guide: Array, modulus: float) -> Array:
    """``values``, each moved by whole turns to lie nearest to ``guide``."""
    return np.asarray(values + modulus * np.nan_to_num(np.round((guide - values) / modulus)))


def _unwrap_state(
    states: Array, index: int, inputs: Array, usable: Array, name: str
) -> Wrap | None:
    column = states[:, index]
    span = float(np.fmax.reduce(column) - np.fmin.reduce(column))
    steps = np.diff(column)
    steps[~usable] = np.nan
    if not _may_wrap(steps, span):
        return None
    others = [other for place, other in enumerate(states.T) if place != index]
    doubtful = None
    for turns in _turns(column, steps, span):
        model = _Steps(steps, turns, span, others, list(inputs.T))
        wrap = _judge(model, column, turns, span, name) if model.lags is not None else None
        if wrap and wrap.sure:
            first = column[~np.isnan(column)][0]
            column += wrap.modulus * (turns - round(first / wrap.modulus))
            for place in wrap.setpoints:
                inputs[:, place] = nearest(inputs[:, place], column, wrap.modulus)
            return wrap
        doubtful = doubtful or wrap
    return doubtful


def _may_wrap(steps: Array, span: float) -> bool:
    """A quick test that spares most data the fits: long jumps, or a steady spin."""
    sizes = np.abs(steps)
    jumps = sizes[sizes > span / 2]
    if not jumps.size:
        return False
    if np.median(jumps) > 0.72 * span:
        return True
    changes = np.diff(steps[~np.isnan(steps)][:SAMPLE]) / span
    return len(changes) > 0 and bool(np.median(np.abs(changes - np.round(changes))) < 0.08)


def _turns(column: Array, steps: Array, span: float) -> Iterator[Array]:
    """The turns to add to each row: if every step is the shortest, and if it is like the last."""
    known = np.flatnonzero(~np.isnan(column))
    added = np.zeros(len(column))
    added[known[1:]] = -np.round(np.diff(column[known]) / span)
    yield np.cumsum(added)
    times = np.flatnonzero(~np.isnan(steps))
    shortest = added[times + 1]
    spin = np.round((np.unwrap(steps[times], period=span) - steps[times]) / span) + shortest[0]
    halves = np.abs(steps[times] / span + shortest) > 0.35  # a spin that outran the samples
    if (spin != shortest).any() and np.abs(spin).max() <= 3 and (halves[1:] & halves[:-1]).any():
        added[times + 1] = spin
        yield np.cumsum(added)


class _Steps:
    """Linear models of one state's step, fitted at its jumps and at a sample of other times."""

    def __init__(
        self, steps: Array, turns: Array, span: float, others: list[Array], inputs: list[Array]
    ) -> None:
        self._usable, self._others, self.inputs = ~np.isnan(steps), others, inputs
        times = np.flatnonzero(self._usable)
        added = np.diff(turns)
        if len(times) > SAMPLE:
            jumps = times[added[times] != 0]
            longest = np.argpartition(np.abs(steps + span * added)[times], -100)[-100:]
            some = [each[:: 1 + len(each) // SAMPLE] for each in (times, jumps)]
            times = np.unique(np.concatenate([*some, times[longest]]))
        self.times, self.jumps = times, added[times] != 0
        unknowns = {lags: 5 + len(others) + (len(inputs) + 2) * lags + len(inputs) for lags in LAGS}
        fitting = (lags for lags in LAGS if len(times) >= unknowns[lags] * (1 + lags) + SPARE_STEPS)
        self.lags = next(fitting, None) if self.jumps.any() else None

    def errors(self, column: Array, inputs: list[Array] | None = None) -> Array:
        """What the best model of ``column`` leaves of each step."""
        return _residuals(self._regressors(column, inputs), self._step(column))

    def shortfall(self, column: Array, turns: Array) -> tuple[float, float, Array]:
        """What each of the ``turns`` in ``column`` lacks, its standard error, and the errors.

        The turns before a step have coefficients of their own, so the answer is exact however
        wrong the modulus was with which ``column`` was unwrapped.
        """
        regressors = [*self._regressors(column, None), *self._own_past(turns)]
        both = np.column_stack([self._step(column), self._step(turns)])
        step, added = _residuals(regressors, both).T
        weight = max(float(added @ added), 1e-12)
        shortfall = -float(added @ step) / weight
        errors = step + shortfall * added
        spread = math.sqrt(errors @ errors / max(len(errors) - len(regressors) - 2, 1) / weight)
        return shortfall, spread, errors

    def echoes_input(self, column: Array) -> bool:
        """Whether ``column`` is little but an input again, however late."""
        table = np.column_stack(self.inputs)
        for lag in range(min(LATEST, len(self.times) // 3)):
            times = self.times[self.times >= lag]
            past = np.nan_to_num(table[times - lag])
            if _rms(_residuals(list(past.T), column[times + 1])) < 0.45 * column[times + 1].std():
                return True
        return False

    def _step(self, column: Array, lag: int = 0) -> Array:
        times = np.maximum(self.times - lag, 0)
        known = self._usable[times] & (self.times >= lag)
        return np.where(known, column[times + 1] - column[times], 0.0)

    def _own_past(self, column: Array) -> list[Array]:
        lags = range(1, min(self.lags or 0, 2) + 1)
        return [column[self.times], *(self._step(column, lag) for lag in lags)]

    def _regressors(self, column: Array, inputs: list[Array] | None) -> list[Array]:
        regressors = [*self._own_past(column), *(other[self.times] for other in self._others)]
        for each in inputs or self.inputs:
            now = each[self.times]
            for lag in range((self.lags or 0) + 1):
                past = each[np.maximum(self.times - lag, 0)]
                regressors.append(np.where(np.isnan(past), now, past))
        return regressors


def _residuals(regressors: list[Array], targets: Array) -> Array:
    """The residuals of least squares with a constant."""
    table = np.column_stack(regressors)
    table -= table.mean(axis=0)
    table /= nonzero(column_norms(table))
    targets = targets - targets.mean(axis=0)
    return np.asarray(targets - table @ np.linalg.lstsq(table, targets, rcond=1e-11)[0])


def _judge(model: _Steps, column: Array, turns: Array, span: float, name: str) -> Wrap | None:
    """The wrap, if adding ``turns`` explains what nothing else does."""
    jumps, round_off = model.jumps, 1e-11 * span
    surprise = _rms(model.errors(column)[jumps])
    if surprise < 0.05 * span:
        return None
    shortfall, spread, least = model.shortfall(column + span * turns, turns)
    modulus = _rounded(span + shortfall, 4 * spread + _rms(least) + round_off)
    unwrapped = column + modulus * turns
    movement = float(np.nanmax(unwrapped) - np.nanmin(unwrapped))
    if not 0.8 * span < modulus < 2 * span or span - modulus > 0.25 * movement:
        return None
    count = int(np.count_nonzero(np.diff(turns)))
    brief = np.ptp(turns) <= 2 and np.count_nonzero(turns != np.median(turns)) <= 3 * count
    if brief and not _is_familiar(column, modulus):  # spikes
        return None

    errors, setpoints = _with_setpoints(model, unwrapped, modulus)
    typical = max(np.median(errors[jumps]), np.median(errors))
    if surprise < CLEAR * typical or _rms(errors) > 2 * _rms(least) + round_off:
        return None
    # A state that only flips between two levels is left with noise, which is neither of these.
    steps = np.abs(np.diff(unwrapped)[model.times])
    smooth = steps.max() < 0.3 * movement
    driven = np.percentile(steps, 75) > 3 * np.percentile(errors, 75) + round_off
    slack = np.median(steps[jumps]) / 2 + round_off  # uneven sampling errs by a share of the step
    alike = jumps.all() or _rms(errors[jumps]) <= 4 * _rms(errors[~jumps]) + slack
    sure = bool(alike and errors.max() < 0.4 * modulus)
    if not (smooth and driven) and not (sure and (smooth or driven)):
        return None
    if not (smooth and driven and sure) and model.echoes_input(column):
        return None
    return Wrap(name, modulus, count, setpoints, sure and not _QUATERNION.search(name))


def _with_setpoints(model: _Steps, state: Array, modulus: float) -> tuple[Array, tuple[int, ...]]:
    """The sizes of the errors, once the inputs that wrap with the state follow it; and those."""
    inputs, errors, places = model.inputs, model.errors(state), []
    for place, each in enumerate(model.inputs):
        if modulus / 2 < np.nanmax(each) - np.nanmin(each) < 1.02 * modulus:
            tried = [*inputs[:place], nearest(each, state, modulus), *inputs[place + 1 :]]
            if _rms(left := model.errors(state, tried)) < 0.7 * _rms(errors) - 1e-11 * modulus:
                inputs, errors = tried, left
                places.append(place)
    return np.abs(errors), tuple(places)


def _is_familiar(column: Array, modulus: float) -> bool:
    """Whether the values fill a familiar range, from zero or about it."""
    low, high = np.nanmin(column) / modulus, np.nanmax(column) / modulus
    fits = any(low > edge - 0.01 and high < edge + 1.01 for edge in (0, -0.5))
    return fits and modulus in _FAMILIAR


def _rounded(estimate: float, tolerance: float) -> float:
    """The familiar modulus within ``tolerance``, or else the number with the fewest digits."""
    familiar = min(_FAMILIAR, key=lambda modulus: abs(modulus - estimate))
    if abs(familiar - estimate) <= tolerance:
        return familiar
    shorter = (float(f"{estimate:.{digits}g}") for digits in range(1, 18))
    return next((each for each in shorter if abs(each - estimate) <= tolerance), estimate)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
