"""The vehicle for each `driver.type`."""

import math

from ddc_consensus.team import Driver
from ddc_consensus.team.settings import DRIVER_AXES
from ddc_consensus.vehicles.multirotor.vehicle import Multirotor
from ddc_consensus.vehicles.planar.bases import DifferentialDrive, Holonomic
from ddc_consensus.vehicles.vehicle import Vehicle

_KINDS: dict[str, type[Vehicle]] = {
    "diff_drive": DifferentialDrive,
    "holonomic": Holonomic,
    "multirotor": Multirotor,
}


def register(name: str, kind: type[Vehicle]) -> None:
    """Let team files name a further kind of vehicle."""
    _KINDS[name], DRIVER_AXES[name] = kind, len(kind.moves)


def vehicle_for(settings: Driver | None, stopping_time: float = math.inf) -> Vehicle:
    """The vehicle of a robot that has a driver."""
    assert settings is not None
    return _KINDS[settings.type](settings, stopping_time)
