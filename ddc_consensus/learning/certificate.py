"""The check that a robot makes of the agreed gain, against its own data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.algebra.stacks import Unstackable, alike
from ddc_consensus.learning.arrays import Array, Each, as_numbers, refusing_breakdowns
from ddc_consensus.learning.diagnosis import remedy_for, why_trial_failed, why_unproven
from ddc_consensus.learning.fit.experiment import reacts
from ddc_consensus.learning.fit.long_model import LEAST_ORDER, LongFits
from ddc_consensus.learning.fit.model import Model, ScaledModel
from ddc_consensus.learning.fit.record import Record
from ddc_consensus.learning.long_test import MARGIN, Trial, try_gain
from ddc_consensus.learning.options import Options
from ddc_consensus.learning.proofs import lmi
from ddc_consensus.learning.proofs.exact_rate import rate_at
from ddc_consensus.learning.proofs.loops import STABLE, Cover
from ddc_consensus.learning.proofs.proof import prove
from ddc_consensus.learning.spectrum import Spectrum
from ddc_consensus.text import brief

DOUBT = 0.3  # a misfit that leaves less of the residual variance is named among the assumptions
LARGEST_GAIN = 1e12  # in natural units; no such gain is stable, and its products may overflow

UNDER_FEEDBACK = (
    "The input reacts to the states, as under a controller. If that used anything which is not in "
    "the record, an unstable robot can look stable: record all that it used."
)


@dataclass(frozen=True)
class Certificate:
    """Whether a gain is proven to bring the team to consensus, and on which assumptions.

    ``rate`` bounds the factor by which the error shrinks each step in the long run; it is None
    without a certificate. ``mixed_team`` says that this robot passes the test which, if every
    follower passes it, covers robots that differ. ``reason`` and ``code`` explain a refusal.
    ``holdout_fit`` and ``whiteness`` say how well noisy data bear the assumptions out: 1 is best.
    ``kind`` is "proof", or "margin" for a gain with history: that has a statistical margin in place
    of a proof, and its ``rate`` is an estimate.
    """

    certified: bool
    rate: float | None = None
    mixed_team: bool = False
    reason: str | None = None
    code: str | None = None
    assumptions: tuple[str, ...] = ()
    holdout_fit: float | None = None
    whiteness: float | None = None
    kind: str = "proof"

    def __repr__(self) -> str:
        return brief(self, "certified", "kind", "rate", "reason")


def certify(
    model: Model, gain: ArrayLike, spectrum: Spectrum, options: Options, trial: Trial | None = None
) -> Certificate:
    """Prove A + ηBK stable for every model of the set and every eigenvalue η of the spectrum.

    With history, only the long test is made. ``gain`` is (p, width), and one that fails gives an
    uncertified certificate. ``trial`` is its long test on this spectrum, if that has been made.
    """
    history = model.record.history
    if not (model.exact or history):
        lmi.require_size(sum(model.B.shape))
    try:
        with refusing_breakdowns():
            return _granted(*_check(model, gain, spectrum, options, trial), options)
    except LearningError as error:
        return refusal(error, model, history)


def certify_all(
    models: Sequence[Model], gains: Array, spectrum: Spectrum, options: Options
) -> list[Certificate]:
    """The same for a stack of exact models that all pass. They have no long test."""
    with refusing_breakdowns():
        scaled = ScaledModel.stacked([model.scaled for model in models])
        own = scaled.gain_from_user(gains)
        if not alike(np.abs(own).max(axis=(1, 2)) < LARGEST_GAIN):
            raise Unstackable
        rates, mixed = _prove(scaled, own, spectrum, options.identical_robots)
        if not alike(rates < STABLE):
            raise Unstackable
    verdicts = zip(models, rates, np.broadcast_to(mixed & spectrum.real, len(own)), strict=True)
    return [_granted(*verdict, options) for verdict in verdicts]


def _granted(model: Model, rate: Each, mixed_team: Each, options: Options) -> Certificate:
    return Certificate(
        certified=True,
        rate=float(rate),
        mixed_team=bool(mixed_team),
        assumptions=_assumptions(model, options, bool(mixed_team)),
        holdout_fit=model.holdout_fit,
        whiteness=model.whiteness,
        kind=kind_of(model.record.history),
    )


def kind_of(history: int) -> str:
    """What the certificate of a gain with this history rests on."""
    return "margin" if history else "proof"


def refusal(error: LearningError, model: Model | None, history: int) -> Certificate:
    """The certificate that says why there is none."""
    measures = (model.holdout_fit, model.whiteness) if model else (None, None)
    return Certificate(False, None, False, str(error), error.code, (), *measures, kind_of(history))


def _check(
    model: Model, gain: ArrayLike, spectrum: Spectrum, options: Options, trial: Trial | None
) -> tuple[Model, float, bool]:
    """The set on which the gain is proven, its rate, and whether `mixed_team` holds."""
    scaled_gain = _usable(model, gain)
    if scaled_gain is None:
        inputs, states = model.B.T.shape
        sentence = f"The gain must be a {inputs} by {states} matrix of finite, moderate numbers."
        raise LearningError("gain", sentence)
    user_gain = model.scaled.gain_to_user(scaled_gain)
    proven, rate, mixed_team = model, 0.0, True
    if not model.record.history:
        proven, rate, mixed_team = _first_proof(model, user_gain, spectrum, options)
    trial = trial or try_gain(model.long, user_gain, spectrum, options)
    if trial.fault:
        raise why_trial_failed(trial, model, spectrum, options).error("The gain ")
    return proven, max(rate, trial.rate), mixed_team and trial.mixed_team


def _first_proof(
    model: Model, gain: Array, spectrum: Spectrum, options: Options
) -> tuple[Model, float, bool]:
    """The same by the proof alone, on the set with the most delay that has one."""
    for each in model.and_shorter():
        own_gain = each.scaled.gain_from_user(gain)
        rate, mixed_team = _prove(each.scaled, own_gain, spectrum, options.identical_robots)
        if rate < STABLE:
            return each, rate, mixed_team
    raise _unproven(model, model.scaled.gain_from_user(gain), spectrum, options)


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


def _prove(
    model: ScaledModel, gain: Array, spectrum: Spectrum, identical: bool
) -> tuple[Each, Each]:
    """The proven rate, and whether the mixed-team test holds."""
    rate = prove(model, gain, Cover(spectrum, mixed=not identical), tighten=True)
    if not identical or spectrum.radius == 0 or alike(rate >= STABLE):
        return rate, rate < STABLE
    return rate, prove(model, gain, Cover(spectrum, mixed=True), tighten=False) < STABLE


def _unproven(model: Model, gain: Array, spectrum: Spectrum, options: Options) -> LearningError:
    nominal = rate_at(model.scaled, gain, spectrum.points)
    redesign = (
        "Change `state_cost` or `input_cost`, link more followers to the leader, or use "
        "`noise: auto`, which designs for the graph."
    )
    if nominal >= STABLE:
        if not model.exact:
            redesign = "Check any `initial_gain`, and that the robots' models and costs are alike."
        return LearningError(
            "unstable",
            f"The gain makes the team unstable on this robot's model (rate {nominal:.5g}). "
            + redesign,
        )
    if not options.identical_robots and _prove(model.scaled, gain, spectrum, True)[0] < STABLE:
        remedy = "use `noise: auto`, which designs for it" if model.exact else "record more samples"
        return LearningError(
            "mixed_team",
            "The gain is stable for identical robots, but fails the `mixed_team` test for robots "
            "that differ, which also needs undirected links between followers. Link more "
            f"followers to the leader, {remedy}, or set `identical_robots: true` if they are.",
        )
    if model.exact:
        return LearningError(
            "graph",
            f"The gain is not proven stable for all eigenvalues within {spectrum.radius:.3g} of "
            f"{spectrum.centre:.3g}. {redesign}",
        )
    cause = why_unproven(model, spectrum, options)
    return cause.error("The gain is not proven stable for every model that fits the data. ")


def _long_test(model: Model, options: Options) -> Iterator[str]:
    """What the data say of the assumptions, and what was tested beyond them."""
    if model.misfit and model.misfit.left <= DOUBT:
        yield f"The data put this in doubt. {remedy_for(model.misfit, options).sentence}"
    if model.delay < model.record.max_delay:
        yield (
            f"The proof allows for a delay of {model.delay} of those steps, as the data leave more "
            "open. The longer memory below answers for the rest."
        )
    if model.long:
        passed = _passed(model.long)
        yield f"Beyond that, the gain was tested on a model with a longer memory{passed}"


def _passed(long: LongFits) -> str:
    names = " or ".join(dict.fromkeys(each.shape for each in long.shaped))
    shapes = f", with and without {names}" * bool(names)
    return (
        f"{shapes}: it is stable there with a margin of {MARGIN:g} standard deviations, and no "
        "worse than none."
    )


def _with_history(long: LongFits, record: Record, options: Options) -> Iterator[str]:
    yield (
        "This rests on a statistical margin, not on a proof, and the rate is an estimate. The gain "
        f"was tested on a model of the last {long.plain.order} steps{_passed(long)}"
    )
    yield (
        "The robot is linear, with no limit on its input. It may have a delay and unmeasured "
        "states, as far as the record has stirred them. The recorded input reacted to nothing but "
        "the recorded states."
    )
    if not options.has_driver and reacts(record):
        yield UNDER_FEEDBACK


def _assumptions(model: Model, options: Options, mixed_team: bool) -> tuple[str, ...]:
    record, long = model.record, model.long
    delay = f"at most {record.max_delay} steps of" if record.max_delay else "no"
    wraps = [wrap.sentence for wrap in record.unwrapped]
    if record.history and long:
        sentences = [*_with_history(long, record, options), *wraps]
    else:
        form = f"no unmeasured state, {delay} delay and no limit on its input"
        sentences = [f"The robot is linear, with {form}.", *model.assumptions, *wraps]
        sentences += () if model.exact else _long_test(model, options)
    if not model.exact and (not long or long.plain.order < LEAST_ORDER):
        sentences.append(
            "The record is too short to reveal much delay or a hidden state. Record more samples."
        )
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
