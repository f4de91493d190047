"""Finds the robots of a running team without its file."""

from collections.abc import Collection

from rclpy.node import Node

from ddc_consensus.consensus.messages import TICK


class Roster:
    """The namespaces with a `ddc_msgs` topic. A robot that is only listened for counts too.

    Discovery is taken to be complete after ``settling`` seconds without a new topic. They are
    counted in ticks, which do not pass while this process is stalled and can discover nothing.
    """

    def __init__(self, node: Node, settling: float = 1.0) -> None:
        self.names: set[str] = set()
        self._node = node
        self._topics: set[str] = set()
        self._settling = settling
        self._quiet = 0.0

    def discover(self) -> list[str]:
        """Call every tick: looks at the ROS graph, and returns the robots that are new."""
        topics = {
            topic
            for topic, types in self._node.get_topic_names_and_types()
            if topic.count("/") == 2 and any(name.startswith("ddc_msgs/") for name in types)
        }
        self._quiet = self._quiet + TICK if topics <= self._topics else 0.0
        self._topics |= topics
        new = sorted({topic.split("/")[1] for topic in topics} - self.names)
        self.names.update(new)
        return new

    def covered_by(self, heard: Collection[str]) -> bool:
        """Whether discovery has settled, with every robot among ``heard``."""
        return bool(self.names) and self._quiet >= self._settling and self.names <= set(heard)
