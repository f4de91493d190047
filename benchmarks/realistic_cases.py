"""The seeded logs of the realistic study, and the settings with which a user designs from them.

Nothing here uses ddc_consensus. The cases are frozen, so that no method is tuned by changing them.

Each seed gives a robot with one oddity, on one axis or two, and a record of 300 to 2,000 samples
with 1% to 7% of noise. The design is for one follower or a graph, with unit costs, cheap inputs or
`objective: rate`, and in 70% of the cases with no `max_delay`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import lfilter

from benchmarks import realistic_judge
from benchmarks.realistic_robots import ODDITIES, Array, Robot, log_uniform, make_robot

EXCITATIONS = ("white", "stepped", "smooth")
SETTINGS: dict[str, dict[str, Any]] = {
    "default costs": {},
    "cheap input": {"input_cost": 0.01},
    "objective: rate": {"objective": "rate"},
}
LAYOUTS = ("velocity", "position and velocity")
PERIODS = (0.02, 0.05, 0.1, 0.2)
CYCLE = len(ODDITIES) * len(EXCITATIONS) * len(SETTINGS) * len(LAYOUTS)


@dataclass(frozen=True, eq=False)
class Case:
    """One robot, how it was logged, and what its user asks for."""

    seed: int
    oddity: str
    excitation: str
    setting: str
    layout: str
    robot: Robot
    period: float
    samples: int
    noise: float
    """The velocity sensor's noise, as a share of the velocity's standard deviation."""
    window: int
    """The number of samples in an averaged velocity."""
    max_delay: int
    """The user's guess, which knows nothing of the robot."""
    eigenvalues: tuple[float, ...]

    @property
    def positions(self) -> tuple[int, ...]:
        """The logged columns that are positions."""
        return () if self.layout == "velocity" else tuple(range(0, len(self.robot.C), 2))

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of ``ddc_consensus.design``."""
        return {
            "eigenvalues": self.eigenvalues,
            "max_delay": self.max_delay,
            "positions": self.positions,
            **SETTINGS[self.setting],
        }

    def record(self) -> tuple[Array, Array]:
        """The logged states and inputs, one row a step."""
        whole_states, inputs = self._run()
        exact = whole_states @ self.robot.C.T
        return self.robot.sense(exact + self._sensor_noise(exact)), inputs

    def true_rate(self, gain: Array, history: int = 0) -> float:
        """The judge's verdict. Its runs start from each whole state's extremes in the log."""
        law = realistic_judge.Law.of(gain, len(self.robot.C), self.max_delay, history)
        states, _ = self._run()
        reached = states[np.union1d(states.argmin(axis=0), states.argmax(axis=0))]
        return realistic_judge.true_rate(self.robot, law, self.eigenvalues, reached)

    def _run(self) -> tuple[Array, Array]:
        """The whole states from rest, and the commands."""
        rng = np.random.default_rng([self.seed, 1])
        robot = self.robot
        shape = (self.samples, robot.B.shape[1])
        inputs = _signal(rng, self.excitation, shape)
        loads = self._loads(rng, shape)
        strengths = np.linspace(*robot.strengths, self.samples)
        states = np.zeros((self.samples, len(robot.A)))
        drive = np.zeros(shape[1])
        for step in range(self.samples - 1):
            drive = robot.drive(inputs[step], drive)
            push = strengths[step] * drive + loads[step]
            states[step + 1] = robot.A @ states[step] + robot.B @ push
        return states, inputs

    def _loads(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        """What else pushes the robot, in the units of its input."""
        loads = rng.normal(0, log_uniform(rng, 0.002, 0.03), shape)
        if self.oddity == "no response":
            loads += rng.uniform(0.1, 0.5) * _signal(rng, rng.choice(EXCITATIONS), shape)
        if self.oddity == "slow drift":
            walk = rng.normal(size=shape).cumsum(axis=0)
            loads += rng.uniform(0.05, 0.3) * walk / np.abs(walk).max(axis=0)
        return loads

    def _sensor_noise(self, exact: Array) -> Array:
        """White at each sensor, and then differenced or averaged as the velocity is."""
        rng = np.random.default_rng([self.seed, 2])
        velocities = exact[:, 1::2] if self.positions else exact
        size = self.noise * velocities.std(axis=0)
        in_position, in_velocity = size * rng.normal(size=(2, *velocities.shape))
        if self.oddity == "differenced velocity":
            in_position *= self.period / np.sqrt(2)
            in_velocity = np.diff(in_position, axis=0, prepend=0) / self.period
        else:
            in_position *= self.period * log_uniform(rng, 0.3, 3)
        if self.oddity == "averaged velocity":
            in_velocity = lfilter(np.ones(self.window), self.window, in_velocity, axis=0)
        if not self.positions:
            return np.asarray(in_velocity)
        return np.stack([in_position, in_velocity], axis=2).reshape(exact.shape)


def make_case(seed: int) -> Case:
    """Any 198 seeds in a row hold each combination of oddity, input, setting and layout once."""
    rng = np.random.default_rng([seed, 0])
    oddity, layout = ODDITIES[seed % 11], LAYOUTS[seed % 2]
    period = float(rng.choice(PERIODS))
    window = int(rng.integers(2, 7))
    axes = 2 if rng.random() < 0.25 else 1
    return Case(
        seed=seed,
        oddity=oddity,
        excitation=EXCITATIONS[seed % 3],
        setting=list(SETTINGS)[seed // 3 % 3],
        layout=layout,
        robot=make_robot(
            rng, oddity, axes=axes, period=period, positions=layout != "velocity", window=window
        ),
        period=period,
        samples=round(log_uniform(rng, 300, 2000)),
        noise=float(log_uniform(rng, 0.01, 0.07)),
        window=window,
        max_delay=int(rng.choice(3, p=[0.7, 0.15, 0.15])),
        eigenvalues=(1.0,) if rng.random() < 0.6 else _team_eigenvalues(rng),
    )


def _signal(rng: np.random.Generator, kind: str, shape: tuple[int, int]) -> Array:
    """Uniform in ±1, anew at each step or held for several; or smooth, with a deviation of ½."""
    if kind == "smooth":
        pole, settling = rng.uniform(0.75, 0.92), 100
        white = rng.normal(size=(settling + shape[0], shape[1]))
        smooth = lfilter([1], np.poly([pole, pole]), white, axis=0)[settling:]
        return np.asarray(0.5 * smooth / smooth.std(axis=0))
    levels = rng.uniform(-1, 1, shape)
    if kind == "white":
        return levels
    holds = rng.integers(3, rng.integers(8, 26), shape[::-1], endpoint=True)
    held = [np.repeat(*axis)[: shape[0]] for axis in zip(levels.T, holds, strict=True)]
    return np.column_stack(held)


def _team_eigenvalues(rng: np.random.Generator) -> tuple[float, ...]:
    """Those of (I + D)⁻¹L for a chain of two to four followers, most of which hear the leader."""
    count = int(rng.integers(2, 5))
    links = np.diag(rng.uniform(0.5, 2, count - 1), k=1)
    links += links.T
    hears_leader = (rng.random(count) < 0.7) | (np.arange(count) == 0)
    degrees = links.sum(axis=1) + hears_leader * rng.uniform(1, 5, count)
    weighted = (np.diag(degrees) - links) / np.sqrt(np.outer(1 + degrees, 1 + degrees))
    return tuple(np.linalg.eigvalsh(weighted).tolist())
