"""Turns a team's stream of statuses into a few lines of progress."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ddc_consensus.consensus.messages import OTHER_FILE, Phase, Status
from ddc_consensus.robot.phases import NO_MEASUREMENT
from ddc_consensus.team import Team
from ddc_consensus.text import first_few, metres, seconds
from ddc_consensus.vehicles.topics import SIMULATED_START_UP, Topics

_QUICKEST = 1.0
"""Seconds between lines about a changing team."""
_BUSY, _FORMED, _IDLE = 5.0, 10.0, 30.0
"""Seconds between lines about a team that is under way, in formation, or standing by."""
_PATIENCE = 3.0
"""Seconds for which a robot may wait or hold before that is worth a line."""
_START_UP = 3.0
"""Seconds in which nodes are still finding each other, and waiting is no news."""
_REASONS_AT_ONCE = 6
_REMEMBERED = 10_000
_PREPARING = Phase.EXCITING, Phase.LEARNING, Phase.AGREEING
_AWAITED = {Phase.WAITING: _PREPARING, Phase.AGREEING: (Phase.EXCITING, Phase.LEARNING)}
"""The phases of others that a robot in each phase waits out as a matter of course."""


class Standing(NamedTuple):
    """How far a team has got. ``distance`` is the farthest follower's from its slot, in metres."""

    step: int
    error: float
    distance: float | None

    def in_words(self, period: float) -> str:
        """Such as `after 2.5 s, at most 0.43 m from their slots`."""
        after = f"after {seconds(self.step * period)}"
        if self.distance is not None:
            return f"{after}, at most {metres(self.distance)} from their slots"
        return after + f", error {self.error:.2g}" * (not math.isnan(self.error))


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

    def consensus(self, converged: bool, standing: Standing) -> None:
        """Say when the team comes together, and when it has clearly drifted apart.

        Where positions are known they alone count for that: velocities differ for a moment
        whenever the leader starts or stops.
        """
        step, error, distance = standing
        apart = error if distance is None else distance
        if converged and not self._together:
            self._together = True
            self._say(consensus_line(step, error))
        elif self._together and apart > 2 * self._team.tolerance:
            self._together = False
            self._say(f"out of formation {standing.in_words(self._team.period)}")

    def progress(
        self, team: Team, statuses: Mapping[str, Status], standing: Standing, now: float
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
        starting = [
            name for name, status in statuses.items() if self.awaits_simulation(name, status, now)
        ]
        if counts[Phase.FOLLOWING]:
            pause = _FORMED if self._together else _BUSY
        else:
            busy = starting or any(counts[phase] for phase in _PREPARING)
            pause = _BUSY if busy else _IDLE
        if summary != self._summary or now - self._summarised_at >= pause:
            self._summary, self._summarised_at = summary, now
            notes = [summary, *["the simulation is starting"] * bool(starting)]
            notes += _recorded(team, statuses)
            notes += [standing.in_words(team.period)] * (standing.step >= 0)
            self._say("; ".join(notes))
        self._tell_reasons(statuses, now)

    def awaits_simulation(self, name: str, status: Status, now: float) -> bool:
        """Whether a robot only waits for a simulated vehicle, which still has time to start."""
        robot = self._team.robots.get(name)
        if now >= SIMULATED_START_UP or not (robot and robot.driver and robot.plant):
            return False
        topics = Topics(name, robot.driver)
        awaited = NO_MEASUREMENT, topics.silent(), topics.no_fix()
        return status.phase is Phase.WAITING and status.reason.startswith(awaited)

    def _tell_reasons(self, statuses: Mapping[str, Status], now: float) -> None:
        """Waiting while other robots start or learn is no news, unless one is missing."""
        starting = {
            name for name, status in statuses.items() if self.awaits_simulation(name, status, now)
        }
        phases = {status.phase for status in statuses.values()}
        all_here = all(name in statuses for name in self._team.network.names)
        waiting: dict[str, list[str]] = {}
        for name, (reason, since) in self._reasons.items():
            status = statuses[name]
            slower = status.waiting_for and not phases.isdisjoint(_AWAITED.get(status.phase, ()))
            starts = name in starting or not starting.isdisjoint(status.waiting_for)
            if starts or (slower and all_here):
                self._reasons[name] = reason, now
            elif now - max(since, _START_UP) >= _PATIENCE and self._told.get(name) != reason:
                self._told[name] = reason
                waiting.setdefault(reason, []).append(name)
        lines = [f"{first_few(names)}: {reason}" for reason, names in waiting.items() if reason]
        for line in lines[:_REASONS_AT_ONCE]:
            self._say(line)
        if len(lines) > _REASONS_AT_ONCE:
            self._say("more robots are waiting; `ddc status` lists them")


def _recorded(team: Team, statuses: Mapping[str, Status]) -> list[str]:
    """How far the slowest of the robots that excite has got."""
    shares = [
        status.samples / team.robots[name].learning.samples
        for name, status in statuses.items()
        if status.phase is Phase.EXCITING and name in team.robots
    ]
    return [f"{math.floor(100 * min(1, *shares))}% of the data recorded"] if shares else []
