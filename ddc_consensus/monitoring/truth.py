"""The formation by a simulator's true poses, beside the one that the odometry shows."""

import math
from typing import Any

from ddc_consensus.avoidance.motion import FARTHEST, length
from ddc_consensus.consensus.messages import Array
from ddc_consensus.monitoring.lineup import Lineup
from ddc_consensus.team import Team, UnicyclePlant
from ddc_consensus.vehicles.kinds import vehicle_for


class Truth:
    """Takes true poses in the team's frame, with the simulator's stamps."""

    def __init__(self, lineup: Lineup) -> None:
        self._lineup = lineup
        self._poses: dict[str, tuple[Array, float, float]] = {}
        """Each robot's true state, with its stamp and its time of receipt."""
        self.frozen = False
        """Set it, and the poses stay as they are."""

    @property
    def _team(self) -> Team:
        return self._lineup.team

    def add(self, name: str, pose: Any, twist: Any, stamp: float, now: float) -> None:
        """Take one robot's true motion."""
        vehicle = vehicle_for(self._team.robots[name].driver)
        twist = twist or vehicle.twist(vehicle.stop, vehicle.still)
        if not self.frozen and all(abs(value) < FARTHEST for value in (*pose, *twist)):
            self._poses[name] = vehicle.state(pose, twist), stamp, now

    def forget(self, before: float) -> None:
        """Drop the poses that came before this time."""
        self._poses = {n: pose for n, pose in self._poses.items() if pose[-1] >= before}

    @property
    def _missing(self) -> list[str]:
        return [name for name in self._team.network.names if name not in self._poses]

    @property
    def error(self) -> float | None:
        """The largest true distance of a steered point from its slot, if all poses are known."""
        if self._missing:
            return None
        offsets, rows = self._lineup.offsets, self._lineup.index
        slots = {n: point - offsets[rows[n], : len(point)] for n, point in self._points().items()}
        errors = [length(slot - slots[self._team.leader]) for slot in slots.values()]
        return None if any(map(math.isnan, errors)) else max(errors)

    @property
    def contradicts(self) -> bool:
        """Whether the team has true poses, and is not known to be truly in formation."""
        error = self.error
        return self._team.has_true_poses and (error is None or error >= self._team.tolerance)

    def finding(self, states: Array) -> str:
        """Say that the team is truly off, and whose odometry, in ``states``, is wrong."""
        if not self.contradicts:
            return ""
        if missing := self._missing:
            return (
                f"There is no recent true pose on /{missing[0]}/true_odom, so the true error is "
                "unknown. Keep that topic in the world and in the bridge."
            )
        if self.error is None:  # Its slots are not known yet.
            return ""
        rows = self._lineup.index
        wrong = {n: length(p - states[rows[n], : len(p)]) for n, p in self._points().items()}
        worst = max(wrong, key=wrong.__getitem__)
        sentence = f"By the true poses, the team is {self.error:.2g} m out of formation."
        tolerance = self._team.tolerance
        if not 2 * wrong[worst] > max(tolerance, self.error - tolerance):  # It has yet to form up.
            return sentence
        driver, plant = self._team.robots[worst].driver, self._team.robots[worst].plant
        if driver is not None and driver.localisation:
            return (
                f"{sentence} The localised pose of {worst} is off by {wrong[worst]:.2g} m. Raise "
                "`tolerance` to what the localisation can give."
            )
        if isinstance(plant, UnicyclePlant) and plant.odom_drift:
            return (
                f"{sentence} The odometry of {worst} has drifted by {wrong[worst]:.2g} m. Set "
                "`driver.localisation` to correct it."
            )
        return (
            f"{sentence} The odometry is wrong, that of {worst} by {wrong[worst]:.2g} m, as when "
            "wheels slip. Set `driver.max_acceleration` and `driver.max_turn_acceleration` to "
            "what the floor bears, or measure the poses from outside."
        )

    def _points(self) -> dict[str, Array]:
        """The steered points of those in the team, carried forward to the newest stamp."""
        newest, points = max(stamp for _, stamp, _ in self._poses.values()), {}
        for name in self._team.network.names:
            state, stamp, _ = self._poses[name]
            settings = self._team.robots[name].driver
            assert settings is not None
            point, velocity = state.reshape(2, -1)
            points[name] = point + min(newest - stamp, settings.odom_timeout) * velocity
        return points
