"""Keeps a node that runs on another machine from being started again."""

import functools
import os
from collections.abc import Sequence

import ddc_msgs.msg

from ddc_consensus.consensus.messages import Measurement, Status
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.processes.claims import already_running
from ddc_consensus.nodes.processes.plan import Process
from ddc_consensus.nodes.wire import best_effort, topic
from ddc_consensus.team import Team

LISTEN_TIME = 3.5
"""Seconds of listening before a start. Fast DDS announces a process every three seconds."""

_GIVE_WAY_TIME = 10.0
"""Seconds after its start for which a process gives way to a duplicate that it had missed."""


def other_machines() -> bool:
    """Whether ROS's discovery reaches beyond this machine."""
    local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    return not local or any(map(os.environ.get, ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")))


class DuplicateGuard(HostedNode):
    """Refuses to go on if it hears what ``processes`` will publish. Call ``begin`` before they do.

    It goes by messages, since ROS's graph may still list a node that was killed.
    """

    def __init__(self, host: Host, team: Team, processes: Sequence[Process]) -> None:
        super().__init__(host, f"ddc_lookout_{os.getpid()}")
        self._topics: dict[str, Process] = {}
        self._duplicate: Process | None = None
        self._began: float | None = None
        for process in processes:
            executable, name = process
            measures = name and ("driver" if team.robots[name].driver else "plant")
            if executable in ("robot", measures):
                kind = Status if executable == "robot" else Measurement
                self._topics[topic(kind, name)] = process
                ros_type = getattr(ddc_msgs.msg, kind.__name__)
                take = functools.partial(self._take, process)
                self.create_subscription(ros_type, topic(kind, name), take, best_effort(1))

    def begin(self) -> None:
        """Stop listening."""
        self._began = self.host.steady.now()
        for subscription in list(self.subscriptions):
            if subscription.topic_name in self._topics:
                self.destroy_subscription(subscription)

    def tick(self, now: float) -> None:
        """Raise ``InputError`` if there is a duplicate."""
        young = self._began is not None and self.host.steady.now() - self._began < _GIVE_WAY_TIME
        if young and not os.environ.get("ROS_DISCOVERY_SERVER"):  # A server lists the dead too.
            duplicates = (
                each for name, each in self._topics.items() if self.count_publishers(name) > 1
            )
            self._duplicate = next(duplicates, None)
        if self._duplicate is not None:
            raise already_running(self._duplicate)

    def _take(self, process: Process, message: object) -> None:
        if self._began is None:
            self._duplicate = process
