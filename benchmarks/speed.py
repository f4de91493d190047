"""The speed benchmarks: ``python -m benchmarks.speed [NAME …]``, on an otherwise idle machine.

Each compares with a baseline measured in the same run. The status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import importlib.util
import os
import platform
import sys

from ddc_consensus.threads import use_one_math_thread


def main() -> int:
    """Print the table in Markdown."""
    use_one_math_thread()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "19")
    from benchmarks import speed_design, speed_rounds, speed_step, speed_teams

    benchmarks = {
        "exact": speed_design.exact,
        "noisy": speed_design.noisy,
        "released": speed_design.release_1,
        "rounds": speed_rounds.rounds,
        "run": speed_teams.run,
        "agreement": speed_teams.agreement,
        "drivers": speed_teams.drivers,
        "simulate": speed_teams.simulate,
        "step": speed_step.step,
        "scan": speed_step.step_with_scan,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(benchmarks))
    names = parser.parse_args().names or list(benchmarks)
    if unknown := [name for name in names if name not in benchmarks]:
        parser.error(f"no benchmark {unknown[0]}; choose from {', '.join(benchmarks)}")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Measured | Baseline | Result | Target | Met |\n|---|---|---|---|---|---|")
    missed = False
    for name in names:
        if name in ("rounds", "run") and importlib.util.find_spec("rclpy") is None:
            print(f"skipped `{name}`, which needs ROS 2", file=sys.stderr)
            continue
        for *cells, met in benchmarks[name]():
            print(f"| {' | '.join(cells)} | {'yes' if met else '**missed**'} |", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
