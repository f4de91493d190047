"""The paper's experiments: the team files in config/, and variations of them, in the simulator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks import paper_printed as printed
from ddc_consensus.consensus.laws import formation_errors
from ddc_consensus.consensus.messages import Array
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.simulation import simulate
from ddc_consensus.team import Team, parse_team
from ddc_consensus.team.protocols import protocols

CONFIG = Path(__file__).resolve().parent.parent / "config"
FILES = {"exact": "paper.yaml", "noisy": "paper_noisy.yaml"}
STEPS = 80  # More than any of these teams' rounds, so that the gains have agreed at the end.
SLOW_STEPS = 1500  # For the printed noisy gains.


class Run(RunListener):
    """A simulated run, with its ``trajectory`` (steps, robots, n) and each round's gains."""

    def __init__(self, team: Team, steps: int = STEPS) -> None:
        self.team = team
        self.rounds: dict[int, Array] = {}
        self._states: list[Array] = []
        self.outcome: Outcome = simulate(team, steps, self, {}, lambda line: None)
        self.trajectory = np.array(self._states)

    def states(self, time: float, step: int, states: Array) -> None:
        self._states.append(states.copy())

    def gains(self, round_number: int, names: Sequence[str], gains: Array) -> None:
        self.rounds[round_number] = gains.copy()

    @property
    def errors(self) -> Array:
        """The largest distance from the leader's state, at each step."""
        leader = self.team.network.index[self.team.leader]
        return np.array([formation_errors(x, 0 * x, leader).max() for x in self.trajectory])

    @property
    def consensus_step(self) -> int | None:
        """The step from which the error stays below the team's tolerance."""
        if not self.outcome.converged:
            return None
        return int(np.flatnonzero(self.errors >= self.team.tolerance)[-1]) + 1

    @property
    def gain(self) -> Array:
        """The agreed gain, as the first follower holds it."""
        return self.outcome.robots[self.team.followers[0]].gain

    @property
    def true_rate(self) -> float:
        """The rate of the agreed gain on the true plant; NaN if the team was refused."""
        return true_rate(self.team, self.gain) if self.outcome.certified else np.nan


def true_rate(team: Team, gain: Array) -> float:
    """The spectral radius of the whole team's error dynamics, from A, B and the graph alone."""
    network, plant = team.network, team.robots[team.leader].plant
    weights = network.weights.toarray()
    rows = [network.index[name] for name in team.followers]
    coupling = network.coupling * (np.diag(weights.sum(axis=1)) - weights)[np.ix_(rows, rows)]
    loop = np.kron(np.eye(len(rows)), plant.A) + np.kron(coupling, plant.B @ gain)
    return float(np.abs(np.linalg.eigvals(loop)).max())


def team_from(file: str, **changes: Any) -> Team:
    """A team file of config/, with ``changes`` merged into it key by key."""
    settings = yaml.safe_load((CONFIG / file).read_text(encoding="utf-8"))
    return parse_team(yaml.safe_dump(_merged(settings, changes), sort_keys=False), CONFIG / file)


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def _starting_from(gains: Mapping[str, Any]) -> dict[str, Any]:
    return {name: {"initial_gain": gain} for name, gain in gains.items()}


@dataclass(frozen=True)
class Experiments:
    """Every run behind docs/paper.md. ``pairs`` has the keys (protocol, "exact" or "noisy")."""

    pairs: dict[tuple[str, str], Run]
    directed: Run
    printed_exact: Run
    printed_noisy: Run
    """The printed noisy gains, checked against exact data."""
    printed_noisy_on_noisy_data: Run
    printed_noise: Run
    """Noise as large as the paper says, under the bound that it states."""
    seeds: list[Run]

    @property
    def exact(self) -> Run:
        """paper.yaml as it is."""
        return self.pairs["average", "exact"]

    @property
    def noisy(self) -> Run:
        """paper_noisy.yaml as it is."""
        return self.pairs["anchored", "noisy"]


def run_experiments(seeds: int, say: Callable[[str], None] = lambda line: None) -> Experiments:
    """Run them all; paper_noisy.yaml with the seeds from 1 to ``seeds``."""

    def run(what: str, file: str, steps: int = STEPS, **changes: Any) -> Run:
        say(f"{file}: {what}")
        return Run(team_from(file, **changes), steps)

    exact, noisy = FILES.values()
    slow = _starting_from(printed.NOISY_GAINS)
    loud = {"plant": {"learning_noise": printed.NOISE_DEVIATION}}
    return Experiments(
        pairs={
            (protocol, data): run(f"protocol {protocol}", file, protocol=protocol)
            for protocol in sorted(protocols())
            for data, file in FILES.items()
        },
        directed=run("as it is", "leader_only.yaml"),
        printed_exact=run("printed gains", exact, robots=_starting_from(printed.EXACT_GAINS)),
        printed_noisy=run("printed gains", exact, SLOW_STEPS, protocol="anchored", robots=slow),
        printed_noisy_on_noisy_data=run("printed gains", noisy, SLOW_STEPS, robots=slow),
        printed_noise=run("printed noise", noisy, defaults=loud),
        seeds=[run(f"seed {seed} of {seeds}", noisy, seed=seed) for seed in range(1, seeds + 1)],
    )
