"""`drones.yaml` on Gazebo's multicopters, judged by the true poses.

Run ``scripts/with-gazebo python -m benchmarks.gazebo_drones [CASE …] [--seed S …]``. A run takes
about two minutes. The status is 1 if one misses a target.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))  # It uses the tests' tools.

from support.driven import Statuses
from support.ros import Process, Ros, free_domain, wait_for
from support.teams import example, write_team

STANDING = 0.1
JUDGED = 3.0
"""The last seconds before the leader sets off, throughout which that target holds."""
AFTERWARDS = 5.0
"""Seconds that the run goes on after the leader's route. They count as flown."""
MOVED = 0.02
"""Metres from its start at which the leader has set off, which it began to do a second earlier."""
STICKS = "/pilot/sticks"
"""Reaches the leader in Gazebo, and nothing of the team listens to it."""


@dataclass(frozen=True)
class Case:
    """How the leader is flown, and the metres from its slot that a follower may then be."""

    label: str
    target: float
    by_hand: bool = False


CASES = {
    "published": Case("Published", 0.25),
    "unpublished": Case("Not published", 0.4, by_hand=True),
}


class Truth:
    """Records the true positions, and judges by nothing else."""

    def __init__(self, ros: Ros, names: list[str]) -> None:
        from nav_msgs.msg import Odometry

        self._tracks: dict[str, list[tuple[float, ...]]] = {name: [] for name in names}
        for name in names:
            ros.wire.node.create_subscription(Odometry, f"/{name}/true_odom", self._of(name), 100)

    def _of(self, name: str) -> Callable:
        def take(message) -> None:
            stamp, at = message.header.stamp, message.pose.pose.position
            self._tracks[name].append((stamp.sec + stamp.nanosec / 1e9, at.x, at.y, at.z))

        return take

    @property
    def now(self) -> float:
        """The last time of which every track knows."""
        return min(track[-1][0] if track else -math.inf for track in self._tracks.values())

    def places(self, name: str, since: float, until: float) -> np.ndarray:
        """A drone's x, y and z, twenty times a second."""
        stamps, *axes = np.array(self._tracks[name][:]).T
        times = np.arange(since, until, 0.05)
        return np.column_stack([np.interp(times, stamps, axis) for axis in axes])

    def sets_off(self, name: str) -> float:
        """A time just before a drone first leaves its place, or infinity."""
        track = np.array(self._tracks[name][:])
        away = np.linalg.norm(track[:, 1:] - track[0, 1:], axis=1) > MOVED
        return float(track[away, 0].min(initial=math.inf)) - 1

    def error(self, leader: str, slots: list, since: float, until: float) -> float:
        """The farthest that a follower is from a slot of its own, whichever that is."""
        places = {name: self.places(name, since, until) for name in self._tracks}
        lead = places.pop(leader)
        seen = np.stack(list(places.values()), axis=1) - lead[:, np.newaxis]
        orders = itertools.permutations(slots)
        return min(float(np.linalg.norm(seen - order, axis=2).max()) for order in orders)

    def nearest(self) -> float:
        """The least distance between two drones, sideways."""
        places = [self.places(name, 0, self.now)[:, :2] for name in self._tracks]
        return min(float(np.hypot(*(a - b).T).min()) for a, b in itertools.combinations(places, 2))

    def lowest(self) -> float:
        """The least height of any drone."""
        return min(row[3] for track in self._tracks.values() for row in track[:])


def wedge(spacing: float) -> list[tuple[float, float, float]]:
    """Three slots, which make a rhombus with the leader."""
    back = spacing * math.sqrt(3)
    return [(-back / 2, spacing / 2, 0), (-back / 2, -spacing / 2, 0), (-back, 0, 0)]


