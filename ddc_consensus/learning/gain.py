"""From data to a set of models, and from that set to a gain."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.errors import LearningError
from ddc_consensus.learning import lmi
from ddc_consensus.learning.arrays import Array
from ddc_consensus.learning.diagnosis import too_little_information
from ddc_consensus.learning.exact_fit import fit_exact
from ddc_consensus.learning.exact_gain import optimal_gain, require_stabilisable
from ddc_consensus.learning.loops import STABLE, Cover
from ddc_consensus.learning.model import Model, Scaled
from ddc_consensus.learning.noisy_fit import fit_bounded, fit_instrumental
from ddc_consensus.learning.options import NoiseBound, Options
from ddc_consensus.learning.proof import prove
from ddc_consensus.learning.record import read_record
from ddc_consensus.learning.rivals import Finding
from ddc_consensus.learning.robust import cheapest_gain, fastest_gain
from ddc_consensus.learning.spectrum import Spectrum

# A gain should hold on a set this many times as wide, or failing that on the next. Room costs
# speed, so the fastest gain asks for less.
ROOM = {"cost": (2.0, 1.4), "rate": (1.4,)}
NARROWER = (0.85, 0.6)  # shares of the spectrum's radius to design for, as a last resort
MIXED_MARGIN = 0.25  # share of the room between the disc and zero that a mixed design also covers


@dataclass(frozen=True, eq=False)
class Gain:
    """K (p, n + p · max_delay) for u = K Σ w (xᵢ − xⱼ), and Theorem 2's P if the data are exact."""

    gain: Array
    riccati: Array | None = None


def fit(states: ArrayLike, inputs: ArrayLike, options: Options) -> Model:
    """The set of models that fit states (T, n) and inputs (T, p) or (T − 1, p).

    Row t holds x(t) and the input applied from t on, and NaN marks a gap. Raises LearningError,
    with the remedy, if the data leave no such set.
    """
    record = read_record(states, inputs, options)
    options.costs(record.states.shape[1], record.inputs.shape[1])  # bad arguments come first
    noise = options.noise
    if isinstance(noise, str):
        return fit_exact(record) if noise == "none" else fit_instrumental(record)
    return fit_bounded(record, noise if isinstance(noise, NoiseBound) else NoiseBound(noise))


def design_gain(model: Model, spectrum: Spectrum, options: Options) -> Gain:
    """Theorems 1 and 2 for exact data, Theorem 4 for noisy data. LearningError if no gain exists.

    A gain of noisy data is proven on the same model and spectrum. One of exact data is the optimum
    for the robot alone, whatever the spectrum.
    """
    scaled = model.scaled
    costs = scaled.costs_from_user(
        *options.costs(model.record.states.shape[1], model.record.inputs.shape[1])
    )
    if model.exact:
        gain, riccati = optimal_gain(scaled, *costs, options.solver)
        units = np.outer(scaled.state_scale, scaled.state_scale)
        return Gain(scaled.gain_to_user(gain), riccati / units)

    lmi.require_size(sum(model.B.shape))
    require_stabilisable(scaled)
    cover = Cover(spectrum, mixed=not options.identical_robots)
    if cover.mixed and not spectrum.real:
        raise LearningError(
            "mixed_team",
            "Robots that differ can be certified only with undirected links between followers. "
            "Make the links undirected, or set `identical_robots: true` if the robots are alike.",
        )
    found = _Search(scaled, cover, costs, options.objective).with_room()
    if found is None:
        finding = _why_no_gain(model, cover)
        sentence = f"No gain is stable for every model that fits the data. {finding.sentence}"
        raise LearningError(finding.code, sentence)
    return Gain(scaled.gain_to_user(found))


@dataclass(frozen=True, eq=False)
class _Search:
    """The search for a gain that is proven on ``model`` and ``cover``, in natural units."""

    model: Scaled
    cover: Cover
    costs: tuple[Array, Array]
    objective: str

    def with_room(self) -> Array | None:
        """The optimum, or a gain with more room if the optimum has little.

        Other robots will try the gain, or a mean of such gains, on their own sets, and those
        are centred elsewhere.
        """
        spectrum = self.cover.spectrum
        if self.cover.mixed:
            wider = spectrum.radius + MIXED_MARGIN * (spectrum.centre - spectrum.radius)
            gain = self._solve(self.model, wider)
            if gain is not None:
                return gain
        gain = self._solve(self.model, spectrum.radius)
        if gain is None:
            return self._last_resort()
        for factor in ROOM[self.objective]:
            widened = self.model.widened(factor)
            if prove(widened, gain, self.cover, tighten=False) < STABLE:
                break
            roomier = self._solve(widened, spectrum.radius)
            if roomier is not None:
                return roomier
        return gain

    def _last_resort(self) -> Array | None:
        """Eigenvalues that are proven one by one may pass where their whole cover cannot."""
        spectrum = self.cover.spectrum
        if self.cover.mixed or spectrum.eigenvalues is None or spectrum.radius == 0:
            return None
        gains = (self._solve(self.model, share * spectrum.radius) for share in NARROWER)
        return next((gain for gain in gains if gain is not None), None)

    def _solve(self, model: Scaled, radius: float) -> Array | None:
        """Design for another set and radius, for the least rate if the least cost is not found."""
        cover = replace(self.cover, spectrum=self.cover.spectrum.resized(radius))
        attempts = [partial(fastest_gain, model, cover, tighten=True)]
        if self.objective == "cost":
            attempts.insert(0, partial(cheapest_gain, model, cover, *self.costs))
        for attempt in attempts:
            gain = attempt()
            if gain is not None and prove(self.model, gain, self.cover, tighten=False) < STABLE:
                return gain
        return None


def _why_no_gain(model: Model, cover: Cover) -> Finding:
    if model.rivals:
        return model.rivals[0].finding
    finding = too_little_information(model.record)
    spectrum = cover.spectrum
    if spectrum.radius and fastest_gain(model.scaled.nominal(), cover, tighten=False) is None:
        sentence = (
            f"Even the best fit is too unstable for a graph whose eigenvalues lie up to "
            f"{spectrum.radius:.3g} from {spectrum.centre:.3g}. Link more followers to the leader, "
            "or shorten the period."
        )
        doubt = f" The fit is rough, too. {finding.sentence}" if finding.code == "amplitude" else ""
        return Finding("graph", sentence + doubt)
    return finding
