"""Where the eigenvalues of a team's coupling matrix lie."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.errors import InputError
from ddc_consensus.learning.arrays import Array

LARGEST_EIGENVALUE = 1e12


@dataclass(frozen=True, eq=False)
class Spectrum:
    """An interval (if ``real``) or a disc that holds every eigenvalue η of the coupling matrix.

    ``eigenvalues`` lists them where they are known.
    """

    centre: float
    radius: float
    real: bool
    eigenvalues: Array | None = None

    @classmethod
    def of(cls, eigenvalues: ArrayLike) -> "Spectrum":
        """Cover the eigenvalues with an interval, or with the disc of least radius / centre."""
        try:
            values = np.array(eigenvalues, dtype=complex, ndmin=1)
        except (TypeError, ValueError, OverflowError):
            values = np.array([])
        usable = (values.real > 0) & (np.abs(values) < LARGEST_EIGENVALUE)
        if not (values.ndim == 1 and values.size and usable.all()):
            raise InputError(
                "argument",
                "`eigenvalues` must be a list of numbers with a positive real part, below "
                f"{LARGEST_EIGENVALUE:g}: those of the coupling matrix of followers that the "
                "leader can reach. For a matrix, pass `numpy.linalg.eigvals(matrix)`.",
            )
        return cls.around(values, real=np.abs(values.imag).max() <= 1e-12 * np.abs(values).max())

    @classmethod
    def around(cls, points: Array, *, real: bool, listed: bool = True) -> "Spectrum":
        """The least cover of ``points``. Unless ``listed``, they only bound the eigenvalues."""
        points = np.sort(points.real if real else points)
        centre = float(points[0].real + points[-1].real) / 2 if real else _best_centre(points)
        radius = float(np.abs(points - centre).max())
        return cls(centre, radius, bool(real), points if listed else None)

    def resized(self, radius: float) -> "Spectrum":
        """The whole interval or disc of another radius about the same centre."""
        return Spectrum(self.centre, radius, self.real)

    def scaled(self, factor: float) -> "Spectrum":
        """The spectrum of the matrix times a positive factor."""
        values = None if self.eigenvalues is None else factor * self.eigenvalues
        return Spectrum(factor * self.centre, factor * self.radius, self.real, values)

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for spectra that mean the same."""
        return self.centre, self.radius, self.real, self.eigenvalues is None, self.points.tobytes()

    @property
    def points(self) -> Array:
        """The eigenvalues, or else the ends of their bound."""
        return np.asarray(self.ends if self.eigenvalues is None else self.eigenvalues)

    @property
    def distinct(self) -> Array | None:
        """The eigenvalues, if they are known, without repeats or conjugates."""
        values = self.eigenvalues
        if values is None:
            return None
        return np.unique(values if self.real else values.real + 1j * np.abs(values.imag))

    @property
    def ends(self) -> tuple[float, ...]:
        """The ends of the interval or of the disc's real diameter; one value if they coincide."""
        return tuple(sorted({self.centre - self.radius, self.centre + self.radius}))


def _best_centre(points: Array) -> float:
    """The h with the least max |1 - λ / h|, which is convex in 1 / h: bisect on its slope."""
    low, high = 0.0, 2 / float(np.abs(points).max())
    for _ in range(60):
        middle = (low + high) / 2
        worst = points[np.abs(1 - middle * points).argmax()]
        low, high = (middle, high) if middle * abs(worst) ** 2 < worst.real else (low, middle)
    return 2 / (low + high)
