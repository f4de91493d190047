"""Do TurtleBots get from any shape to any other, and does the made graph serve every size?

Run it with `python -m benchmarks.changes`. It exits with status 1 if under 98% of the changes end
in formation, if another gives no reason, if two bases come too close, or if a size is refused.
"""

import itertools
import math
import statistics
from typing import Any, NamedTuple

import click
import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.starts import FORMED, as_team, turtlebots
from benchmarks.study import run_seeds
from ddc_consensus.consensus.messages import Array, Phase
from ddc_consensus.revisions.messages import Action, Answer, Request
from ddc_consensus.revisions.petition import Petition
from ddc_consensus.simulation.realtime import RealtimeSimulation
from ddc_consensus.team import Team
from ddc_consensus.team.shapes import FRAMES, SHAPES
from ddc_consensus.vehicles.planar.kinematics import Twist

PATIENCE = 240.0  # seconds that a team gets for one shape
SIZES = range(2, 31)


def document_of(origins: list[list[float]], **top: Any) -> dict[str, Any]:
    """The file of TurtleBots tb0, tb1, … with neither links nor offsets."""
    robots = {f"tb{number}": {"origin": origin} for number, origin in enumerate(origins)}
    return turtlebots() | {"robots": robots} | top


def shape_of(name: str, followers: int, spacing: float) -> Array:
    """A shape's slots as complex numbers."""
    return np.asarray(spacing * SHAPES[name](followers) @ [1, 1j])


class Terminal(Petition):
    """Repeats one request in a simulation, as `ddc formation` and its like do."""

    _numbers = itertools.count()

    def __init__(self, sim: RealtimeSimulation, action: Action, **fields: Any) -> None:
        self._sim, name = sim, f"request {next(self._numbers)}"
        super().__init__(Request(id=name, leader=sim.team.leader, action=action, **fields))
        self._look()

    def wait(self, seconds: float = 90.0) -> Answer | None:
        """Let time pass until the answer is final."""
        self._sim.run(seconds, lambda: self.decided)
        return self.answer

    def _look(self) -> None:
        if self._sim.bulletin is not None:
            self.on_bulletin(self._sim.bulletin)
        if (request := self.repeat(self._sim.now)) is not None:
            self._sim.publish("", request)
        if not self.decided:
            self._sim.after(0.13, self._look)


class Floor:
    """Measures a changing team on its true poses. It can also drive the leader."""

    def __init__(self, sim: RealtimeSimulation) -> None:
        self.sim = sim
        self.closest = math.inf
        self.twist: Twist | None = None
        """What goes out on the leader's `cmd_vel`."""
        sim.every(0.1, self._look)

    def point(self, name: str) -> complex:
        """A robot's steered point."""
        pose, driver = self.sim.pose(name), self.sim.configs[name].driver
        assert driver is not None
        ahead = driver.look_ahead * (driver.type == "diff_drive")
        return complex(pose.centre + ahead * np.exp(1j * pose.yaw))

    def error(self, slots: Array, names: list[str], *, turns: bool, dealt: bool = False) -> float:
        """The largest distance from ``slots``. Unless they are ``dealt``, each takes any one."""
        leader = self.sim.team.leader
        turn = np.exp(1j * self.sim.pose(leader).yaw) if turns else 1.0
        points = np.array([self.point(name) for name in names]) - self.point(leader)
        distances = np.abs(points[:, np.newaxis] - turn * slots)
        pairs = np.diag_indices(len(names)) if dealt else linear_sum_assignment(distances**2)
        return float(distances[pairs].max())

    def _look(self) -> None:
        centres = [self.sim.pose(name).centre for name in self.sim.bases]
        self.closest = min(
            self.closest, *(abs(a - b) for a, b in itertools.combinations(centres, 2))
        )
        if self.twist is not None:
            self.sim.publish(self.sim.team.leader, self.twist)


def all_follow(sim: RealtimeSimulation) -> bool:
    """Whether every robot in the team, as it is now, says that it follows."""
    statuses, names = sim.watcher.statuses, sim.watcher.team.followers
    return all(name in statuses and statuses[name].phase is Phase.FOLLOWING for name in names)


class Trial(NamedTuple):
    """One change of shape. ``reason`` is what the team said, if it did not form up."""

    case: str
    formed: bool
    reason: str
    closest: float
    seconds: float


def _drawn(stream: np.random.Generator, followers: int) -> tuple[dict[str, Any], Array]:
    shape, spacing = str(stream.choice(list(SHAPES))), round(stream.uniform(0.6, 0.9), 2)
    formation = {"shape": shape, "spacing": spacing, "frame": str(stream.choice(FRAMES))}
    return formation, shape_of(shape, followers, spacing)


def _scattered(stream: np.random.Generator, slots: Array, turn: complex) -> list[list[float]]:
    """Origins up to 50 mm from the slots, with the followers facing anywhere."""
    places = [slot * turn + complex(*stream.uniform(-0.035, 0.035, 2)) for slot in slots]
    return [[place.real, place.imag, stream.uniform(-math.pi, math.pi)] for place in places]


