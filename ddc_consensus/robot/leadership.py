"""What the leader's node does for its whole team: it orders the revisions, and moves the slots."""

import math
from collections.abc import Callable

import numpy as np

from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Slots
from ddc_consensus.formations.frames import Lead
from ddc_consensus.formations.path import Path
from ddc_consensus.formations.planner import LeadEstimate, Planner
from ddc_consensus.revisions import edits
from ddc_consensus.revisions.library import Library
from ddc_consensus.revisions.messages import RESTING
from ddc_consensus.revisions.organiser import Organiser
from ddc_consensus.team import Revision
from ddc_consensus.text import first_few

FRESH_STARTS = 2
"""How often the slots set out again from where the robots are, for one that gets no closer."""

FRESH_START_INTERVAL = 25.0


class Leadership:
    """``reach`` is the metres from the leader's centre to its steered point."""

    def __init__(
        self,
        config: RobotConfig,
        incarnation: int,
        library: Library,
        send: Callable[[object], None],
        reach: float,
    ) -> None:
        self.organiser = Organiser(config, incarnation, library, send, self._assigned)
        self._config, self._incarnation, self._send = config, incarnation, send
        self._estimate = LeadEstimate(reach)
        self._lead: Lead | None = None
        self._path: Path | None = None
        self._planner: Planner | None = None
        self._planned_for = ""
        self._planned_at = self._stepped_at = -math.inf
        self._fresh_starts = self._sequence = 0
        self._driven = self._set_off = False
        self._astray = ""

    @property
    def remark(self) -> str:
        """What whoever drives it should do otherwise, for the status."""
        ballots = self.organiser.roll.ballots
        names = [n for n in self._behind if n in ballots and not ballots[n].hold] * self._set_off
        lags = f"the team has fallen behind: wait for {first_few(names)}" * bool(names)
        return self._astray or (self._planner.remark if self._planner else "") or lags

    @property
    def must_wait(self) -> bool:
        """Whether some follower is far from its place, or does not follow."""
        return bool(self._behind)

    @property
    def _behind(self) -> list[str]:
        roll, followers = self.organiser.roll, self.organiser.running.followers
        return [name for name in followers if not roll.present(name) or roll.ballots[name].behind]

    @property
    def all_failed(self) -> bool:
        """Whether no follower is left that could go on."""
        ballots = self.organiser.roll.ballots
        return all(n in ballots and ballots[n].failure for n in self.organiser.running.followers)

    @property
    def awaited(self) -> bool:
        """Whether a robot outside the team has yet to hear that the run is over."""
        roll, outside = self.organiser.roll, self.organiser.running.outside
        return any(roll.present(m.name) and not roll.ballots[m.name].finished for m in outside)

    def see(self, name: str, motion: Motion, now: float) -> None:
        """Take another robot's position."""
        self.organiser.roll.now = now
        self.organiser.roll.see(name, motion, driven=self._driven)

    def step(self, own: Motion, told: Array, now: float) -> None:
        """Take a sound step of the leader, and announce the slots if they move."""
        period, revision = self._config.period, self.organiser.running
        seconds, self._stepped_at = min(max(now - self._stepped_at, period / 2), 10 * period), now
        self._driven = length(told) > RESTING
        self._set_off |= length(own.speed) > 2 * RESTING
        outside = self._config.arena is not None and not self._config.arena.holds(own.centre)
        self._astray = outside * "it is outside the `arena`, where no follower goes. Drive it back"
        if len(told) < 2:  # One axis has no shapes, so its revisions' slots are plain offsets.
            return
        lead = self._estimate.take(own.point, own.velocity, own.axes[0], told, seconds)
        self._lead, self._path = lead, self._path or Path(lead.centre, lead.heading)
        self._path.extend(lead.centre, lead.heading)
        if not revision.slots_move or (planner := self._planner_for(revision, now)) is None:
            return
        roll = self.organiser.roll
        going = (
            roll.ballots[name] for name in revision.followers if not roll.ballots[name].finished
        )
        paused = any(b.hold or not (b.gain.size and roll.present(b.name)) for b in going)
        slots = planner.step(lead, seconds, paused=paused)
        self._driven |= np.abs(slots[1]).max() > RESTING
        rows = [planner.names.index(name) for name in revision.active]
        self._sequence += 1
        header = revision.digest, self._incarnation, self._sequence
        self._send(Slots(*header, *(array[rows].ravel() for array in slots)))

    def _planner_for(self, revision: Revision, now: float) -> Planner | None:
        """The slots set out once every follower is ready, or has failed."""
        ballots = [self.organiser.roll.ballots.get(name) for name in revision.followers]
        if self._planned_for != revision.digest:
            if not all(
                b
                and (b.finished or (b.running == revision.digest and b.gain.size and b.point.size))
                for b in ballots
            ):
                return None
            self._planner, self._fresh_starts = self._plan(revision), 0
            self._planned_for, self._planned_at = revision.digest, now
        due = self._fresh_starts < FRESH_STARTS and now - self._planned_at > FRESH_START_INTERVAL
        if due and any(ballot and ballot.stalled for ballot in ballots):
            self._planner, self._planned_at = self._plan(self._assigned(revision)), now
            self._fresh_starts += 1
        return self._planner

    def _plan(self, revision: Revision) -> Planner | None:
        if self._lead is None or self._path is None:
            return None
        ballots = self.organiser.roll.ballots
        points = {name: ballot.point for name, ballot in ballots.items() if ballot.point.size}
        return Planner(revision, points, self._path, self._lead, self._config.min_distance or 0.0)

    def _assigned(self, revision: Revision) -> Revision:
        """The running revision keeps the deal by which its slots move."""
        if not revision.shape:
            return revision
        planned = revision is self.organiser.running and self._planned_for == revision.digest
        if (planner := self._planner if planned else self._plan(revision)) is None:
            return revision
        pairs = zip(planner.names, planner.slots, strict=True)
        return edits.amended(revision, {name: {"offset": slot} for name, slot in pairs})