def fly_by_hand(ros: Ros, content: dict, route: list, truth: Truth) -> Process:
    """Fly the route once the team follows, on a topic that only the bridge knows."""
    from geometry_msgs.msg import Twist

    leader = content["leader"]
    del content["robots"][leader]["drive"]
    team, bridge = write_team(ros.folder, content), ros.folder / "bridge.yaml"
    ros.ddc("world", team, "--out", ros.folder).end()
    entries = yaml.safe_load(bridge.read_text())
    (commands,) = (each for each in entries if each["gz_topic_name"] == f"/{leader}/cmd_vel")
    commands |= {"ros_topic_name": STICKS, "ros_type_name": "geometry_msgs/msg/Twist"}
    bridge.write_text(yaml.safe_dump(entries))
    followers = [name for name in content["robots"] if name != leader]
    statuses = Statuses(ros.wire, followers)
    sticks = ros.wire.node.create_publisher(Twist, STICKS, 1)
    run = ros.ddc("run", team, "--world", ros.folder, "--steps", steps(route), "--json")

    def until(condition: Callable[[], bool]) -> None:
        wait_for(lambda: condition() or not run.running, lambda: run.stderr, 900)

    def fly(seconds: float, speed: float, turn_rate: float, climb: float) -> None:
        end, command = truth.now + seconds, Twist()
        command.linear.x, command.linear.z = float(speed), float(climb)
        command.angular.z = float(turn_rate)
        until(lambda: sticks.publish(command) or truth.now >= end)

    until(lambda: all(statuses[name].step > 0 for name in followers))
    for leg in *route, (1, 0, 0, 0):
        fly(*leg)
    return run


def steps(route: list, period: float = 0.1) -> int:
    """Enough for the route and what comes ``AFTERWARDS``."""
    return round((sum(leg[0] for leg in route) + AFTERWARDS) / period)


def play(ros: Ros, case: Case, seed: int) -> tuple[list[str], bool]:
    """A row of the table, and whether it meets the targets."""
    content = example("drones") | {"seed": seed}
    leader, truth = content["leader"], Truth(ros, list(content["robots"]))
    route = content["robots"][leader]["drive"]
    if case.by_hand:
        run = fly_by_hand(ros, content, route, truth)
    else:
        team = write_team(ros.folder, content)
        run = ros.ddc("run", team, "--gazebo", "--steps", steps(route), "--json")
    run.popen.wait(1200)
    assert run.stdout, run.stderr
    result, slots = json.loads(run.stdout), wedge(content["formation"]["spacing"])
    began, ended, standing, flown = truth.sets_off(leader), truth.now, math.nan, math.nan
    if ended - began >= route[-1][0]:
        standing = truth.error(leader, slots, began - JUDGED, began)
        flown = truth.error(leader, slots, began, ended)
    nearest, lowest = truth.nearest(), truth.lowest()
    met = standing <= STANDING and flown <= case.target
    met &= result["certified"] and result["mixed_team"]
    met &= nearest >= 0.9 * content["min_distance"]
    met &= lowest >= content["defaults"]["driver"]["min_height"]
    lengths = (f"{each:.3f} m" if each >= 0 else "" for each in (standing, flown, nearest, lowest))
    verdict = (result["reason"] or "Converged").splitlines()[0]
    return [case.label, str(seed), "Yes" if result["mixed_team"] else "No", *lengths, verdict], met


def main() -> int:
    """Print a table in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seed", type=int, nargs="+", default=[1], metavar="S")
    options, missed = parser.parse_args(), False
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)!r}")
    head = "Leader's commands", "Seed", "`mixed_team`", "Leader standing", "Leader flown"
    print(f"| {' | '.join(head)} | Nearest pair | Lowest | Result | Met |")
    print("|---|--:|---|--:|--:|--:|--:|---|---|")
    for name, seed in itertools.product(options.cases or CASES, options.seed):
        with tempfile.TemporaryDirectory() as folder, free_domain() as domain:
            ros = Ros(domain, folder)
            try:
                cells, met = play(ros, CASES[name], seed)
            finally:
                ros.close()
        print(f"| {' | '.join(cells)} | {'Yes' if met else '**Missed**'} |", flush=True)
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
