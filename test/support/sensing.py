"""A driver with a laser and localisation, fed by hand."""

import math

import numpy as np

from benchmarks.starts import as_team
from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import Command, Measurement
from ddc_consensus.vehicles.driver import VehicleDriver
from ddc_consensus.vehicles.planar.kinematics import ZERO, Pose
from ddc_consensus.vehicles.sensing.sensors import Fix, Scan
from support.halls import hall


class Sensing:
    """`odom` is what the base reports. With no `origin`, its file gives none."""

    def __init__(self, origin=(0, 0, 0), **driver):
        content = hall(1, driver=driver, autostart=True)
        del content["defaults"]["plant"]
        content["robots"] = {"tb0": {"origin": [9, 9, 0]}, "tb1": {"hears": {"tb0": 1}}}
        if origin is not None:
            content["robots"]["tb1"]["origin"] = list(origin)
        self.config = configure(as_team(content), "tb1")
        self.sent, self.said, self.now, self.odom = [], [], 0.0, Pose(0.0, 0.0, 0.0)
        self.clock = 5000.0
        """Seconds by which the base's stamps are ahead of the driver's clock."""
        self.driver = VehicleDriver(self.config, self.sent.append, self.said.append, 0.0)

    def last(self, kind):
        return next((m for m in reversed(self.sent) if isinstance(m, kind)), None)

    def run(self, seconds=0.1, twist=ZERO, *, recording=False):
        for _ in range(round(seconds / 0.1)):
            self.now, self.odom = self.now + 0.1, self.odom.after(twist, 0.1)
            self.driver.on_odometry(self.odom, twist, self.now, self.clock + self.now)
            self.driver.tick(self.now)
            step = self.last(Measurement).step
            self.driver.on_command(Command(step, np.array([0.05, 0]), recording), self.now)
        return self.last(Measurement)

    @property
    def pose(self):
        """The centre and the yaw in the last measurement."""
        measured = self.last(Measurement)
        x, y, yaw = *measured.state[:2], measured.heading
        return np.array([x - 0.15 * math.cos(yaw), y - 0.15 * math.sin(yaw), yaw])

    def fix(self, *pose, age=0.0, frame="map", variance=1e-4):
        self.driver.on_fix(Fix(self.clock + self.now - age, frame, pose, (variance,) * 3), self.now)

    def scan(self, ranges, age=0.0, **fields):
        step = math.tau / (len(ranges) or 1)
        scan = Scan(self.clock + self.now - age, 0.0, step, 0.12, 3.5, np.array(ranges, float))
        self.driver.on_scan(scan._replace(**fields), self.now)
