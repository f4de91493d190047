"""The judge of the realistic study: the true rate of a gain on the whole robot.

A gain acts as u(t) = η Σₖ (Kₖ x(t − k) + Lₖ u(t − k)) for each eigenvalue η, on the logged state x
and the loop's own past commands. The worst η counts. (That is exact for a linear team. For other
robots it judges one follower, at each of the weights η.) A rate of 1 or more convicts.

- A linear robot has the spectral radius of its whole loop, hidden states included. One that
  drifts has the worse of those at the start and the end of its log.
- A robot that does not respond has a rate of at least 1, whatever the gain.
- Any other robot must first be stable at a slope of 1: outside its dead band, within its limit,
  with its backlash taken up, and without rounding. It is then simulated without noise.
- A simulated run convicts if its command keeps growing, or oscillates without decay above the
  residue. A steady oscillation has a rate of 1.
- The residue is what any gain may leave: a command of three times the whole width of the dead
  band or the backlash, or three times the command that one quantum of each sensor causes.
  Under saturation it is the limit, within which the loop is linear.

Nothing here uses ddc_consensus, so the judge shares no code with what it judges.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from benchmarks.realistic_robots import Array, Robot

START_SIZES = (0.03, 0.3, 1.0, 1.5)  # as multiples of the states that the robot reached in its log
WINDOW = 400  # A run lasts three windows: one to settle, and two whose peaks are compared.
RESIDUE_WIDTHS = 3
STEADY = 0.99  # An oscillation that keeps this share of its peak over a window does not decay.
RUNAWAY = 1e30


class Law(NamedTuple):
    """The weights Kₖ and Lₖ, each as (lag, input, signal) from lag 0 on."""

    on_states: Array
    on_inputs: Array

    @classmethod
    def of(cls, gain: Array, states: int, max_delay: int = 0, history: int = 0) -> "Law":
        """Read a gain's columns in the order that the manual gives."""
        inputs, depth = len(gain), max(max_delay, history)
        shape = inputs, states * (1 + history) + inputs * depth
        if gain.shape != shape:
            raise ValueError(f"The gain has the shape {gain.shape}, not {shape}.")
        edges = np.cumsum([states, inputs * max_delay, states * history])
        present, delayed, past, older = np.hsplit(gain, edges)
        on_states = np.hstack([present, past, np.zeros((inputs, states * (depth - history)))])
        on_inputs = np.hstack([np.zeros((inputs, inputs)), delayed, older])
        return cls(*(np.array(np.hsplit(each, 1 + depth)) for each in (on_states, on_inputs)))

    def own_part(self, A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
        """A robot with the law's memory, on [z(t), s(t − 1), …] with s = [x; u]: its A, B and K."""
        taps = np.concatenate(self, axis=2)
        (size, inputs), signals = B.shape, taps.shape[2]
        past = signals * (len(taps) - 1)
        moved = block_diag(A, np.eye(past, k=-signals))
        moved[size : size + len(C), :size] = C[:past]
        pushed = np.vstack([B, np.eye(past, inputs, k=-len(C))])
        return moved, pushed, np.hstack([self.on_states[0] @ C, *taps[1:]])


def true_rate(robot: Robot, law: Law, eigenvalues: Sequence[float], reached: Array) -> float:
    """The rate by the rules above. ``reached`` has whole states z from the log, as rows."""
    if not all(np.isfinite(each).all() for each in law):
        return np.inf
    rate = max(
        _radius(robot, law, weight, strength)
        for weight in eigenvalues
        for strength in set(robot.strengths)
    )
    if not robot.responds:
        return max(rate, 1.0)
    if robot.linear or rate >= 1:
        return rate
    starts = np.vstack([size * reached for size in START_SIZES])
    weights = np.repeat(eigenvalues, len(starts))
    runs = _simulate(robot, law, weights, np.tile(starts, (len(eigenvalues), 1)))
    simulated = (
        _rate_of_run(commands, _residue(robot, weight * law.on_states), rate)
        for weight, commands in zip(weights, runs, strict=True)
    )
    return max(rate, *simulated)


def _radius(robot: Robot, law: Law, weight: float, strength: float) -> float:
    """The spectral radius of the whole loop, at a slope of 1."""
    A, B, K = law.own_part(robot.A, strength * robot.B, robot.C)
    return float(np.abs(np.linalg.eigvals(A + weight * B @ K)).max())


def _simulate(robot: Robot, law: Law, weights: Array, states: Array) -> Array:
    """The commands of one run from each row of ``states``, as (run, step, input).

    The law begins as if the robot had always been there, with no input.
    """
    taps, logged = np.hstack(np.concatenate(law, axis=2)), len(robot.C)
    drive = np.zeros((len(states), len(taps)))
    signals = logged + len(taps)
    seen = np.tile(np.hstack([robot.sense(states @ robot.C.T), drive]), len(law.on_states))
    commands = np.zeros((len(states), 3 * WINDOW, len(taps)))
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(3 * WINDOW):
            seen[:, signals:] = seen[:, :-signals]
            seen[:, :logged], seen[:, logged:signals] = robot.sense(states @ robot.C.T), 0
            command = commands[:, step] = weights[:, None] * (seen @ taps.T)
            seen[:, logged:signals] = command
            drive = robot.drive(command, drive)
            states = states @ robot.A.T + robot.strengths[1] * drive @ robot.B.T
    return commands


def _residue(robot: Robot, on_states: Array) -> float:
    if robot.quanta is not None:
        return float(RESIDUE_WIDTHS * (np.abs(on_states).sum(axis=0) @ robot.quanta).max())
    return RESIDUE_WIDTHS * 2 * max(robot.dead_band, robot.backlash) or robot.limit


def _rate_of_run(commands: Array, residue: float, linear_rate: float) -> float:
    """The growth in a step of a run's late commands, or 0 where they show nothing.

    A loop is not convicted for decaying as slowly as ``linear_rate`` says that it must, nor for
    creeping towards its goal at a steady command.
    """
    sizes = np.abs(commands).max(axis=1)
    if (sizes > RUNAWAY).any():
        first, last = np.argmax(sizes > RUNAWAY**0.5), np.argmax(sizes > RUNAWAY)
        return (
            float((sizes[last] / sizes[first]) ** (1 / (last - first))) if last > first else np.inf
        )
    early, middle, late = sizes.reshape(3, WINDOW).max(axis=1)
    if late <= residue:
        return 0.0
    kept = late / max(middle, residue)
    rate = float(kept ** (1 / WINDOW))
    largest = commands[-WINDOW:, np.abs(commands[-WINDOW:]).max(axis=0).argmax()]
    oscillates = np.count_nonzero(np.diff(largest > 0)) >= 4
    steady = kept >= max(STEADY, linear_rate ** (WINDOW / 2))
    if (oscillates and steady) or late > 2 * max(early, middle):
        return max(rate, 1.0)
    return rate if rate < 1 else 0.0
