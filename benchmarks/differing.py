"""Do teams of robots that differ, and hide a lag and a delay, get a sound gain with history?

Run it with `python -m benchmarks.differing`. It exits with status 1 if a certified team is
unstable, or if under 95% are certified on position and velocity, or under 85% on position alone.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import click
import numpy as np
from scipy.linalg import block_diag, expm

from benchmarks.realistic_cases import PERIODS
from benchmarks.realistic_judge import Law
from benchmarks.realistic_robots import Array, System, delayed, log_uniform
from benchmarks.starts import as_team
from benchmarks.study import header, run_seeds, share
from ddc_consensus import simulate

FOLLOWERS = 4
SPREAD = 0.15
HISTORY = 6
MEASURED = {"position and velocity": 2, "position": 1}
LEAST_SHARES = {"position and velocity": 0.95, "position": 0.85}


@dataclass(frozen=True, eq=False)
class Case:
    """Carts with position, velocity and motor force. The first leads, and has no data."""

    period: float
    carts: list[tuple[Array, Array]]
    delay: int
    noise: float
    samples: int
    links: Array
    """The weights with which each follower hears the leader, and then each follower."""

    def document(self, seed: int, measured: int, history: int) -> dict[str, Any]:
        """The team file."""
        names = [f"r{number}" for number in range(len(self.carts))]
        plant = {"type": "linear", "delay_steps": self.delay, "sensor_noise": self.noise}
        plant["C"] = np.eye(measured, 3).tolist()
        robots: dict[str, Any] = {
            name: {"plant": {"A": A.tolist(), "B": B.tolist(), **plant}}
            for name, (A, B) in zip(names, self.carts, strict=True)
        }
        for name, row in zip(names[1:], self.links.tolist(), strict=True):
            robots[name]["hears"] = {other: w for other, w in zip(names, row, strict=True) if w}
        learning = {"history": history, "samples": self.samples}
        top = {"period": self.period, "seed": seed, "leader": names[0], "positions": [0]}
        return {**top, "defaults": {"learning": learning}, "robots": robots}

    def true_rate(self, gain: Array, measured: int, history: int) -> float:
        """The spectral radius of all the followers together, each with its own true dynamics."""
        law, outputs = Law.of(gain, measured, 0, history), np.eye(measured, 3)
        systems: list[System] = [(A, B, outputs) for A, B in self.carts[1:]]
        late = (delayed(each, self.delay) if self.delay else each for each in systems)
        As, Bs, Ks = zip(*(law.own_part(*each) for each in late), strict=True)
        degrees = self.links.sum(axis=1)
        coupling = (np.diag(degrees) - self.links[:, 1:]) / (1 + degrees[:, None])
        team = block_diag(*As) + block_diag(*Bs) @ coupling @ block_diag(*Ks)
        return float(np.abs(np.linalg.eigvals(team)).max())


def make_case(seed: int) -> Case:
    """The carts, noise and graphs are of the realistic study's kind."""
    rng = np.random.default_rng([seed, 0])
    period = float(rng.choice(PERIODS))
    speed = log_uniform(rng, 0.5, 2)
    coasting, lag = period * log_uniform(rng, 2, 12), period * log_uniform(rng, 0.5, 4)
    factors = rng.uniform(1 - SPREAD, 1 + SPREAD, (1 + FOLLOWERS, 3))
    carts = []
    for push, friction, motor in factors * [speed / coasting, 1 / coasting, 1 / lag]:
        flow = [[0, 1, 0, 0], [0, -friction, push, 0], [0, 0, -motor, motor], [0, 0, 0, 0]]
        step = expm(period * np.array(flow))
        step[:3, 0] = 1, 0, 0
        carts.append((step[:3, :3], step[:3, 3:]))
    chain = np.diag(rng.uniform(0.5, 2, FOLLOWERS - 1), k=1)
    hears_leader = (rng.random(FOLLOWERS) < 0.7) | (np.arange(FOLLOWERS) == 0)
    links = np.column_stack([hears_leader * rng.uniform(1, 5, FOLLOWERS), chain + chain.T])
    # A share of the distance that a cart covers in a step while it excites.
    noise = float(log_uniform(rng, 0.01, 0.07) * speed * period * (period / coasting / 2) ** 0.5)
    return Case(period, carts, seed % 4, noise, round(log_uniform(rng, 300, 2000)), links)


def true_rate(seed: int, measured: int, history: int = HISTORY) -> float | None:
    """Let the team learn, agree and certify. None if it was refused."""
    case = make_case(seed)
    outcome = simulate(as_team(case.document(seed, measured, history)), steps=0)
    gain = outcome.robots["r1"].gain
    if not (outcome.certified and outcome.mixed_team) or gain is None:
        return None
    return case.true_rate(gain, measured, history)


@click.command(help=__doc__)
@click.option("--teams", default=200, type=click.IntRange(1), show_default=True)
@click.option("--first-seed", default=1_000_000, type=click.IntRange(0), show_default=True)
@click.option("--history", default=HISTORY, type=click.IntRange(0), show_default=True)
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes to use.")
def main(teams: int, first_seed: int, history: int, jobs: int) -> None:
    """Print the table."""
    lines = header(["Measured", "Teams", "Certified", "Share", "Unstable", "Worst true rate"])
    passed = True
    for name, measured in MEASURED.items():
        run = partial(true_rate, measured=measured, history=history)
        results = run_seeds(run, range(first_seed, first_seed + teams), jobs)
        rates = [rate for rate in results if rate is not None]
        unstable = sum(rate >= 1 for rate in rates)
        lines.append(
            f"| {name} | {teams} | {len(rates)} | {share([rate is not None for rate in results])} "
            f"| {unstable} | {max(rates, default=np.nan):.4f} |"
        )
        passed &= not unstable and len(rates) >= LEAST_SHARES[name] * teams
    click.echo("\n".join(lines))
    raise SystemExit(not passed)


if __name__ == "__main__":
    main()
