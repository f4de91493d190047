"""The formation by a simulator's true poses, beside the one that the odometry shows."""

from __future__ import annotations

from ddc_consensus.consensus.messages import Array
from ddc_consensus.team import Team
from ddc_consensus.vehicles.planar.kinematics import FARTHEST, ZERO, Base, Pose, Twist


class Truth:
    """Takes true poses in the team's frame, with the simulator's stamps."""

    def __init__(self, team: Team) -> None:
        self._team = team
        self._poses: dict[str, tuple[Pose, Twist, float]] = {}
        self._heard_at: dict[str, float] = {}

    def add(self, name: str, pose: Pose, twist: Twist | None, stamp: float, now: float) -> None:
        """Take one robot's true motion."""
        twist = twist or ZERO
        if all(abs(value) < FARTHEST for value in (*pose, *twist)):
            self._poses[name], self._heard_at[name] = (pose, twist, stamp), now

    def forget(self, before: float) -> None:
        """Drop the poses that came before this time."""
        self._poses = {n: pose for n, pose in self._poses.items() if self._heard_at[n] >= before}

    @property
    def _missing(self) -> list[str]:
        return [name for name in self._team.robots if name not in self._poses]

    @property
    def error(self) -> float | None:
        """The largest true distance of a steered point from its slot, if all poses are known."""
        if self._missing:
            return None
        robots = self._team.robots
        slots = {n: point - complex(*robots[n].offset[:2]) for n, point in self._points().items()}
        return max(abs(slot - slots[self._team.leader]) for slot in slots.values())

    @property
    def contradicts(self) -> bool:
        """Whether the team is in Gazebo, and not known to be truly in formation."""
        error = self.error
        return self._team.gazebo and (error is None or error >= self._team.tolerance)

    def finding(self, states: Array) -> str:
        """Say that the team is truly off, and whose odometry, in ``states``, is wrong."""
        if not self.contradicts:
            return ""
        if missing := self._missing:
            return (
                f"There is no recent true pose on /{missing[0]}/true_odom, so the true error is "
                "unknown. Keep that topic in the world and in the bridge."
            )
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
