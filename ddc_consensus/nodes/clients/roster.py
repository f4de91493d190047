"""Finds the robots of a running team without its file."""

from collections.abc import Collection

from rclpy.node import Node

from ddc_consensus.consensus.messages import TICK

_SEARCH_TIME = 3.5
"""Seconds without a new topic after which discovery is taken to be complete. Fast DDS announces a
process every three seconds, so one whose first announcement was lost is found too."""


def namespaces(node: Node) -> dict[str, str]:
    """Each `ddc_msgs` topic of a robot in the ROS graph, and that robot's name."""
    return {
        topic: topic.split("/")[1]
        for topic, types in node.get_topic_names_and_types()
        if topic.count("/") == 2 and any(name.startswith("ddc_msgs/") for name in types)
    }


class Roster:
    """The namespaces with a `ddc_msgs` topic. A robot that is only listened for counts too.

    Time is counted in ticks, which do not pass while this process is stalled and can discover
    nothing.
    """

    def __init__(self, node: Node) -> None:
        self.names: set[str] = set()
        self._node = node
        self._topics: set[str] = set()
        self._quiet = 0.0

    def discover(self) -> list[str]:
        """Call every tick: looks at the ROS graph, and returns the robots that are new."""
        topics = namespaces(self._node)
        self._quiet = self._quiet + TICK if self._topics.issuperset(topics) else 0.0
        self._topics.update(topics)
        new = sorted(set(topics.values()) - self.names)
        self.names.update(new)
        return new

    def covered_by(self, heard: Collection[str]) -> bool:
        """Whether discovery has settled, with every robot among ``heard``."""
        return bool(self.names) and self._quiet >= _SEARCH_TIME and self.names <= set(heard)
