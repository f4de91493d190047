"""A driver alone, fed by hand."""

import numpy as np
import pytest

from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import Command, Measurement
from ddc_consensus.vehicles.driver import VehicleDriver
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose, Twist
from support.bases import pair, team_of

HOME = Pose(0.0, 0.0, 0.0)


class Bench:
    """A driver whose base stands at HOME unless told otherwise."""

    def __init__(self, name="tb1", origin=(-1.3, 0, 0), **changes):
        self.team = team_of(pair(origin=list(origin)), **changes)
        self.sent, self.said, self.now = [], [], 0.0
        self.driver = VehicleDriver(
            configure(self.team, name), self.sent.append, self.said.append, 0.0
        )

    def last(self, kind):
        return next((m for m in reversed(self.sent) if isinstance(m, kind)), None)

    def step(self, pose=HOME, twist=ZERO, seconds=0.1):
        self.now += seconds
        if pose is not None:
            self.driver.on_odometry(pose, twist, self.now)
        self.driver.tick(self.now)
        return self.last(Measurement)

    def command(self, *values, after=0.01, step=None, **fields):
        step = self.last(Measurement).step if step is None else step
        self.driver.on_command(Command(step, np.array(values, float), **fields), self.now + after)
        return self.last(Twist)

    def moving(self):
        self.step()
        assert self.command(0.1, 0, recording=True) == pytest.approx((0.1, 0, 0))
        return self
