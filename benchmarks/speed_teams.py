"""Whole commands on large teams, timed from their start to their exit.

The teams have `follow_when: learned` and `solver: riccati`, and nothing is recorded. Under
`ddc run`, each follower's step takes four messages over DDS: measurement, command, state and gain.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed_common import Row, ring

STEPS = 1000
REAL_TIME = 0.1 * STEPS


def run() -> Iterator[Row]:
    """Fifty followers over DDS."""
    seconds, _ = _command(50, "run", "--speed", "max")
    yield Row(
        "`ddc run --speed max`, 50 followers, 1,000 steps",
        f"{seconds:.1f} s",
        f"Real time: {REAL_TIME:.0f} s",
        f"{REAL_TIME / seconds:.1f} times faster",
        "At least 4",
        REAL_TIME / seconds >= 4,
    )


def simulate() -> Iterator[Row]:
    """Ten thousand followers in the simulator."""
    small, _ = _command(1000, "simulate")
    large, memory = _command(10_000, "simulate")
    work = "`ddc simulate`, 10,000 followers, 1,000 steps"
    ratio, lead = large / small, REAL_TIME / large
    baseline = f"1,000 followers: {small:.1f} s"
    result = f"{ratio:.1f} times the time"
    yield Row(work, f"{large:.1f} s", baseline, result, "At most 12", ratio <= 12)
    baseline = f"Real time: {REAL_TIME:.0f} s"
    yield Row("The same", "", baseline, f"{lead:.1f} times faster", "Above 1", lead > 1)
    result = f"{memory / 1024:.2f} times"
    yield Row("Its peak memory", f"{memory:.0f} MiB", "1 GiB", result, "Below 1", memory < 1024)


def _command(followers: int, *arguments: str) -> tuple[float, float]:
    """Seconds and MiB that one `ddc` command takes to bring a ring to a certified consensus."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as out:
        team = Path(folder, "ring.yaml")
        team.write_text(ring(followers))
        command = [sys.executable, "-m", "ddc_consensus", *arguments, str(team), "--json"]
        began = time.perf_counter()
        process = subprocess.Popen(
            [*command, f"--steps={STEPS}"], stdout=out, stderr=subprocess.DEVNULL
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        out.seek(0)
        result = json.load(out)
    assert (process.returncode, result["steps"]) == (0, STEPS), result["reason"]
    return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
