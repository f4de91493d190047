"""Settings of the simulated linear plants and bases."""

# ruff: noqa: RUF009  (`setting` returns a dataclass field)

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ddc_consensus.team.file.kinds import (
    NOT_NEGATIVE,
    POSITIVE,
    Array,
    Matrix,
    Number,
    Whole,
)
from ddc_consensus.team.file.sections import setting
from ddc_consensus.team.settings.limits import (
    MAX_DELAY,
    MAX_STATES,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Disturbed:
    delay_steps: int = setting(
        Whole(0, MAX_DELAY),
        "Periods before a command acts. Learning copes with up to `max_delay`.",
        0,
    )
    process_noise: float = setting(
        NOT_NEGATIVE, "Standard deviation added to each state at every step.", 0.0
    )
    sensor_noise: float = setting(
        NOT_NEGATIVE, "Standard deviation added to each measured state.", 0.0
    )
    learning_noise: float = setting(
        NOT_NEGATIVE, "Like `process_noise`, but only while data are recorded.", 0.0
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearPlant(_Disturbed):
    """A simulated robot that obeys x⁺ = Ax + Bu, one step a period."""

    A: Array = setting(Matrix(), "States by states.")
    B: Array = setting(Matrix(), "States by inputs.")
    C: Array | None = setting(
        Matrix(),
        "Outputs by states. Cx is then the robot's state, except in `start`, and it needs "
        "`learning.history`.",
        None,
        "the identity",
    )

    @property
    def outputs(self) -> Array:
        """C, with its default filled in."""
        return np.eye(len(self.A)) if self.C is None else self.C


@dataclass(frozen=True, eq=False, kw_only=True)
class DoubleIntegrator(_Disturbed):
    """A simulated point mass. The state is its positions, then its velocities."""

    axes: int = setting(Whole(1, MAX_STATES // 2), "Each has one input, its acceleration.", 2)


@dataclass(frozen=True, kw_only=True)
class UnicyclePlant:
    """A simulated base that speaks only `odom` and `cmd_vel`. It needs a driver of either type."""

    lag: float = setting(Number(0, 60), "Time constant of its speed, in seconds.", 0.0)
    delay: float = setting(Number(0, 60), "Seconds before a command acts.", 0.0)
    command_step: float = setting(
        NOT_NEGATIVE, "Commands are cut to multiples of this; 0 leaves them exact.", 0.0
    )
    odom_rate: float = setting(Number(0.1, 1000), "Odometry messages a second.", 20.0)
    odom_noise: float = setting(NOT_NEGATIVE, "Standard deviation of its odometry.", 0.0)
    odom_drift: float = setting(
        Number(0, 0.5),
        "The share by which odometry misjudges distances and turns, and the radians a metre that "
        "it veers. `seed` decides which way.",
        0.0,
    )
    localisation_noise: float = setting(
        Number(0, 0.5),
        "Standard deviation on `driver.localisation`, in metres and radians.",
        0.03,
    )
    max_speed: float = setting(POSITIVE, "Where the base saturates, in m/s.", math.inf, "no limit")
    max_turn_rate: float = setting(POSITIVE, "The same in rad/s.", math.inf, "no limit")
    max_acceleration: float = setting(
        POSITIVE,
        "How fast its speed can change, in m/s².",
        math.inf,
        "no limit; for Gazebo's DiffDrive 1",
    )
    max_turn_acceleration: float = setting(
        POSITIVE, "The same in rad/s².", math.inf, "no limit; for Gazebo's DiffDrive 4"
    )
