"""What a recorded run's JSON files say of a team and of a robot's statuses."""

import math
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ddc_consensus.consensus.messages import Array, Status
from ddc_consensus.monitoring.signals import Signals
from ddc_consensus.runs.format import FORMAT
from ddc_consensus.team import Group, Robot, Team

TRACED = 60
"""Robots of a larger team that are recorded at every step and round, and shown."""

RECORDED_IN_FULL = 200
"""In a larger team, the robots that are not traced are recorded at every few steps and rounds."""

Json = dict[str, Any]


def manifest(team: Team) -> Json:
    """All that a reader needs to know of the team, so that it never parses the team file."""
    return {
        "format": FORMAT,
        "started": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "team_file": Path(team.path).name,
        "seed": team.seed,
        "simulated": team.simulated,
        "gazebo": team.gazebo,
        "period": team.period,
        "protocol": team.protocol.name,
        "leader": team.leader,
        "tolerance": team.tolerance,
        "states": team.states,
        "inputs": team.inputs,
        "max_delay": team.max_delay,
        "history": team.memory.history,
        "positions": list(team.positions),
        "signals": Signals.of(team)._asdict(),
        "constants": {name: float(value) for name, value in team.network.constants.items()},
        "traced": _traced(team),
        "stride": math.ceil(len(team.robots) / RECORDED_IN_FULL),
        "sim_time": team.sim_time,
        "arena": team.arena and {"min": list(team.arena.min), "max": list(team.arena.max)},
        "robots": {
            name: describe_robot(robot) | {"hears": dict(team.links.get(name, {}))}
            for name, robot in team.robots.items()
        },
        "groups": [_group(group) for group in team.network.groups],
    }


def describe_robot(robot: Robot) -> Json:
    """A robot's place in the graph, and the settings that give its data their meaning."""
    driver = robot.driver
    return {
        "hears": dict(robot.hears),
        "offset": robot.offset.tolist(),
        "simulated": robot.plant is not None,
        "driver": driver and {"type": driver.type, "look_ahead": driver.look_ahead},
    }


def revision(team: Team) -> Json:
    """The revision that a team runs."""
    running = team.revision
    assert running is not None
    return {
        "number": running.number,
        "cause": running.cause,
        "formation": running.formation,
        "hears": {name: dict(heard) for name, heard in running.links.items()},
        "offsets": {name: running.by_name[name].offset.tolist() for name in running.active},
        "outside": {member.name: member.note for member in running.outside},
    }


def certificate(status: Status, inputs: int, width: int) -> Json:
    """What a robot has learned and proven."""
    return {
        "certified": bool(status.certified),
        "rate": _number(status.rate),
        "mixed_team": bool(status.mixed_team),
        "assumptions": list(status.assumptions),
        "initial_gain": _matrix(status.initial_gain, inputs, width),
        "gain": _matrix(status.gain, inputs, width),
        "coupling": _number(status.coupling),
        "samples": int(status.samples),
        "gaps": int(status.gaps),
        "spikes": int(status.spikes),
        "holdout_fit": _number(status.holdout_fit),
        "whiteness": _number(status.whiteness),
        "fitted_a": _matrix(status.fitted_a, width, width),
        "fitted_b": _matrix(status.fitted_b, width, inputs),
        "riccati": _matrix(status.riccati, width, width),
    }


class Changes:
    """Turns one robot's statuses, most of which repeat the last, into events."""

    def __init__(self) -> None:
        self._last: dict[str, Json] = {
            "certificate": {"certified": False, "rate": None},
            "filter": {"active": False},
            "limit": {"active": False},
        }

    def events(self, status: Status) -> Iterator[Json]:
        """The events between the last status and this one."""
        rate = _number(status.rate) if status.certified else None
        now: dict[str, Json] = {
            "certificate": {"certified": bool(status.certified), "rate": rate},
            "phase": {
                "phase": status.phase.label,
                "reason": status.reason,
                "waiting_for": list(status.waiting_for),
                "finished": bool(status.finished),
            },
            "filter": {"active": bool(status.filter_active)},
            "limit": {"active": bool(status.limit_active)},
        }
        if status.dropped:
            now["dropped"] = {"count": int(status.dropped), "reason": status.last_dropped}
        for kind, values in now.items():
            if values != self._last.get(kind):
                self._last[kind] = values
                yield {"step": int(status.step), "event": kind, **values}


def _traced(team: Team) -> list[str]:
    followers = [name for name in team.robots if name != team.leader]
    rows = np.linspace(0, len(followers) - 1, min(len(followers), TRACED - 1)).round()
    chosen = {team.leader, *(followers[int(row)] for row in rows)}
    return [name for name in team.robots if name in chosen]


def _group(group: Group) -> Json:
    spectrum = group.spectrum
    values = spectrum.eigenvalues
    pairs = None if values is None else np.column_stack([values.real, values.imag]).tolist()
    return {
        "members": list(group.members),
        "centre": float(spectrum.centre),
        "radius": float(spectrum.radius),
        "real": bool(spectrum.real),
        "eigenvalues": pairs,
    }


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _matrix(flat: Array, rows: int, columns: int) -> Any:
    if flat.size != rows * columns or not np.isfinite(flat).all():
        return None
    return flat.reshape(rows, columns).tolist()
