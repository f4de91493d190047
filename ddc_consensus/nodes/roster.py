"""Finds the robots of a running team without its file."""

from __future__ import annotations

from collections.abc import Collection

from rclpy.node import Node

_SETTLED = 20
"""Looks without a new topic after which discovery is taken to be complete: a second of ticks.

Unlike seconds, they do not pass while this process is stalled and can discover nothing.
"""


class Roster:
    """The namespaces with a `ddc_msgs` topic. A robot that is only listened for counts too."""

    def __init__(self, node: Node) -> None:
        self.names: set[str] = set()
        self._node = node
        self._topics: set[str] = set()
        self._quiet_looks = 0

    def discover(self) -> list[str]:
        """Look at the ROS graph, and return the robots that are new."""
        topics = {
            topic
            for topic, types in self._node.get_topic_names_and_types()
            if topic.count("/") == 2 and any(name.startswith("ddc_msgs/") for name in types)
        }
        self._quiet_looks = self._quiet_looks + 1 if topics <= self._topics else 0
        self._topics |= topics
        new = sorted({topic.split("/")[1] for topic in topics} - self.names)
        self.names.update(new)
        return new

    def covered_by(self, heard: Collection[str]) -> bool:
        """Whether discovery has settled, with every robot among ``heard``."""
        return bool(self.names) and self._quiet_looks >= _SETTLED and self.names <= set(heard)
