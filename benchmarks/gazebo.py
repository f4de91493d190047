"""`turtlebots.yaml`, unedited, on Gazebo's robots, judged by their true poses.

Run ``scripts/with-gazebo python -m benchmarks.gazebo [CASE …]``. All cases take about twenty
minutes. The status is 1 if one misses its target. Each world is edited as a user would edit it.
"""

from __future__ import annotations

import argparse
import copy
import json
import math
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))  # It uses the tests' judge.

from geometry_msgs.msg import TwistStamped

from ddc_consensus.simulation.gazebo.programs import Gazebo
from support.driven import DRIVEN, STANDING, Formation, Statuses, odom_tracks
from support.ros import Ros, free_domain, wait_for
from support.teams import CONFIG, example

TEAM = CONFIG / "turtlebots.yaml"
SETTLING = 35.0
"""Simulated seconds of following before the error counts."""
ROUTE = [[5, 0, 0], [4, 0.1, 0], [16, 0.1, 0.2], [10, 0.1, -0.2]]
"""What the leader does then: it stands, sets off, and bends left and right."""
SAME_GAIN = 0.1


@dataclass(frozen=True)
class Case:
    """``excuse`` is what a team that does not form up must say; without one, it must form up."""

    label: str
    masses: tuple[float, ...] = (1, 1, 1, 1)
    acceleration: float = 1.0
    turn_acceleration: float = 4.0
    friction: float = 1.0
    speed: float = 1.0
    paused: bool = False
    excuse: str = ""

    @property
    def usual_robots(self) -> bool:
        """Whether only the passing of time differs from the first case."""
        return self == Case(self.label, speed=self.speed, paused=self.paused)


CASES = {
    "plain": Case("As written: 1 kg, 1 m/s², real time"),
    "slow": Case("Real-time factor 0.3", speed=0.3),
    "fast": Case("Real-time factor 2", speed=2),
    "paused": Case("Paused for 5 s while exciting, and while driven", paused=True),
    "heavy": Case("8 kg, 0.5 m/s²", masses=(8,) * 4, acceleration=0.5),
    "brisk": Case("1, 2, 4 and 8 kg, 2.5 m/s²", masses=(1, 2, 4, 8), acceleration=2.5),
    "sluggish": Case(
        "0.25 m/s², 1 rad/s²", acceleration=0.25, turn_acceleration=1, excuse="max_acceleration"
    ),
    "slippery": Case("Floor friction 0.1", friction=0.1, excuse="The odometry is wrong"),
}


def edit_world(path: Path, case: Case) -> None:
    """Give a world from `ddc world` the robots, the floor and the pace of a case."""
    tree = ElementTree.parse(path)
    floor, *robots = tree.iter("model")
    changes = {tree.find(".//real_time_factor"): case.speed}
    changes |= dict.fromkeys(floor.find(".//ode"), case.friction)
    limits = {"linear": case.acceleration, "angular": case.turn_acceleration}
    for robot, mass in zip(robots, case.masses, strict=True):
        inertial = robot.find("link/inertial")
        for element in inertial.find("mass"), *inertial.find("inertia"):
            changes[element] = mass * float(element.text)
        for kind, limit in limits.items():
            changes[robot.find(f".//max_{kind}_acceleration")] = limit
            changes[robot.find(f".//min_{kind}_acceleration")] = -limit
    for element, value in changes.items():
        element.text = str(value)
    tree.write(path)


def pause(ros: Ros, seconds: float) -> None:
    """Pause the world as its window's button does."""
    gazebo = Gazebo.find()
    command = [gazebo.command, "service", "-s", "/world/team/control", "--timeout", "10000"]
    command += ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean", "--req"]
    own = {key: ros.environment[key] for key in ("GZ_IP", "GZ_PARTITION")}
    for request, wait in ("pause: true", seconds), ("pause: false", 0):
        answer = subprocess.check_output([*command, request], env=gazebo.environment | own)
        assert b"true" in answer, answer
        time.sleep(wait)


def play(ros: Ros, case: Case) -> tuple[float, float, dict]:
    """The largest true errors behind a standing and a driven leader, and the run's own result."""
    content = copy.deepcopy(example("turtlebots"))
    for robot in content["robots"].values():
        robot["origin"] = [0, 0, 0]  # True poses are the world's.
    names = list(content["robots"])
    truth = Formation(content, odom_tracks(ros.wire, names, "true_odom"))
    statuses = Statuses(ros.wire, names[1:])
    joystick = ros.wire.node.create_publisher(TwistStamped, "/tb0/cmd_vel", 1)
    ros.ddc("world", TEAM, "--out", ros.folder).end()
    edit_world(ros.folder / "world.sdf", case)
    run = ros.ddc("run", TEAM, "--world", ros.folder, "--json")

    def until(condition) -> None:
        wait_for(lambda: condition() or not run.running, lambda: run.stderr, 900)

    def drive(seconds: float, speed: float, turn_rate: float) -> None:
        end, command = truth.now + seconds, TwistStamped()
        command.twist.linear.x, command.twist.angular.z = float(speed), float(turn_rate)
        until(lambda: joystick.publish(command) or truth.now >= end)

    if case.paused:
        until(lambda: statuses["tb1"].samples > 100)
        pause(ros, 5)
    until(lambda: all(statuses[name].step > 0 for name in names[1:]))
    drive(SETTLING, 0, 0)
    if case.excuse == "max_acceleration":  # Such a base may take longer.
        drive(2 * SETTLING, 0, 0)
    began = truth.now
    for number, leg in enumerate(ROUTE[: 1 if case.excuse else None]):
        drive(*leg)
        if case.paused and number == 2:
            pause(ros, 5)
    sets_off, ended = began + ROUTE[0][0], truth.now
    drive(5, 0, 0)
    standing = driven = math.nan
    if run.running:
        standing = truth.errors(began, sets_off).max()
        driven = math.nan if case.excuse else truth.errors(sets_off, ended).max()
        run.signal()
    run.popen.wait(60)
    assert run.stdout, run.stderr
    return standing, driven, json.loads(run.stdout)


def measure(name: str) -> tuple[float, float, dict]:
    """Play a case in a domain of its own."""
    with tempfile.TemporaryDirectory() as folder, free_domain() as domain:
        ros = Ros(domain, folder)
        try:
            return play(ros, CASES[name])
        finally:
            ros.close()


def main() -> int:
    """Print a table in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    names, missed, first_gain = options.cases or list(CASES), False, None
    print("| World | Leader standing | Leader driven | Position gain | Result | Met |")
    print("|---|--:|--:|--:|---|---|")
    with ThreadPoolExecutor(options.jobs) as pool:
        for name, (standing, driven, result) in zip(names, pool.map(measure, names), strict=True):
            case, gain = CASES[name], np.array(result["robots"]["tb1"]["gain"] or [[math.nan]])
            met = result["converged"] and standing <= STANDING and not driven > DRIVEN
            if case.excuse:
                met = (met and case.friction == 1) or case.excuse in (result["reason"] or "")
            if case.usual_robots:
                first_gain = gain if first_gain is None else first_gain
                met &= np.linalg.norm(gain - first_gain) <= SAME_GAIN * np.linalg.norm(first_gain)
            errors = (f"{1000 * each:.0f} mm" if each >= 0 else "" for each in (standing, driven))
            verdict = (result["reason"] or "Converged").splitlines()[0]
            cells = case.label, *errors, f"{np.diag(gain).mean():.2f}", verdict
            print(f"| {' | '.join(cells)} | {'Yes' if met else '**Missed**'} |", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
