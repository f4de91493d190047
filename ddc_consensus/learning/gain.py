"""From a set of models to a gain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ddc_consensus.errors import LearningError
from ddc_consensus.learning.arrays import Array, outer, refusing_breakdowns
from ddc_consensus.learning.caution import gentler_costs, roomier
from ddc_consensus.learning.diagnosis import why_no_gain, why_trial_failed, why_unproven
from ddc_consensus.learning.exact_gain import input_curvature, optimal_gain, require_stabilisable
from ddc_consensus.learning.fit.model import Model, ScaledModel
from ddc_consensus.learning.history.gain import attempts
from ddc_consensus.learning.long_test import WRONG_WAY, Trial, try_gain
from ddc_consensus.learning.options import Options
from ddc_consensus.learning.proofs import lmi
from ddc_consensus.learning.proofs.loops import STABLE, Cover
from ddc_consensus.learning.proofs.proof import prove
from ddc_consensus.learning.proofs.robust import cheapest_gain, fastest_gain
from ddc_consensus.learning.spectrum import Spectrum

# A gain should hold on a set this many times as wide, or failing that on the next. Margin costs
# speed, so the fastest gain asks for less.
SET_MARGINS = {"cost": (2.0, 1.4), "rate": (1.4,)}
NARROWER = (0.85, 0.6)  # shares of the spectrum's radius to design for, as a last resort


@dataclass(frozen=True, eq=False)
class Gain:
    """K (p, width) for u = K Σ w (xᵢ − xⱼ), and Theorem 2's P if the data are exact.

    ``model`` is the set that it was designed on, and ``trial`` its long test. ``remarks`` belong
    with its certificate.
    """

    gain: Array
    riccati: Array | None = None
    model: Model | None = None
    trial: Trial | None = None
    remarks: tuple[str, ...] = ()


def design_gain(model: Model, spectrum: Spectrum, options: Options) -> Gain:
    """Theorems 1 and 2 for exact data, Theorem 4 for noisy data. LearningError if no gain exists.

    A gain of noisy data is proven on the same spectrum, and passes the long test. One with history
    has only that test. One of exact data is the robot's own optimum, whatever the spectrum.
    """
    with refusing_breakdowns():
        if model.record.history:
            return _with_history(model, spectrum, options)
        if not model.exact:
            return _from_noisy_data(model, spectrum, options)
        return _from_exact_data(model, _costs(model, options), options.solver)


def design_gains(models: Model, options: Sequence[Options]) -> list[Gain]:
    """The same for a stack of exact models. The robots' options differ in their costs alone."""
    sizes = models.record.memory.states, models.record.memory.inputs
    costs = map(np.array, zip(*(each.costs(*sizes) for each in options), strict=True))
    with refusing_breakdowns():
        stack = _from_exact_data(models, models.scaled.costs_from_user(*costs), options[0].solver)
    assert stack.riccati is not None
    return list(map(Gain, stack.gain, stack.riccati, models.unstacked()))


def _from_exact_data(model: Model, costs: tuple[Array, Array], solver: str) -> Gain:
    scaled = model.scaled
    gain, riccati = optimal_gain(scaled, *costs, solver)
    return Gain(scaled.gain_to_user(gain), riccati / outer(scaled.state_scale), model)


def _costs(model: Model, options: Options) -> tuple[Array, Array]:
    sizes = model.record.states.shape[1], model.record.inputs.shape[1]
    return model.scaled.costs_from_user(*options.costs(*sizes))


def _require_undirected(spectrum: Spectrum, options: Options) -> None:
    if not (options.identical_robots or spectrum.real):
        raise LearningError(
            "mixed_team",
            "Robots that differ can be certified only with undirected links between followers. "
            "Make the links undirected, or set `identical_robots: true` if the robots are alike.",
        )


def _gentler(failed: Sequence[Trial]) -> tuple[str, ...]:
    faults = [trial.fault for trial in failed if trial.fault]
    return tuple(f"The gain was made gentler: a bolder one {fault}." for fault in faults[:1])


def _with_history(model: Model, spectrum: Spectrum, options: Options) -> Gain:
    _require_undirected(spectrum, options)
    tried = attempts(model, spectrum, options)
    if not tried:
        require_stabilisable(model.scaled)
        raise why_unproven(model, spectrum, options).error("The fit gives no gain. ")
    last = tried[-1]
    if last.trial.fault:
        cause = why_trial_failed(last.trial, model, spectrum, options)
        raise cause.error("Even the gentlest gain ")
    return Gain(last.gain, None, model, last.trial, _gentler([each.trial for each in tried]))


