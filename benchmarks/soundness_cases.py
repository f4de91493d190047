"""The seeded plants, graphs and noisy records of the soundness study, and the truth about them.

Nothing here uses ddc_consensus, so the study's judge shares no code with what it judges.

Plants have 1 to 8 states and a spectral radius of up to 1.2. Each state's unit is from 10⁻³ to 10³,
and each input's from 10⁻² to 10². Records have 50 to 10,000 samples, and heavy tails are Student's
t with 3 degrees of freedom. Half of the unstable robots are held by feedback on their true state,
and the others restart. A quarter of the teams have `objective: rate`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, expm, solve_discrete_are

from benchmarks.realistic_judge import Law

Array = NDArray[Any]

LEVELS = (0.001, 0.01, 0.1, 1.0, 8.0)  # the noise, as a share of each state's movement in a step
PLANTS = ("stable", "marginal", "unstable", "integrator", "oscillator")
NOISES = ("process", "sensor", "both", "heavy-tailed")
PROTOCOLS = ("average", "anchored", "leader")
BURST_GROWTH = 30  # an unstable robot is put back to its start once it has grown by this much


@dataclass(frozen=True, eq=False)
class Case:
    """One team of identical robots. A and B are in units of about 1; the records are not."""

    seed: int
    level: float
    plant: str
    noise: str
    protocol: str
    objective: str
    samples: int
    held: bool
    """Whether feedback holds the robot while it records. Only unstable robots are held."""
    A: Array
    B: Array
    state_units: Array
    input_units: Array
    coupling: Array

    def record(self, robot: int) -> tuple[Array, Array]:
        """One robot's measured states and inputs, in the mixed units."""
        rng = np.random.default_rng([self.seed, 1, robot])
        inputs = rng.uniform(-1, 1, (self.samples + 1, self.B.shape[1]))
        driven = inputs @ self.B.T

        def noise(absent_from: str) -> Array:
            if self.noise == "heavy-tailed":
                draws = rng.standard_t(3, driven.shape) / math.sqrt(3)
            else:
                draws = rng.normal(size=driven.shape) * (self.noise != absent_from)
            return np.asarray(self.level * self._movement * draws)

        states = _run(self.A + self.B @ self._feedback, driven + noise(absent_from="sensor"))
        inputs += np.nan_to_num(states) @ self._feedback.T
        states += noise(absent_from="process")
        return states * self.state_units, inputs * self.input_units

    def true_rate(self, gain: Array, history: int = 0) -> float:
        """The spectral radius of the whole team under a gain in the mixed units."""
        on_states, on_inputs = Law.of(gain / self.input_units[:, None], len(self.A), 0, history)
        law = Law(on_states * self.state_units, on_inputs * self.input_units)
        return self._team_rate(*law.own_part(self.A, self.B, np.eye(len(self.A))))

    def holdable(self) -> bool:
        """Whether the true model's modified Riccati equation gives a gain that holds the team."""
        eigenvalues = np.linalg.eigvals(self.coupling)
        factors = np.linspace(0, 2 / np.abs(eigenvalues).max(), 2001)
        misses = np.abs(factors[:, None] * eigenvalues - 1).max(axis=1)
        factor, miss = factors[misses.argmin()], misses.min()
        A, B = self.A, self.B
        cost = np.eye(len(A))
        for _ in range(3000):
            gain = -np.linalg.solve(np.eye(B.shape[1]) + B.T @ cost @ B, B.T @ cost @ A)
            if self._team_rate(A, B, factor * gain) < 1 - 1e-6:
                return True
            cost = np.eye(len(A)) + A.T @ cost @ (A + (1 - miss**2) * B @ gain)
            cost = (cost + cost.T) / 2
            if np.trace(cost) > 1e12:
                break
        return False

    @cached_property
    def _feedback(self) -> Array:
        return _lqr(self.A, self.B) if self.held else np.zeros(self.B.T.shape)

    @cached_property
    def _movement(self) -> Array:
        """Each state's root-mean-square step in the first robot's record, without its noise."""
        rng = np.random.default_rng([self.seed, 1, 0])
        inputs = rng.uniform(-1, 1, (self.samples + 1, self.B.shape[1]))
        states = _run(self.A + self.B @ self._feedback, inputs @ self.B.T)
        return np.asarray(np.sqrt(np.nanmean(np.diff(states, axis=0) ** 2, axis=0)))

    def _team_rate(self, A: Array, B: Array, gain: Array) -> float:
        return _radius(np.kron(np.eye(len(self.coupling)), A) + np.kron(self.coupling, B @ gain))


