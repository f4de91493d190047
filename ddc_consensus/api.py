"""The functions and classes that ``ddc_consensus`` exports."""

import dataclasses
import os
from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ddc_consensus import learning, simulation
from ddc_consensus import team as team_files
from ddc_consensus.errors import InputError
from ddc_consensus.learning import Certificate as Certificate
from ddc_consensus.learning import Design, NoiseBound
from ddc_consensus.learning.arrays import Array, as_numbers
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.runs.saved import saved_samples
from ddc_consensus.team import Team


def design(
    states: ArrayLike,
    inputs: ArrayLike,
    *,
    eigenvalues: ArrayLike = 1.0,
    noise: str | float | NoiseBound = "auto",
    max_delay: int = 0,
    positions: Sequence[int] = (),
    state_cost: ArrayLike = 1.0,
    input_cost: ArrayLike = 1.0,
    objective: str = "cost",
    identical_robots: bool = True,
    history: int | str = 0,
) -> Design:
    """Learn a gain K for u = K Σ w (xᵢ − xⱼ) from one robot's data, and certify it.

    ``states`` is (T, n), and ``inputs`` (T, p) or (T − 1, p). Row t holds x(t) and the input
    applied from t on; NaN marks a gap. ``eigenvalues`` are those of the team's coupling matrix,
    by default one follower's. The other arguments mean what they do in a team file, and
    ``history`` may also be "auto".

    Data that cannot support a proof give no gain, and a certificate with the reason. A wrong
    argument raises InputError.
    """
    result = learning.design(
        _by_step(states, "states"),
        _by_step(inputs, "inputs"),
        eigenvalues=eigenvalues,
        noise=noise,
        max_delay=max_delay,
        positions=tuple(positions) if np.iterable(positions) else positions,
        state_cost=state_cost,
        input_cost=input_cost,
        objective=objective,
        identical_robots=identical_robots,
        history=history,
    )
    return result if result.certificate.certified else dataclasses.replace(result, gain=None)


def load_team(path: str | os.PathLike[str]) -> Team:
    """Read and check a team file. Raises TeamFileError, naming the line and the remedy."""
    if not isinstance(path, str | os.PathLike):
        kind = type(path).__name__
        raise InputError("argument", f"`path` must be a team file's path, not of type {kind}.")
    if isinstance(path, str) and "\n" in path.strip():
        raise InputError("argument", "`path` must be a team file's path, not its text.")
    return team_files.load_team(path)


def simulate(team: Team, *, steps: int | None = None, seed: int | None = None) -> Outcome:
    """Run a team from ``load_team`` on its simulated plants, with no ROS.

    ``steps`` counts steps of following; without it the run ends at consensus, or when that is long
    overdue. ``seed`` replaces the file's. A refusal is an uncertified outcome, not an error.
    """
    if not isinstance(team, Team):
        raise InputError("argument", "`team` must be a Team: pass the result of `load_team`.")
    for name, value in ("steps", steps), ("seed", seed):
        whole = isinstance(value, Integral) and not isinstance(value, bool)
        if value is not None and not (whole and value >= 0):
            raise InputError("argument", f"`{name}` must be a whole number, 0 or more.")
    if seed is not None:
        team = team.with_seed(int(seed))
    simulation.require_plants(team)
    saved = saved_samples(team, tuple(team.robots))
    return simulation.simulate(team, steps, RunListener(), saved, lambda line: None)


def _by_step(values: ArrayLike, name: str) -> Array:
    """The data as an array. The paper's layout, (n, T), is refused."""
    table = values if isinstance(values, np.ndarray) else as_numbers(values, name, finite=False)
    if table.ndim == 2 and 0 < table.shape[0] < table.shape[1]:
        raise InputError(
            "argument",
            f"`{name}` has the shape {table.shape}, with more columns than rows. Give one row a "
            "step: transpose it, or record more steps.",
        )
    return table
