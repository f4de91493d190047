"""The data that robots learn from in place of exciting."""

from __future__ import annotations

from pathlib import Path

from ddc_consensus.consensus.recording import Samples
from ddc_consensus.errors import LogError
from ddc_consensus.logs import read_log
from ddc_consensus.runs.reader import read_samples
from ddc_consensus.team import Team


def saved_samples(
    team: Team, names: tuple[str, ...], reuse: Path | None = None
) -> dict[str, Samples]:
    """Read, for those of ``names`` that learn, their `learning.log` or their data in ``reuse``."""
    saved: dict[str, Samples] = {}
    logs: dict[object, Samples] = {}
    protocol = team.protocol
    for name in names:
        if not (protocol.leader_learns if name == team.leader else protocol.followers_learn):
            continue
        if source := team.robots[name].learning.log:
            if source not in logs:
                try:
                    log = read_log(
                        source.path,
                        source.state,
                        source.input,
                        source.time,
                        team.period,
                        source.input_shift,
                    )
                except LogError as error:
                    place = f"{team.path}: `learning.log` of {name}"
                    raise LogError(error.code, f"{place}: {error}") from None
                logs[source] = Samples(log.states, log.inputs)
            saved[name] = logs[source]
        elif reuse is not None:
            saved[name] = read_samples(reuse, name, team)
    return saved
