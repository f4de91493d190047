"""Rounds of gain agreement a second, in a ring of five processes.

As a program, this is one process of the ring: ``ours`` or ``bare``, and its number.
"""

from __future__ import annotations

import math
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.speed_common import Row, ring

SIZE = 5
ROUNDS = 8000
WARM_UP = 500
REPEATS = 5


def rounds() -> Iterator[Row]:
    """The medians of runs that alternate between our robots and bare nodes."""
    pairs = [(_ring("ours"), _ring("bare")) for _ in range(REPEATS)]
    ours, bare = (statistics.median(rates) for rates in zip(*pairs, strict=True))
    yield Row(
        "Gain rounds, a ring of five processes",
        f"{ours:,.0f} a second",
        f"Bare rclpy nodes: {bare:,.0f} a second",
        f"{ours / bare:.2f} times",
        "At least 0.8",
        ours / bare >= 0.8,
    )


def _ring(kind: str) -> float:
    command = [sys.executable, "-m", "benchmarks.speed_rounds", kind]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    processes = [subprocess.Popen([*command, str(number)], **pipes) for number in range(SIZE)]
    try:
        return statistics.mean(float(process.stdout.readline()) for process in processes)
    finally:
        for process in processes:
            process.communicate()


def _ours(host, number: int) -> Callable[[], int]:
    """A whole robot, with saved data and a longer agreement than its graph needs."""
    from ddc_consensus.consensus.config import configure
    from ddc_consensus.nodes.team.robot import RobotNode
    from ddc_consensus.simulation.batch_recording import record
    from ddc_consensus.team import parse_team

    team = parse_team(ring(SIZE, "agreed"), Path("ring.yaml"))
    config = configure(team, f"f{number}")
    config = replace(config, role=replace(config.role, rounds=2 * ROUNDS))
    [[(_, samples)]] = record(team, [config], {})
    agreement = RobotNode(host, config, samples, math.inf).robot.agreement
    return lambda: agreement.round


def _bare(host, number: int) -> Callable[[], int]:
    """A node that sends the next round when both neighbours have sent this one. No arithmetic."""
    from ddc_msgs.msg import Gain
    from rclpy.qos import DurabilityPolicy, QoSProfile

    from ddc_consensus.nodes.host import HostedNode
    from ddc_consensus.nodes.wire import best_effort

    node = HostedNode(host, "bare", f"f{number}")
    lasting = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = node.create_publisher(Gain, "gain", lasting)
    heard, own = {(number - 1) % SIZE: -1, (number + 1) % SIZE: -1}, [0]

    def send() -> None:
        publisher.publish(Gain(team="0" * 16, round=own[0], gain=[1.0] * 8, coupling=1.0))

    def take(neighbour: int, message: Gain) -> None:
        heard[neighbour] = max(heard[neighbour], message.round)
        while min(heard.values()) >= own[0]:
            own[0] += 1
            send()

    for other in heard:
        node.create_subscription(
            Gain, f"/f{other}/gain", lambda m, o=other: take(o, m), best_effort()
        )
    node.create_timer(0.5, send)
    return lambda: own[0]


def _main(kind: str, number: int) -> None:
    from ddc_consensus.nodes.host import Host
    from ddc_consensus.nodes.processes.child import stdin_closed
    from ddc_consensus.nodes.processes.leaving import leave

    with Host(say=lambda line: None) as host:
        reached = {"ours": _ours, "bare": _bare}[kind](host, number)
        host.spin(lambda: reached() >= WARM_UP or stdin_closed())
        first, began = reached(), time.perf_counter()
        host.spin(lambda: reached() >= ROUNDS or stdin_closed())
        print((reached() - first) / (time.perf_counter() - began), flush=True)
        host.spin(stdin_closed)
    leave(0)


if __name__ == "__main__":
    _main(sys.argv[1], int(sys.argv[2]))
