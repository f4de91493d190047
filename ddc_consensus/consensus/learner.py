"""One robot's two slow jobs: learning a gain, and checking the agreed one against its data."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.laws import pack
from ddc_consensus.consensus.messages import Array, Status
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import DdcError, LearningError
from ddc_consensus.learning import (
    Certificate,
    Model,
    Spectrum,
    certify,
    design_gain,
    fit_model,
    history_hint,
)
from ddc_consensus.team.rounds import AGREEMENT

_CUT_SHORT = (
    "The run ended before the gains had agreed, so each robot with data checked the gain that it "
    "held, as if all used that one."
)
_SOFTENED = "The mean gain failed on one robot's data, so its group uses {:.0%} of it."
_FROM_A_LOG = "Each `learning.log` was recorded on its robot, or on one just like it."
_TAKES_NO_VELOCITY = (
    "in its `learning.log` the robot does not settle at the velocity that it is told. With a "
    "driver, `state` is the steered point's x and y (and vx and vy, unless `measure` is "
    "`position`), and `input` its commanded vx and vy, "
    "all along the same fixed axes, in metres and seconds"
)

_MISS = 0.5
"""The share of a steady command by which a logged vehicle may miss it."""
_NEAR = 1e-6
"""How far, relatively, a gain may lie from the leader's and pass on the leader's word."""
_NEAR_WHEN_CUT_SHORT = 1e-3


@dataclass(frozen=True)
class Learned:
    """What came of a robot's data: a gain to propose, or a refusal that names the robot."""

    gain: Array | None = None
    model: Model | None = None
    riccati: Array | None = None
    refusal: str = ""
    remarks: tuple[str, ...] = ()
    lone_gain: Array | None = None
    """One that is certified to keep this robot at a fixed place, if it needs that."""

    def packed(self, config: RobotConfig) -> Array:
        """The robot's first value in the agreement."""
        gain = np.zeros((config.inputs, config.width)) if self.gain is None else self.gain
        return pack(gain, config.role.coupling)


def learn(config: RobotConfig, samples: Samples | None) -> Learned:
    """Fit the data and design the initial gain. A robot with no data proposes what it was given."""
    given = config.initial_gain if config.role.gain is None else config.role.gain
    if samples is None:
        if given is None and not config.is_leader:
            return Learned(np.zeros((config.inputs, config.width)))
        return Learned(given)
    model = None
    try:
        model = fit_model(samples.states, samples.inputs, config.options)
        if config.driver and config.learning.log and not _takes_velocities(model, config.period):
            return Learned(model=model, refusal=f"{config.name}: {_TAKES_NO_VELOCITY}")
        if not model.holds_offset(config.role.offset[: config.states]):
            reason = "its data show that it cannot stay at its `offset` with no input"
            return Learned(model=model, refusal=f"{config.name}: {reason}")
        if given is not None:
            return Learned(given, model, lone_gain=_lone_gain(config, model, given))
        designed = design_gain(model, config.role.design_spectrum, config.options)
    except LearningError as error:
        hint = history_hint(*samples, config.role.design_spectrum, config.options, "learning.")
        return Learned(model=model, refusal=f"{config.name}: {error}{hint}")
    except DdcError as error:
        return Learned(model=model, refusal=f"{config.name}: {error}")
    lone = _lone_gain(config, designed.model or model, designed.gain)
    return Learned(designed.gain, designed.model, designed.riccati, "", designed.remarks, lone)


def _lone_gain(config: RobotConfig, model: Model, gain: Array) -> Array | None:
    """The team's gain as it acts in the middle of the spectrum, if that passes by itself."""
    if not config.flies:
        return None
    lone, options = config.role.design_spectrum.centre * gain, config.options
    alone = certify(model, lone, Spectrum.of([1]), replace(options, identical_robots=True))
    return lone if alone.certified else None


