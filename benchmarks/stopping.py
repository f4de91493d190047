"""How soon a base gets zero after each cause, on real processes with the default time-outs.

Run it from the repository's root: ``scripts/with-ros python -m benchmarks.stopping [--trials N]``.
It exits with status 1 if a zero came more than three periods after its cause could be detected,
or more than 0.2 s after a click. The console's trials need Chromium on PATH.
"""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import random
import signal
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from std_msgs.msg import Bool

from ddc_consensus import load_team

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))  # It uses the tests' rig.

from support.browser import Console, address_of, chromium
from support.ros import Ros, free_domain, wait_for
from support.stop_rig import PAIR, TRIO, Rig, logged_team, never_limited

TARGET = 300.0
"""Milliseconds: three periods."""
CLICK, CLICK_TARGET = "The console's Stop, from the click", 200.0
Trial = Iterator[tuple[str, float, float]]
"""Yields a cause, the seconds from it to the zero, and how many of those it took to be a fault."""


def switched_off(rig: Rig) -> Trial:
    """`ddc stop`: from the request, and from the start of the command."""
    asked = rig.switch("stop", "tb2")
    rig.wait_until_held()
    yield "`ddc stop`, from its request", rig.stopped_at("tb2") - asked, 0.0
    rig.set_going()
    typed = time.monotonic()
    rig.ros.ddc("stop", "--timeout", 60).end()
    rig.wait_until_held()
    took = max(map(rig.stopped_at, rig.followers)) - typed
    yield "`ddc stop`, from the keyboard", took, math.nan


def button(rig: Rig) -> Trial:
    """One `true` on `safety.stop_topic`."""
    wait_for(lambda: rig.button.get_subscription_count() >= 2 * len(rig.names), "its listeners")
    pressed = time.monotonic()
    rig.button.publish(Bool(data=True))
    rig.wait_until_held()
    yield "`safety.stop_topic`", max(map(rig.stopped_at, rig.followers)) - pressed, 0.0


def console(rig: Rig, browser: Any, trials: int) -> Trial:
    """The page drives the leader. Stop is clicked with a key held, and last comes kill -9."""
    rig.joystick.push(0, 0)
    rig.wait_until_still("tb0")
    rig.joystick.twist = None
    rig.switch("start", "tb0")
    served = rig.ros.ddc("console", rig.team, "--port=0")
    page = Console(browser, address_of(served)).page
    page.wait_for_selector("#drive-card")
    box = page.locator("#stop").bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + 20)
    for trial in range(trials + 1):
        page.keyboard.up("ArrowUp")
        time.sleep(1 + trial / trials / 10)
        page.keyboard.down("ArrowUp")
        time.sleep(1)
        wait_for(lambda: all(base.moving for base in rig.bases.values()), "motion")
        began = time.monotonic()
        if trial == trials:
            break
        page.mouse.down()
        page.mouse.up()
        rig.wait_until_held()
        yield CLICK, max(map(rig.stopped_at, rig.names)) - began, 0.0
        for name in rig.names:
            rig.switch("start", name)
    served.signal(signal.SIGKILL)
    rig.wait_until_still("tb0")
    timeout = load_team(rig.team).robots["tb0"].driver.command_timeout
    yield "The console killed while it drives", rig.stopped_at("tb0") - began, timeout


def stale(rig: Rig) -> Trial:
    """The base stops reporting."""
    base = rig.bases["tb2"]
    base.silent = True
    rig.wait_until_held()
    timeout = load_team(rig.team).robots["tb2"].driver.odom_timeout
    yield "Stale odometry", rig.stopped_at("tb2") - base.reported_at, timeout
    yield "The same, at its neighbour", rig.stopped_at("tb1") - base.reported_at, timeout
    base.silent = False


def jump(rig: Rig) -> Trial:
    """One sample is a spike, so it takes a second to show a jump."""
    base, began = rig.bases["tb2"], time.monotonic()
    base.glitch = 1.0
    rig.wait_until_held()
    second = [sample[0] for sample in base.track if sample[0] > began][1]
    yield "Jumping odometry", rig.stopped_at("tb2") - began, second - began
    base.glitch = 0.0


