"""The formation by a simulator's true poses, beside the one that the odometry shows."""

from __future__ import annotations

from ddc_consensus.control.kinematics import FARTHEST, ZERO, Base, Pose, Twist
from ddc_consensus.control.messages import Array
from ddc_consensus.team import Team


class Truth:
    """Takes true poses in the team's frame, with the simulator's stamps."""

    def __init__(self, team: Team) -> None:
        self._team = team
        self._poses: dict[str, tuple[Pose, Twist, float]] = {}

    def add(self, name: str, pose: Pose, twist: Twist | None, stamp: float) -> None:
        """Take one robot's true motion."""
        twist = twist or ZERO
        if all(abs(value) < FARTHEST for value in (*pose, *twist)):
            self._poses[name] = pose, twist, stamp

    @property
    def error(self) -> float | None:
        """The largest true distance of a steered point from its slot, if all poses are known."""
        if len(self._poses) < len(self._team.robots):
            return None
        robots = self._team.robots
        slots = {n: point - complex(*robots[n].offset[:2]) for n, point in self._points().items()}
        return max(abs(slot - slots[self._team.leader]) for slot in slots.values())

    @property
    def contradicts(self) -> bool:
        """Whether the team is truly out of formation."""
        return (self.error or 0.0) >= self._team.tolerance

    def finding(self, states: Array) -> str:
        """Say that the team is truly off, and whose odometry, in ``states``, is wrong."""
        if not self.contradicts:
            return ""
        rows = self._team.network.index
        wrong = {n: abs(p - complex(*states[rows[n], :2])) for n, p in self._points().items()}
        worst = max(wrong, key=wrong.__getitem__)
        sentence = f"By the true poses, the team is {self.error:.2g} m out of formation."
        if not wrong[worst] > self._team.tolerance / 2:
            return sentence
        return (
            f"{sentence} The odometry is wrong, that of {worst} by {wrong[worst]:.2g} m, as when "
            "wheels slip. Set `driver.max_acceleration` and `driver.max_turn_acceleration` to "
            "what the floor bears, or measure the poses from outside."
        )

    def _points(self) -> dict[str, complex]:
        newest, points = max(stamp for _, _, stamp in self._poses.values()), {}
        for name, (pose, twist, stamp) in self._poses.items():
            settings = self._team.robots[name].driver
            assert settings is not None
            then = pose.after(twist, min(newest - stamp, settings.odom_timeout))
            points[name] = complex(*Base(settings).state(then, twist)[:2])
        return points
