"""The `monitor` node. It only watches: no robot subscribes to anything that it publishes."""

import functools
import math
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from ddc_consensus.consensus.messages import Data, Gain, Slots, State, Status
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.scene import Scene, scene_of
from ddc_consensus.monitoring.watcher import Watcher
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.shared import listen_shared, shared_sender, shared_topic
from ddc_consensus.nodes.team.diagnostics import team_diagnostic
from ddc_consensus.nodes.team.markers import surroundings_markers, team_markers
from ddc_consensus.nodes.team.vehicle_topics import listen_to_poses
from ddc_consensus.nodes.wire import listen
from ddc_consensus.revisions.messages import Bulletin
from ddc_consensus.simulation.gazebo.bridge import true_odom
from ddc_consensus.team import Revision, Team

_BACKLOG = 1000
"""Messages a topic that may wait while the monitor lags behind an unpaced team."""
_DRAWING_INTERVAL = 0.09  # Every other tick.
_DIAGNOSTICS_INTERVAL = 1.0


class MonitorNode(HostedNode):
    """Shows progress, logs `consensus reached`, draws markers, and feeds ``recorder``."""

    def __init__(self, host: Host, team: Team, recorder: RunListener | None) -> None:
        super().__init__(host, "monitor")
        self.watcher = watcher = Watcher(team, recorder or RunListener(), self.say)
        self._markers = self.create_publisher(MarkerArray, "/markers", 1)
        self._send_scene = shared_sender(self, Scene)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        if team.world or team.arena:  # Sent once and kept, since a map can take megabytes.
            kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            surroundings = self.create_publisher(MarkerArray, "/surroundings", kept)
            surroundings.publish(surroundings_markers(team))
        self._drawn_at = self._diagnosed_at = -math.inf
        self.outlived = False
        """Whether the leader's node has started afresh, as it does for another run."""
        self._leader_is: int | None = None
        self._records = recorder is not None
        self._heard: dict[str, list[Any]] = {}
        self._hear(team)
        if team.revision is not None:
            listen(self, Slots, team.leader, watcher.on_slots, depth=1)
            for kind in Revision, Bulletin:
                listen_shared(self, kind, watcher.on_shared)

    def _hear(self, team: Team) -> None:
        """Listen to the team's members. One that was removed would else count as missing."""
        self._team, watcher, heard = team, self.watcher, self._heard
        names = team.revision.by_name if team.revision else team.robots
        takers: dict[type, Any] = {Status: watcher.on_status, State: self._on_state}
        if self._records:
            takers |= {Gain: watcher.on_gain, Data: watcher.on_data}
        for name in [name for name in heard if name not in names]:
            for subscription in heard.pop(name):
                self.destroy_subscription(subscription)
        for name in (name for name in names if name not in heard):
            heard[name] = [
                listen(self, k, name, take, depth=_BACKLOG) for k, take in takers.items()
            ]
            if team.has_true_poses:
                take = functools.partial(self._take_truth, name)
                listen_to_poses(self, Odometry, true_odom(name), take, flies=team.flies)

    def tick(self, now: float) -> None:
        """Report, and draw if anybody is looking."""
        if self.watcher.team is not self._team:
            self._hear(self.watcher.team)
        self.watcher.tick(now)
        now = self.host.steady.now()
        if now - self._drawn_at >= _DRAWING_INTERVAL:
            self._drawn_at = now
            if self._markers.get_subscription_count():
                self._markers.publish(team_markers(self.watcher, self.stamp()))
            stale = self.outlived and not self._team.has_drivers  # Its steps have begun again.
            if not stale and self.count_subscribers(shared_topic(Scene)):
                self._send_scene(scene_of(self.watcher))
        if now - self._diagnosed_at >= _DIAGNOSTICS_INTERVAL:
            self._diagnosed_at = now
            self._diagnostics.publish(team_diagnostic(self, self.watcher))

    def _on_state(self, name: str, message: State, now: float) -> None:
        if name == self._team.leader:
            self.outlived |= self._leader_is not in (None, message.incarnation)
            self._leader_is = message.incarnation
        self.watcher.on_state(name, message, now)

    def _take_truth(self, name: str, pose: Any, twist: Any, stamp: float) -> None:
        self.watcher.truth.add(name, pose, twist, stamp, self.host.now())
