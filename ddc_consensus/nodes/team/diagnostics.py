"""What goes out on `/diagnostics`."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ddc_consensus.consensus.messages import Phase, Status
from ddc_consensus.monitoring.watcher import Watcher
from ddc_consensus.nodes.host import HostedNode


def robot_diagnostic(node: HostedNode, name: str, status: Status) -> Any:
    """An error for a failed robot; a warning while it waits for one or runs outside its proof."""
    level = DiagnosticStatus.OK
    halted = status.phase in (Phase.HOLDING, Phase.STOPPED) and not status.finished
    if status.phase is Phase.FAILED:
        level = DiagnosticStatus.ERROR
    elif halted or status.waiting_for or status.filter_active or status.dropped:
        level = DiagnosticStatus.WARN
    message = status.phase.label + (f": {status.reason}" if status.reason else "")
    values = {
        "phase": status.phase.label,
        "step": status.step,
        "error": status.error,
        "certified": status.certified,
        "rate": status.rate,
        "waiting_for": ", ".join(status.waiting_for),
        "filter_active": status.filter_active,
        "limit_active": status.limit_active,
        "dropped": status.dropped,
        "last_dropped": status.last_dropped,
    }
    return _array(node, name, name, level, message, values)


def team_diagnostic(node: HostedNode, watcher: Watcher) -> Any:
    """Fine while the team is certified and in formation, an error once a robot has failed."""
    if watcher.failed:
        level, message = DiagnosticStatus.ERROR, "a robot has failed"
    elif not watcher.certified:
        level, message = DiagnosticStatus.WARN, "not certified yet"
    elif not watcher.converged:
        level, message = DiagnosticStatus.WARN, "not in formation"
    else:
        level, message = DiagnosticStatus.OK, "in formation"
    values = {"certified": watcher.certified, "step": max(watcher.step, 0), "error": watcher.error}
    if (revision := watcher.team.revision) is not None:
        values["revision"] = revision.number
    return _array(node, "whole team", "", level, message, values)


def _array(
    node: HostedNode, title: str, robot: str, level: bytes, message: str, values: dict[str, Any]
) -> Any:
    entry = DiagnosticStatus(
        level=level,
        name=f"ddc_consensus: {title}",
        message=message,
        hardware_id=robot,
        values=[KeyValue(key=key, value=_text(value)) for key, value in values.items()],
    )
    array = DiagnosticArray(status=[entry])
    array.header.stamp = node.stamp()
    return array


def _text(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
