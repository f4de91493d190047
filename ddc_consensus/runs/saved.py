"""The data that robots learn from in place of exciting."""

from pathlib import Path

from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import LogError
from ddc_consensus.logs import read_log
from ddc_consensus.runs.reader import read_samples
from ddc_consensus.team import LogSource, Team


def saved_samples(
    team: Team, names: tuple[str, ...], reuse: Path | None = None
) -> dict[str, Samples]:
    """Read, for those of ``names`` that learn, their `learning.log` or their data in ``reuse``."""
    saved: dict[str, Samples] = {}
    logs: dict[LogSource, Samples] = {}
    for name in names:
        if not team.learns(name):
            continue
        if source := team.robots[name].learning.log:
            if source not in logs:
                logs[source] = _read(team, name, source)
            saved[name] = logs[source]
        elif reuse is not None:
            saved[name] = read_samples(reuse, name, team)
    return saved


def _read(team: Team, name: str, log: LogSource) -> Samples:
    try:
        found = read_log(log.path, log.state, log.input, log.time, team.period, log.input_shift)
    except LogError as error:
        raise LogError(error.code, f"{team.path}: `learning.log` of {name}: {error}") from None
    return Samples(found.states, found.inputs)
