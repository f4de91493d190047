"""A robot's state machine: how far it has got, and every reason for which it holds."""

import enum

from ddc_consensus.avoidance.obstacles import Hold, waiting_for
from ddc_consensus.consensus.messages import RUN_IS_OVER, Phase

NO_MEASUREMENT = "no measurement on"


class Stage(enum.IntEnum):
    """How far a robot has got. A hold pauses a stage, and does not change it."""

    STARTING = enum.auto()
    EXCITING = enum.auto()
    LEARNING = enum.auto()
    AGREEING = enum.auto()
    READY = enum.auto()
    """Its group has certified the gain, and it has yet to take a step."""
    FOLLOWING = enum.auto()
    OUTSIDE = enum.auto()
    """It has its data, and no place in the team."""
    ENDED = enum.auto()
    FAILED = enum.auto()


_NEW_ROLE = {Stage.LEARNING, Stage.OUTSIDE}
NEXT = {
    Stage.STARTING: {Stage.EXCITING, *_NEW_ROLE},
    Stage.EXCITING: _NEW_ROLE,
    Stage.LEARNING: {Stage.AGREEING, *_NEW_ROLE},
    Stage.AGREEING: {Stage.READY, *_NEW_ROLE},
    Stage.READY: {Stage.FOLLOWING, Stage.AGREEING, *_NEW_ROLE},
    Stage.FOLLOWING: {Stage.AGREEING, *_NEW_ROLE},
    Stage.OUTSIDE: _NEW_ROLE,
}
"""The ways on, besides ending or failing. A neighbour's restart may lead back to agreeing."""

_SHOWN = {
    Stage.STARTING: (Phase.WAITING, Phase.WAITING),
    Stage.EXCITING: (Phase.EXCITING, Phase.HOLDING),
    Stage.LEARNING: (Phase.LEARNING, Phase.LEARNING),
    Stage.AGREEING: (Phase.AGREEING, Phase.AGREEING),
    Stage.READY: (Phase.WAITING, Phase.WAITING),
    Stage.FOLLOWING: (Phase.FOLLOWING, Phase.HOLDING),
    Stage.OUTSIDE: (Phase.WAITING, Phase.WAITING),
    Stage.ENDED: (Phase.STOPPED, Phase.STOPPED),
    Stage.FAILED: (Phase.FAILED, Phase.FAILED),
}
"""The phase that others see of each stage: without a hold, and with one."""


class Lifecycle:
    """The robot sets the conditions as it learns of them. Its hold and its phase follow."""

    def __init__(self, name: str, stage: Stage, *, has_driver: bool) -> None:
        self.stage = stage
        self.failure = ""
        self._name, self._has_driver = name, has_driver

        self.closed = False
        """Its process is ending."""
        self.ever_measured = self.ever_started = False
        self.starting = True
        """It has only just started, so its driver may well be starting too."""
        self.silent = True
        """Its plant or driver sends no measurements."""
        self.fault = ""
        """What its driver finds wrong."""
        self.team = ""
        """What in the state of its team forbids it to move, such as a change under way."""
        self.steers = True
        """False for a leader that somebody else drives, which only `refilling` concerns too."""
        self.deaf = ""
        """Why it has given up exciting for now."""
        self.latched = False
        """It waits for `ddc start`."""
        self.missing: tuple[str, ...] = ()
        """The linked robots that have fallen silent."""
        self.unseen: Hold | None = None
        """Why the safety filter knows too little of what is near."""
        self.refilling = False
        """Its gain has history, and some of its past states are yet to be measured."""
        self.group_holds = False

    @property
    def finished(self) -> bool:
        """Whether the robot will take no further step."""
        return self.stage not in NEXT

    def enter(self, stage: Stage) -> None:
        """Go on to a stage. A finished robot stays finished, whatever job ends afterwards."""
        if stage is not self.stage and not self.finished:
            assert stage in NEXT[self.stage], f"{self.stage!r} does not lead to {stage!r}"
            self.stage = stage

    def finish(self, failure: str = "") -> None:
        """End for good."""
        self.stage, self.failure = Stage.FAILED if failure else Stage.ENDED, failure

    @property
    def hold(self) -> Hold | None:
        """The robot's own first reason not to move."""
        if self.finished:
            return Hold(self.failure or RUN_IS_OVER)
        if self.closed:
            return Hold(RUN_IS_OVER if self._has_driver else "its process has ended")
        if self.silent and (self._has_driver or not self.latched):
            hint = ": is its driver running?" if self._has_driver and not self.starting else " yet"
            return Hold(f"{NO_MEASUREMENT} /{self._name}/measurement{hint}")
        if self.fault:
            return Hold(self.fault)
        if self.team:
            return Hold(self.team)
        refill = Hold("it refills its memory before it steers") if self.refilling else None
        if not self.steers:
            return refill
        if self.deaf:
            return Hold(self.deaf)
        if self.latched:
            return Hold("waiting for `ddc start`")
        if self.missing:
            return waiting_for(self.missing)
        return self.unseen or refill

    @property
    def phase(self) -> Phase:
        """What the robot tells others."""
        held = self.hold is not None
        if not self.finished:
            if self.closed or (held and self.latched and self.ever_started):
                return Phase.STOPPED
            if not self.ever_measured:
                return Phase.WAITING
        return _SHOWN[self.stage][held or self.group_holds]
