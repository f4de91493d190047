"""The time that a process goes by: a steady clock, or a simulator's.

ROS's own clock is of no use for safety. It follows the wall clock, which can be set back, or
`/clock`, which can stand still, and its timers then do not fire.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ddc_consensus.consensus.messages import BACKSTOP

_START_TIMEOUT = 15.0
"""Seconds that a simulator gets to start. Nothing moves before its first tick."""


def seconds(stamp: Any) -> float:
    """A message's stamp as a number."""
    return float(stamp.sec + stamp.nanosec / 1e9)


class SteadyClock:
    """Seconds since it was made, which nobody can set or pause."""

    simulated = stalled = False

    def __init__(self) -> None:
        self._began = time.monotonic()

    def now(self) -> float:
        """The time."""
        return time.monotonic() - self._began

    def every(self, node: Node, period: float, callback: Callable[[], None]) -> Any:
        """Call ``callback`` regularly."""
        # With eight timers on one clock, the EventsExecutor prints a warning among our results.
        return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def stamp(self, node: Node) -> Any:
        """The stamp of a message that is sent now."""
        return node.get_clock().now().to_msg()


@dataclass
class _Timer:
    period: float
    callback: Callable[[], None]
    due: float


class SimulatedClock:
    """The seconds by which `/clock` has advanced. A world that is reset does not turn it back."""

    simulated = True

    def __init__(self, node: Node, steady: SteadyClock) -> None:
        from rosgraph_msgs.msg import Clock as ClockMessage

        self._steady = steady
        self._now = 0.0
        self._stamp: Any = None
        self._advanced_at = steady.now() + _START_TIMEOUT
        self._timers: list[_Timer] = []
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(ClockMessage, "/clock", self._take, newest)

    @property
    def stalled(self) -> bool:
        """Whether it has stood still for the ``BACKSTOP``."""
        return self._steady.now() - self._advanced_at > BACKSTOP

    def now(self) -> float:
        """The time."""
        return self._now

    def every(self, node: Node, period: float, callback: Callable[[], None]) -> None:
        """Call ``callback`` regularly. Calls that were missed are not made up for."""
        self._timers.append(_Timer(period, callback, self._now + period))

    def stamp(self, node: Node) -> Any:
        """The stamp of a message that is sent now."""
        return self._stamp or Time()

    def _take(self, message: Any) -> None:
        last, self._stamp = self._stamp, message.clock
        passed = 0.0 if last is None else seconds(self._stamp) - seconds(last)
        if passed <= 0:
            return
        self._now += passed
        self._advanced_at = self._steady.now()
        for timer in self._timers:
            if (late := self._now - timer.due + 1e-6) >= 0:
                timer.due += timer.period * (1 + late // timer.period)
                timer.callback()