def change(seed: int) -> Trial:
    """A team of 3 to 12 with lags of 0.1 to 0.4 s goes from one formation to another.

    The leader faces anywhere, and in a third of the cases drives on at 0.05 m/s. In another third
    the new slots are dealt at random, by a file, so that ways cross and slots get shut in.
    """
    stream = np.random.default_rng(seed)
    followers, yaw, kind = int(stream.integers(2, 12)), stream.uniform(-math.pi, math.pi), seed % 3
    (first, before), (second, after) = _drawn(stream, followers), _drawn(stream, followers)
    while second["shape"] == first["shape"]:
        second, after = _drawn(stream, followers)
    turn = 1.0 if first["frame"] == "fixed" else np.exp(1j * yaw)
    origins = np.array([[0.0, 0.0, yaw], *_scattered(stream, before, turn)]).tolist()
    document = document_of(origins, seed=seed, formation=first)
    for robot in document["robots"].values():
        robot["plant"] = {"lag": float(stream.uniform(0.1, 0.4))}
    sim = RealtimeSimulation(as_team(document))
    floor, names = Floor(sim), list(sim.team.followers)
    manner = ("at rest", "driven", "dealt")[kind]
    case = f"{seed}: {1 + followers} robots, {first} to {second}, {manner}"

    def settles(formation: dict[str, Any], slots: Array, *, dealt: bool = False) -> bool:
        def formed() -> bool:
            turns = formation["frame"] != "fixed"
            return all_follow(sim) and floor.error(slots, names, turns=turns, dealt=dealt) < FORMED

        return sim.run(PATIENCE, lambda: sim.watcher.failed or formed()) and not sim.watcher.failed

    formed, began, reason = settles(first, before), sim.now, ""
    if formed:
        floor.twist = Twist(0.05) if kind == 1 else None
        if kind == 2:
            after = stream.permutation(after)
            for name, slot in zip(names, after.tolist(), strict=True):
                document["robots"][name]["offset"] = [slot.real, slot.imag]
            file = as_team(document | {"formation": {"frame": second["frame"]}}).revision
            answer = Terminal(sim, Action.APPLY, file=file).wait()
        else:
            answer = Terminal(sim, Action.FORMATION, **second).wait()
        reason = answer.reason if answer and not sim.watcher.team.revised else ""
        formed = not reason and settles(second, after, dealt=kind == 2)
    said = (f"{name}: {s.reason}" for name, s in sim.watcher.statuses.items() if s.reason)
    return Trial(
        case, formed, "" if formed else reason or "; ".join(said), floor.closest, sim.now - began
    )


def in_rows(robots: int) -> Team:
    """So many TurtleBots in rows of six, a metre apart, with a shape and nothing else."""
    origins = [[-1.0 * (number // 6), 1.0 * (number % 6), 0.0] for number in range(robots)]
    return as_team(document_of(origins, seed=robots, formation={"shape": "grid"}))


def certify(robots: int) -> str:
    """Why the made graph gives a team of this size no certificate; empty if it gives one."""
    sim = RealtimeSimulation(in_rows(robots))
    sim.run(90, lambda: sim.watcher.certified or sim.watcher.failed)
    outcome = sim.watcher.outcome()
    return "" if outcome.certified and outcome.mixed_team else f"{robots} robots: {outcome.reason}"


@click.command(help=__doc__)
@click.option("--first-seed", default=0, type=click.IntRange(0), show_default=True)
@click.option("--changes", default=100, type=click.IntRange(1), show_default=True)
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes to use.")
def main(first_seed: int, changes: int, jobs: int) -> None:
    """Print the table, and each case that fell short."""
    trials = run_seeds(change, range(first_seed, first_seed + changes), jobs)
    refusals = list(filter(None, run_seeds(certify, SIZES, jobs)))
    formed = [trial for trial in trials if trial.formed]
    silent = sum(not (trial.formed or trial.reason) for trial in trials)
    closest, seconds = min(t.closest for t in trials), [trial.seconds for trial in formed] or [0.0]
    rows = {
        f"Changes that ended within {1000 * FORMED:.0f} mm": f"{len(formed)} of {len(trials)}",
        "Others that gave no reason": silent,
        "Time, median and longest": f"{statistics.median(seconds):.0f} s, {max(seconds):.0f} s",
        "Closest base centres (at least 0.270 m)": f"{closest:.3f} m",
        "Sizes from 2 to 30 that are certified": f"{len(SIZES) - len(refusals)} of {len(SIZES)}",
    }
    click.echo("| Measure | Result |\n|---|---|")
    for label, value in rows.items():
        click.echo(f"| {label} | {value} |")
    for line in (*refusals, *(f"{t.case}: {t.reason}" for t in trials if not t.formed)):
        click.echo(f"- {line}")
    raise SystemExit(bool(len(formed) < 0.98 * changes or silent or closest < 0.27 or refusals))


if __name__ == "__main__":
    main()
