"""Linear plants: the only code that knows A and B."""

from collections.abc import Callable, Sequence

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

    They begin at `start`, ready to be recorded. ``measured`` is (robots, n).
    """

    measured: Array
    _state: Array
    _queue: Array

    def __init__(self, team: Team, names: Sequence[str]) -> None:
        self._team, self._names = team, names
        plants = [team.robots[name].plant for name in names]
        self._plants = [plant for plant in plants if isinstance(plant, LinearPlant)]
        self._dynamics = np.array([np.hstack([plant.A, plant.B]) for plant in self._plants])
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
        state = (self._dynamics @ both[..., np.newaxis])[..., 0]
        self._state = self._process.add(self._learning.add(state) if recording else state)
        self.measured = self._sensor.add(self._state)

    def _begin(self, stage: str) -> None:
        team, names = self._team, self._names

        def noise(setting: str) -> _Noise:
            sizes = np.zeros((len(names), team.states))
            for row, plant in zip(sizes, self._plants, strict=True):
                row[:] = getattr(plant, setting)
            return _Noise(team, names, f"{stage}/{setting}", sizes)

        self._process, self._learning = noise("process_noise"), noise("learning_noise")
        self._sensor = noise("sensor_noise")
        self._queue = np.zeros((self._delays.max() + 1, len(names), team.inputs))
        self._state = np.array([team.robots[name].start for name in names], dtype=float)
        self.measured = self._sensor.add(self._state)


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
