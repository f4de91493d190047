"""Recorded runs for tests."""

import csv
import json
import shutil

import numpy as np

from ddc_consensus.consensus.messages import Status
from ddc_consensus.runs.writer import RunWriter
from ddc_consensus.simulation import simulate
from support.teams import ROOT, example

FORMAT_1 = ROOT / "test" / "runs" / "run_format_1"
"""A run as format 1 first wrote it. It must open for ever, so never make it again."""


def copy_of_format_1(folder):
    return shutil.copytree(FORMAT_1, folder / "run")


def record(team, directory, steps=None):
    """Simulate a team into a folder; returns the folder that it took, and the outcome."""
    writer = RunWriter(directory, team)
    outcome = simulate(team, steps, writer, {}, lambda line: None)
    writer.close(outcome)
    return writer.directory, outcome


def status(team, phase, **fields):
    return Status(team.fingerprint, phase, **fields)


def line_team(**settings):
    """Two followers of one state behind a standing leader."""
    return {
        "format": 1,
        "period": 0.5,
        "leader": "lead",
        "positions": [0],
        "defaults": {
            "plant": {"type": "linear", "A": [[1]], "B": [[0.5]]},
            "learning": {"samples": 6, "noise": "none", "input_cost": 0, "solver": "riccati"},
        },
        "robots": {
            "lead": {"start": [1]},
            "a": {"hears": {"lead": 2, "b": 1}, "start": [4], "offset": [-1]},
            "b": {"hears": {"lead": 2, "a": 1}, "start": [-3], "offset": [-2]},
        },
        **settings,
    }


def star_team(followers):
    content = line_team()
    content["robots"] = {"lead": {}} | {f"f{i}": {"hears": {"lead": 1}} for i in range(followers)}
    return content


def refused_team():
    """The five followers with noise, which they are told not to expect."""
    content = example("five_followers")
    content["defaults"]["plant"]["sensor_noise"] = 0.01
    return content


def table(path):
    """A CSV file as the standard library reads it."""
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def edit_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def column(*values):
    return np.array(values, dtype=float).reshape(-1, 1)
