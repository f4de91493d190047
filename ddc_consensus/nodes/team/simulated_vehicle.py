"""The `plant` node of a simulated base or drone, and the `pilot` that drives a simulated leader."""

from collections.abc import Sequence
from typing import Any

from ddc_consensus.consensus.messages import Status
from ddc_consensus.nodes.clocks import seconds
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.shared import listen_shared, shared_sender
from ddc_consensus.nodes.team.simulated_sensors import simulate_laser, simulate_localisation
from ddc_consensus.nodes.team.vehicle_topics import LOOK_FOR_REAL_BASES, VehicleTopics
from ddc_consensus.nodes.wire import listen, listen_to_fallen_behind
from ddc_consensus.revisions.messages import Bulletin, Request
from ddc_consensus.simulation.pilot import Pilot
from ddc_consensus.simulation.realtime import simulated
from ddc_consensus.simulation.script import Cue, Script
from ddc_consensus.simulation.unicycle import Unicycle
from ddc_consensus.team import Team
from ddc_consensus.vehicles.kinds import vehicle_for
from ddc_consensus.vehicles.vehicle import Setpoint

_SURVEY_INTERVAL = 0.5
_SURVEYS = round(LOOK_FOR_REAL_BASES / _SURVEY_INTERVAL)


def _cue(node: HostedNode, team: Team) -> Cue:
    cue = Cue(team)
    for follower in team.followers:
        listen(node, Status, follower, cue.on_status)
    return cue


class VehicleNode(HostedNode):
    """Speaks `odom` and `cmd_vel` alone, and refuses to run where another node has that `odom`."""

    def __init__(self, host: Host, team: Team, name: str) -> None:
        super().__init__(host, "plant", name)
        self._topics = VehicleTopics(self, team, name)
        self._machine = simulated(team, name, host.now())
        self._team, self._stop = team, vehicle_for(team.robots[name].driver).stop
        if isinstance(self._machine, Unicycle):
            self._machine.say = self.say
        self._surveyed_at = host.steady.now()
        self._surveys = 0
        loses_power = any(event.switched_off == name for event in team.events)
        self._name, self._script = (
            name,
            Script(team, _cue(self, team) if loses_power else Cue(team)),
        )

    def tick(self, now: float) -> None:
        """Look for a real robot, and begin if there has been none."""
        if self.host.steady.now() - self._surveyed_at < _SURVEY_INTERVAL:
            return
        self._surveyed_at = self.host.steady.now()
        self._topics.simulated_odom(expected=int(self._surveys >= _SURVEYS))
        self._surveys += 1
        if self._surveys == _SURVEYS:
            self._begin()

    def _begin(self) -> None:
        team, name, base, script = self._team, self._name, self._machine, self._script
        self._topics.listen_to_cmd_vel(self._obey)
        send, localise = self._topics.offer_odom(), simulate_localisation(self, team, name)
        tell = self._topics.offer_true_odom() if team.has_true_poses or team.scans else None

        def true_pose() -> Any:
            now = self.host.now()
            return base.true_pose(now) if script.has_power(name, now) else None

        def report() -> None:
            now = self.host.now()
            if script.has_power(name, now):
                send(*base.odometry(now))
                localise(true_pose(), seconds(self.stamp()))
            if tell is not None and script.on_floor(name, now):
                tell(base.true_pose(now), base.twist)

        self.every(1 / base.odom_rate, report)
        simulate_laser(self, team, name, true_pose)

    def _obey(self, twist: Setpoint) -> None:
        now = self.host.now()
        self._machine.on_cmd_vel(
            twist if self._script.has_power(self._name, now) else self._stop, now
        )


class PilotNode(HostedNode):
    """Plays the leader's `drive` on its `cmd_vel`, and the team's `events`, as a person would."""

    def __init__(self, host: Host, team: Team, name: str) -> None:
        super().__init__(host, "pilot", name)
        self._topics = VehicleTopics(self, team, name)
        self._topics.offer_cmd_vel()
        cue = _cue(self, team)
        self._pilot, self._script = Pilot(team, cue), Script(team, cue)
        self._simulated = self._driving = False
        self._ask = shared_sender(self, Request)
        listen_shared(self, Bulletin, lambda message, now: self._script.on_bulletin(message))
        listen_to_fallen_behind(self, name, self._pilot.on_fallen_behind)
        self.every(team.period, self._drive)

    def tick(self, now: float) -> None:
        """Check that the leader is a simulated one."""
        self._simulated = self._topics.simulated_odom()

    def close(self) -> Sequence[Any]:
        """Let go of a leader that is under way, as it keeps its last command."""
        if self._driving:
            self._topics.send_cmd_vel(self._pilot.stop)
        return (self._topics.cmd_vel,)

    def _drive(self) -> None:
        twist = self._pilot.twist(self.host.now())
        if twist is not None and self._simulated:
            self._driving = twist != self._pilot.stop
            self._topics.send_cmd_vel(twist)
        if self._simulated and (request := self._script.request(self.host.now())):
            self._ask(request)
