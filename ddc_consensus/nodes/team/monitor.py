"""The `monitor` node. It only watches: no robot subscribes to anything that it publishes."""

import functools
import math
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from visualization_msgs.msg import MarkerArray

from ddc_consensus.consensus.messages import Data, Gain, State, Status
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.watcher import Watcher
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.team.diagnostics import team_diagnostic
from ddc_consensus.nodes.team.markers import team_markers
from ddc_consensus.nodes.team.vehicle_topics import listen_to_poses
from ddc_consensus.nodes.wire import listen
from ddc_consensus.simulation.gazebo.bridge import true_odom
from ddc_consensus.team import Team

_BACKLOG = 1000
"""Messages a topic that may wait while the monitor lags behind an unpaced team."""
_MARKER_INTERVAL = 0.1
_DIAGNOSTICS_INTERVAL = 1.0


class MonitorNode(HostedNode):
    """Shows progress, logs `consensus reached`, draws markers, and feeds ``recorder``."""

    def __init__(self, host: Host, team: Team, recorder: RunListener | None) -> None:
        super().__init__(host, "monitor")
        self.watcher = watcher = Watcher(team, recorder or RunListener(), self.say)
        self._markers = self.create_publisher(MarkerArray, "/markers", 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._drawn_at = self._diagnosed_at = -math.inf
        for name in team.robots:
            listen(self, Status, name, watcher.on_status, depth=_BACKLOG)
            listen(self, State, name, watcher.on_state, depth=_BACKLOG)
            if recorder is not None:
                listen(self, Gain, name, watcher.on_gain, depth=_BACKLOG)
                listen(self, Data, name, watcher.on_data, depth=_BACKLOG)
            if team.gazebo:
                take = functools.partial(self._take_truth, name)
                listen_to_poses(self, Odometry, true_odom(name), take)

    def tick(self, now: float) -> None:
        """Report, and draw if anybody is looking."""
        self.watcher.tick(now)
        now = self.host.steady.now()
        if now - self._drawn_at >= _MARKER_INTERVAL and self._markers.get_subscription_count():
            self._drawn_at = now
            self._markers.publish(team_markers(self.watcher, self.stamp()))
        if now - self._diagnosed_at >= _DIAGNOSTICS_INTERVAL:
            self._diagnosed_at = now
            self._diagnostics.publish(team_diagnostic(self, self.watcher))

    def _take_truth(self, name: str, pose: Any, twist: Any, stamp: float) -> None:
        self.watcher.truth.add(name, pose, twist, stamp, self.host.now())
