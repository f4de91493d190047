"""Linear plants: the only code that knows A, B and C."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ddc_consensus.consensus.config import random_stream
from ddc_consensus.consensus.messages import Array, Command, Measurement, message_problem
from ddc_consensus.team import LinearPlant, Team

_STEPS_PER_DRAW = 32


class _Noise:
    """White noise for a batch. A robot's values do not depend on who else is in the batch."""

    def __init__(self, team: Team, names: Sequence[str], purpose: str, sizes: Array) -> None:
        self._sizes = sizes
        noisy = names if sizes.any() else ()
        self._streams = [random_stream(team.seed, name, purpose) for name in noisy]
        self._drawn: list[Array] = []

    def add(self, values: Array) -> Array:
        if not self._streams:
            return values
        if not self._drawn:
            shape = _STEPS_PER_DRAW, values.shape[1]
            self._drawn = list(np.stack([s.standard_normal(shape) for s in self._streams], axis=1))
        result: Array = values + self._sizes * self._drawn.pop()
        return result


class LinearPlants:
    """x⁺ = Ax + Bu + d for a batch of robots, with input delay and sensor noise.

    They begin at `start`, ready to be recorded. ``measured`` is Cx, with a row for each robot.
    Plants with fewer states than others are padded with some that act on nothing.
    """

    measured: Array
    _state: Array
    _queue: Array

    def __init__(self, team: Team, names: Sequence[str]) -> None:
        self._team, self._names = team, names
        self._plants = _linear(team, names)
        size = self._size = team.largest_plant
        matrices = {plant: _padded(plant, size) for plant in set(self._plants)}
        self._dynamics = np.array([matrices[plant][0] for plant in self._plants])
        self._alike = len(matrices) == 1
        whole = all(np.array_equal(outputs, np.eye(size)) for _, outputs in matrices.values())
        self._outputs = None if whole else np.array([matrices[each][1] for each in self._plants])
        self._delays = np.array([plant.delay_steps for plant in self._plants])
        self._begin("recording")

    def reset(self) -> None:
        """Return to `start`, with noise that does not depend on how long the recording was."""
        self._begin("following")

    def step(self, inputs: Array, *, recording: bool = False) -> None:
        """Apply ``inputs`` (robots, p) for one period."""
        if len(self._queue) > 1:
            self._queue = np.concatenate([inputs[np.newaxis], self._queue[:-1]])
            inputs = self._queue[self._delays, np.arange(len(inputs))]
        both = np.concatenate([self._state, inputs], 1)
        if self._alike and not recording:  # A record must not depend on the batch by a bit.
            state = both @ self._dynamics[0].T
        else:
            state = (self._dynamics @ both[..., np.newaxis])[..., 0]
        self._state = self._process.add(self._learning.add(state) if recording else state)
        self._measure()

    def _measure(self) -> None:
        state, outputs = self._state, self._outputs
        exact = state if outputs is None else (outputs @ state[..., np.newaxis])[..., 0]
        self.measured = self._sensor.add(exact)

    def _begin(self, stage: str) -> None:
        team, names = self._team, self._names

        def noise(setting: str, count: int = self._size) -> _Noise:
            sizes = np.zeros((len(names), count))
            for row, plant in zip(sizes, self._plants, strict=True):
                row[:] = getattr(plant, setting)
            return _Noise(team, names, f"{stage}/{setting}", sizes)

        self._process, self._learning = noise("process_noise"), noise("learning_noise")
        self._sensor = noise("sensor_noise", team.states)
        self._queue = np.zeros((self._delays.max() + 1, len(names), team.inputs))
        self._state = np.zeros((len(names), self._size))
        for row, start in zip(self._state, (team.robots[n].start for n in names), strict=True):
            row[: len(start)] = start
        self._measure()


def _linear(team: Team, names: Iterable[str]) -> list[LinearPlant]:
    plants = (team.robots[name].plant for name in names)
    return [plant for plant in plants if isinstance(plant, LinearPlant)]


def _padded(plant: LinearPlant, size: int) -> tuple[Array, Array]:
    """[A B] and C, for ``size`` states."""
    more, as_is = (0, size - len(plant.A)), (0, 0)
    dynamics = np.hstack([np.pad(plant.A, more), np.pad(plant.B, (more, as_is))])
    return dynamics, np.pad(plant.outputs, (as_is, more))


class LockstepPlant:
    """One linear plant that takes one step for each command that answers its last measurement."""

    def __init__(self, team: Team, name: str, send: Callable[[Measurement], None]) -> None:
        self._plants = LinearPlants(team, (name,))
        self._send = send
        self._measurement = Measurement(
            0, self._plants.measured[0], np.zeros(team.inputs), team.fingerprint
        )
        self._stepped = False

    def on_command(self, command: Command) -> str:
        """Take a command. Returns what is wrong with it, if it had to be dropped."""
        last = self._measurement
        problem = message_problem(
            command.team or last.team, last.team, (command.input, last.applied_input.size)
        )
        if problem or command.step != last.step:
            return problem
        if command.reset:
            self._plants.reset()
        else:
            self._plants.step(command.input[np.newaxis], recording=command.recording)
        state = self._plants.measured[0]
        self._measurement = Measurement(last.step + 1, state, command.input, last.team)
        self._stepped = True
        self._send(self._measurement)
        return ""

    def remind(self) -> bool:
        """Call regularly: repeats the measurement if the plant has stood since, and says so."""
        stood, self._stepped = not self._stepped, False
        if stood:
            self._send(self._measurement)
        return stood
