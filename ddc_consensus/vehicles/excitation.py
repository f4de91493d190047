"""Excitation fit for a room, and the check that the robot answered it."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_consensus.avoidance.filter import Fence
from ddc_consensus.consensus.config import RobotConfig, random_stream
from ddc_consensus.consensus.messages import Measurement
from ddc_consensus.consensus.recording import Recording
from ddc_consensus.vehicles.planar.kinematics import Base, Motion, angle_of, capped, dot, facing

LONGEST_STROKE = 0.5
"""Seconds for which a block goes one way before it first turns back."""

FENCE_SHARE = 0.85
"""The share of ``radius`` within which the filter keeps the base."""

PATIENCE = 10
"""A robot gives up after this many times as many steps as it needs samples."""

FIRST_CHECK = 6.0
"""Seconds of samples after which a robot first checks that its base responds."""

TRYING, WAITING = 30.0, 60.0
"""Seconds for which a robot tries a base that ignores it, and then waits for `ddc start`."""

LEAST_RESPONSE = 0.05
"""The share of a command that must show in the velocity."""

_AXIS_SHARE = 0.25
"""The share of the commands' energy that an axis needs, to be judged by itself."""

CANNOT_REVERSE = (
    "it cannot reverse, which steering and the safety filter need. Allow it to: on a Create 3 or "
    "a TurtleBot4, by `safety_override`"
)
_IGNORES = (
    "it ignores its commands{}. Check that its motors are on, `driver.type`, `driver.cmd_vel` and "
    "`driver.stamped`, and that `learning.amplitude` is enough to move it"
)
_DEAF = _IGNORES.format("")