def _takes_velocities(model: Model, period: float) -> bool:
    """Whether a steady input gives that velocity, both as reported and as the positions show.

    A log in other frames or units can be certified, but for a robot that the driver does not offer.
    """
    memory = model.record.memory
    axes, (lags, signals) = memory.inputs, memory.columns
    # A steady motion: each step adds the travel to every position, and changes nothing else.
    along = np.eye(memory.states + axes)[signals, :axes]
    free = np.eye(len(lags))[:, signals >= axes]
    moves = model.A - np.eye(len(lags))
    unknowns = np.hstack([along + moves @ (lags[:, None] * along), -moves @ free])
    steady = np.linalg.lstsq(unknowns, model.B, rcond=None)[0]
    velocities = [steady[:axes] / period, steady[axes : memory.states]]
    return all(np.linalg.norm(v - np.eye(axes), 2) <= _MISS for v in velocities if len(v))


def check(config: RobotConfig, learned: Learned, packed: Array) -> Certificate | None:
    """Certify a packed gain against the robot's own data; None for a robot that has none."""
    if learned.model is None:
        return None
    gain = packed[:-1].reshape(config.inputs, config.width)
    certificate = certify(learned.model, gain, config.role.own_spectrum, config.options)
    return for_protocol(config, certificate)


def for_protocol(config: RobotConfig, certificate: Certificate) -> Certificate:
    """The certificate without `mixed_team`, unless the protocol gives all that this needs."""
    return certificate if config.may_be_mixed else replace(certificate, mixed_team=False)


def objection(config: RobotConfig, certificate: Certificate | None, packed: Array) -> str:
    """The robot's reason to refuse the agreed gain; empty if it has none."""
    if certificate is None:
        return _not_the_leaders(config, packed)
    if not certificate.certified:
        return f"{config.name}: the agreed gain fails its certificate: {certificate.reason}"
    if not _coupling_error(config, packed) <= _NEAR:
        return (
            f"{config.name}: the agreed coupling factor is {packed[-1]:.6g}, and its certificate "
            f"is for {config.role.final_coupling:.6g}. Check who else publishes on a `gain` topic."
        )
    return ""


def _coupling_error(config: RobotConfig, packed: Array) -> float:
    return abs(1 - float(packed[-1]) / config.role.final_coupling)


def _not_the_leaders(config: RobotConfig, packed: Array) -> str:
    """Why the leader's certificate does not cover the gain of a robot that has no data.

    The coupling factor spreads from zero with the gain, so it shows what share has yet to arrive.
    """
    near = _NEAR_WHEN_CUT_SHORT if config.role.cut_short else _NEAR
    lacking = max(_coupling_error(config, packed), AGREEMENT)
    if not lacking <= near:
        return (
            f"{config.name}: the run ended before the leader's gain had reached it, so no "
            "certificate covers the gain that it held. Run more steps, or use "
            "`follow_when: agreed`."
        )
    initial = config.initial_gain
    if initial is not None and lacking * np.abs(initial).max() > near * np.abs(packed[:-1]).max():
        return (
            f"{config.name}: its `initial_gain` is so much larger than the leader's gain that "
            "the rounds leave a trace of it, which no certificate covers. Remove it."
        )
    return ""


def describe(
    status: Status,
    config: RobotConfig,
    learned: Learned,
    certificate: Certificate | None,
    share: float = 1.0,
) -> None:
    """Write into ``status`` what the robot has learned, and proven of ``share`` of the mean."""
    if learned.gain is not None:
        status.initial_gain = learned.gain.ravel()
    if learned.riccati is not None:
        status.riccati = learned.riccati.ravel()
    if learned.model is not None:
        model = learned.model
        status.samples, status.gaps, status.spikes = model.samples, model.gaps, model.spikes
        status.fitted_a, status.fitted_b = model.A.ravel(), model.B.ravel()
    if certificate is not None:
        status.rate = _or_nan(certificate.rate)
        status.holdout_fit = _or_nan(certificate.holdout_fit)
        status.whiteness = _or_nan(certificate.whiteness)
        status.assumptions = (
            *certificate.assumptions,
            *learned.remarks,
            *[_SOFTENED.format(share)] * (share < 1),
            *[_FROM_A_LOG] * (config.learning.log is not None),
            *[_CUT_SHORT] * config.role.cut_short,
        )


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)