def _from_noisy_data(model: Model, spectrum: Spectrum, options: Options) -> Gain:
    lmi.require_size(sum(model.B.shape))
    require_stabilisable(model.scaled)
    _require_undirected(spectrum, options)
    cover = Cover(spectrum, mixed=not options.identical_robots)
    failed: list[Trial] = []
    for each in model.and_shorter():
        for gain in _proven_gains(each, cover, options):
            trial = try_gain(model.long, gain, spectrum, options)
            if trial.fault is None:
                return Gain(gain, None, each, trial, _gentler(failed))
            failed.append(trial)
            if trial.fault == WRONG_WAY:
                if other := _reversed(each, gain, cover, options):
                    return other
                break  # a gentler gain has the same sign
    if failed:
        which = "The best" if failed[-1].fault == WRONG_WAY else "Even the gentlest"
        raise why_trial_failed(failed[-1], model, spectrum, options).error(f"{which} gain ")
    finding = why_no_gain(model, cover, options)
    raise finding.error("No gain is stable for every model that fits the data. ")


def _reversed(model: Model, gain: Array, cover: Cover, options: Options) -> Gain | None:
    """The opposite gain, if it passes. For a robot that settles at once, the sign is chance."""
    trial = try_gain(model.long, -gain, cover.spectrum, options)
    scaled = model.scaled.gain_from_user(-gain)
    if trial.fault or not prove(model.scaled, scaled, cover, tighten=False) < STABLE:
        return None
    remark = (
        "The data do not show which sign of gain is better, so the one that opposes a steady "
        "error was taken. At this period, feedback does little for this robot."
    )
    return Gain(-gain, None, model, trial, (remark,))


def _proven_gains(model: Model, cover: Cover, options: Options) -> Iterator[Array]:
    """The gain that the options ask for, and then ever gentler ones, in the user's units."""
    width, inputs = model.B.shape
    size = model.record.states.shape[1] + inputs * model.delay
    scaled = model.scaled.leading(size)
    state_cost, input_cost = _costs(model, options)
    state_cost = state_cost[:size, :size]

    def searches() -> Iterator[_Search]:
        yield _Search(scaled, cover, (state_cost, input_cost), options.objective)
        curvature = input_curvature(scaled, state_cost)
        for gentler in gentler_costs(input_cost, curvature, options.objective):
            yield _Search(scaled, cover, (state_cost, gentler), "cost")

    for search in searches():
        gain = search.with_margin()
        if gain is None:
            return
        yield np.pad(scaled.gain_to_user(gain), ((0, 0), (0, width - size)))


@dataclass(frozen=True, eq=False)
class _Search:
    """The search for a gain that is proven on ``model`` and ``cover``, in natural units."""

    model: ScaledModel
    cover: Cover
    costs: tuple[Array, Array]
    objective: str

    def with_margin(self) -> Array | None:
        """The optimum, or a gain with more margin if the optimum has little.

        Other robots will try the gain, or a mean of such gains, on their own sets, and those
        are centred elsewhere.
        """
        spectrum = self.cover.spectrum
        if self.cover.mixed:
            gain = self._solve(self.model, roomier(spectrum).radius)
            if gain is not None:
                return gain
        gain = self._solve(self.model, spectrum.radius)
        if gain is None:
            return self._last_resort()
        for factor in SET_MARGINS[self.objective]:
            widened = self.model.widened(factor)
            if prove(widened, gain, self.cover, tighten=False) < STABLE:
                break
            safer = self._solve(widened, spectrum.radius)
            if safer is not None:
                return safer
        return gain

    def _last_resort(self) -> Array | None:
        """Eigenvalues that are proven one by one may pass where their whole cover cannot."""
        spectrum = self.cover.spectrum
        if self.cover.mixed or spectrum.eigenvalues is None or spectrum.radius == 0:
            return None
        gains = (self._solve(self.model, share * spectrum.radius) for share in NARROWER)
        return next((gain for gain in gains if gain is not None), None)

    def _solve(self, model: ScaledModel, radius: float) -> Array | None:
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
