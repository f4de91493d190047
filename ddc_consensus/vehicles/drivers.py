"""The driver for each robot."""

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.vehicles.driver import VehicleDriver
from ddc_consensus.vehicles.multirotor.driver import DroneDriver


def driver_for(config: RobotConfig) -> type[VehicleDriver]:
    """Whatever stands still when it is told to shares one."""
    return DroneDriver if config.flies else VehicleDriver
