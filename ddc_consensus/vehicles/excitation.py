"""Excitation fit for a room, and the check that the robot answered it."""

import math
from collections import deque

import numpy as np

from ddc_consensus.avoidance.filter import Fence
from ddc_consensus.avoidance.motion import Motion, capped, length
from ddc_consensus.consensus.config import RobotConfig, random_stream
from ddc_consensus.consensus.messages import Array, Measurement
from ddc_consensus.consensus.recording import Recording
from ddc_consensus.vehicles.vehicle import Vehicle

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
    "it ignores its commands{}. Check {} and `driver.stamped`, and that `learning.amplitude` is "
    "enough to move it"
)

_PLATEAU = 0.8
_HOMING = 0.25  # 1/s
_LAST_WAY, _AT_HOME = 6.0, 0.05
"""Seconds for which a vehicle that drifts makes for its home at the end, and the share of its
`radius` within which it is there."""


class Excitation:
    """Drives blocks of (+a, -a, -a, +a), and records them.

    Each ``a`` is fixed in the body frame, so the base backs along the arc that it came by, and
    it ends as it began.
    """

    def __init__(self, config: RobotConfig, vehicle: Vehicle) -> None:
        learning, period = config.learning, config.period
        self.deaf = False
        """The base showed no response at the last check."""
        self._config = config
        self._vehicle = vehicle
        self._deafness = _IGNORES.format("", vehicle.when_deaf)
        self._stream = random_stream(config.seed, config.name, "excitation")
        self._longest = max(round(vehicle.longest_stroke / period), 3)
        self._amplitude = min(
            learning.amplitude, vehicle.max_speed, learning.radius / (3 * self._longest * period)
        )
        self._lags = math.ceil(config.stopping_time / period) + config.memory.depth
        self._block: deque[Array] = deque()
        self._strokes = vehicle.strokes(self._stream)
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
        self._axes: list[Array] = []
        self._steps = self._unbroken = 0
        self._checked = False
        self._homeward = round(_LAST_WAY / self._config.period) * self._config.flies

    @property
    def tired(self) -> bool:
        """Whether it has tried a deaf base for long enough."""
        return self.deaf and self._tried >= TRYING

    @property
    def resignation(self) -> str:
        """What a robot says while it is ``tired``."""
        return f"{self._deafness}. For {WAITING:g} s, `ddc start` tries again" if self.tired else ""

    @property
    def complaint(self) -> str:
        """What seems wrong with the base so far, if anything."""
        if self.deaf:
            return self._deafness
        return self._disobedience() if self.usable * self._config.period > FIRST_CHECK / 2 else ""

    @property
    def done(self) -> bool:
        """Whether there are enough samples, the last block has ended, and the vehicle is back."""
        return self._enough and not self._homeward

    @property
    def _enough(self) -> bool:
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
        changes = np.diff(self._in_body_frame()[1], axis=0) / self._config.period
        usual, most = np.quantile(np.abs(changes), [0.6, 0.95], axis=0)
        if (usual <= _PLATEAU * most).all():
            return ""
        return (
            " The likely cause is that its acceleration is limited, to about "
            f"{self._vehicle.acceleration_in_words(most)}: set `driver.max_acceleration` and "
            "`driver.max_turn_acceleration`."
        )

    def allow_new_home(self) -> None:
        """Note that somebody may move the robot before the next ``record``."""
        self._may_have_moved = True

    def has_left(self, own: Motion) -> bool:
        """Whether it is outside its `learning.radius`, though nobody may have moved it."""
        home, radius = self._home, self._config.learning.radius
        away = home is not None and length(own.centre - home.centre) > radius
        return away and not self._may_have_moved

    def record(self, measurement: Measurement, own: Motion) -> str:
        """Take a step's measurement. Returns the reason to give up, if there is one.

        Steps that are left out, or that the driver has skipped, become gaps.
        """
        config, recording = self._config, self.recording
        learning = config.learning
        if self.has_left(own):
            return (
                f"it left its `learning.radius` of {learning.radius:g} m while exciting. Check "
                "that its odometry is sound, and that it moves the way it is told"
            )
        if self._home is None or length(own.centre - self._home.centre) > learning.radius:
            self._home = own
        self._may_have_moved = False
        before = recording.count
        recording.add(measurement)
        self._axes.append(own.axes)
        self._steps += 1
        self._unbroken = self._unbroken + 1 if recording.count > before else 0
        self.usable += self._unbroken > max(config.memory.max_delay + 1, config.memory.history)
        if self._steps > PATIENCE * learning.samples:
            return (
                f"only {self.usable} of {self._steps} steps gave a sample, as measurements, "
                "odometry or commands were lost or late. Run its driver and its robot node on a "
                "machine with time to spare, or raise `period`"
            )
        if self._enough and self._homeward:
            away = length(own.centre - self._home.centre) > _AT_HOME * learning.radius
            self._homeward = (self._homeward - 1) * away
        if self.done or (not self._checked and self.usable * config.period >= FIRST_CHECK):
            return self._check()
        return ""

    def _check(self) -> str:
        """Samples in which the base was deaf for a while are thrown away."""
        problem, was_deaf = self._disobedience(), self.deaf
        self.deaf = problem == self._deafness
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

    def command(self, own: Motion) -> Array:
        """The next velocity of the steered point, in the team's frame."""
        assert self._home is not None
        if self._enough:
            way = self._home.centre - own.centre
            return capped(way / (1.5 * self._config.stopping_time), self._amplitude)
        if not self._block:
            stroke = next(self._strokes) * (self._amplitude * self._stream.uniform(0.7, 1.0))
            steps = int(self._stream.integers(1, self._longest + 1))
            # This undoes what pauses and the filter have left over.
            way_home = self._vehicle.way_home(own, self._home)
            homing = capped(_HOMING * way_home, 0.3 * self._amplitude)
            self._block.extend(s * stroke + homing for s in (1, -1, -1, 1) for _ in range(steps))
        return own.in_team(capped(self._block.popleft(), self._amplitude))

    def _in_body_frame(self) -> Array:
        """The recorded commands and velocities, each (steps, axes)."""
        samples = self.recording.samples()
        both = np.nan_to_num(samples.inputs), samples.states[:, self._config.inputs :]
        turned: Array = np.einsum("tij,ktj->kti", self._axes, both)
        return turned

    def _disobedience(self) -> str:
        """Say how the base's velocity fails to follow its commands, if it does."""
        inputs, velocities = self._in_body_frame()
        energy = np.vdot(inputs, inputs)
        if not energy:
            return "the robots around it leave it no room to excite. Place them further apart"
        cases = [("", inputs, velocities)]
        if self.done:
            moves = (f" to {move}" for move in self._vehicle.moves)
            cases[:0] = zip(moves, inputs.T, velocities.T, strict=True)
        for what, told, done in cases:
            if np.vdot(told, told) < _AXIS_SHARE * energy:
                continue
            response = _response(told, done, self._lags)
            if response <= -LEAST_RESPONSE:
                return (
                    f"it moves against its commands{what}. Check the signs of its motors and its "
                    "odometry"
                )
            if response < LEAST_RESPONSE:
                deaf = abs(_response(inputs, velocities, self._lags)) < LEAST_RESPONSE
                return _IGNORES.format(
                    "" if deaf and not self._checked else what, self._vehicle.when_deaf
                )
        back, forth = np.quantile(velocities[:, 0], [0.03, 0.97])
        told_back = inputs[:, 0].min() < -self._amplitude / 2
        one_way = told_back and forth > self._amplitude / 4 and -back < forth / 10
        return CANNOT_REVERSE if one_way else ""


def _response(inputs: Array, velocities: Array, lags: int) -> float:
    """The largest share of the inputs, with its sign, that shows within ``lags`` steps."""
    echoes = (np.vdot(inputs[:-lag], velocities[lag:]) for lag in range(1, lags + 1))
    return float(max(echoes, key=abs) / np.vdot(inputs, inputs))
