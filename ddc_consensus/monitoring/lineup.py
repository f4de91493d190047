"""An onlooker's view of who is in the team now, and where their slots are."""

from collections.abc import Callable

import numpy as np

from ddc_consensus.avoidance.motion import FARTHEST
from ddc_consensus.consensus.messages import Array, Slots, message_problem
from ddc_consensus.consensus.roles import offsets
from ddc_consensus.formations.formation import MovingFormation
from ddc_consensus.revisions.library import Library
from ddc_consensus.revisions.messages import Bulletin, Result, Shared
from ddc_consensus.revisions.voter import Voter
from ddc_consensus.team import Revision, Team


class Lineup:
    """Follows revisions as a robot does, with no vote. Arrays have a row for each of its robots.

    ``changed`` is called after each switch, and ``refused`` with the reason for each refusal.
    """

    def __init__(
        self, team: Team, changed: Callable[[], None], refused: Callable[[str], None]
    ) -> None:
        self.refusals: dict[str, str] = {}
        self._changed, self._refused = changed, refused
        self._voter: Voter | None = None
        if team.revision is not None:
            gain_size = team.inputs * team.width
            self._library = Library(team.revision, team.inputs, gain_size, team.min_distance)
            self._voter = Voter(team.leader, self._library, self, lambda revision: None)
        self._take(team)

    def _take(self, team: Team) -> None:
        self.team = team
        self.index = {name: row for row, name in enumerate(team.robots)}
        self.rows = np.array([self.index[name] for name in team.network.names])
        """Those of the robots in the team, in its graph's order."""
        self.offsets: Array = np.full((len(team.robots), team.width), np.nan)
        """Where the formation wants each robot, as a stacked state less the leader's."""
        self._formation = MovingFormation(team.memory, team.period, FARTHEST)
        if team.revision is None or team.revision.frame == "fixed":
            self.offsets[self.rows] = offsets(team, team.network.names)

    @property
    def files(self) -> tuple[str, ...]:
        """The fingerprints that its robots' statuses may carry."""
        revision = self.team.revision
        return (self.team.fingerprint,) if revision is None else revision.files

    @property
    def notes(self) -> dict[str, str]:
        """Why each robot that is outside the team is so."""
        revision, inside = self.team.revision, self.team.network.index
        members = revision.by_name if revision else {}
        return {
            name: members[name].note or "it is joining"
            if name in members
            else "it is not in the team"
            for name in self.team.robots
            if name not in inside
        }

    @property
    def expects_a_robot(self) -> bool:
        """Whether a newcomer is on its way in."""
        revision = self.team.revision
        return revision is not None and not all(m.standing.parked for m in revision.outside)

    def on_shared(self, message: Shared) -> None:
        """Take a message from a topic of the whole team."""
        voter = self._voter
        if voter is not None and isinstance(message, Revision):
            self._library.add(message)
            voter.settle()
        elif voter is not None and isinstance(message, Bulletin):
            if message.team != voter.running.team:
                return
            voter.on_bulletin(message)
            for answer in message.answers:
                if answer.result >= Result.REFUSED and answer.id not in self.refusals:
                    self.refusals[answer.id] = answer.reason
                    self._refused(answer.reason)

    def on_slots(self, message: Slots, now: float) -> None:
        """Take the leader's word on where the slots are heading."""
        team, arrays = self.team, (message.targets, message.target_velocities)
        sized = ((array, len(self.rows) * team.inputs) for array in arrays)
        if not message_problem(message.team, team.fingerprint, *sized):
            places, velocities = np.clip(arrays, -FARTHEST, FARTHEST).reshape(2, -1, team.inputs)
            self._formation.take(message, places, velocities, now)

    def step(self, now: float) -> None:
        """Call once a period: brings ``offsets`` up to date."""
        if self._formation.known(now):
            self.offsets[self.rows] = self._formation.offsets(now)

    def try_out(self, proposal: Revision | None) -> None:
        """An onlooker has nothing to try."""

    def switch(self, revision: Revision) -> None:
        """Go by another revision."""
        self._take(self.team.under(revision))
        self._changed()
