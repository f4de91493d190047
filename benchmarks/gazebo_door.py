"""`doorway.yaml` in Gazebo, with its lasers and its drifting odometry, judged by the true poses.

Run ``scripts/with-gazebo python -m benchmarks.gazebo_door [--seed S …]``. A seed takes a little
over two minutes, and is all that is changed in the file. The status is 1 if one misses a target.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))  # It uses the tests' judge.

from support.driven import odom_tracks
from support.foreign_judge import formation_error, nearest_wall
from support.ros import Ros, free_domain
from support.teams import CONFIG, example, write_team

STEPS = 900
"""Twice as long as the leader drives, as it also waits."""
JUDGED = 5.0
"""The last seconds of the run, throughout which the team must be in formation."""
FORMED = 0.08
THICKNESS = 0.1


def rectangles(world: dict) -> list:
    """The lowest and highest corners of walls and boxes that lie along the axes."""
    half, corners = THICKNESS / 2, []
    for *ends, x, y in world["walls"]:
        (left, right), (low, high) = sorted([ends[0], x]), sorted([ends[1], y])
        assert left == right
        corners.append([(left - half, low), (right + half, high)])
    for x, y, length, width in world["boxes"]:
        corners.append([(x - length / 2, y - width / 2), (x + length / 2, y + width / 2)])
    return corners


def wedge(spacing: float) -> list[complex]:
    """Four slots, on arms 30° either side of the leader's wake."""
    arms = complex(-math.sqrt(3), 1) / 2, complex(-math.sqrt(3), -1) / 2
    return [rank * spacing * arm for rank in (1, 2) for arm in arms]


def play(ros: Ros, seed: int) -> tuple[list[str], bool]:
    """A row of the table, and whether it meets the targets."""
    content, team = example("doorway"), CONFIG / "doorway.yaml"
    if seed != content["seed"]:
        team = write_team(ros.folder, content | {"seed": seed})
    tracks = odom_tracks(ros.wire, content["robots"], "true_odom")
    run = ros.ddc("run", team, "--gazebo", "--steps", STEPS, "--json")
    run.popen.wait(1200)
    assert run.stdout, run.stderr
    result, walls = json.loads(run.stdout), rectangles(content["world"])
    end, door = min(track[-1][0] for track in tracks.values()), content["world"]["walls"][0][0]
    through = sum(track[-1][1] > door for track in tracks.values())
    slots = wedge(content["formation"]["spacing"])
    error = formation_error(tracks, content["leader"], slots, end - JUDGED, end)
    nearest = nearest_wall(tracks, walls)
    clear = nearest >= content["defaults"]["driver"]["radius"]
    lengths = (f"{1000 * each:.0f} mm" for each in (error, nearest))
    verdict = (result["reason"] or "Converged").splitlines()[0]
    cells = [str(seed), f"{through} of {len(tracks)}", *lengths, verdict]
    return cells, through == len(tracks) and error <= FORMED and clear


def main() -> int:
    """Print a table in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, nargs="+", default=[1, 2, 3], metavar="S")
    seeds, missed = parser.parse_args().seed, False
    print("| Seed | Through the door | Formed again within | Nearest to a wall | Result | Met |")
    print("|--:|--:|--:|--:|---|---|")
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder, free_domain() as domain:
            ros = Ros(domain, folder)
            try:
                cells, met = play(ros, seed)
            finally:
                ros.close()
        print(f"| {' | '.join(cells)} | {'Yes' if met else '**Missed**'} |", flush=True)
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
