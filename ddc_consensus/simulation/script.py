"""What a person would do to a simulated team: drive its leader, and play its `events`."""

import math

from ddc_consensus.consensus.messages import Phase, Status
from ddc_consensus.revisions.messages import Action, Bulletin, Request
from ddc_consensus.revisions.petition import Petition
from ddc_consensus.team import Team
from ddc_consensus.team.settings import Event


class Cue:
    """The moment at which every follower first follows."""

    def __init__(self, team: Team) -> None:
        self.began = math.inf
        self._awaited = set(team.followers)
        self._continues = team.on_loss == "continue"

    def on_status(self, name: str, message: Status, now: float) -> None:
        """Take a follower's status."""
        follows = message.phase is Phase.FOLLOWING
        if follows or (self._continues and message.phase is Phase.FAILED):
            self._awaited.discard(name)
        if follows and not self._awaited:
            self.began = min(self.began, now)


class Script:
    """Sends each event's request when it is due and the last has been answered."""

    def __init__(self, team: Team, cue: Cue) -> None:
        self._events, self._cue = team.events, cue
        self._petitions = [
            (event.at, Petition(_request(event, f"event {number}", team.leader)))
            for number, event in enumerate(team.events, 1)
            if event.lose is None
        ]

    def on_bulletin(self, message: Bulletin) -> None:
        """Take the leader's answers."""
        for _, petition in self._petitions:
            petition.on_bulletin(message)
        self._petitions = [(at, each) for at, each in self._petitions if not each.decided]

    def request(self, now: float) -> Request | None:
        """What to publish, if anything; call it every period."""
        due = self._petitions and now >= self._cue.began + self._petitions[0][0]
        return self._petitions[0][1].repeat(now) if due else None

    def has_power(self, name: str, now: float) -> bool:
        """False from when this robot is lost or removed until a `join`."""
        past = (event for event in self._events if event.at <= now - self._cue.began)
        named = [event for event in past if name in (event.switched_off, event.join)]
        return not named or named[-1].join == name

    def on_floor(self, name: str, now: float) -> bool:
        """False once this robot has been removed."""
        past = (event for event in self._events if event.at <= now - self._cue.began)
        return not any(event.removed and event.drop == name for event in past)

    @property
    def end(self) -> float:
        """The time of the last event."""
        return self._cue.began + self._events[-1].at if self._events else 0.0

    def done(self, now: float) -> bool:
        """Whether every event has happened."""
        return now >= self.end and not self._petitions


def _request(event: Event, name: str, leader: str) -> Request:
    if (new := event.formation) is not None:
        shape, spacing, frame = new.shape or "", new.spacing or 0.0, new.frame or ""
        action = Action.FORMATION
        return Request(
            id=name, leader=leader, action=action, shape=shape, spacing=spacing, frame=frame
        )
    action = Action.JOIN if event.join else Action.REMOVE if event.removed else Action.DROP
    return Request(id=name, leader=leader, action=action, names=(event.join or event.drop or "",))