def make_case(seed: int) -> Case:
    """Any 300 seeds in a row hold each combination of level, plant, noise and protocol once."""
    rng = np.random.default_rng([seed, 0])
    plant, protocol = PLANTS[seed // 5 % 5], PROTOCOLS[seed % 3]
    A, B = _plant(rng, plant)
    return Case(
        seed=seed,
        level=LEVELS[seed % 5],
        plant=plant,
        noise=NOISES[seed % 4],
        protocol=protocol,
        objective="rate" if rng.random() < 0.25 else "cost",
        samples=round(50 * 200 ** rng.random()),
        A=A,
        B=B,
        state_units=10 ** rng.uniform(-3, 3, len(A)),
        input_units=10 ** rng.uniform(-2, 2, B.shape[1]),
        coupling=_coupling(rng, protocol),
        held=plant == "unstable" and rng.random() < 0.5,
    )


def _plant(rng: np.random.Generator, kind: str) -> tuple[Array, Array]:
    states = int(rng.integers(2 if kind == "oscillator" else 1, 9))
    if kind in ("integrator", "oscillator"):
        return _axes(rng, states, oscillating=kind == "oscillator")
    radius = {"stable": rng.uniform(0.3, 0.98), "marginal": 1, "unstable": rng.uniform(1.01, 1.2)}
    A = rng.normal(size=(states, states))
    inputs = int(rng.integers(1, min(states, 3) + 1))
    return A * radius[kind] / _radius(A), rng.normal(size=(states, inputs))


def _axes(rng: np.random.Generator, states: int, *, oscillating: bool) -> tuple[Array, Array]:
    """Chains of up to three integrators, or undamped masses on springs, with one input each."""
    period = rng.uniform(0.05, 0.5)
    blocks = []
    while states:
        size = min(states, 2 if oscillating else int(rng.integers(1, 4)))
        flow = np.eye(size + 1, k=1)
        if oscillating and size == 2:
            flow[1, 0] = -((rng.uniform(0.05, 2) / period) ** 2)
        blocks.append(expm(flow * period)[:size])
        states -= size
    return (
        block_diag(*(block[:, :-1] for block in blocks)),
        block_diag(*(block[:, -1:] for block in blocks)),
    )


def _coupling(rng: np.random.Generator, protocol: str) -> Array:
    """The coupling matrix of two to four followers in a chain, with more links at random."""
    count = int(rng.integers(2, 5))
    linked = np.eye(count, k=-1, dtype=bool) | (rng.random((count, count)) < 0.3)
    links = linked * rng.uniform(0.5, 3, (count, count)) * (1 - np.eye(count))
    if protocol != "leader":
        links = np.tril(links) + np.tril(links).T
    hears_leader = (rng.random(count) < 0.6) | (np.arange(count) == 0)
    degrees = links.sum(axis=1) + hears_leader * rng.uniform(1, 5, count)
    laplacian = np.diag(degrees) - links
    if protocol == "anchored":
        return np.asarray(2 * laplacian / np.linalg.eigvalsh(laplacian)[[0, -1]].sum())
    weighted = laplacian / (1 + degrees[:, None])
    if protocol == "average":
        return np.asarray(weighted)
    factors = np.linspace(0, 2 / np.abs(np.linalg.eigvals(weighted)).max(), 2001)
    misses = np.abs(factors[:, None] * np.linalg.eigvals(weighted) - 1).max(axis=1)
    return np.asarray(factors[misses.argmin()] * weighted)


def _run(A: Array, driven: Array) -> Array:
    """States from rest. A row of NaN stands wherever an unstable robot is put back."""
    radius = _radius(A)
    burst = math.ceil(math.log(BURST_GROWTH, radius)) if radius > 1.001 else len(driven)
    states = np.zeros(driven.shape)
    for step in range(1, len(driven)):
        if step % (burst + 1) == burst:
            states[step] = np.nan
        elif step % (burst + 1):
            states[step] = A @ states[step - 1] + driven[step - 1]
    return states


def _lqr(A: Array, B: Array) -> Array:
    cost = solve_discrete_are(A, B, np.eye(len(A)), np.eye(B.shape[1]))
    return -np.linalg.solve(np.eye(B.shape[1]) + B.T @ cost @ B, B.T @ cost @ A)


def _radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())
