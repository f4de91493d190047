"""Whole commands on large teams, timed from their start to their exit. Nothing is recorded.

The rings have `follow_when: learned` and `solver: riccati`. Under `ddc run`, each follower's step
takes four messages over DDS: measurement, command, state and gain. What is compared runs by turns,
so that a change in the machine's speed meets both alike, and the medians count.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.speed_common import ROOT, Row, bases, first_release, ring
from ddc_consensus.team import parse_team

STEPS = 1000
REAL_TIME = 0.1 * STEPS
TURNS = 3


class Timed(NamedTuple):
    """One command: its seconds, its largest process's MiB, and what `--json` printed."""

    seconds: float
    memory: float
    result: dict[str, Any]


def agreement() -> Iterator[Row]:
    """Rings under `agreement: accelerated`, judged by the mean of the gains that they learned."""
    for followers in 100, 500:
        text = ring(followers, "agreed") + "agreement: accelerated\n"
        rounds, plain = (parse_team(each).network.rounds for each in (text, ring(followers)))
        robots = _command(text, "simulate").result["robots"]
        first, last = (_of_all(robots, key) for key in ("initial_gain", "gain"))
        left = np.linalg.norm(last - first.mean(0)) / np.linalg.norm(first - first.mean(0))
        yield Row(
            f"Rounds to agree, a ring of {followers}",
            f"{rounds:,}",
            f"Plain: {plain:,}",
            f"{left:.1e} of the disagreement is left",
            "1e-9, in at most 500" if followers == 100 else "1e-9",
            left <= 1e-9 and (rounds <= 500 or followers > 100),
        )


def drivers() -> Iterator[Row]:
    """Bases that learn, and follow for 20 s under `min_distance`."""
    small, large = _by_turns(*(partial(_command, bases(n), "simulate", 200) for n in (10, 100)))
    ratio = large.seconds / small.seconds
    yield Row(
        "`ddc simulate`, 100 bases",
        f"{large.seconds:.1f} s",
        f"10 bases: {small.seconds:.1f} s",
        f"{ratio:.1f} times the time",
        "At most 12",
        ratio <= 12,
    )


def run() -> Iterator[Row]:
    """Rings over DDS."""
    verb = "run --speed max"
    with first_release() as released:
        before, now = _by_turns(
            *(partial(_command, ring(50), verb, at=c) for c in (released, ROOT))
        )
    yield _against_release(f"`ddc {verb}`, 50 followers, 1,000 steps", before, now, 1.5)
    seconds = _command(ring(200), verb).seconds
    baseline, lead = f"Real time: {REAL_TIME:.0f} s", REAL_TIME / seconds
    result = f"{lead:.2f} times as fast"
    yield Row("The same with 200", f"{seconds:.1f} s", baseline, result, "At least 1", lead >= 1)


def simulate() -> Iterator[Row]:
    """Rings in the simulator, up to the team file's limit of 50,000 robots."""
    with first_release() as released:
        before, now, largest = _by_turns(
            partial(_command, ring(10_000), "simulate", at=released),
            partial(_command, ring(10_000), "simulate"),
            partial(_command, ring(49_999), "simulate"),
        )
    yield _against_release("`ddc simulate`, 10,000 followers, 1,000 steps", before, now, 5)
    ratio = largest.seconds / now.seconds
    yield Row(
        "The same with 50,000 robots",
        f"{largest.seconds:.1f} s, {largest.memory:,.0f} MiB",
        f"10,000: {now.seconds:.1f} s, {now.memory:,.0f} MiB",
        f"{ratio:.1f} times the time",
        "At most 6, under 1.5 GiB",
        ratio <= 6 and largest.memory < 1536,
    )


def _against_release(work: str, before: Timed, now: Timed, target: float) -> Row:
    old, new = before.result["robots"], now.result["robots"]
    off = max(np.abs(_of_all(old, key) - _of_all(new, key)).max() for key in ("gain", "state"))
    ratio = before.seconds / now.seconds
    return Row(
        work,
        f"{now.seconds:.1f} s, gains and states off by {off:.0e}",
        f"Release 1: {before.seconds:.1f} s",
        f"{ratio:.2f} times as fast",
        f"At least {target:g}, to 1e-9",
        ratio >= target and off <= 1e-9,
    )


def _of_all(robots: dict[str, Any], key: str) -> np.ndarray:
    return np.array([robot[key] for name, robot in robots.items() if name != "leader"])


def _by_turns(*commands: Callable[[], Timed]) -> list[Timed]:
    turns = zip(*([command() for command in commands] for _ in range(TURNS)), strict=True)
    return [runs[0]._replace(seconds=statistics.median(r.seconds for r in runs)) for runs in turns]


def _command(text: str, verb: str, steps: int = STEPS, at: Path = ROOT) -> Timed:
    """The `ddc` of the checkout ``at``, which must bring the team to a certified consensus."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as out:
        team = Path(folder, "team.yaml")
        team.write_text(text)
        command = [sys.executable, "-m", "ddc_consensus", *verb.split(), str(team), "--json"]
        began = time.perf_counter()
        process = subprocess.Popen(
            [*command, f"--steps={steps}"], cwd=at, stdout=out, stderr=subprocess.DEVNULL
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        out.seek(0)
        result = json.load(out)
    assert (process.returncode, result["steps"]) == (0, steps), result["reason"]
    return Timed(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), result)
