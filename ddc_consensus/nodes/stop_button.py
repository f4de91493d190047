"""`safety.stop_topic`: a joystick's or a button's way to stop the team."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy
from std_msgs.msg import Bool

from ddc_consensus.errors import DdcError
from ddc_consensus.nodes.host import HostedNode
from ddc_consensus.nodes.wire import MatchingSubscription, best_effort

_HELD = 0.5
"""Seconds for which the button still counts as held after its next `true` was due."""
_SLOWEST = 3.0
"""Seconds between two `true`s that are one press, at most."""
_SURVEY_INTERVAL = 0.5


class StopButton:
    """Stands before ``switch``, which obeys `ddc start` and `ddc stop`.

    Every node that can be stopped listens for itself, so no other process has to be alive.
    """

    def __init__(self, node: HostedNode, topic: str, switch: Callable[[bool], str | None]) -> None:
        self._node, self._switch = node, switch
        self._topic = "/" + topic.removeprefix("/")
        self._pressed_at, self._interval = -math.inf, 0.0
        self._stopped = False
        self._mismatch = ""
        # The first hears any publisher at once. The second asks again for a `true` that was lost.
        node.create_subscription(Bool, self._topic, self._take, best_effort())
        self._reliable = MatchingSubscription(node, Bool, self._topic, self._take)
        node.host.steady.every(node, _SURVEY_INTERVAL, self._survey)

    def switch(self, started: bool) -> str | None:
        """Obey, but refuse a start that the button would undo, or could not."""
        if not started:
            return self._switch(False)
        if self._mismatch:
            raise DdcError("refused", self._mismatch)
        if self._held():
            problem = f"{self._topic} still says stop. Release the button, so that it sends `false`"
            raise DdcError("refused", problem)
        self._stopped = False
        unwired = f"nothing publishes {self._topic} now, so no button stops it"
        remarks = self._switch(True), unwired * (not self._node.count_publishers(self._topic))
        return "; ".join(filter(None, remarks))

    def _held(self) -> bool:
        """A latched `true` stands while its publisher lives, and any other while it is repeated."""
        ends = self._node.get_publishers_info_by_topic(self._topic)
        latched = any(
            end.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for end in ends
        )
        since = self._node.host.steady.now() - self._pressed_at
        return since < (math.inf if latched else self._interval + _HELD)

    def _take(self, message: Any) -> None:
        now = self._node.host.steady.now()
        gap = now - self._pressed_at  # Near zero for the second copy of a message.
        self._interval = max(self._interval, gap) if gap < _SLOWEST else 0.0
        self._pressed_at = now if message.data else -math.inf
        if message.data:
            self._stop(f"stopped by {self._topic}, until `ddc start`")

    def _survey(self) -> None:
        """A button of another type would never be heard, so that stops the robot too."""
        self._reliable.update()
        ends = self._node.get_publishers_info_by_topic(self._topic)
        self._mismatch = ""
        if others := {end.topic_type for end in ends} - {"std_msgs/msg/Bool"}:
            self._mismatch = (
                f"{self._topic} carries {min(others)}, not std_msgs/msg/Bool: name another topic "
                "in `safety.stop_topic`"
            )
            self._stop(self._mismatch)

    def _stop(self, why: str) -> None:
        """Only once: each further stop would interrupt a drone that keeps its place."""
        if not self._stopped:
            self._stopped = True
            self._switch(False)
            self._node.say(f"{self._node.get_namespace()[1:]}: {why}")
