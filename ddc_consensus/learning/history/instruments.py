"""The first-order model that sensor noise does not bias, if one explains the record.

Under heavy sensor noise least squares makes a robot look tamer than it is, even on the long model,
and more samples only add confidence. Past states are free of the noise in the present one, and so
serve as instruments.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ddc_consensus.learning.arrays import Array, column_norms, nonzero
from ddc_consensus.learning.fit.long_model import (
    RIDGE,
    ROUND_OFF,
    LongModel,
    coefficients_of,
    taps_of,
)
from ddc_consensus.learning.fit.record import Record
from ddc_consensus.learning.fit.regressors import before_runaway, compress, qr_factor, solve_upper

INSTRUMENT_LAGS = 3
SIGNIFICANCE = 1e-4
COLOUR = 2.0  # sensor noise correlates neighbouring residuals, which can double Sargan's statistic


def fit_unbiased(record: Record, order: int) -> LongModel | None:
    """The model, unless Sargan's test rejects it. Positions alone leave it no pole to estimate.

    The inputs among the instruments go as far back as a long model of this order does, or the test
    could not see a long delay.
    """
    oldest_input = max(INSTRUMENT_LAGS, order - 1, record.max_delay)
    taps, states = taps_of(replace(record, max_delay=0), 1), record.states.shape[1]
    count, times = 1 + len(taps), record.steps(INSTRUMENT_LAGS, oldest_input)
    needed = count + (INSTRUMENT_LAGS + 1) * states + (oldest_input + 1) * record.inputs.shape[1]
    if len(times) < needed or not record.moving:
        return None
    times = before_runaway(record, times, needed)

    def table_of(block: Array) -> Array:
        """Rows [1, regressors, targets, instruments]."""
        x, moving, ones = record.states, record.moving, np.ones((len(block), 1))
        regressors = x[block][:, moving], record.inputs[block]
        older = (x[block - lag] - x[block - lag - 1] for lag in range(1, INSTRUMENT_LAGS))
        inputs = record.past_inputs(block, 0, oldest_input)
        instruments = x[block - 1][:, moving], *older, inputs
        return np.hstack([ones, *regressors, x[block + 1] - x[block], *instruments])

    factor = compress(table_of, times)
    instruments = np.hstack([factor[:, :1], factor[:, count + states :]])
    basis, strengths, _ = np.linalg.svd(instruments / nonzero(column_norms(instruments)), False)
    seen = basis[:, strengths > RIDGE].T @ factor[:, : count + states]
    ridge = np.diag(RIDGE * nonzero(column_norms(factor[1:, : count + states])))[1:count]
    projected = qr_factor(np.vstack([seen, ridge]))
    solution = solve_upper(projected[:count, :count], projected[:count, count:])

    floor = np.diag(ROUND_OFF * nonzero(column_norms(record.states[times + 1])))
    misses = factor[:, count : count + states] - factor[:, :count] @ solution
    noise = qr_factor(np.vstack([misses, floor])) / math.sqrt(len(times) - count)
    sargan = np.linalg.norm(np.linalg.solve(noise.T, projected[count:, count:].T)) ** 2
    if sargan > COLOUR * chdtri(states * max(len(seen) - count, 1), SIGNIFICANCE):
        return None
    coefficients = coefficients_of(solution[1:], taps)
    inverse = solve_upper(projected[1:count, 1:count], np.eye(count - 1))
    sensitivity = np.tensordot(inverse.T, taps, axes=1).swapaxes(0, 1)
    # Weak instruments leave even the open loop's stability in doubt, so all of the error counts.
    return LongModel(coefficients, sensitivity, noise.T, 1, responds=True, every_input_acts=False)