def silenced(rig: Rig) -> Trial:
    """The robot node hangs, and later is killed."""
    team = load_team(rig.team)
    for cause, number in ("hung", signal.SIGSTOP), ("killed", signal.SIGKILL):
        began = rig.as_launched().signal("robot", number)
        rig.wait_until_held()
        timeout = team.robots["tb2"].driver.command_timeout
        yield f"Robot node {cause}", rig.stopped_at("tb2") - began, timeout
        timeout = team.safety.neighbour_timeout
        yield "Its neighbour, in either case", rig.stopped_at("tb1") - began, timeout
        if number == signal.SIGSTOP:
            rig.signal("robot", signal.SIGCONT)


def driver_ended(rig: Rig) -> Trial:
    """The signals that `ros2 launch` passes on."""
    for number in signal.SIGINT, signal.SIGTERM:
        began = rig.as_launched().signal("driver", number)
        rig.processes["driver"].end()
        rig.wait_until_abandoned("tb2")
        yield "Ctrl-C or SIGTERM to a driver", rig.stopped_at("tb2") - began, 0.0


def run_ended(cause: str, number: int) -> Callable[[Rig], Trial]:
    """A signal to `ddc run`."""

    def trial(rig: Rig) -> Trial:
        began = rig.signal("run", number)
        rig.wait_until_abandoned()
        yield cause, rig.stopped_at("tb1") - began, 0.0

    return trial


def growing(rig: Rig) -> Trial:
    """The leader slips away ever faster. Only the watchdog can say when that became plain."""
    rig.joystick.push(0, 0)
    time.sleep(4)
    began = time.monotonic()
    rig.let_the_leader_slip()
    rig.processes["run"].wait_for_line("its error kept growing")
    rig.wait_until_abandoned()
    yield "Growing error, from its onset", rig.stopped_at("tb1") - began, math.nan


@contextlib.contextmanager
def rig_of(content: dict[str, Any]) -> Iterator[Rig]:
    """Bases for this team, on a domain of their own."""
    with tempfile.TemporaryDirectory() as folder, free_domain() as domain:
        ros = Ros(domain, folder)
        try:
            yield Rig(ros, content)
        finally:
            ros.close()


def measure(trials: int, folder: Path) -> Trial:
    """Every cause, each time at another moment of the period."""
    trio, pair = (logged_team(folder / str(len(r)), r, patient=False) for r in (TRIO, PAIR))
    moments = random.Random(0)

    def attempt(trial: Callable[[Rig], Trial], rig: Rig) -> Trial:
        time.sleep(moments.uniform(0.5, 0.6))
        wait_for(lambda: all(rig.bases[name].moving for name in rig.followers), "motion")
        return trial(rig)

    with rig_of(trio) as rig, chromium() as browser:
        yield from console(rig.as_launched(), browser, 4 * trials)
    with rig_of(trio | {"safety": {"stop_topic": "stop"}}) as rig:
        rig.button = rig.ros.wire.node.create_publisher(Bool, "/stop", 1)
        for trial in [switched_off, button, stale, jump, silenced, driver_ended] * trials:
            yield from attempt(trial, rig.as_launched())
    endings = [
        (pair, run_ended("Ctrl-C or SIGTERM to `ddc run`", signal.SIGINT)),
        (pair, run_ended("Ctrl-C or SIGTERM to `ddc run`", signal.SIGTERM)),
        (pair, run_ended("`ddc run` killed", signal.SIGKILL)),
        (never_limited(pair), growing),
    ]
    for content, trial in endings * trials:
        with rig_of(content) as rig:
            yield from attempt(trial, rig.as_ddc_run())


def main() -> int:
    """Print a table in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=5, help="of each cause")
    trials = parser.parse_args().trials
    results = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for cause, seconds, undetectable in measure(trials, Path(folder)):
            print(f"{cause}: {seconds:.3f} s", file=sys.stderr)
            results[cause].append((1000 * seconds, 1000 * (seconds - undetectable)))
    print("| Cause | Trials | To zero, median | Longest | Longest once detectable |")
    print("|---|--:|--:|--:|--:|")
    missed = False
    for cause, rows in results.items():
        whole, late = zip(*rows, strict=True)
        missed |= max(late) > (CLICK_TARGET if cause == CLICK else TARGET)
        after = "" if math.isnan(late[0]) else f"{max(*late, 0):.0f} ms"
        times = f"{statistics.median(whole):.0f} ms | {max(whole):.0f} ms | {after}"
        print(f"| {cause} | {len(rows)} | {times} |")
    print(f"\nLoad average {os.getloadavg()[1]:.1f} on {os.cpu_count()} cores.")
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
