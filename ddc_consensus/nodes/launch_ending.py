"""How a launch of ours ends. It never ends the nodes of a launch file that includes it."""

from typing import Any

from launch.actions import EmitEvent, RegisterEventHandler, TimerAction
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.events.process import ShutdownProcess

from ddc_consensus.errors import DdcError

_MONITOR_TIMEOUT = 10.0
"""Seconds that the monitor gets to end by itself once the robots have."""
_VIEWERS = "rviz2", "console"
"""What may end or fail with no effect on the team."""


class LaunchEnding:
    """Ends ``nodes`` when their robots and their monitor have ended, or one refuses to run.

    ``nodes`` maps each to its executable. ``status`` is the exit status of the launch so far.
    """

    def __init__(self, nodes: dict[Any, str], *, strict: bool, status: int = 0) -> None:
        self._running = dict(nodes)
        self._strict = strict
        self._status = status
        self._timer: Any = None
        self._over = False

    def actions(self) -> list[Any]:
        """What the launch must run before the nodes."""
        handlers = OnProcessExit(on_exit=self._on_exit), OnShutdown(on_shutdown=self._on_shutdown)
        return [RegisterEventHandler(handler) for handler in handlers]

    def _on_exit(self, event: Any, context: Any) -> Any:
        executable = self._running.pop(event.action, None)
        if executable is None:
            return None
        status = 0 if executable in _VIEWERS else event.returncode
        refused = status == DdcError.exit_status
        if self._strict and status:
            self._status = max(self._status, DdcError.exit_status if refused else 1)
        left = set(self._running.values())
        if context.is_shutdown and self._status and not left:
            # Launch ends the rest, and exits with 1.
            raise RuntimeError("the team did not succeed")
        if self._timer is not None and "monitor" not in left:
            self._timer.cancel()
        if context.is_shutdown or self._over:
            return None
        end = EmitEvent(event=ShutdownProcess(process_matcher=self._running.__contains__))
        if refused or executable == "gazebo" or not left & {"robot", "monitor"}:
            self._over = True
            return end
        if "robot" in left or self._timer is not None:
            return None
        self._timer = TimerAction(period=_MONITOR_TIMEOUT, actions=[end])
        return self._timer

    def _on_shutdown(self, event: Any, context: Any) -> None:
        if self._status and event.reason == "idle":  # No process is left that could be orphaned.
            raise SystemExit(self._status)
