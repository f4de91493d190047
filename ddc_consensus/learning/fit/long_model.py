"""The long model: the next state as a linear function of many past states and inputs.

It can follow a delay, a motor's lag, a filtered velocity or a flexible mode, none of which the
first-order model can. Row t of a *history* is [s(t), s(t − 1), …] with s = [x; u].
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.special import chdtrc

from ddc_consensus.learning.arrays import Array, column_norms, complete_rows, nonzero, spread_sample
from ddc_consensus.learning.fit.input_shapes import WARM_UP, Commands, Shape, better_shapes
from ddc_consensus.learning.fit.record import Record
from ddc_consensus.learning.fit.regressors import before_runaway, qr_factor, solve_upper
from ddc_consensus.learning.memory import Memory

LEAST_ORDER, MOST_ORDER = 4, 32
MOST_COLUMNS = 128
MOST_ROWS = 2000
ROWS_A_COLUMN = 4  # for an order that the data do not ask for; half as many for one that they do
RIDGE = 1e-9  # of a column's norm: a velocity may repeat the positions, or an input, exactly
ROUND_OFF = 1e-12  # the least innovation, relative to a state's size
SIGNIFICANCE = 1e-6  # the chance that a robot which ignores an input seems to respond to it
SHAPE_ROWS = 1000
FORESEEN = 1e-4  # an input that its own past foretells to this share shows nothing of older lags
UNSEEN_DELAYS = (2, 4)  # steps that a gain must bear where gaps hide the robot's memory


@dataclass(frozen=True, eq=False)
class LongModel:
    """x(t + 1) = Σₖ coefficients[k] · s(t − k) + constant + innovation · e, for standard noise e.

    One standard deviation of the coefficients' error is innovation · Δ · sensitivity[k], for one
    standard normal matrix Δ. ``shape`` names what the input went through, if anything.
    """

    coefficients: Array
    sensitivity: Array
    innovation: Array
    order: int
    responds: bool
    every_input_acts: bool
    shape: str = ""

    def draws(self, count: int, factor: float) -> Iterator["LongModel"]:
        """Models that differ from this one by ``factor`` times its error; always the same ones."""
        shape = count, len(self.innovation), self.sensitivity.shape[1]
        for error in factor * self.innovation @ np.random.default_rng(0).normal(size=shape):
            yield replace(self, coefficients=self.coefficients + error @ self.sensitivity)

    def delayed(self, steps: int) -> "LongModel":
        """The same robot, if its inputs acted this much later."""

        def shifted(by_lag: Array) -> Array:
            states, longer = len(self.innovation), np.pad(by_lag, ((0, steps), (0, 0), (0, 0)))
            longer[..., states:] = np.roll(longer[..., states:], steps, axis=0)
            return longer

        coefficients, sensitivity = shifted(self.coefficients), shifted(self.sensitivity)
        return replace(self, coefficients=coefficients, sensitivity=sensitivity, shape="more delay")

    def matrices(self, memory: Memory) -> tuple[Array, Array]:
        """A and B for a state that begins with a gain's stacked state.

        The rest is what the past adds to each coming x (the observer form), which keeps it short.
        """
        (lags, states, signals), width = self.coefficients.shape, memory.width
        inputs, size = signals - states, width + states * (lags - 1)
        chain = np.r_[:states, width:size]
        A, B = np.zeros((size, size)), np.zeros((size, inputs))
        A[:width, :width], B[:width] = memory.shift()
        A[chain, :states], B[chain] = np.hsplit(self.coefficients.reshape(-1, signals), [states])
        A[chain[:-states], chain[states:]] = 1
        return A, B


@dataclass(frozen=True, eq=False)
class LongFits:
    """``plain`` has the order that the data ask for, and the ``shaped`` ones may be truer.

    ``deepest`` is as long as the record can bear. A slow input hardly stirs a lightly damped mode,
    so no test of order finds it, but this model shows it or shows that there is room for it.
    ``unbiased`` is for a gain with history, which no proof guards against heavy sensor noise.
    """

    memory: Memory
    plain: LongModel
    shaped: tuple[LongModel, ...]
    deepest: LongModel | None
    unbiased: LongModel | None = None


def fit_long(record: Record) -> LongFits | None:
    """The long models, or None if the record has no step to spare for an estimate of the noise.

    The order is one more than BIC asks for, as far as the record's length and its input allow, and
    always exceeds the gain's history.
    """
    memory = _memory(record)
    times = before_runaway(record, np.flatnonzero(memory), 2 * column_count(record, 1))
    at_least = np.bincount(memory[times], minlength=MOST_ORDER + 1)[::-1].cumsum()[::-1]
    if at_least[1] <= column_count(record, 1) + record.states.shape[1]:
        return None

    def longest(rows_a_column: float) -> int:
        bearable = (
            order
            for order in range(2, MOST_ORDER + 1)
            if column_count(record, order) <= min(at_least[order] / rows_a_column, MOST_COLUMNS)
            and at_least[order] >= at_least[1] / 4
        )
        return max(bearable, default=1)

    times = lively_first(record, times)

    @cache
    def regression(order: int, rows: int = MOST_ROWS) -> Regression:
        usable = times[memory[times] >= order]
        return Regression(record, order, np.sort(usable[:rows]))

    widest = regression(longest(ROWS_A_COLUMN / 2))
    shown = widest.excited_order()
    deepest, asked = min(longest(ROWS_A_COLUMN), shown), widest.best_order(shown)
    order = max(asked, min(max(asked + 1, LEAST_ORDER), deepest), record.history + 1)
    shapes = _shapes(
        regression(order, SHAPE_ROWS) if len(times) > SHAPE_ROWS else regression(order)
    )
    plain, shaped = regression(order).model(), [regression(order).model(*each) for each in shapes]
    if at_least[LEAST_ORDER] < at_least[1] / 4:
        shaped += map(plain.delayed, UNSEEN_DELAYS)
    longer = regression(deepest).model() if deepest > order else None
    return LongFits(record.memory, plain, tuple(shaped), longer)


def _memory(record: Record) -> Array:
    """For each step, the greatest order of a model that has all that it needs there."""
    has_state = complete_rows(record.states)
    steps = np.arange(len(has_state) - 1)

    def unbroken(known: Array) -> Array:
        return np.asarray(steps - np.maximum.accumulate(np.where(known[:-1], -1, steps)))

    states, inputs = unbroken(has_state), unbroken(complete_rows(record.inputs))
    usable = has_state[1:] & (inputs > record.max_delay)
    return np.asarray(usable * np.minimum(np.minimum(states, inputs), MOST_ORDER))


def lively_first(record: Record, times: Array) -> Array:
    """Enough of a long record's times, from all over it. Those after a new input come first."""
    if len(times) <= SHAPE_ROWS:
        return times
    changes = np.append(0, np.cumsum((record.inputs[1:] != record.inputs[:-1]).any(axis=1)))
    lively = changes[times] > changes[np.maximum(times - MOST_ORDER, 0)]
    return np.concatenate([spread_sample(times[each], 4 * MOST_ROWS) for each in (lively, ~lively)])


