"""What the speed benchmarks share."""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
RELEASE_1 = "2c26c4a"


class Row(NamedTuple):
    """One line of the table."""

    work: str
    measured: str
    baseline: str
    result: str
    target: str
    met: bool


@contextmanager
def first_release() -> Iterator[Path]:
    """A checkout of release 1, from git. Python takes the package from the folder that it is in."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE_1], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def ring(followers: int, follow_when: str = "learned") -> str:
    """The team file of a ring of double integrators that all hear the leader.

    Their costs differ, so each learns a gain of its own.
    """
    lines = [
        f"format: 1\nperiod: 0.1\nleader: leader\npositions: [0, 1]\nfollow_when: {follow_when}",
        "defaults:\n  plant: {type: double_integrator}",
        "  learning: {samples: 40, noise: none, input_cost: 0.1, solver: riccati}",
        "robots:\n  leader: {start: [0, 0, 0.2, 0.1]}",
    ]
    for number in range(followers):
        before, after = (number - 1) % followers, (number + 1) % followers
        lines.append(
            f"  f{number}: {{hears: {{leader: 1, f{before}: 1, f{after}: 1}}, "
            f"start: [{number % 7}, {number % 11}, 0, 0], offset: [{number % 5}, {number % 3}], "
            f"learning: {{state_cost: {1 + number / followers:.6f}}}}}"
        )
    return "\n".join(lines) + "\n"


def bases(followers: int) -> str:
    """The team file of TurtleBots in a grid, who hear the leader and the two beside them.

    Each starts 0.5 m from its slot, and keeps `min_distance` from all others. The leader drives.
    """
    lines = [
        "format: 1\nperiod: 0.1\nleader: tb0\nmax_delay: 2\nmin_distance: 0.3",
        "defaults:\n  driver: {type: diff_drive, max_speed: 0.22}",
        "  plant: {type: unicycle, lag: 0.25, delay: 0.1, odom_noise: 0.001}",
        "  learning: {samples: 300, radius: 0.4, state_cost: [1, 1, 0.1, 0.1], input_cost: 0.1}",
        "robots:\n  tb0: {origin: [0, 0, 0], drive: [[5, 0, 0], [10, 0.1, 0]]}",
    ]
    for number in range(followers):
        row, place = divmod(number, 10)
        beside = (number + side for side in (-1, 1) if 0 <= place + side < 10)
        hears = "".join(f", tb{other + 1}: 1" for other in beside if other < followers)
        x, y = -1.5 * (row + 1), 1.5 * place
        lines.append(
            f"  tb{number + 1}: {{origin: [{x - 0.4:g}, {y + 0.3:g}, 0], offset: [{x:g}, {y:g}], "
            f"hears: {{tb0: 4{hears}}}}}"
        )
    return "\n".join(lines) + "\n"
