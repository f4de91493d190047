"""The judge of the realistic study: the true rate of a gain on the whole robot.

A gain K acts as u(t) = ηK [x(t), u(t − 1), …] for each eigenvalue η, on the logged state x and
the loop's own past commands. The worst η counts. (That is exact for a linear team. For other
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

import numpy as np

from benchmarks.realistic_robots import Array, Robot

START_SIZES = (0.03, 0.3, 1.0, 1.5)  # as multiples of the states that the robot reached in its log
WINDOW = 400  # A run lasts three windows: one to settle, and two whose peaks are compared.
RESIDUE_WIDTHS = 3
STEADY = 0.99  # An oscillation that keeps this share of its peak over a window does not decay.
RUNAWAY = 1e30


def true_rate(robot: Robot, gain: Array, eigenvalues: Sequence[float], reached: Array) -> float:
    """The rate by the rules above. ``reached`` has whole states z from the log, as rows."""
    if not np.isfinite(gain).all():
        return np.inf
    rate = max(
        _radius(robot, weight * gain, strength)
        for weight in eigenvalues
        for strength in set(robot.strengths)
    )
    if not robot.responds:
        return max(rate, 1.0)
    if robot.linear or rate >= 1:
        return rate
    starts = np.vstack([size * reached for size in START_SIZES])
    weights = np.repeat(eigenvalues, len(starts))
    runs = _simulate(robot, gain, weights, np.tile(starts, (len(eigenvalues), 1)))
    simulated = (
        _rate_of_run(commands, _residue(robot, weight * gain), rate)
        for weight, commands in zip(weights, runs, strict=True)
    )
    return max(rate, *simulated)


def _radius(robot: Robot, gain: Array, strength: float) -> float:
    """The spectral radius of the loop in [z(t), u(t − 1), …], at a slope of 1."""
    (size, inputs), logged = robot.B.shape, len(robot.C)
    command = np.hstack([gain[:, :logged] @ robot.C, gain[:, logged:]])
    remembered = gain.shape[1] - logged
    moved = np.pad(robot.A, ((0, 0), (0, remembered))) + strength * robot.B @ command
    shifted = np.eye(max(remembered - inputs, 0), size + remembered, k=size)
    loop = np.vstack([moved, command, shifted]) if remembered else moved
    return float(np.abs(np.linalg.eigvals(loop)).max())


def _simulate(robot: Robot, gain: Array, weights: Array, states: Array) -> Array:
    """The commands of one run from each row of ``states``, as (run, step, input)."""
    inputs, logged = gain.shape[0], len(robot.C)
    drive = np.zeros((len(states), inputs))
    seen = np.zeros((len(states), gain.shape[1] + inputs))  # x(t), u(t − 1), …, and a spare input
    commands = np.zeros((len(states), 3 * WINDOW, inputs))
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(3 * WINDOW):
            seen[:, :logged] = robot.sense(states @ robot.C.T)
            command = commands[:, step] = weights[:, None] * (seen[:, :-inputs] @ gain.T)
            seen[:, logged + inputs :] = seen[:, logged:-inputs]
            seen[:, logged : logged + inputs] = command
            drive = robot.drive(command, drive)
            states = states @ robot.A.T + robot.strengths[1] * drive @ robot.B.T
    return commands


def _residue(robot: Robot, gain: Array) -> float:
    if robot.quanta is not None:
        return float(RESIDUE_WIDTHS * (np.abs(gain[:, : len(robot.C)]) @ robot.quanta).max())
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
