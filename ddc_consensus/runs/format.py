"""The names in a recorded run's folder, which its writer and its reader share. See docs/runs.md."""

import os
import re
from pathlib import Path

FORMAT = 1
"""Raised only when a file or key changes its meaning. Readers skip what they do not know."""

MANIFEST = "run.json"
TEAM = "team.yaml"
STATES = "states.csv"
ERRORS = "errors.csv"
TRUTH = "truth.csv"
GAINS = "gains.csv"
EVENTS = "events.jsonl"
REVISIONS = "revisions.jsonl"
SLOTS = "slots.csv"
WORLD = "world.csv"
OUTCOME = "outcome.json"
DATA = "data.csv"
CERTIFICATE = "certificate.json"

ERROR_COLUMNS = ("time", "step", "error")
WORLD_COLUMNS = ("x", "y", "length", "width", "yaw")


def robot_file(directory: Path, name: str, file: str) -> Path:
    """The path of one robot's ``DATA`` or ``CERTIFICATE``."""
    return directory / "robots" / name / file


def state_columns(states: int) -> tuple[str, ...]:
    """The header of ``STATES``."""
    return ("time", "step", "robot", "error", *_numbered("x", states))


def slot_columns(axes: int) -> tuple[str, ...]:
    """The header of ``SLOTS``."""
    return ("time", "robot", *_numbered("h", axes))


def gain_columns(inputs: int, width: int) -> tuple[str, ...]:
    """The header of ``GAINS``; ``k1_3`` is the entry in row 1 and column 3."""
    entries = (name for row in range(inputs) for name in _numbered(f"k{row}_", width))
    return ("round", "robot", *entries)


def data_columns(states: int, inputs: int) -> tuple[str, ...]:
    """The header of ``DATA``."""
    return ("step", *_numbered("x", states), *_numbered("u", inputs))


def numbered_folder(directory: Path, number: int) -> Path:
    """Where a run goes when ``directory`` is taken."""
    return directory / f"run-{number}"


def last_number(directory: Path) -> int:
    """The highest number of a ``numbered_folder`` in ``directory``, or 0."""
    matches = (re.fullmatch(r"run-([0-9]{1,9})", path.name) for path in directory.glob("run-*"))
    return max((int(match[1]) for match in matches if match), default=0)


def later_runs(directory: Path | None) -> list[str]:
    """A remark for someone who names a folder that was recorded into again, or else none."""
    if directory is None or not os.path.isfile(directory / MANIFEST):
        return []
    if not (number := last_number(directory)):
        return []
    newest = numbered_folder(directory, number)
    return [f"This uses the first run in {directory}; its newest is {newest}."]


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{index}" for index in range(count)]
