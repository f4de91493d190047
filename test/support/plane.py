"""Avoidance and watchdogs with vectors written as complex numbers, which keeps cases short."""

import numpy as np

from ddc_consensus.avoidance import detour, filter, obstacles
from ddc_consensus.consensus.messages import Position
from ddc_consensus.team import Driver
from ddc_consensus.vehicles import stray
from ddc_consensus.vehicles.kinds import vehicle_for
from ddc_consensus.vehicles.planar.kinematics import Pose, Twist


def vector(number):
    return np.array([number.real, number.imag], dtype=float)


def dot(first, second):
    return first.real * second.real + first.imag * second.imag


def at(base, x=0.0, y=0.0, yaw=0.0, speed=0.0):
    state = base.vehicle.state(Pose(x, y, yaw), Twist(speed))
    return base.vehicle.motion(Position("", state, yaw))


def Obstacle(name, centre, speed, doubt=0.0):
    return obstacles.Obstacle(name, vector(centre), vector(speed), doubt)


def Fence(centre, radius):
    return filter.Fence(vector(centre), radius)


class Base:
    def __init__(self, **settings):
        self.vehicle = vehicle_for(Driver(**settings))

    def limited(self, velocity):
        return complex(*self.vehicle.limited(vector(velocity), at(self)))


class SafetyFilter(filter.SafetyFilter):
    def __init__(self, base, *settings):
        super().__init__(base.vehicle, *settings)

    def apply(self, wanted, *rest):
        result = super().apply(vector(wanted), *rest)
        return result._replace(velocity=complex(*result.velocity))


class Detour(detour.Detour):
    def __init__(self, base, *settings):
        super().__init__(base.vehicle, *settings)

    def steer(self, wanted, own, slot, drift, others):
        velocity = super().steer(vector(wanted), own, vector(slot), vector(drift), others)
        return None if velocity is None else complex(*velocity)


class StrayWatchdog(stray.StrayWatchdog):
    def trips(self, own, applied, now):
        return super().trips(own, vector(applied), now)
