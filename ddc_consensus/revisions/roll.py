"""What the leader's node knows of each robot: its last ballot, and where it was last seen."""

import math
from collections import deque

import numpy as np

from ddc_consensus.avoidance.motion import Motion, length
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, nothing
from ddc_consensus.revisions.messages import HEARTBEAT, RESTING, Ballot, is_stale
from ddc_consensus.team import Member
from ddc_consensus.team.settings import MAX_CHANGING

_SPAN = 0.5
"""Seconds over which a speed is taken, so that noise is no movement."""


class Roll:
    """Times are those of receipt."""

    def __init__(self, config: RobotConfig) -> None:
        self.ballots: dict[str, Ballot] = {}
        self.now = 0.0
        self.timeout = config.safety.neighbour_timeout + HEARTBEAT
        self.patience = max(config.safety.loss_timeout, self.timeout + HEARTBEAT)
        self._leader = config.leader
        self._heard_at: dict[str, float] = {}
        self._tracks: dict[str, deque[tuple[float, Array]]] = {}
        self._driven_at: dict[str, float] = {}
        self._first_at = math.inf
        self._in_touch_since = self._follower_heard_at = -math.inf

    @property
    def age(self) -> float:
        """Seconds since the first ballot, which is the leader's own."""
        return self.now - self._first_at

    def add(self, ballot: Ballot) -> bool:
        """Take a sound ballot. Returns whether it is news."""
        name = ballot.name
        full = name not in self.ballots and len(self.ballots) >= 4 * MAX_CHANGING
        if full or is_stale(ballot, self.ballots.get(name)):
            return False
        if name != self._leader:
            if self.now - self._follower_heard_at > self.timeout:
                # While all were silent, the fault was the leader's.
                self._in_touch_since = self.now
            self._follower_heard_at = self.now
        self._first_at = min(self._first_at, self.now)
        self.ballots[name], self._heard_at[name] = ballot, self.now
        return True

    def see(self, name: str, motion: Motion, *, driven: bool) -> None:
        """Take a position. A robot whose slot is ``driven`` on may be just about to move."""
        track = self._tracks.setdefault(name, deque())
        track.append((self.now, motion.centre))
        while len(track) > 2 and self.now - track[1][0] >= _SPAN:
            track.popleft()
        if driven and name in self.ballots and self.present(name) and not self.ballots[name].hold:
            self._driven_at[name] = self.now

    def present(self, name: str) -> bool:
        """Whether its ballots are coming."""
        return self.now - self._heard_at.get(name, -math.inf) <= self.timeout

    def in_sight(self, name: str) -> bool:
        """Whether its positions are coming."""
        return self.now - self._seen_at(name) <= self.timeout

    def silent(self, name: str) -> bool:
        """Whether its ballots have long been missing, while those of other robots came."""
        return self._long_ago(self._heard_at.get(name, -math.inf))

    def loss(self, name: str) -> str:
        """Why a robot counts as lost; empty if it does not."""
        ballot = self.ballots.get(name)
        if ballot is not None and ballot.finished:
            return ballot.failure.removeprefix(f"{name}: ")
        if self.silent(name):
            return f"it was silent for {self.patience:g} s"
        unseen = name in self._tracks and self._long_ago(self._seen_at(name))
        return f"its position was unknown for {self.patience:g} s" if unseen else ""

    def at_rest(self, member: Member) -> bool:
        """Whether a robot is known to stand, where it was last seen or just beyond."""
        name = member.name
        if name not in self._tracks:
            return not member.active and not self.present(name)
        if member.stops_itself and not self.in_sight(name):
            return True
        seen_at, ballot = self._seen_at(name), self.ballots.get(name)
        if ballot is not None and ballot.moving and seen_at - self._heard_at[name] <= self.timeout:
            return False  # To and fro, it may have got nowhere.
        driven = seen_at - self._driven_at.get(name, -math.inf) < _SPAN
        return not driven and length(np.split(self.last_seen(name), 2)[1]) < RESTING

    def last_seen(self, name: str) -> Array:
        """Its centre and its velocity; empty if it has never been seen."""
        if name not in self._tracks:
            return nothing()
        (then, start), (last, centre) = self._tracks[name][0], self._tracks[name][-1]
        return np.concatenate([centre, (centre - start) / max(last - then, _SPAN)])

    def _seen_at(self, name: str) -> float:
        return self._tracks[name][-1][0] if name in self._tracks else -math.inf

    def _long_ago(self, time: float) -> bool:
        in_touch = self.now - self._follower_heard_at <= self.timeout
        return in_touch and self.now - max(time, self._in_touch_since) > self.patience
