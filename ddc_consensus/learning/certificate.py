"""The check that a robot makes of the agreed gain, against its own data."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.learning import lmi
from ddc_consensus.learning.arrays import Array, as_numbers
from ddc_consensus.learning.diagnosis import too_little_information
from ddc_consensus.learning.exact_rate import rate_at
from ddc_consensus.learning.loops import STABLE, Cover
from ddc_consensus.learning.model import Model
from ddc_consensus.learning.options import Options
from ddc_consensus.learning.proof import prove
from ddc_consensus.learning.rivals import Finding
from ddc_consensus.learning.spectrum import Spectrum

DOUBT = 0.3  # a rival that leaves less of the residual variance is named among the assumptions
LARGEST_GAIN = 1e12  # in natural units; no such gain is stable, and its products may overflow


@dataclass(frozen=True)
class Certificate:
    """Whether a gain is proven to bring the team to consensus, and on which assumptions.

    ``rate`` bounds the factor by which the error shrinks each step in the long run; it is None
    without a certificate. ``mixed_team`` says that this robot passes the test which, if every
    follower passes it, covers robots that differ. ``reason`` and ``code`` explain a refusal.
    ``holdout_fit`` and ``whiteness`` say how well noisy data bear the assumptions out: 1 is best.
    """

    certified: bool
    rate: float | None = None
    mixed_team: bool = False
    reason: str | None = None
    code: str | None = None
    assumptions: tuple[str, ...] = ()
    holdout_fit: float | None = None
    whiteness: float | None = None


def certify(model: Model, gain: ArrayLike, spectrum: Spectrum, options: Options) -> Certificate:
    """Prove A + ηBK stable for every model of the set and every eigenvalue η of the spectrum.

    ``gain`` is (p, n + p · max_delay). A gain that fails gives an uncertified certificate.
    """
    if not model.exact:
        lmi.require_size(sum(model.B.shape))
    scaled_gain = _usable(model, gain)
    rate, mixed_team = math.inf, False
    if scaled_gain is None:
        inputs, states = model.B.T.shape
        sentence = f"The gain must be a {inputs} by {states} matrix of finite, moderate numbers."
        finding: Finding | None = Finding("gain", sentence)
    else:
        rate, mixed_team = _prove(model, scaled_gain, spectrum, options.identical_robots)
        if rate < STABLE:
            rate, finding = _on_rivals(model, scaled_gain, spectrum, rate)
        else:
            finding = _why_not(model, scaled_gain, spectrum, options)
    mixed_team = mixed_team and finding is None
    return Certificate(
        certified=finding is None,
        rate=rate if finding is None else None,
        mixed_team=mixed_team,
        reason=finding.sentence if finding else None,
        code=finding.code if finding else None,
        assumptions=_assumptions(model, options, mixed_team),
        holdout_fit=model.holdout_fit,
        whiteness=model.whiteness,
    )


def _usable(model: Model, gain: ArrayLike) -> Array | None:
    """The gain in natural units, or None if it is no gain for this model."""
    try:
        matrix = np.atleast_2d(as_numbers(gain, "gain"))
    except ValueError:
        return None
    if matrix.shape != model.B.T.shape:
        return None
    with np.errstate(over="ignore"):
        matrix = model.scaled.gain_from_user(matrix)
    return matrix if np.abs(matrix).max() < LARGEST_GAIN else None


def _prove(model: Model, gain: Array, spectrum: Spectrum, identical: bool) -> tuple[float, bool]:
    """The proven rate, and whether the mixed-team test holds."""
    rate = prove(model.scaled, gain, Cover(spectrum, mixed=not identical), tighten=True)
    if not identical or rate >= STABLE or spectrum.radius == 0:
        return rate, rate < STABLE
    return rate, prove(model.scaled, gain, Cover(spectrum, mixed=True), tighten=False) < STABLE


def _on_rivals(
    model: Model, gain: Array, spectrum: Spectrum, rate: float
) -> tuple[float, Finding | None]:
    """Raise a proven rate to that on any model that fits better; refuse if that is unstable."""
    for rival in model.rivals:
        rate = max(rate, rival.rate(model.scaled.gain_to_user(gain), spectrum.points))
    if rate < STABLE:
        return rate, None
    cause = model.rivals[0].finding
    sentence = f"The gain is unstable on a model that fits the data better. {cause.sentence}"
    return rate, Finding(cause.code, sentence)


def _why_not(model: Model, gain: Array, spectrum: Spectrum, options: Options) -> Finding:
    nominal = rate_at(model.scaled, gain, spectrum.points)
    redesign = (
        "Change `state_cost` or `input_cost`, link more followers to the leader, or use "
        "`noise: auto`, which designs for the graph."
    )
    if nominal >= STABLE:
        if not model.exact:
            redesign = "Check any `initial_gain`, and that the robots' models and costs are alike."
        return Finding(
            "unstable",
            f"The gain makes the team unstable on this robot's model (rate {nominal:.5g}). "
            + redesign,
        )
    if not options.identical_robots and _prove(model, gain, spectrum, True)[0] < STABLE:
        remedy = "use `noise: auto`, which designs for it" if model.exact else "record more samples"
        return Finding(
            "mixed_team",
            "The gain is stable for identical robots, but fails the `mixed_team` test for robots "
            "that differ, which also needs undirected links between followers. Link more "
            f"followers to the leader, {remedy}, or set `identical_robots: true` if they are.",
        )
    if model.exact:
        return Finding(
            "graph",
            f"The gain is not proven stable for all eigenvalues within {spectrum.radius:.3g} of "
            f"{spectrum.centre:.3g}. {redesign}",
        )
    cause = model.rivals[0].finding if model.rivals else too_little_information(model.record)
    return Finding(
        cause.code,
        f"The gain is not proven stable for every model that fits the data. {cause.sentence}",
    )


def _assumptions(model: Model, options: Options, mixed_team: bool) -> tuple[str, ...]:
    record = model.record
    delay = f"at most {record.max_delay} steps of" if record.max_delay else "no"
    sentences = [
        f"The robot is linear, with no unmeasured state, {delay} delay and no limit on its input.",
        *model.assumptions,
    ]
    if model.rivals and model.rivals[0].left <= DOUBT:
        sentences.append(f"The data put this in doubt. {model.rivals[0].finding.sentence}")
    if record.positions:
        sentences.append("The robot behaves the same wherever its `positions` are.")
    if options.identical_robots:
        unless = ", unless its links are undirected and every follower passes `mixed_team`"
        sentences.append(f"The team consists of identical robots{unless * mixed_team}.")
    else:
        sentences.append(
            "Robots may differ if the links between followers are undirected and every follower "
            "passes `mixed_team` with this gain. The error then stays bounded, and vanishes behind "
            "a standing leader."
        )
    return tuple(sentences)
