"""A gain with history: the Riccati gain of the stacked model, as gentle as its tests require."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_are

from ddc_consensus.learning.arrays import Array
from ddc_consensus.learning.caution import FELT, gentler_costs, roomier
from ddc_consensus.learning.fit.model import Model
from ddc_consensus.learning.long_test import Trial, try_gain
from ddc_consensus.learning.options import Options
from ddc_consensus.learning.spectrum import Spectrum

ROOM = 1.4  # a design asks for margins this many times as wide, where it can have them
FASTER = 1.5 ** np.arange(1, 7)  # powers of a rate, to aim for under `objective: rate`


@dataclass(frozen=True, eq=False)
class Attempt:
    """A gain in the user's units, its test, and the input cost in natural units that gave it."""

    gain: Array
    trial: Trial
    input_cost: Array


def attempts(model: Model, spectrum: Spectrum, options: Options) -> list[Attempt]:
    """The gains that were tried, boldest first. The last is the one to use, if it has no fault."""
    search = _Search(model, spectrum, options)
    tried: list[Attempt] = []
    for input_cost in search.input_costs():
        if attempt := search.attempt(input_cost):
            tried.append(attempt)
            if attempt.trial.fault is None and search.has_room(attempt.gain):
                break
    else:
        passed = (index for index, each in enumerate(tried) if each.trial.fault is None)
        return tried[: next(passed, len(tried)) + 1]
    if options.objective == "rate":
        tried[-1] = search.fastest(tried[-1])
    return tried


class _Search:
    def __init__(self, model: Model, spectrum: Spectrum, options: Options) -> None:
        self.model, self.spectrum, self.options = model, spectrum, options
        memory = model.record.memory
        state_cost, input_cost = options.costs(memory.states, memory.inputs)
        state_cost = np.pad(state_cost, (0, memory.width - len(state_cost)))
        self.state_cost, self.input_cost = model.scaled.costs_from_user(state_cost, input_cost)

    def input_costs(self) -> list[Array]:
        """The user's, unless the objective ignores it, and then ever larger ones."""
        B, objective = self.model.scaled.B, self.options.objective
        riccati = self._riccati(np.trace(self.state_cost) * np.eye(B.shape[1]))
        if riccati is None:
            return []
        curvature = B.T @ riccati @ B
        first = FELT * curvature if objective == "rate" else self.input_cost
        return [first, *gentler_costs(self.input_cost, curvature, objective)]

    def attempt(self, input_cost: Array, rate: float = 1.0) -> Attempt | None:
        """The optimal gain at the spectrum's centre, with no pole there slower than ``rate``."""
        scaled, riccati = self.model.scaled, self._riccati(input_cost, rate)
        if riccati is None:
            return None
        curvature = rate**2 * input_cost + scaled.B.T @ riccati @ scaled.B
        optimal = -np.linalg.lstsq(curvature, scaled.B.T @ riccati @ scaled.A, rcond=1e-13)[0]
        gain = scaled.gain_to_user(optimal) / self.spectrum.centre
        return Attempt(
            gain, try_gain(self.model.long, gain, self.spectrum, self.options), input_cost
        )

    def has_room(self, gain: Array) -> bool:
        """Whether the gain is likely to pass on other robots' models too."""
        spectrum = self.spectrum if self.options.identical_robots else roomier(self.spectrum)
        return not try_gain(self.model.long, gain, spectrum, self.options, ROOM).fault

    def fastest(self, best: Attempt) -> Attempt:
        """Aim for ever lower rates, for as long as that helps and the gain passes."""
        for rate in best.trial.rate**FASTER:
            other = self.attempt(best.input_cost, rate)
            if other is None or other.trial.fault or not self.has_room(other.gain):
                break
            best = min(best, other, key=lambda each: each.trial.rate)
        return best

    def _riccati(self, input_cost: Array, rate: float = 1.0) -> Array | None:
        scaled, size = self.model.scaled, np.trace(self.state_cost)
        A, B, costs = scaled.A / rate, scaled.B / rate, (self.state_cost / size, input_cost / size)
        try:
            return np.asarray(size * solve_discrete_are(A, B, *costs, balanced=False))
        except (np.linalg.LinAlgError, ValueError):
            return None
