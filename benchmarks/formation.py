"""How closely the TurtleBots keep their slots over DDS, judged by `odom`, excitation included.

Run it from the repository's root: ``scripts/with-ros python -m benchmarks.formation``. It takes
about six minutes, and exits with status 1 if a target is missed.

The foreign bases import nothing of this package, and are judged by their true poses.
"""

from __future__ import annotations

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))  # It uses the tests' judge.

from support.driven import DRIVEN, STANDING, Formation, Statuses, odom_tracks, turtlebots
from support.foreign_bases import ForeignBase, Joystick
from support.ros import Ros, free_domain
from support.teams import write_team

SETTLING = 30.0
"""Seconds of following before the error counts."""
ROUTE = [[10, 0, 0], [4, 0.1, 0], [16, 0.1, 0.2], [10, 0.1, -0.2]]
"""What the leader does then: it stands, sets off, and bends left and right."""


def measure(ros: Ros, content: dict[str, Any], *, foreign: bool) -> tuple[float, float]:
    """The largest errors while the leader stands, and while it is driven."""
    names = list(content["robots"])
    if foreign:
        rates = zip(names, (13, 27, 43, 19), strict=True)
        tracks = {name: ForeignBase(ros.wire.node, name, rate=rate).track for name, rate in rates}
    else:
        tracks = odom_tracks(ros.wire, names)
        content["robots"]["tb0"]["drive"] = [[SETTLING, 0, 0], *ROUTE]
    formation, statuses = Formation(content, tracks), Statuses(ros.wire, names[1:])
    ros.ddc("run", write_team(ros.folder, content), *["--no-sim"] * foreign)
    if foreign:
        joystick = Joystick(ros.wire.node, "tb0")
        statuses.wait_for("tb1", "WAITING", "`ddc start`")
        ros.ddc("start", "--timeout", 60).end()
    for name in names[1:]:
        statuses.wait_for(name, "FOLLOWING")
    time.sleep(SETTLING)
    began = formation.now
    for seconds, speed, turn_rate in ROUTE:
        if foreign:
            joystick.push(speed, turn_rate)
        time.sleep(seconds)
    sets_off = began + ROUTE[0][0] - 0.5
    return formation.errors(began, sets_off).max(), formation.errors(sets_off, formation.now).max()


def main() -> int:
    """Print a table in Markdown."""
    mixed = turtlebots(patient=False)
    mixed["robots"]["tb1"]["plant"], mixed["robots"]["tb3"]["plant"] = {"lag": 0.1}, {"lag": 0.4}
    cases = {
        "`turtlebots.yaml`": (turtlebots(patient=False), False),
        "Lags of 0.1, 0.25 and 0.4 s": (mixed, False),
        "Foreign bases": (turtlebots(patient=False, stamped=False), True),
    }
    print("| Team | Leader standing | Leader driven |\n|---|--:|--:|")
    missed = False
    for label, (content, foreign) in cases.items():
        with tempfile.TemporaryDirectory() as folder, free_domain() as domain:
            ros = Ros(domain, folder)
            try:
                standing, driven = measure(ros, content, foreign=foreign)
            finally:
                ros.close()
        missed |= standing > STANDING or driven > DRIVEN
        print(f"| {label} | {1000 * standing:.0f} mm | {1000 * driven:.0f} mm |", flush=True)
    print(f"\nLoad average {os.getloadavg()[1]:.1f} on {os.cpu_count()} cores.")
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
