"""Where the eigenvalues of a team's coupling matrix lie."""

from dataclasses import dataclass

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
                "leader can reach.",
            )
        if np.abs(values.imag).max() <= 1e-12 * np.abs(values).max():
            low, high = float(values.real.min()), float(values.real.max())
            return cls((low + high) / 2, (high - low) / 2, True, values.real.copy())

        from scipy.optimize import minimize_scalar

        largest = float(np.abs(values).max())
        best = minimize_scalar(
            lambda factor: np.abs(factor * values / largest - 1).max(),
            bounds=(0, 2),
            method="bounded",
            options={"xatol": 1e-10},
        )
        centre = largest / float(best.x)
        return cls(centre, float(np.abs(values - centre).max()), False, values)

    def resized(self, radius: float) -> "Spectrum":
        """The whole interval or disc of another radius about the same centre."""
        return Spectrum(self.centre, radius, self.real)

    def scaled(self, factor: float) -> "Spectrum":
        """The spectrum of the matrix times a positive factor."""
        values = None if self.eigenvalues is None else factor * self.eigenvalues
        return Spectrum(factor * self.centre, factor * self.radius, self.real, values)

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
