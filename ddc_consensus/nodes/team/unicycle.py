"""The `plant` node of a simulated base, and the `pilot` that drives a simulated leader."""

from collections.abc import Sequence
from typing import Any

from ddc_consensus.consensus.messages import Status
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.team.vehicle_topics import LOOK_FOR_REAL_BASES, VehicleTopics
from ddc_consensus.nodes.wire import listen
from ddc_consensus.simulation.unicycle import Pilot, Unicycle
from ddc_consensus.team import Team
from ddc_consensus.vehicles.planar.kinematics import ZERO

_SURVEY_INTERVAL = 0.5
_SURVEYS = round(LOOK_FOR_REAL_BASES / _SURVEY_INTERVAL)


class UnicycleNode(HostedNode):
    """Speaks `odom` and `cmd_vel` alone, and refuses to run where another node has that `odom`."""

    def __init__(self, host: Host, team: Team, name: str) -> None:
        super().__init__(host, "plant", name)
        self._topics = VehicleTopics(self, team, name)
        self._unicycle = Unicycle(team, name, host.now())
        self._surveyed_at = host.steady.now()
        self._surveys = 0

    def tick(self, now: float) -> None:
        """Look for a real robot, and begin if there has been none."""
        if self.host.steady.now() - self._surveyed_at < _SURVEY_INTERVAL:
            return
        self._surveyed_at = self.host.steady.now()
        self._topics.simulated_odom(expected=int(self._surveys >= _SURVEYS))
        self._surveys += 1
        if self._surveys == _SURVEYS:
            unicycle, clock, send = self._unicycle, self.host.now, self._topics.offer_odom()
            self._topics.listen_to_cmd_vel(lambda twist: unicycle.on_cmd_vel(twist, clock()))
            self.every(1 / unicycle.plant.odom_rate, lambda: send(*unicycle.odometry(clock())))


class PilotNode(HostedNode):
    """Plays the leader's `drive` on its `cmd_vel`, as a person would."""

    def __init__(self, host: Host, team: Team, name: str) -> None:
        super().__init__(host, "pilot", name)
        self._topics = VehicleTopics(self, team, name)
        self._topics.offer_cmd_vel()
        self._pilot = Pilot(team)
        self._simulated = self._driving = False
        for follower in team.followers:
            listen(self, Status, follower, self._pilot.on_status)
        self.every(team.period, self._drive)

    def tick(self, now: float) -> None:
        """Check that the leader is a simulated one."""
        self._simulated = self._topics.simulated_odom()

    def close(self) -> Sequence[Any]:
        """Let go of a leader that is under way, as it keeps its last command."""
        if self._driving:
            self._topics.send_cmd_vel(ZERO)
        return (self._topics.cmd_vel,)

    def _drive(self) -> None:
        twist = self._pilot.twist(self.host.now())
        if twist is not None and self._simulated:
            self._driving = twist != ZERO
            self._topics.send_cmd_vel(twist)
