"""Turns a team's stream of statuses into a few lines of progress."""

import math
from collections import Counter
from collections.abc import Callable, Mapping

from ddc_consensus.consensus.messages import OTHER_FILE, Phase, Status
from ddc_consensus.team import Team
from ddc_consensus.text import first_few

_QUICKEST = 1.0
"""Seconds between lines about a changing team."""
_SLOWEST = 10.0
"""Seconds between lines about a team that follows."""
_PATIENCE = 3.0
"""Seconds for which a robot may wait or hold before that is worth a line."""
_START_UP = 3.0
"""Seconds in which nodes are still finding each other, and waiting is no news."""
_REASONS_AT_ONCE = 6
_REMEMBERED = 10_000


def consensus_line(step: int, error: float) -> str:
    """The line that says that the team has converged."""
    return f"consensus reached at step {step} (error {error:.2g})"


class Narrator:
    """Says what has changed, and no more often than a person can read."""

    def __init__(self, team: Team, say: Callable[[str], None]) -> None:
        self._team = team
        self._say = say
        self._said: set[str] = set()
        self._since: dict[str, float] = {}
        self._reasons: dict[str, tuple[str, float]] = {}
        self._told: dict[str, str] = {}
        self._summary = ""
        self._summarised_at = 0.0
        self._together = False

    def once(self, line: str, now: float | None = None) -> None:
        """Say a line unless it has been said. With ``now``, only once it has long been true."""
        if now is not None and now - self._since.setdefault(line, now) < _START_UP:
            return
        if line not in self._said and len(self._said) < _REMEMBERED:
            self._said.add(line)
            self._say(line)

    def status(self, name: str, status: Status, now: float) -> None:
        """Note a robot's status; a failure or a dropped message is said at once."""
        if status.last_dropped:
            # A newcomer takes its team for strangers, until it has their revision.
            joining = status.last_dropped.endswith(OTHER_FILE) and self._team.has_drivers
            self.once(f"{name}: {status.last_dropped}", now if joining else None)
        if status.phase is Phase.FAILED:
            self.once(status.reason)
        reason = "" if status.finished else status.reason
        if reason != self._reasons.get(name, ("", now))[0]:
            self._reasons[name] = reason, now

    def revision(self, team: Team) -> None:
        """Say that the team has switched."""
        if (revision := team.revision) is not None and revision.number:
            self._together = False
            self._say(f"revision {revision.number}: {revision.cause}")

    def consensus(self, converged: bool, step: int, error: float) -> None:
        """Say when the team comes together, and when it has clearly drifted apart."""
        if converged and not self._together:
            self._together = True
            self._say(consensus_line(step, error))
        elif self._together and error > 2 * self._team.tolerance:
            self._together = False
            self._say(f"out of formation at step {step} (error {error:.2g})")

    def progress(
        self, team: Team, statuses: Mapping[str, Status], step: int, error: float, now: float
    ) -> None:
        """Sum up the team's phases, and name what robots have long been waiting for."""
        if now - self._summarised_at < _QUICKEST:
            return
        inside = team.network.index
        counts = Counter(status.phase for name, status in statuses.items() if name in inside)
        parts = [f"{counts[phase]} {phase.label}" for phase in Phase if counts[phase]]
        if outside := len(team.robots) - len(inside):
            parts.append(f"{outside} outside the team")
        if silent := [name for name in inside if name not in statuses]:
            parts.append(f"no word yet from {first_few(silent)}")
        summary = ", ".join(parts)
        due = counts[Phase.FOLLOWING] and now - self._summarised_at >= _SLOWEST
        if summary != self._summary or due:
            self._summary, self._summarised_at = summary, now
            known = f", error {error:.2g}" * (not math.isnan(error))
            self._say(summary + (f"; step {step}{known}" if step >= 0 else ""))
        self._tell_reasons(now)

    def _tell_reasons(self, now: float) -> None:
        waiting: dict[str, list[str]] = {}
        for name, (reason, since) in self._reasons.items():
            if now - max(since, _START_UP) >= _PATIENCE and self._told.get(name) != reason:
                self._told[name] = reason
                waiting.setdefault(reason, []).append(name)
        lines = [f"{first_few(names)}: {reason}" for reason, names in waiting.items() if reason]
        for line in lines[:_REASONS_AT_ONCE]:
            self._say(line)
        if len(lines) > _REASONS_AT_ONCE:
            self._say("more robots are waiting; `ddc status` lists them")
