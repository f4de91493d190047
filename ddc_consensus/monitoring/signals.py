"""The names and units of a team's states and inputs, as far as they are known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.team import LinearPlant, Team
from ddc_consensus.text import printable

_AXES = "xyz"


class Signal(NamedTuple):
    """``unit`` is empty if it is not known."""

    name: str
    unit: str = ""

    @property
    def label(self) -> str:
        """Such as `vx (m/s)`."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


class Signals(NamedTuple):
    """What a robot measures, and what it is commanded."""

    states: tuple[Signal, ...]
    inputs: tuple[Signal, ...]

    @classmethod
    def of(cls, team: Team) -> Signals:
        """Those of a vehicle or of a point mass, else a log's columns, else numbers."""
        if team.has_drivers:
            return cls.of_vehicle(team.states, team.inputs)
        plants = {robot.plant for robot in team.robots.values()}
        if all(_is_point_mass(plant, team.period) for plant in plants):
            states = _motion(team.inputs)[: team.states]
            return cls(states, _along("a", "m/s²", team.inputs))
        for robot in team.robots.values():
            if log := robot.learning.log:
                return cls(_unitless(log.state), _unitless(log.input))
        return cls.numbered(team.states, team.inputs)

    @classmethod
    def of_vehicle(cls, states: int, inputs: int) -> Signals:
        """A driver's: positions, then any velocities, and commanded velocities."""
        if inputs > len(_AXES) or states not in (inputs, 2 * inputs):
            return cls.numbered(states, inputs)
        return cls(_motion(inputs)[:states], _along("cmd_v", "m/s", inputs))

    @classmethod
    def numbered(cls, states: int, inputs: int) -> Signals:
        """The names that a recorded run's columns have."""
        return cls(
            _unitless([f"x{i}" for i in range(states)]), _unitless([f"u{i}" for i in range(inputs)])
        )

    @property
    def names(self) -> tuple[list[str], list[str]]:
        """The states' and the inputs'."""
        return [each.name for each in self.states], [each.name for each in self.inputs]

    @property
    def in_metres(self) -> list[int]:
        """The states that are known to be positions in metres."""
        return [index for index, signal in enumerate(self.states) if signal.unit == "m"]

    def distance(self, states: Array, offsets: Array, leader: int) -> float | None:
        """Metres from its slot of the robot that is farthest from it; None if not known."""
        if not (axes := self.in_metres):
            return None
        slots = states[:, axes] - offsets[:, axes]
        farthest = float(np.linalg.norm(slots - slots[leader], axis=1).max())
        return farthest if np.isfinite(farthest) else None


def listed(signals: Sequence[Signal]) -> str:
    """Such as `x, y in m and vx, vy in m/s`."""
    names: dict[str, list[str]] = {}
    for name, unit in signals:
        names.setdefault(unit, []).append(name)
    return " and ".join(", ".join(n) + f" in {unit}" * bool(unit) for unit, n in names.items())


def _unitless(names: Sequence[str]) -> tuple[Signal, ...]:
    return tuple(Signal(printable(name)) for name in names)


def _along(prefix: str, unit: str, axes: int) -> tuple[Signal, ...]:
    return tuple(Signal(prefix + axis, unit) for axis in _AXES[:axes])


def _motion(axes: int) -> tuple[Signal, ...]:
    return _along("", "m", axes) + _along("v", "m/s", axes)


def _is_point_mass(plant: object, period: float) -> bool:
    """Whether it is a double integrator that measures its state, or its positions alone."""
    if not isinstance(plant, LinearPlant):
        return False
    axes, measured = plant.B.shape[1], len(plant.outputs)
    if axes > len(_AXES) or len(plant.A) != 2 * axes or measured not in (axes, 2 * axes):
        return False
    pairs = (
        (plant.A, np.kron([[1, period], [0, 1]], np.eye(axes))),
        (plant.B, np.kron([[period**2 / 2], [period]], np.eye(axes))),
        (plant.outputs, np.eye(measured, 2 * axes)),
    )
    return all(np.allclose(given, wanted, rtol=1e-9, atol=0) for given, wanted in pairs)
