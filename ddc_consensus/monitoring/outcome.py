"""The result of a run, put together from what the robots reported."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ddc_consensus.consensus.config import learning_options
from ddc_consensus.consensus.laws import formation_errors
from ddc_consensus.consensus.messages import FAILED_TOO, Array, Phase, Status
from ddc_consensus.learning import (
    Region,
    RiccatiDesigns,
    kind_of,
    lemma_2_region,
    remark_1_region,
    theorem_5_region,
)
from ddc_consensus.monitoring.held_gains import held_rate
from ddc_consensus.monitoring.signals import Signals
from ddc_consensus.team import Team
from ddc_consensus.text import brief

_LISTED = 5
_UNSTABLE_TOGETHER = (
    "The run ended before the gains had agreed, and those held are unstable together "
    "(rate {:.4g}). Run more steps, or use `follow_when: agreed`."
)
_ONE_WAY = (
    "The rate holds in the long run. Along a chain of one-way links the error can first grow from "
    "robot to robot, by orders of magnitude if the chain is long."
)


@dataclass(frozen=True, eq=False)
class RobotOutcome:
    """One robot at the end of a run. None stands for what it never had or never reported."""

    initial_gain: Array | None = None
    gain: Array | None = None
    state: Array | None = None
    certified: bool = False
    rate: float | None = None
    reason: str | None = None
    """Why it failed, if it did."""

    def __repr__(self) -> str:
        return brief(self, "certified", "rate", "gain", "reason")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A team at the end of a run. ``reason`` says why, unless it is certified and converged."""

    certified: bool
    converged: bool
    rate: float | None
    steps: int
    final_error: float | None
    reason: str | None
    mixed_team: bool
    assumptions: tuple[str, ...]
    regions: tuple[Region, ...]
    robots: dict[str, RobotOutcome]
    true_error: float | None = None
    """In Gazebo: the largest distance from a slot by the true poses."""
    history: int = 0
    kind: str = "proof"
    """What the certificates rest on, as in ``Certificate``."""
    revision: int = 0
    """The number of the last revision that the team ran. The verdict is on that one."""
    outside: dict[str, str] = dataclasses.field(default_factory=dict)
    """The robots that the verdict does not cover, each with the reason that it is outside."""
    refused_changes: tuple[str, ...] = ()
    final_distance: float | None = None
    """Metres from its slot of the farthest follower, if the states are known to be in metres."""

    def __repr__(self) -> str:
        return brief(
            self, "certified", "kind", "rate", "converged", "steps", "final_error", "reason"
        )

    @property
    def succeeded(self) -> bool:
        """Whether the team is certified and in formation."""
        return self.certified and self.converged

    def as_json(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        result: dict[str, Any] = _plain(self)
        return {"format": 1, **result}


def has_stayed(team: Team, states: Array, offsets: Array, steps: int) -> bool:
    """Whether the remembered states were within the tolerance too, if the gain has history.

    A robot that measures no velocity would else be in formation as it swings through its slot.
    """
    memory, leader = team.memory, team.network.index[team.leader]
    if not memory.history:
        return True
    slots = states - offsets
    past = (slots - slots[leader])[:, memory.judged :][:, : memory.history * memory.states]
    errors = np.linalg.norm(past.reshape(-1, memory.states), axis=1)
    return steps >= memory.history and bool(errors.max() < team.tolerance)


def conclude(
    team: Team, statuses: Mapping[str, Status], steps: int, states: Array, offsets: Array
) -> Outcome:
    """Judge the robots in a team by their last statuses, states and offsets, at ``steps``."""
    names = team.network.names
    followers = [statuses.get(name) for name in team.followers]
    verdicts = [status for status in followers if status is not None and status.certified]
    certified = len(verdicts) == len(followers)
    judged = offsets[:, : team.memory.judged]
    error = float(formation_errors(states, judged, names.index(team.leader)).max())
    failures = [s.reason for s in statuses.values() if s.phase is Phase.FAILED]
    failures = [reason for reason in failures if not reason.endswith(FAILED_TOO)] or failures
    rate = max(held_rate(team, statuses), *(s.rate for s in verdicts)) if certified else None
    if rate is not None and rate >= 1:
        failures.append(_UNSTABLE_TOGETHER.format(rate))
        statuses = {name: dataclasses.replace(s, certified=False) for name, s in statuses.items()}
        certified, rate = False, None
    followed = certified or steps > 0
    close = error < team.tolerance and has_stayed(team, states, offsets, steps)
    converged = followed and not failures and close
    sentences = [sentence for status in statuses.values() for sentence in status.assumptions]
    if not team.protocol.undirected and team.network.depth.max() > 1:
        sentences.append(_ONE_WAY)
    return Outcome(
        certified=certified,
        converged=converged,
        rate=rate,
        steps=steps,
        final_error=error if math.isfinite(error) else None,
        reason=_listed(failures) or _shortfall(team, statuses, certified, converged, error),
        mixed_team=certified and all(status.mixed_team for status in verdicts),
        assumptions=tuple(dict.fromkeys(sentences)) if certified else (),
        regions=_regions(team, statuses),
        robots={
            name: _robot(team, statuses.get(name), state)
            for name, state in zip(names, states, strict=True)
        },
        history=team.memory.history,
        kind=kind_of(team.memory.history),
        final_distance=Signals.of(team).distance(states, offsets, names.index(team.leader)),
    )


def _robot(team: Team, status: Status | None, state: Array) -> RobotOutcome:
    if status is None:
        return RobotOutcome()

    def matrix(flat: Array) -> Array | None:
        return flat.reshape(team.inputs, -1) if flat.size else None

    return RobotOutcome(
        initial_gain=matrix(status.initial_gain),
        gain=matrix(status.gain),
        state=state if np.isfinite(state).all() else None,
        certified=status.certified,
        rate=status.rate if status.certified else None,
        reason=status.reason if status.phase is Phase.FAILED else None,
    )


def _listed(sentences: list[str]) -> str:
    distinct = sorted(set(sentences))
    rest = len(distinct) - _LISTED
    return "\n".join(distinct[:_LISTED] + [f"… and {rest} more"] * (rest > 0))


def _shortfall(
    team: Team, statuses: Mapping[str, Status], certified: bool, converged: bool, error: float
) -> str | None:
    if certified and converged:
        return None
    silent = [f"{name}: never heard from" for name in team.network.names if name not in statuses]
    if silent:
        return _listed(silent)
    if not certified:
        return "The run ended before every group had agreed on a gain and certified it."
    if math.isnan(error):
        return "The run ended before every robot had reported its state."
    if error < team.tolerance:
        steps = team.memory.history
        return f"The error is below the `tolerance`, but has not stayed there for {steps} steps."
    return f"The error is still {error:.3g}, above the `tolerance` of {team.tolerance:g}."


def _regions(team: Team, statuses: Mapping[str, Status]) -> tuple[Region, ...]:
    """The paper's regions, for the robots whose exact data gave a Riccati solution."""
    protocol, network = team.protocol, team.network
    if protocol.leader_learns and not protocol.spreads_coupling:
        return ()
    groups = [(group.members, group.spectrum) for group in network.groups]
    tests: list[Callable[..., Region]] = [lemma_2_region, remark_1_region]
    if protocol.leader_learns:
        groups, tests = [((team.leader,), network.spectrum)], [theorem_5_region]
    regions: list[Region] = []
    for members, spectrum in groups:
        if all(name in statuses and statuses[name].riccati.size for name in members):
            designs, whose = _designs(team, members, statuses), f"Group of {members[0]}, "
            for region in (test(designs, spectrum) for test in tests):
                sentence = whose * (len(groups) > 1) + region.sentence
                regions.append(dataclasses.replace(region, sentence=sentence))
    return tuple(regions)


def _designs(
    team: Team, members: tuple[str, ...], statuses: Mapping[str, Status]
) -> RiccatiDesigns:
    width = team.width

    def stack(field: str, rows: int) -> Array:
        flat = np.array([getattr(statuses[name], field) for name in members])
        return flat.reshape(len(members), rows, -1)

    options = (learning_options(team, name) for name in members)
    return RiccatiDesigns(
        stack("fitted_a", width),
        stack("fitted_b", width),
        stack("initial_gain", team.inputs),
        stack("riccati", width),
        np.array([each.costs(team.states, team.inputs)[0] for each in options]),
    )


def _plain(value: Any) -> Any:
    """``value`` in JSON's types, with null for a number that is not finite."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
