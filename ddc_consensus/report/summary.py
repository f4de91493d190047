"""The outcome of a run, for a person to read."""

import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.errors import InputError
from ddc_consensus.learning import Memory
from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.report.verdict import BY_MARGIN, rate_text
from ddc_consensus.team import Team
from ddc_consensus.text import first_few

_GROUPS_SHOWN = 4


def summary(team: Team, outcome: Outcome) -> Iterator[str]:
    """The verdict, the gain of each group, the paper's regions and the assumptions, in lines."""
    yield ""
    if outcome.certified:
        mixed = "; `mixed_team` holds" if outcome.mixed_team else ""
        yield f"Certified:  yes, rate {rate_text(outcome.rate)} a step{mixed}"
        if outcome.history:
            yield f"            This is {BY_MARGIN}, as the gain has history."
    else:
        yield "Certified:  no"
    error = "not known" if outcome.final_error is None else f"{outcome.final_error:.3g}"
    yield (
        f"Converged:  {'yes' if outcome.converged else 'no'}, error {error} "
        f"after {outcome.steps} steps (tolerance {team.tolerance:g})"
    )
    if outcome.true_error is not None:
        whose = "Gazebo's" if team.gazebo else "the true"
        yield f"True error: {outcome.true_error:.3g} m, by {whose} poses; above, by the robots' own"
    elif team.has_drivers:
        unseen = "its own drift" if team.flies else "a wheel slip"
        yield f"            This rests on the robots' odometry, which cannot see {unseen}."
    if outcome.revision:
        yield f"Revision:   {outcome.revision}, which the above is about"
    for name, note in outcome.outside.items():
        yield f"Outside:    {name}: {note}"
    for reason in outcome.refused_changes:
        yield f"Refused:    {reason}"
    groups = _groups(team, outcome)
    for group in groups[:_GROUPS_SHOWN]:
        robot = outcome.robots[group[0]]
        if robot.gain is not None and all(outcome.robots[n].certified for n in group):
            gains = np.array([outcome.robots[name].gain for name in group])
            apart = float(np.abs(gains - robot.gain).max())
            if apart <= 1e-6 * np.abs(robot.gain).max():
                yield f"\nGain of {first_few(group)}:"
            else:
                yield f"\nGain of {group[0]}; the others differ by up to {apart:.2g}:"
            yield from _by_age(robot.gain, team.memory) if outcome.history else _matrix(robot.gain)
    if len(groups) > _GROUPS_SHOWN:
        yield f"\n{len(groups) - _GROUPS_SHOWN} more groups are in the output of --json."
    regions = [region.sentence for region in outcome.regions[: 2 * _GROUPS_SHOWN]]
    yield from _section("The paper's regions (sufficient, never necessary):", regions)
    yield from _section("The certificate assumes:", list(outcome.assumptions))


def plot_and_point(recorded: Path) -> Iterator[str]:
    """Plot a recorded run, and say where to look."""
    from ddc_consensus.report.figures.plot import plot_run
    from ddc_consensus.runs.reader import read_run

    yield ""
    try:
        yield f"Plot:    {plot_run(read_run(recorded))}"
    except InputError as error:  # a full disk must not change the run's exit status
        yield f"No plot: {error}"
    yield f"Report:  ddc report {shlex.quote(str(recorded))}"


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


def _matrix(values: Array) -> Iterator[str]:
    shown = np.where(np.abs(values) < 1e-9 * np.abs(values).max(), 0.0, values)
    for row in shown:
        yield " " + " ".join(f"{value:10.5g}" for value in row)


def _by_age(gain: Array, memory: Memory) -> Iterator[str]:
    """A gain with history is too wide for a line: a table for each input, a row for each age."""
    names = [f"x{i}" for i in range(memory.states)] + [f"u{i}" for i in range(memory.inputs)]
    for row, taps in enumerate(memory.by_lag(gain).swapaxes(0, 1)):
        yield f"  u{row}(t)".ljust(9) + " ".join(name.rjust(10) for name in names)
        for lag, weights in enumerate(taps):
            time = f"t-{lag}" if lag else "t"
            yield f"    {time}".ljust(9) + " ".join(f"{value:10.4g}" for value in weights)


def _section(title: str, sentences: list[str]) -> Iterator[str]:
    if sentences:
        yield f"\n{title}"
    for sentence in sentences:
        yield textwrap.fill(sentence, 100, initial_indent="  - ", subsequent_indent="    ")
