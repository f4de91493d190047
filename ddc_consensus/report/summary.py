"""The outcome of a run, for a person to read."""

import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ddc_consensus.errors import InputError
from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.monitoring.signals import Signals, listed
from ddc_consensus.report.assurance import brief_assumptions, certified_entries, entry, section
from ddc_consensus.report.law import gain_tables
from ddc_consensus.team import Team
from ddc_consensus.text import counted, first_few, metres, seconds

_GROUPS_SHOWN = 4


def summary(team: Team, outcome: Outcome, *, verbose: bool = False) -> Iterator[str]:
    """What happened, in lines. ``verbose`` adds every gain, the paper's regions and assumptions."""
    signals = Signals.of(team)
    yield ""
    yield textwrap.fill(_answer(team, outcome), 100)
    yield ""
    yield from _convergence(team, outcome, signals)
    if outcome.certified:
        yield from certified_entries(outcome.rate, team.period, margin=bool(outcome.history))
        if not verbose:
            yield from brief_assumptions(outcome.assumptions, vehicles=team.has_drivers)
        elif outcome.mixed_team:
            yield entry("", "`mixed_team` holds.")
    else:
        yield "Certified:  no"
    if outcome.revision:
        yield f"Revision:   {outcome.revision}, which the above is about"
    for name, note in outcome.outside.items():
        yield f"Outside:    {name}: {note}"
    for reason in outcome.refused_changes:
        yield f"Refused:    {reason}"
    if verbose or not outcome.history:  # A gain with history fills a screen.
        yield from _gains(team, outcome, signals)
    if verbose:
        regions = [region.sentence for region in outcome.regions[: 2 * _GROUPS_SHOWN]]
        yield from section("The paper's regions (sufficient, never necessary):", regions)
        yield from section("The certificate assumes:", outcome.assumptions)


def plot_and_point(recorded: Path) -> Iterator[str]:
    """Plot a recorded run, and say where to look."""
    from ddc_consensus.report.figures.plot import plot_run
    from ddc_consensus.runs.reader import read_run

    yield ""
    try:
        yield f"Plot:       {plot_run(read_run(recorded))}"
    except InputError as error:  # a full disk must not change the run's exit status
        yield f"No plot:    {error}"
    yield f"Next:       ddc report {shlex.quote(str(recorded))}"


def advice(outcome: Outcome, *, out: str, verbose: str) -> Iterator[str]:
    """What to do after a run that was not recorded, given how the two options are written."""
    yield ""
    if outcome.succeeded:
        text = f"Add {out} for a plot and a report, or {verbose} for the details."
    elif _failed(outcome):
        text = f"Mend the cause that is named above. Add {out} for a report on each robot."
    else:
        text = f"Let it run for longer, or mend what held it up. Add {out} for a plot and a report."
    yield entry("Next", text)


def _failed(outcome: Outcome) -> bool:
    return any(r.reason for name, r in outcome.robots.items() if name not in outcome.outside)


def _answer(team: Team, outcome: Outcome) -> str:
    failed = _failed(outcome)
    if not outcome.steps and not outcome.converged:
        if failed and not outcome.certified:
            return "The team did not follow its leader: it was refused a certificate."
        return "The run ended before the team followed its leader."
    after = f"after {seconds(outcome.steps * team.period)} of following"
    known = outcome.final_distance if outcome.true_error is None else outcome.true_error
    distance = "" if known is None else metres(known)
    if not outcome.converged:
        farthest = f": a follower is {distance} from its slot" * bool(distance)
        state = "A robot failed, and the team is not" if failed else "The team is not"
        return f"{state} in formation {after}{farthest}."
    within = f": every follower is within {distance} of its slot" * bool(distance)
    unproven = " Its gain has no certificate." * (not outcome.certified)
    return f"The team is in formation {after}{within}.{unproven}"


def _convergence(team: Team, outcome: Outcome, signals: Signals) -> Iterator[str]:
    error = "not known" if outcome.final_error is None else f"{outcome.final_error:.3g}"
    yield (
        f"Converged:  {'yes' if outcome.converged else 'no'}, error {error} "
        f"after {counted(outcome.steps, 'step')} (tolerance {team.tolerance:g})"
    )
    if outcome.final_error is None or not (outcome.steps or outcome.converged):
        return
    counts = "positions" + ", velocities" * (team.states > team.inputs)
    counts = (counts if signals.in_metres else "states") + ", recent inputs" * bool(team.max_delay)
    if counts != "positions":
        counts = " and ".join(counts.rsplit(", ", 1))
        units = "not a distance" if signals.in_metres else "in the plant's own units"
        yield entry("", f"The error is a norm over {counts}, {units}.")
    if outcome.true_error is not None:
        whose = "Gazebo's" if team.gazebo else "the true"
        yield f"True error: {outcome.true_error:.3g} m, by {whose} poses; the robots use their own"
    elif team.has_drivers:
        unseen = "its own drift" if team.flies else "a wheel slip"
        yield entry("", f"All this rests on the robots' odometry, which cannot see {unseen}.")


def _gains(team: Team, outcome: Outcome, signals: Signals) -> Iterator[str]:
    groups = _groups(team, outcome)
    shown = False
    for group in groups[:_GROUPS_SHOWN]:
        robot = outcome.robots[group[0]]
        if robot.gain is not None and all(outcome.robots[n].certified for n in group):
            gains = np.array([outcome.robots[name].gain for name in group])
            apart = float(np.abs(gains - robot.gain).max())
            if apart <= 1e-6 * np.abs(robot.gain).max():
                yield f"\nGain of {first_few(group)}:"
            else:
                yield f"\nGain of {group[0]}; the others differ by up to {apart:.2g}:"
            yield from gain_tables(robot.gain, team.memory, signals)
            shown = True
    if shown and signals.in_metres:
        yield f"  with {listed(signals.states)}; {listed(signals.inputs)}"
    if shown and len(groups) > _GROUPS_SHOWN:
        yield f"\n{len(groups) - _GROUPS_SHOWN} more groups are in the output of --json."


def _groups(team: Team, outcome: Outcome) -> list[tuple[str, ...]]:
    """The file's groups; after a change, the followers that hold one and the same gain."""
    if not outcome.revision:
        return [group.members for group in team.network.groups]
    groups: dict[bytes, tuple[str, ...]] = {}
    for name, robot in outcome.robots.items():
        if name != team.leader and robot.gain is not None:
            key = robot.gain.round(6).tobytes()
            groups[key] = (*groups.get(key, ()), name)
    return list(groups.values())
