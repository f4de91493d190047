"""The second test of a gain from noisy data: it must hold on the long model, and help there.

The proof covers a set of first-order models, which holds the true robot only if that robot is
first-order in what was logged. This test has a statistical margin in place of a proof, and
assumes far less. Gains here are in the user's units.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddc_consensus.learning.arrays import Array, nonzero, spectral_radius, transposed
from ddc_consensus.learning.fit.input_shapes import SATURATION
from ddc_consensus.learning.fit.long_model import LongFits, LongModel
from ddc_consensus.learning.memory import Memory
from ddc_consensus.learning.options import Options
from ddc_consensus.learning.proofs.loops import STABLE
from ddc_consensus.learning.proofs.proof import FEW_EIGENVALUES
from ddc_consensus.learning.spectrum import Spectrum

MARGIN = 3.0  # standard deviations of the long model's error that a loop must bear
DEEPEST_MARGIN = 2.0  # its error is several times as large
UNSTEERED = 5 / 3  # a random walk often seems to decay by three
FREQUENCIES = np.concatenate([np.geomspace(1e-4, 0.1, 24), np.linspace(0.1, math.pi, 65)[1:]])
SLOW = 0.85  # a pole of larger modulus can make a peak that falls between two of FREQUENCIES
HORIZON_DOUBLINGS = 8  # responses are compared over 256 steps
HARM = 0.1
SLACK = 0.25  # the share of a command that may arrive wrongly, under a gain with history
DRAWS = 16  # a small benefit must show on this many models, each with MARGIN times the error

UNSTABLE = "is unstable on a model with a longer memory"
NO_MARGIN = "has too little margin on a model with a longer memory"
NOT_MIXED = "fails the `mixed_team` test on a model with a longer memory"
BIASED = "has too little margin on a fit that sensor noise does not bias"
FRAGILE = "would oscillate if a quarter of each command went astray"
WINDS_UP = "would run away on its own past inputs while the input saturates"
NO_HELP = "does worse than no gain on a model with a longer memory"
WRONG_WAY = "enlarges a steady error, for no benefit that the data can show"


@dataclass(frozen=True)
class Trial:
    """``rate`` is the gain's on the long models. ``fault`` says how it failed, if it did."""

    rate: float
    mixed_team: bool = False
    fault: str | None = None


def try_gain(
    long: LongFits | None, gain: Array, spectrum: Spectrum, options: Options, room: float = 1.0
) -> Trial:
    """Test a gain at the spectrum's eigenvalues. Robots that differ need `mixed_team` too.

    ``room`` asks for margins that many times as wide.
    """
    rate, mixed_team = 0.0, spectrum.real
    if long is None:
        return Trial(rate, mixed_team)
    for model in filter(None, (long.plain, *long.shaped, long.unbiased)):
        loops = _Loops(model, long.memory, gain, _points(spectrum, FEW_EIGENVALUES))
        rate = max(rate, loops.rate)
        if fault := loops.fault(room * MARGIN):
            return Trial(rate, False, BIASED if model is long.unbiased else fault)
        if long.memory.history and room * SLACK * loops.echo() >= 1:
            return Trial(rate, False, FRAGILE)
        if model.shape == SATURATION and loops.winds_up():
            return Trial(rate, False, WINDS_UP)
        if model is long.plain and (fault := loops.harm(options)):
            return Trial(rate, False, fault)
        if mixed_team and spectrum.radius:
            centre = _Loops(model, long.memory, gain, np.array([spectrum.centre]))
            mixed_team = centre.rate < STABLE and spectrum.radius * centre.peak(MARGIN) < 1
        if not (mixed_team or options.identical_robots):
            return Trial(rate, False, NOT_MIXED)
    if long.deepest:
        fault = _Loops(long.deepest, long.memory, gain, _points(spectrum, 4)).fault(DEEPEST_MARGIN)
        return Trial(rate, mixed_team and not fault, fault)
    return Trial(rate, mixed_team)


