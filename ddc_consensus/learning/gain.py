"""From data to a set of models, and from that set to a gain."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.errors import LearningError
from ddc_consensus.learning import lmi
from ddc_consensus.learning.arrays import Array
from ddc_consensus.learning.diagnosis import Finding, missing_structure, too_little_information
from ddc_consensus.learning.exact_fit import fit_exact
from ddc_consensus.learning.exact_gain import optimal_gain, require_stabilisable
from ddc_consensus.learning.loops import STABLE, Cover
from ddc_consensus.learning.model import Model
from ddc_consensus.learning.noisy_fit import fit_bounded, fit_instrumental
from ddc_consensus.learning.options import NoiseBound, Options
from ddc_consensus.learning.record import read_record
from ddc_consensus.learning.robust import cheapest_gain, fastest_gain, robust_rate
from ddc_consensus.learning.spectrum import Spectrum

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

    A gain of noisy data passes ``certify`` on the same model. One of exact data is the optimum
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

    lmi.require_size(*model.B.shape, "Use fewer states, or lower `max_delay`.")
    require_stabilisable(scaled)
    cover = Cover(spectrum, mixed=not options.identical_robots)
    for target in _design_covers(cover):
        attempts = (
            lambda target=target: cheapest_gain(scaled, target, *costs),
            lambda target=target: fastest_gain(scaled, target, tighten=True),
        )
        for attempt in attempts if options.objective == "cost" else attempts[::-1]:
            found = attempt()
            if found is None:
                continue
            gain = scaled.gain_to_user(found)
            if robust_rate(scaled, scaled.gain_from_user(gain), cover, tighten=False) < STABLE:
                return Gain(gain)
    finding = _why_no_gain(model, cover)
    raise LearningError(
        finding.code, f"No gain is stable for every model that fits the data. {finding.sentence}"
    )


def _design_covers(cover: Cover) -> list[Cover]:
    """A mixed team's gains are averaged and then tried on other robots, so they need room."""
    spectrum = cover.spectrum
    if not cover.mixed:
        return [cover]
    wider = spectrum.radius + MIXED_MARGIN * (spectrum.centre - spectrum.radius)
    return [replace(cover, spectrum=replace(spectrum, radius=wider)), cover]


def _why_no_gain(model: Model, cover: Cover) -> Finding:
    finding = missing_structure(model.record)
    if finding is not None:
        return finding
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
