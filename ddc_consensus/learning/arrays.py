"""Small array helpers that the rest of this package shares."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ddc_consensus.errors import DdcError, InputError, LearningError

Array = NDArray[Any]
Each = Any
"""A number or a flag of one robot, or an array with one for each robot of a stack."""

LARGEST_VALUE = 1e150  # the square of anything larger overflows


@contextmanager
def refusing_breakdowns() -> Iterator[None]:
    """Turn a failure of the linear algebra into a refusal. SciPy reports some as a ValueError."""
    try:
        with np.errstate(all="ignore"):
            yield
    except DdcError:
        raise
    except (np.linalg.LinAlgError, ValueError, ArithmeticError) as error:
        raise LearningError(
            "numerical",
            f"The data are too close to degenerate to compute with ({error}). Leave out any state "
            "that repeats others, and check for values or costs of absurd size.",
        ) from error


def as_numbers(value: ArrayLike, name: str, *, finite: bool = True) -> Array:
    """Return ``value`` as a new array of real numbers, or raise an InputError that names it."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        if isinstance(value, np.ma.MaskedArray):
            value = np.where(value.mask, np.nan, value.data)
        array = np.array(value, dtype=float, order="F")  # long records are read by the column
    except (TypeError, ValueError, OverflowError):
        raise InputError("argument", f"`{name}` must be an array of real numbers.") from None
    if finite and not (np.abs(array) <= LARGEST_VALUE).all():
        raise InputError("argument", f"`{name}` holds a number that is not finite, or too large.")
    return array


def as_weight(value: ArrayLike, size: int, name: str) -> Array:
    """Turn a number, a diagonal or a matrix into a positive semidefinite (size, size) matrix."""
    if isinstance(value, float) and 0 <= value <= LARGEST_VALUE:
        return value * np.eye(size)
    array = as_numbers(value, name)
    if array.size == 1 or array.shape == (size,):
        array = np.eye(size) * array.ravel()
        if array.min() >= 0:
            return array
    if array.shape != (size, size):
        raise InputError(
            "argument",
            f"`{name}` must be one number, a list of {size} or a {size} by {size} matrix, "
            f"but its shape is {array.shape}.",
        )
    scale = nonzero(np.sqrt(np.abs(np.diag(array))))
    unit = array / np.outer(scale, scale)
    if np.abs(unit - unit.T).max() > 1e-9 or np.linalg.eigvalsh(unit)[0] < -1e-9:
        raise InputError("argument", f"`{name}` must be symmetric and must not be negative.")
    return symmetric(array)


def transposed(matrices: Array) -> Array:
    """Transpose a matrix, or each matrix of a stack."""
    return matrices.swapaxes(-1, -2)


def symmetric(matrices: Array) -> Array:
    """The symmetric part of a matrix, or of each matrix of a stack."""
    return np.asarray((matrices + transposed(matrices)) / 2)


def nonzero(scales: Array) -> Array:
    """Replace zeros by ones, so that ``scales`` can be divided by."""
    return np.where(scales > 0, scales, 1.0)


def rows(table: Array, indices: Array) -> Array:
    """Rows at rising ``indices`` of a table stored by the column; a view if they have no gap."""
    if len(indices) and indices[0] >= 0 and indices[-1] - indices[0] == len(indices) - 1:
        return table[..., indices[0] : indices[-1] + 1, :]
    return transposed(transposed(table).take(indices, axis=-1))


def spread_sample(values: Array, count: int) -> Array:
    """At most ``count`` of the values, in an order in which any first few come from all over."""
    stride = int(0.6180339887 * len(values)) or 1  # the golden ratio spreads them, with no period
    while math.gcd(stride, len(values)) > 1:
        stride += 1
    return np.asarray(values[np.arange(min(count, len(values))) * stride % max(len(values), 1)])


def complete_rows(table: Array) -> Array:
    """Whether each row is free of NaN, in every table of a stack."""
    return np.asarray(~np.isnan(table).any(axis=(*range(table.ndim - 2), -1)))


def column_norms(matrix: Array) -> Array:
    """The Euclidean norm of each column."""
    return np.asarray(np.sqrt(np.einsum("...ti,...ti->...i", matrix, matrix)))


def spectral_radius(matrices: Array) -> float:
    """The largest modulus among the eigenvalues of a matrix, or of a stack of matrices."""
    return float(np.max(spectral_radii(matrices)))


def spectral_radii(matrices: Array) -> Each:
    """The same for each matrix by itself."""
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


def spectral_norms(matrices: Array) -> Each:
    """The largest singular value of each matrix. On small ones, this halves an SVD's time."""
    return np.sqrt(np.linalg.eigvalsh(transposed(matrices) @ matrices)[..., -1])


def outer(vectors: Array) -> Array:
    """Each vector's outer product with itself."""
    return np.asarray(vectors[..., :, None] * vectors[..., None, :])


def gramian(matrices: Array) -> Array:
    """Sum (Aᵀ)ᵏAᵏ over k ≥ 0 by doubling, for a stable matrix or a stack of them."""
    total = np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape)
    power = matrices
    for _ in range(40):
        total = total + transposed(power) @ total @ power
        power = power @ power
        if not 1e-4 < np.abs(power).max() < 1e30:
            break
    return symmetric(total)