def _points(spectrum: Spectrum, most: int) -> Array:
    """The distinct eigenvalues if they are few, else points along their interval or disc's edge."""
    points = spectrum.distinct
    if points is not None and len(points) <= most:
        return points
    angles = np.linspace(0, math.pi, 1 + most // 2 if spectrum.radius else 1)
    edge = spectrum.centre + spectrum.radius * np.exp(1j * angles)
    return np.asarray(edge.real if spectrum.real else edge)


class _Loops:
    """A long model under u = ηK times the stacked state, for each η of ``points``."""

    def __init__(self, model: LongModel, memory: Memory, gain: Array, points: Array) -> None:
        self.model, self.memory, self.gain, self.points = model, memory, gain, points
        A, B = self.open = model.matrices(memory)
        feedback = B @ np.pad(gain, ((0, 0), (0, len(A) - gain.shape[1])))
        self.closed = A + points[:, None, None] * feedback

    @cached_property
    def poles(self) -> Array:
        return np.linalg.eigvals(self.closed)

    @cached_property
    def _spectra(self) -> "_Spectra":
        return _Spectra(self)

    @property
    def rate(self) -> float:
        return float(np.abs(self.poles).max())

    def fault(self, margin: float) -> str | None:
        """How the loops fail, unless they bear ``margin`` standard deviations of model error."""
        if not self.rate < STABLE:
            return UNSTABLE
        return None if margin * self.error_gain().max() < 1 else NO_MARGIN

    def echo(self) -> float:
        """The loop gain around an error in what reaches the motors, whatever the inputs' units.

        A law with history takes its past commands for what the motors got. The faster it is, the
        less it bears of play, a dead band or a weak battery, though its model be exact.
        """
        return float(np.abs(np.linalg.eigvals(self._spectra.echo())).max())

    def winds_up(self) -> bool:
        """Whether the law's own memory of its inputs grows once the robot no longer answers."""
        past = slice(self.model.coefficients.shape[1], self.gain.shape[1])
        own = self.closed[:, past, past]
        return own.size > 0 and not spectral_radius(own) < STABLE

    def error_gain(self) -> Array:
        """At each η and frequency, the loop gain around one standard deviation of model error.

        That is the gain from the innovation to the regressors. Where every input acts, the part
        of it that passes through the input will do: the rest is the open loop's own doubt about
        its noise, which feedback does not bear on.
        """
        spectra = self._spectra
        whole = _largest(spectra.sensitivity @ spectra.from_innovation)
        if not self.model.every_input_acts:
            return whole * UNSTEERED
        return np.minimum(whole, _largest(spectra.sensitivity @ spectra.through_input()))

    def peak(self, margin: float) -> float:
        """‖K(zI − A − ηBK)⁻¹B‖∞, with ``margin`` standard deviations of its first-order error."""
        spectra = self._spectra
        nominal = _largest(spectra.law @ spectra.from_input)
        error = _largest(spectra.law @ spectra.from_innovation)
        error *= _largest(spectra.sensitivity @ spectra.from_input)
        return float((nominal + margin * error).max())

    def harm(self, options: Options) -> str | None:
        """How a robot that is stable by itself does worse with the gain than with none.

        The test is a push through the input. A loss too small to tell from the model's error is
        forgiven, but not for being small alone: a gain of the wrong sign loses about as much as it
        changes. `objective: rate` accepts a larger error at first, if it leaves less afterwards.
        A gain that enlarges the error from a steady push must show a clear benefit.
        """
        A, B = self.open
        if not spectral_radius(A) < STABLE:
            return None
        states = self.model.coefficients.shape[1]
        sizes, directions = np.linalg.eigh(options.costs(states, B.shape[1])[0][:states, :states])
        weight = (directions * np.sqrt(sizes.clip(0))).T
        scale = nonzero(np.linalg.norm(self.pushed(weight)[0][0].reshape(-1, B.shape[1]), axis=0))
        for first in (0, states + self.model.order)[: 1 + (options.objective == "rate")]:
            before, after = (each[:, first:] / scale for each in self.pushed(weight))
            size, change = np.linalg.norm(before), np.linalg.norm(after - before)
            if np.linalg.norm(after) - size <= HARM * min(change, HARM * size):
                break
        else:
            return NO_HELP
        steady = [np.linalg.norm(each.sum(axis=1) / scale) for each in self.pushed(weight)]
        if steady[1] <= steady[0] or np.linalg.norm(after) < (1 - HARM) * size:
            return None
        for model in self.model.draws(DRAWS, MARGIN):
            pushed = _Loops(model, self.memory, self.gain, self.points).pushed(weight)
            before, after = (each[:, first:] / scale for each in pushed)
            if not np.linalg.norm(after) < np.linalg.norm(before):
                return WRONG_WAY
        return None

    def pushed(self, weight: Array) -> tuple[Array, ...]:
        """The weighted states (η, step, state, input) after a push: with no gain, and with it."""
        return np.broadcast_arrays(*(weight @ each[:, :, : len(weight)] for each in self._pushed))

    @cached_property
    def _pushed(self) -> list[Array]:
        A, B = self.open
        return [_responses(each, B) for each in (A[None], self.closed)]


class _Spectra:
    """The loops' responses s = [x; u] around the unit circle, as stacks (η, frequency, ·, ·)."""

    def __init__(self, loops: _Loops) -> None:
        model = loops.model
        _, states, signals = model.coefficients.shape
        inputs = signals - states
        slow = np.abs(np.angle(loops.poles[np.abs(loops.poles) > SLOW]))
        angles = np.concatenate([FREQUENCIES, np.unique(slow[slow > FREQUENCIES[0]])])
        if np.iscomplexobj(loops.points):
            angles = np.concatenate([angles, -angles])

        def response(taps: Array) -> Array:
            return np.tensordot(np.exp(-1j * np.outer(angles, np.arange(len(taps)))), taps, axes=1)

        self.law = response(loops.memory.by_lag(loops.gain))
        self.sensitivity = response(model.sensitivity)
        self.plant = np.exp(1j * angles)[:, None, None] * np.eye(states, signals)
        self.plant -= response(model.coefficients)
        steering = np.eye(inputs, signals, states) - loops.points[:, None, None, None] * self.law
        plant = np.broadcast_to(self.plant, (len(steering), *self.plant.shape))
        responses = np.linalg.inv(np.concatenate([plant, steering], axis=2))
        self._from_states = responses[..., :states]
        self.from_innovation = self._from_states @ model.innovation
        self.from_input = responses[..., states:]

    def echo(self) -> Array:
        """The command's answer to a push on the input, of which the law knows nothing."""
        states = self.plant.shape[1]
        return np.asarray(self._from_states[:, :, states:] @ -self.plant[:, :, states:])

    def through_input(self) -> Array:
        """The open loop's response to the input that the innovation calls forth."""
        states = self.plant.shape[1]
        inputs = self.from_innovation[:, :, states:]
        moved = np.linalg.solve(self.plant[:, :, :states], -self.plant[:, :, states:])
        return np.concatenate([moved @ inputs, inputs], axis=2)


def _largest(matrices: Array) -> Array:
    """The largest singular value of each matrix of a stack."""
    return np.sqrt(np.linalg.eigvalsh(transposed(matrices).conj() @ matrices)[..., -1])


def _responses(matrices: Array, B: Array) -> Array:
    """B, AB, A²B, … for each A of a stack, as an array (stack, step, state, input)."""
    responses = np.broadcast_to(B, (len(matrices), *B.shape))
    for _ in range(HORIZON_DOUBLINGS):
        responses = np.concatenate([responses, matrices @ responses], axis=2)
        matrices = matrices @ matrices
    return responses.reshape(len(matrices), len(B), -1, B.shape[1]).swapaxes(1, 2)