def column_count(record: Record, order: int) -> int:
    """The number of regressors at an order, the constant included."""
    states, inputs = len(record.state_names), len(record.input_names)
    return 1 + states * order - len(record.positions) + inputs * max(order, record.max_delay + 1)


def taps_of(record: Record, order: int) -> Array:
    """Each regressor's weights (lags, n + p) on a history. A lower order takes the first ones.

    Past states enter as increments, so that no position enters by itself.
    """
    states, inputs = record.states.shape[1], record.inputs.shape[1]
    lags = max(order, record.max_delay + 1)
    unit = np.eye(lags * (states + inputs)).reshape(lags, states + inputs, lags, states + inputs)
    taps = [unit[0, record.moving], *unit[: record.max_delay + 1, states:]]
    for lag in range(1, order):
        taps.append(unit[lag - 1, :states] - unit[lag, :states])
        if lag > record.max_delay:
            taps.append(unit[lag, states:])
    return np.concatenate(taps)


def coefficients_of(solution: Array, taps: Array) -> Array:
    """A ``LongModel``'s coefficients, from those of x(t + 1) − x(t) on the regressors."""
    coefficients: Array = np.einsum("mn,mks->kns", solution, taps)
    coefficients[0] += np.eye(*coefficients.shape[1:])
    return coefficients


