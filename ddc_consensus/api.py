"""The functions and classes that ``ddc_consensus`` exports."""

from __future__ import annotations

from numbers import Integral

from ddc_consensus import simulation
from ddc_consensus.control.observer import Observer
from ddc_consensus.control.outcome import Outcome
from ddc_consensus.errors import InputError
from ddc_consensus.learning import Certificate, Design, NoiseBound, design
from ddc_consensus.logs.saved import saved_samples
from ddc_consensus.team import Team, load_team

__all__ = [
    "Certificate",
    "Design",
    "NoiseBound",
    "Outcome",
    "Team",
    "design",
    "load_team",
    "simulate",
]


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
    return simulation.simulate(team, steps, Observer(), saved, lambda line: None)
