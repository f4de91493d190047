"""What a following team of TurtleBots sends between its robots: ``python -m benchmarks.network``.

Each follower hears the leader and up to two others, and the slots turn with the leader. Nobody
watches. Messages are counted in virtual time, once for each receiver, as DDS sends them, and their
bytes are those that rclpy serialises.

Given root, small teams also run on Fast DDS, with a network namespace for each robot. Their
interfaces count the frames and bytes, with every header, heartbeat and announcement.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.serialization import serialize_message

from benchmarks.speed_common import bases
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.nodes.shared import to_ros
from ddc_consensus.simulation.realtime import LATENCY, RealtimeSimulation
from ddc_consensus.team import parse_team

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))  # It uses the tests' rig.

from support.namespaces import Network, obstacle
from support.ros import Ros

SIZES = 5, 10, 20, 50
ON_THE_WIRE = 5, 10
SECONDS = 10


def team_text(robots: int, *, apart: bool) -> str:
    """The team file, with or without `min_distance`."""
    text = bases(robots - 1) + "formation: {frame: turning}\n"
    return text if apart else text.replace("min_distance: 0.3\n", "")


def messages(text: str) -> np.ndarray:
    """The messages and bytes (robots, 2) that each robot sends a second. The leader is first."""
    sim = RealtimeSimulation(team := parse_team(text))
    followers = [sim.robots[name] for name in team.followers]
    assert sim.run(120, lambda: all(r.status().phase is Phase.FOLLOWING for r in followers))
    sim.run(5)
    counts, sizes = Counter(), Counter()

    def link(sender: str, receiver: str, message: Any) -> tuple[float]:
        if sender != receiver:
            counts[sender] += 1
            sizes[sender] += len(serialize_message(to_ros(message)))
        return (LATENCY,)

    sim.link = link
    sim.run(SECONDS)
    assert not sim.watcher.failed
    return np.array([(counts[name], sizes[name]) for name in team.robots]) / SECONDS


def frames(text: str) -> np.ndarray:
    """The same for frames on the wire."""
    names = list(parse_team(text).robots)
    with tempfile.TemporaryDirectory() as folder, Network(names) as network:
        ros, team = Ros(0, folder), Path(folder, "team.yaml")
        team.write_text(text + "safety: {neighbour_timeout: 3}\n")
        # No link leads out of these namespaces. Shared memory would bypass them.
        ros.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
        ros.environment["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"

        def start(executable: str, name: str) -> Any:
            node = sys.executable, "-m", "ddc_consensus.nodes", executable
            return ros.start(*network.on(name), *node, f"--team={team}", f"--name={name}")

        def sent(name: str) -> list[int]:
            shown = subprocess.check_output(["ip", "-json", "-stats", "link", "show", "dev", name])
            taken = json.loads(shown)[0]["stats64"]["rx"]  # What the switch gets from that host.
            return [taken["packets"], taken["bytes"]]

        try:
            for name in names:
                start("plant", name)
                start("driver", name)
            for robot in [start("robot", name) for name in names]:
                robot.wait_for_line("following")
            time.sleep(5)
            before, began = np.array([sent(name) for name in names]), time.monotonic()
            time.sleep(SECONDS)
            return (np.array([sent(name) for name in names]) - before) / (time.monotonic() - began)
        finally:
            ros.close()


def cells(rates: np.ndarray) -> str:
    """A follower's mean, the leader's, and the team's sum."""
    rows = rates[1:].mean(axis=0), rates[0], rates.sum(axis=0)
    return " | ".join(f"{count:,.0f}, {size / 1e3:,.1f} kB" for count, size in rows)


def main() -> None:
    """Print two tables in Markdown."""
    for title, measure, sizes in ("Messages", messages, SIZES), ("Frames", frames, ON_THE_WIRE):
        if measure is frames and (problem := obstacle()):
            print(f"No frames were counted: {problem}.", file=sys.stderr)
            continue
        print(f"\n{title} and bytes sent a second\n")
        print("| Robots | `min_distance` | A follower | The leader | All |\n|--:|---|--:|--:|--:|")
        for robots in sizes:
            for apart in False, True:
                rates = measure(team_text(robots, apart=apart))
                print(f"| {robots} | {'yes' if apart else 'no'} | {cells(rates)} |", flush=True)


if __name__ == "__main__":
    main()
