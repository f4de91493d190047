"""The true robots of the realistic study: carts with one oddity each, drawn at random.

Nothing here uses ddc_consensus.

The oddity is one of: 1 to 3 steps of delay; a motor lag of 0.5 to 4 steps; a velocity that is
differenced, or averaged over 2 to 6 steps; a dead band; saturation; backlash; a flexible mode with
1% to 8% of damping; a quantised sensor; a gain that drifts by 10% to 40%; no response.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, expm

Array = NDArray[Any]
System = tuple[Array, Array, Array]  # A, B and C

ODDITIES = (
    "delay",
    "motor lag",
    "differenced velocity",
    "averaged velocity",
    "dead band",
    "saturation",
    "backlash",
    "flexible mode",
    "quantised sensors",
    "slow drift",
    "no response",
)


@dataclass(frozen=True, eq=False)
class Robot:
    """z⁺ = Az + B · strength · drive(u), logged as x = sense(Cz). Inputs are of about ±1.

    z is the whole state, with all that a log hides. Several runs go side by side as rows.
    """

    A: Array
    B: Array
    C: Array
    strengths: tuple[float, float] = (1.0, 1.0)
    """The motors' strength at the start of the log, and at its end."""
    dead_band: float = 0.0
    """Commands within ± this do nothing, and larger ones lose this much."""
    limit: float = np.inf
    backlash: float = 0.0
    """The drive stays where it is until the command is this far from it, on either side."""
    quanta: Array | None = None
    """The step to which each logged state is rounded."""

    @property
    def responds(self) -> bool:
        """Whether its input moves it."""
        return any(self.strengths)

    @property
    def linear(self) -> bool:
        """Whether ``drive`` and ``sense`` change nothing."""
        rough = self.dead_band or self.backlash or self.quanta is not None
        return not rough and self.limit == np.inf

    def drive(self, command: Array, previous_drive: Array) -> Array:
        """What reaches the motors of a command."""
        if self.dead_band:
            return np.asarray(command - _clip(command, self.dead_band))
        if self.backlash:
            return np.asarray(command + _clip(previous_drive - command, self.backlash))
        return _clip(command, self.limit)

    def sense(self, values: Array) -> Array:
        """What the sensors report of these values."""
        return values if self.quanta is None else np.rint(values / self.quanta) * self.quanta


def make_robot(
    rng: np.random.Generator, oddity: str, *, axes: int, period: float, positions: bool, window: int
) -> Robot:
    """Each axis is logged as [velocity] or [position, velocity], and has its own parameters.

    ``window`` is the number of samples in an averaged velocity.
    """
    top_speeds = log_uniform(rng, 0.5, 2, axes)
    delay = int(rng.integers(1, 4))
    systems = []
    for top_speed in top_speeds:
        system = _cart(rng, oddity, top_speed, period)
        if oddity == "delay":
            system = delayed(system, delay)
        elif oddity == "differenced velocity":
            system = _differenced(system, period)
        elif oddity == "averaged velocity":
            system = _averaged(system, window)
        systems.append(system if positions else _without_position(system))
    A, B, C = (block_diag(*matrices) for matrices in zip(*systems, strict=True))
    match oddity:
        case "dead band":
            return Robot(A, B, C, dead_band=rng.uniform(0.1, 0.6))
        case "saturation":
            return Robot(A, B, C, limit=rng.uniform(0.4, 0.9))
        case "backlash":
            return Robot(A, B, C, backlash=rng.uniform(0.03, 0.2))
        case "quantised sensors":
            per_speed = [period * log_uniform(rng, 0.5, 2), 1] if positions else [1]
            return Robot(A, B, C, quanta=np.kron(top_speeds * rng.uniform(0.02, 0.1), per_speed))
        case "slow drift":
            return Robot(A, B, C, strengths=(1.0, 1 + rng.choice([-1, 1]) * rng.uniform(0.1, 0.4)))
        case "no response":
            return Robot(A, B, C, strengths=(0.0, 0.0))
    return Robot(A, B, C)


def log_uniform(rng: np.random.Generator, low: float, high: float, size: int | None = None) -> Any:
    """Numbers between the two whose logarithms are uniform."""
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def _cart(rng: np.random.Generator, oddity: str, top_speed: float, period: float) -> System:
    """One axis under a held input. Its position is the first state, and nothing depends on it."""
    friction = 1 / (period * log_uniform(rng, 2, 12))
    push = top_speed * friction
    if oddity == "no response" and rng.random() < 0.5:
        friction /= 100  # It coasts.
    if oddity == "motor lag":
        motor = 1 / (period * log_uniform(rng, 0.5, 4))
        flow = [[0, 1, 0, 0], [0, -friction, push, 0], [0, 0, -motor, motor]]
        return *_held(flow, period), np.eye(2, 3)
    if oddity == "flexible mode":
        # The sensors sit on a mast, which sways with the push or against it.
        frequency = rng.uniform(0.5, 2.2) / period
        damping = log_uniform(rng, 0.01, 0.08)
        sway = push * rng.choice([-1, 1]) * rng.uniform(0.2, 0.8)
        flow = [
            [0, 1, 0, 0, 0],
            [0, -friction, 0, 0, push],
            [0, 0, 0, 1, 0],
            [0, 0, -(frequency**2), -2 * damping * frequency, sway],
        ]
        return *_held(flow, period), np.hstack([np.eye(2), np.eye(2)])
    return *_held([[0, 1, 0], [0, -friction, push]], period), np.eye(2)


def _held(flow: list[list[Any]], period: float) -> tuple[Array, Array]:
    """A and B over one period, for the rows [F G] of z' = Fz + Gu."""
    step = expm(period * np.vstack([flow, np.zeros(len(flow) + 1)]))
    return step[:-1, :-1], step[:-1, -1:]


def delayed(system: System, steps: int) -> System:
    """The same system of one input, if that acts one or more steps late."""
    A, B, C = system
    longer = block_diag(A, np.eye(steps, k=1))
    longer[: len(A), [len(A)]] = B
    return longer, np.eye(len(longer))[:, -1:], np.pad(C, ((0, 0), (0, steps)))


def _differenced(system: System, period: float) -> System:
    """The logged velocity is the last step's travel over the period."""
    A, B, _ = system
    longer = block_diag(A, 0)
    longer[2, 1] = A[0, 1] / period
    return longer, np.vstack([B, B[:1] / period]), np.eye(3)[[0, 2]]


def _averaged(system: System, window: int) -> System:
    """The logged velocity is the mean of the last ``window`` velocities."""
    A, B, _ = system
    longer = np.eye(1 + window, k=-1)
    longer[:2, :2] = A
    logged = block_diag(1, np.full((1, window), 1 / window))
    return longer, np.pad(B, ((0, window - 1), (0, 0))), logged


def _without_position(system: System) -> System:
    A, B, C = system
    return A[1:, 1:], B[1:], C[1:, 1:]


def _clip(values: Array, bound: float) -> Array:
    return np.asarray(np.minimum(np.maximum(values, -bound), bound))