_PLATEAU = 0.8
_HOMING = 0.25  # 1/s
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Excitation:
    """Drives blocks of (+a, -a, -a, +a), and records them.

    Each ``a`` is fixed in the body frame, so the base backs along the arc that it came by, and
    both its place and its heading return.
    """

    def __init__(self, config: RobotConfig, base: Base) -> None:
        learning, period = config.learning, config.period
        self.deaf = False
        """The base showed no response at the last check."""
        self._config = config
        self._base = base
        self._stream = random_stream(config.seed, config.name, "excitation")
        self._longest = max(round(LONGEST_STROKE / period), 3)
        self._amplitude = min(
            learning.amplitude, base.max_speed, learning.radius / (3 * self._longest * period)
        )
        self._lags = math.ceil(config.stopping_time / period) + config.max_delay
        self._block: deque[complex] = deque()
        self._direction = 0.0
        self._home: Motion | None = None
        self._may_have_moved = True
        self.try_again()

    def try_again(self) -> None:
        """Begin with no samples, and with the whole time of ``TRYING``."""
        self._tried = 0.0
        self._discard()

    def _discard(self) -> None:
        self.recording = Recording()
        self.usable = 0
        """Recorded steps with enough unbroken ones before them for the fit."""
        self._headings: list[complex] = []
        self._steps = self._unbroken = 0
        self._checked = False

    @property
    def tired(self) -> bool:
        """Whether it has tried a deaf base for long enough."""
        return self.deaf and self._tried >= TRYING

    @property
    def complaint(self) -> str:
        """What seems wrong with the base so far, if anything."""
        if self.deaf:
            return _DEAF
        return self._disobedience() if self.usable * self._config.period > FIRST_CHECK / 2 else ""

    @property
    def done(self) -> bool:
        """Whether there are enough samples, and the last block has ended."""
        return self.usable >= self._config.learning.samples and not self._block

    @property
    def fence(self) -> Fence:
        """The circle for the safety filter."""
        assert self._home is not None
        return Fence(self._home.centre, FENCE_SHARE * self._config.learning.radius)

    def acceleration_limit(self) -> str:
        """Say so if the base's speed changed at one and the same rate for most of the record."""
        if not self.done:
            return ""
        changes = np.diff(self._in_body_frame()[1]) / self._config.period
        (usual, most), (usual_sideways, most_sideways) = (
            np.quantile(np.abs(axis), [0.6, 0.95]) for axis in (changes.real, changes.imag)
        )
        if usual <= _PLATEAU * most and usual_sideways <= _PLATEAU * most_sideways:
            return ""
        turning = (
            ""
            if self._base.holonomic
            else f" and {most_sideways / self._base.look_ahead:.2g} rad/s²"
        )
        return (
            f" The likely cause is that its acceleration is limited, to about {most:.2g} m/s²"
            f"{turning}: set `driver.max_acceleration` and `driver.max_turn_acceleration`."
        )

    def allow_new_home(self) -> None:
        """Note that somebody may move the robot before the next ``record``."""
        self._may_have_moved = True

    def record(self, measurement: Measurement, own: Motion) -> str:
        """Take a step's measurement. Returns the reason to give up, if there is one.

        Steps that are left out, or that the driver has skipped, become gaps.
        """
        config, recording = self._config, self.recording
        learning = config.learning
        if self._home is None or abs(own.centre - self._home.centre) > learning.radius:
            if not self._may_have_moved:
                return (
                    f"it left its `learning.radius` of {learning.radius:g} m while exciting. Check "
                    "that its odometry is sound, and that it moves the way it is told"
                )
            self._home = own
        self._may_have_moved = False
        before = recording.count
        recording.add(measurement)
        self._headings.append(own.heading)
        self._steps += 1
        self._unbroken = self._unbroken + 1 if recording.count > before else 0
        self.usable += self._unbroken > config.max_delay + 1
        if self._steps > PATIENCE * learning.samples:
            return (
                f"only {self.usable} of {self._steps} steps gave a sample, as measurements, "
                "odometry or commands were lost or late. Run its driver and its robot node on a "
                "machine with time to spare, or raise `period`"
            )
        if self.done or (not self._checked and self.usable * config.period >= FIRST_CHECK):
            return self._check()
        return ""

    def _check(self) -> str:
        """Samples in which the base was deaf for a while are thrown away."""
        problem, was_deaf = self._disobedience(), self.deaf
        self.deaf = problem == _DEAF
        woke = was_deaf or (not problem and self._tried < TRYING and self._began_deaf())
        if self.deaf or woke:
            self._tried += self._steps * self._config.period
            self._discard()
            return ""
        self._checked = True
        return problem

    def _began_deaf(self) -> bool:
        inputs, velocities = self._in_body_frame()
        early = round(FIRST_CHECK / 4 / self._config.period) + self._lags
        if self._checked or not inputs[:early].any():
            return False
        whole = _response(inputs, velocities, self._lags)
        return _response(inputs[:early], velocities[:early], self._lags) < whole / 4

    def command(self, own: Motion) -> complex:
        """The next velocity of the look-ahead point, in the team's frame."""
        if not self._block:
            stream = self._stream
            self._direction += _GOLDEN_ANGLE + stream.uniform(-0.3, 0.3)
            stroke = self._amplitude * stream.uniform(0.7, 1.0) * facing(self._direction)
            length, homing = int(stream.integers(1, self._longest + 1)), self._homing(own)
            self._block.extend(s * stroke + homing for s in (1, -1, -1, 1) for _ in range(length))
        return capped(self._block.popleft(), self._amplitude) * own.heading

    def _in_body_frame(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The recorded commands and velocities."""
        samples, headings = self.recording.samples(), np.array(self._headings)
        inputs, velocities = np.nan_to_num(samples.inputs), samples.states[:, 2:]
        return inputs @ (1, 1j) / headings, velocities @ (1, 1j) / headings

    def _disobedience(self) -> str:
        """Say how the base's velocity fails to follow its commands, if it does."""
        inputs, velocities = self._in_body_frame()
        energy = np.vdot(inputs, inputs).real
        if not energy:
            return "the robots around it leave it no room to excite. Place them further apart"
        cases = [("", inputs, velocities)]
        if self.done:
            sideways = " to move sideways" if self._base.holonomic else " to turn"
            cases.insert(0, (sideways, inputs.imag, velocities.imag))
            cases.insert(0, (" to drive", inputs.real, velocities.real))
        for what, told, done in cases:
            if np.vdot(told, told).real < _AXIS_SHARE * energy:
                continue
            response = _response(told, done, self._lags)
            if response <= -LEAST_RESPONSE:
                return (
                    f"it moves against its commands{what}. Check the signs of its motors and its "
                    "odometry"
                )
            if response < LEAST_RESPONSE:
                deaf = abs(_response(inputs, velocities, self._lags)) < LEAST_RESPONSE
                return _IGNORES.format("" if deaf and not self._checked else what)
        back, forth = np.quantile(velocities.real, [0.03, 0.97])
        told_back = inputs.real.min() < -self._amplitude / 2
        one_way = told_back and forth > self._amplitude / 4 and -back < forth / 10
        return CANNOT_REVERSE if one_way else ""

    def _homing(self, own: Motion) -> complex:
        """A small body velocity that undoes what pauses and the filter have left over."""
        assert self._home is not None
        way = self._home.centre - own.centre
        if self._base.holonomic:
            error = way / own.heading
        else:
            turn = angle_of(self._home.heading / own.heading)
            error = complex(dot(way, own.heading), self._base.look_ahead * turn)
        return capped(_HOMING * error, 0.3 * self._amplitude)


def _response(inputs: NDArray[Any], velocities: NDArray[Any], lags: int) -> float:
    """The largest share of the inputs, with its sign, that shows within ``lags`` steps."""
    echoes = (np.vdot(inputs[:-lag], velocities[lag:]).real for lag in range(1, lags + 1))
    return float(max(echoes, key=abs) / np.vdot(inputs, inputs).real)
