"""The person who drives or flies a simulated leader."""

import math

from ddc_consensus.simulation.script import Cue
from ddc_consensus.team import Team
from ddc_consensus.vehicles.kinds import vehicle_for
from ddc_consensus.vehicles.vehicle import Setpoint

_PARTING = 0.5  # seconds for which the pilot repeats zero
_PATIENCE = 60.0  # seconds for which it waits for the team, at a time


class Pilot:
    """Plays a simulated leader's ``drive``, from the moment that every follower follows.

    Where followers have lasers and may be held up, it waits while they have fallen behind.
    """

    def __init__(self, team: Team, cue: Cue) -> None:
        self._legs: list[list[float]] = team.robots[team.leader].drive.tolist()
        self._vehicle = vehicle_for(team.robots[team.leader].driver)
        self.stop = self._vehicle.stop
        self._cue, self._waits = cue, team.scans
        self._waited, self._played_at = 0.0, math.inf
        self._behind_since = math.inf

    def on_fallen_behind(self, behind: bool, now: float) -> None:
        """Take the word of the leader's node."""
        self._behind_since = min(self._behind_since, now) if behind and self._waits else math.inf

    def twist(self, now: float) -> Setpoint | None:
        """What to publish on the leader's ``cmd_vel``, if anything; call it every period."""
        if now < self._cue.began or self.done(now):
            return None
        since, self._played_at = max(now - self._played_at, 0.0), now
        if 0 <= now - max(self._behind_since, self._cue.began) < _PATIENCE:
            self._waited += since
            return self.stop
        elapsed = now - self._cue.began - self._waited
        heading = 0.0
        for seconds, speed, turn_rate, *climb in self._legs:
            heading += turn_rate * min(elapsed, seconds)
            if elapsed < seconds:
                return self._vehicle.leg(speed, turn_rate, sum(climb), heading)
            elapsed -= seconds
        return self.stop

    def done(self, now: float) -> bool:
        """Whether there is nothing left to play, the closing zeros included."""
        lasts = self._waited + sum(leg[0] for leg in self._legs) + _PARTING
        return not self._legs or now > self._cue.began + lasts
