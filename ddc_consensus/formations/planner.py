"""The leader's node works out every slot, so that all robots go by one frame and one trail."""

import math
from collections.abc import Mapping

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.formations.frames import Frame, Lead, frame_for
from ddc_consensus.formations.glide import Glide
from ddc_consensus.formations.path import Path
from ddc_consensus.team import Revision
from ddc_consensus.team.shapes import least_travel

SMOOTHING = 0.25
"""Seconds over which a leader's measured velocity and turn rate are averaged."""

ELBOW_ROOM = 0.05
"""Metres that gliding slots keep apart beyond what `min_distance` needs at any heading."""

WORTH_SWAPPING = 0.1
"""The m² of summed squared travel that robots must save, to swap the slots that they have."""

_REMARK_LINGERS = 5.0


class LeadEstimate:
    """Makes a ``Lead`` of each step. Commands come before their effect, so those are preferred."""

    def __init__(self, reach: float) -> None:
        self._reach = reach
        self._last: Lead | None = None
        self._velocity: Array | float = 0.0
        self._turn_rate = 0.0
        self._announces = False

    def take(
        self, point: Array, velocity: Array, forward: Array, told: Array, seconds: float
    ) -> Lead:
        """Take the steered point's motion, the leader's forward axis, and its input."""
        heading = math.atan2(forward[1], forward[0])
        share, turned = min(seconds / SMOOTHING, 1.0), 0.0
        if self._last is not None:
            turned = math.remainder(heading - self._last.heading, math.tau)
        self._turn_rate += share * (turned / seconds - self._turn_rate)
        smooth = self._velocity = self._velocity + share * (velocity - self._velocity)
        self._announces |= bool(told.any())
        velocity = speed = told if self._announces else smooth
        turn_rate = self._turn_rate
        if self._reach:
            speed = forward * velocity.dot(forward)
            if self._announces:
                turn_rate = float(forward[0] * told[1] - forward[1] * told[0]) / self._reach
        self._last = Lead(point, point - self._reach * forward, heading, velocity, speed, turn_rate)
        return self._last


class Planner:
    """Moves the slots of one revision, from the robots' ``points``. The leader's row is first."""

    def __init__(
        self,
        revision: Revision,
        points: Mapping[str, Array],
        path: Path,
        lead: Lead,
        min_distance: float,
    ) -> None:
        self.names = (revision.leader, *revision.followers)
        self.remark = ""
        """What the leader's motion asks of the followers that they cannot do."""
        members = [revision.by_name[name] for name in self.names]
        self._tops = np.array([member.top_speed for member in members])
        self._frame: Frame = frame_for(revision.frame, path, lead.heading)
        self._lead = lead
        self._excess, self._remark_age = 0.0, 0.0

        self.slots = np.array([member.offset for member in members])
        """Each robot's slot in the frame, once they have been dealt."""
        targets = self._frame.place(self.slots, self._tops, lead, 0.0).offsets
        known = (
            points.get(name, lead.point + at) for name, at in zip(self.names, targets, strict=True)
        )
        places = np.array(list(known)) - lead.point
        places[0] = 0.0
        if revision.shape:
            order = [0, *(1 + row for row in least_travel(places[1:], targets[1:]))]
            saved = ((places - targets) ** 2 - (places - targets[order]) ** 2).sum()
            if saved > WORTH_SWAPPING:
                self.slots, targets = self.slots[order], targets[order]
        reaches = np.array([0.0, *(m.look_ahead * (m.type == "diff_drive") for m in members[1:])])
        clear = min_distance + reaches + reaches[:, np.newaxis]
        self._floors = np.zeros_like(clear)
        if revision.frame == "trail":  # Only there does a bend draw slots together.
            straight = self.slots[:, :2].copy()
            straight[0, 0] = -np.linalg.norm(lead.point - lead.centre)
            apart = np.linalg.norm(straight[:, np.newaxis] - straight, axis=-1)
            self._floors = np.minimum(clear - np.minimum.outer(reaches, reaches), 0.99 * apart)
        places, targets = _with_centre(places, lead), _with_centre(targets, lead)
        self._glide = Glide(places, targets, self._tops, clear + ELBOW_ROOM, self._floors)

    def step(self, lead: Lead, seconds: float, *, paused: bool) -> Array:
        """The slots' offsets and velocities, and then their targets': (4, robots, axes)."""
        placed = self._frame.place(self.slots, self._tops, lead, seconds)
        travel, speed = lead.point - self._lead.point, float(np.linalg.norm(lead.velocity))
        glide, targets = self._glide, _with_centre(placed.offsets, lead)
        glide.step(targets, travel, speed, seconds, paused=paused)
        self._lead = lead
        self._remark_age += seconds
        self._judge_room(targets)
        self._judge_speed(np.linalg.norm(placed.asked + lead.velocity, axis=1), speed)
        if self._remark_age > _REMARK_LINGERS:
            self.remark, self._excess = "", 0.0
        slots = np.array([glide.places, glide.velocities + placed.velocities, *placed[:2]])
        slots[:, 0] = 0.0
        return slots

    def _judge_room(self, targets: Array) -> None:
        """On the inside of a bend, a trail's slots draw together."""
        short = self._floors - np.linalg.norm(targets[:, np.newaxis, :2] - targets[:, :2], axis=-1)
        if short.max() > ELBOW_ROOM:
            first, second = (self.names[row] for row in divmod(int(short.argmax()), len(short)))
            self._remark_age = 0.0
            self.remark = self.remark or (
                f"its turn is too tight for the slots of {first} and {second}, so they make way "
                "for each other. Turn more widely, or use a narrower shape"
            )

    def _judge_speed(self, asked: Array, speed: float) -> None:
        """The remark keeps its figures while they hardly change, so that it can be read."""
        row = 1 + int((asked - self._tops)[1:].argmax())
        top = self._tops[row]
        if asked[row] > top:
            self._remark_age = 0.0
            if asked[row] - top > 1.2 * self._excess:
                self._excess = max(asked[row] - top, 0.05 * top)
                turns = asked[row] > 1.05 * speed
                self.remark = (
                    f"its {'turn' if turns else 'speed'} asks {self.names[row]} for "
                    f"{asked[row]:.2g} m/s, {asked[row] - top:.2g} more than it can do, so the "
                    f"formation lags. {'Turn' if turns else 'Drive'} more slowly"
                )


def _with_centre(offsets: Array, lead: Lead) -> Array:
    """Slots keep clear of the leader's body, which is known, and not of its steered point."""
    return np.vstack([lead.centre - lead.point, offsets[1:]])