class Regression:
    """The regression of x(t + 1) − x(t) on a constant and ``taps``, over some of the steps."""

    def __init__(self, record: Record, order: int, times: Array) -> None:
        self.record, self.order, self.times = record, order, times
        self.taps, self.states = taps_of(record, order), record.states.shape[1]
        past = times[:, None] - np.arange(self.taps.shape[1])
        history = np.stack([each.take(past) for each in (*record.states.T, *record.inputs.T)], 2)
        history[np.isnan(history)] = 0  # states older than the order, which have no weight
        self.columns = history.reshape(len(times), -1) @ self.taps.reshape(len(self.taps), -1).T
        self.targets = record.states[times + 1] - record.states[times]
        self.floor = ROUND_OFF * nonzero(column_norms(record.states[times + 1]))
        self.of_input: Array = np.asarray(self.taps[:, :, self.states :].any(axis=1))
        """Whether each regressor is a value of each input."""
        self.is_input: Array = np.asarray(self.of_input.any(axis=1))

    @cached_property
    def commands(self) -> Commands:
        past = self.times - np.arange(self.taps.shape[1] + WARM_UP)[:, None]
        inputs = self.record.inputs
        return Commands(inputs[np.maximum(past, 0)], self.times / len(inputs))

    @cached_property
    def linear(self) -> Array:
        return self._factor(self.columns)

    def shaped(self, shape: Shape) -> Array:
        """The inputs' columns, as they are after ``shape``."""
        return shape(self.commands).swapaxes(0, 1).reshape(len(self.times), -1)

    def excited_order(self) -> int:
        """The greatest order, up to this one, whose inputs do not repeat as a square wave's do."""
        inputs = self.columns[:, self.is_input]
        inputs = inputs - inputs.mean(axis=0)
        news = np.abs(np.diag(qr_factor(inputs))) > FORESEEN * column_norms(inputs)
        lags = int(np.append(news, False).argmin()) // self.of_input.shape[1]
        return min(max(lags, LEAST_ORDER), self.order)

    def best_order(self, most: int) -> int:
        """The order of least BIC, up to ``most``."""
        steps, states = len(self.times), self.states
        counts = np.array([column_count(self.record, 1 + each) for each in range(most)])
        table = np.vstack([self.linear[:, -states:], np.diag(self.floor)])
        residuals = table * (np.arange(len(table)) >= counts[:, None])[:, :, None]
        sides = np.diagonal(np.linalg.qr(residuals, mode="r"), axis1=1, axis2=2)
        volumes = 2 * np.log(np.abs(sides)).sum(axis=1)
        return 1 + int(np.argmin(steps * volumes + states * counts * math.log(steps)))

    def log_volume(self, residual: Array) -> float:
        """The logarithm of the determinant of the residuals' Gram matrix."""
        return float(2 * np.log(np.abs(np.diag(self._floored(residual)))).sum())

    def model(self, name: str = "", shape: Shape | None = None) -> LongModel:
        """The model for the inputs as they are, or as ``shape`` makes them."""
        factor, count, states = self.linear, 1 + len(self.taps), self.states
        if shape is not None:
            columns = self.columns.copy()
            columns[:, self.is_input] = self.shaped(shape)
            factor = self._factor(columns)
        inverse = solve_upper(factor[1:count, 1:count], np.eye(count - 1))
        solution = inverse @ factor[1:count, count:]
        spare = len(self.times) - count
        residual = self._floored(factor[count:, count:])

        def acts(chosen: Array) -> bool:
            """Wilks's test, with Bartlett's correction, that some coefficients are not zero."""
            explained = np.linalg.solve(qr_factor(inverse[chosen].T).T, solution[chosen])
            rise = self.log_volume(np.vstack([residual, explained])) - self.log_volume(residual)
            statistic = (spare - (states - chosen.sum() + 1) / 2) * rise
            return bool(chdtrc(explained.size, max(statistic, 0)) < SIGNIFICANCE)

        return LongModel(
            coefficients=coefficients_of(solution, self.taps),
            sensitivity=np.tensordot(inverse.T, self.taps, axes=1).swapaxes(0, 1),
            innovation=residual.T / math.sqrt(spare),
            order=self.order,
            responds=acts(self.is_input),
            every_input_acts=all(map(acts, self.of_input.T)),
            shape=name,
        )

    def blurred(self, noise: Array) -> Array:
        """The coefficients that would fit if each state's sensor had this much more white noise."""
        count, lags = 1 + len(self.taps), self.taps.shape[1]
        in_regressors = self.taps[:, :, : self.states].reshape(count - 1, -1).T
        rows = np.hstack([in_regressors, -np.eye(len(in_regressors), self.states)])
        rows *= math.sqrt(len(self.times)) * np.tile(noise, lags)[:, None]
        factor = qr_factor(np.vstack([self.linear[1:, 1:], rows]))[: count - 1]
        return coefficients_of(solve_upper(*np.hsplit(factor, [count - 1])), self.taps)

    def _factor(self, columns: Array) -> Array:
        """The triangular factor of [1, columns, targets], with the ridge."""
        factor = qr_factor(np.hstack([np.ones((len(columns), 1)), columns, self.targets]))
        ridge = np.diag(RIDGE * nonzero(column_norms(factor[1:])))[1 : -self.states]
        return qr_factor(np.vstack([factor, ridge]))

    def _floored(self, residual: Array) -> Array:
        return qr_factor(np.vstack([residual, np.diag(self.floor)]))


def _shapes(regression: Regression) -> Iterator[tuple[str, Shape]]:
    """The shapes of the input that fit better than the input as it is, by twice BIC's penalty."""
    others = regression.columns[:, ~regression.is_input]
    steps = len(others)
    basis = np.linalg.qr(np.hstack([np.ones((steps, 1)), others]))[0]
    targets = regression.targets - basis @ (basis.T @ regression.targets)

    def score(shape: Shape) -> float:
        inputs = regression.shaped(shape)
        factor = qr_factor(np.hstack([inputs - basis @ (basis.T @ inputs), targets]))
        return steps * regression.log_volume(factor[inputs.shape[1] :, inputs.shape[1] :])

    return better_shapes(regression.commands, score, 2 * math.log(steps))
