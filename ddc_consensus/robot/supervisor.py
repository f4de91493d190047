"""Runs the watchdogs of a robot that follows, and puts what they find into words."""

from collections.abc import Callable

from ddc_consensus.avoidance.motion import length
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.messages import Array, Measurement
from ddc_consensus.robot.stall import StallWatch, Step
from ddc_consensus.robot.watchdogs import CreepGuard, GrowthWatchdog
from ddc_consensus.vehicles.stray import StrayWatchdog
from ddc_consensus.vehicles.vehicle import Vehicle


class Supervisor:
    """Takes every step of a robot that is not exciting."""

    def __init__(self, config: RobotConfig, vehicle: Vehicle) -> None:
        safety, period = config.safety, config.period
        firm = min(config.learning.amplitude, vehicle.max_speed / 2)
        self._config = config
        self._drifts = vehicle.settings.flies
        """It moves under a command of zero too, and its driver watches where it goes."""
        self._growth = GrowthWatchdog(round(safety.growth_window / period), safety.growth_threshold)
        self._stray = StrayWatchdog(safety.growth_window, safety.max_stray, config.stopping_time)
        self._creep = CreepGuard(
            period, safety.max_stray, config.stopping_time, firm, vehicle.still
        )
        self._stall = StallWatch(vehicle, period, config.tolerance)

    def lose_sight(self) -> None:
        """Note that the driver has fallen silent."""
        self._stray.reset()

    def forget_slot(self) -> None:
        """Note that its errors so far say nothing: it has another slot, or gets on without one."""
        self._growth.reset()
        self._stall.reset()

    def hold(self, message: Measurement, now: float) -> None:
        """Take a step of a hold."""
        self._growth.reset()
        self._stray.note(message.applied_input, now)
        if message.stopped:  # Somebody may carry it.
            self._stray.reset()
            self._stall.reset()

    def withholds(self, command: Array, step: Step) -> bool:
        """Take a step of following, and say whether zero must go out in place of its command."""
        self._stall.note(step)
        return not self._drifts and self._creep.withholds(command, step.own)

    def stall(self, step: Step) -> str:
        """Why the robot gets no closer, if that is so."""
        far = step.error > self._config.tolerance / 2
        return (self._creep.finding if far and not step.blocker else "") or self._stall.cause

    def failure(self, step: Step, drift: Array | None, now: float, hint: Callable[[], str]) -> str:
        """Why it must give up, if it must. ``drift`` is the leader's input; None under a limit.

        ``hint`` says what its excitation showed of a limit that its model lacks.
        """
        window, own, told = self._config.safety.growth_window, step.own, length(step.applied)
        if not self._drifts and (
            self._stray.trips(own, step.applied, now) or self._creep.exhausted
        ):
            refuses = own.in_body(step.applied)[0] < -told / 2 and length(own.speed) < told / 4
            return self._stall.sluggishness(window) or (
                "it does not go where it is told (`safety.max_stray`)"
                f"{': it seems that it cannot reverse' if refuses else ''}. Check that nothing "
                "blocks or pushes it, that its motors are on, that its odometry has not frozen, "
                "and that nothing else commands it"
            )
        if self._stall.unstable:
            return self._stall.cause
        if drift is None:
            self._growth.reset()
        elif self._growth.trips(length(step.apart), self._config.stopping_time * length(drift)):
            finding, limit = self._creep.finding, hint()
            return (
                f"its error kept growing for {window:g} s with no limit or filter active "
                "(`safety.growth_window`, `safety.growth_threshold`). A robot of its group no "
                "longer behaves as it did when it learned"
                + (finding and f": {finding}")
                + (limit and f".{limit}")
            )
        return ""
