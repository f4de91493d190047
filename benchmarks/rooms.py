"""Do TurtleBots get through a room with a door, a corridor or boxes, while a person walks across?

Run it with `python -m benchmarks.rooms`. It exits with status 1 if a robot drives into anything,
if under 90% of the teams form again, or if one of the others does not say what blocks it.

A robot drives into something if its edge comes within 10 mm of a wall, if it touches a team-mate,
or if it moves towards the person faster than ``CREEPING`` when they meet.
"""

import cmath
import itertools
import math
import statistics
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import yaml

from benchmarks.changes import Floor, all_follow, shape_of
from benchmarks.starts import as_team
from benchmarks.study import header, run_seeds
from ddc_consensus.consensus.messages import STALLED, Array
from ddc_consensus.simulation.realtime import RealtimeSimulation
from ddc_consensus.team.shapes import FRAMES

DOORWAY = Path(__file__).resolve().parent.parent / "config" / "doorway.yaml"
KINDS = "a door", "a corridor", "scattered boxes"
FORMED = 0.08  # m from its slot, by true poses
SPEED = 0.1  # m/s of the leader
PERSON, WALKING = 0.25, 0.5  # m of radius, and m/s
CREEPING = 0.02  # m/s towards a person, up to which a robot that is walked into counts as standing
PATIENCE = 90.0  # s that a team gets once its leader has arrived
RADIUS = 0.125

Rectangle = tuple[complex, complex, float]
"""Its middle, its length and width as one number, and its yaw."""


def doorway() -> dict[str, Any]:
    """The example's team file, to be changed and passed to ``as_team``."""
    return yaml.safe_load(DOORWAY.read_text(encoding="utf-8"))


def distance_to(rectangles: list[Rectangle], place: complex) -> float:
    """From a place to the nearest rectangle. This shares no code with the simulator."""
    gaps = []
    for middle, size, yaw in rectangles:
        local = (place - middle) * cmath.rect(1, -yaw)
        ahead, aside = abs(local.real) - size.real / 2, abs(local.imag) - size.imag / 2
        gaps.append(math.hypot(max(ahead, 0), max(aside, 0)))
    return min(gaps, default=math.inf)


def rectangles_of(document: dict[str, Any]) -> list[Rectangle]:
    """The walls and boxes of a team file."""
    world = document.get("world", {})
    ends = [(complex(*wall[:2]), complex(*wall[2:])) for wall in world.get("walls", [])]
    walls = [((a + b) / 2, complex(abs(b - a), 0.1), cmath.phase(b - a)) for a, b in ends]
    boxes = world.get("boxes", [])
    return walls + [(complex(*b[:2]), complex(*b[2:4]), sum(b[4:])) for b in boxes]


class Room(NamedTuple):
    """A team file, the slots of its shape, and the line that a person walks."""

    document: dict[str, Any]
    slots: Array
    crossing: complex
    direction: complex
    ahead: float
    """Metres that the leader is past ``crossing`` when the person gets there."""


def _route(legs: list[list[float]]) -> tuple[Array, Array]:
    """The leader's places and headings, every 50 mm."""
    turns = np.concatenate([np.full(round(s * v / 0.05), 0.05 * w / v) for s, v, w in legs])
    headings = np.exp(1j * (np.cumsum(turns) - turns / 2))
    return np.cumsum(0.05 * headings), headings


def room(seed: int) -> Room:
    """Two to four followers in a wedge or a line, with lags of 0.1 to 0.4 s, on a route that bends.

    The leader passes up to 0.1 m off the middle of a gap. A person crosses the route before the
    obstacles or after them, 0.5 to 1.5 m behind the leader, and makes way for nobody.
    """
    stream, document = np.random.default_rng(seed), doorway()
    uniform, kind = stream.uniform, KINDS[seed % 3]
    followers, shape = int(stream.integers(2, 5)), str(stream.choice(["wedge", "wedge", "line"]))
    frame = str(stream.choice(FRAMES))
    bends = [[8.0, SPEED, round(uniform(-0.08, 0.08), 2)] for _ in range(2)]
    length = {"a door": 1.0, "a corridor": round(uniform(2, 3.5), 1), "scattered boxes": 3.0}[kind]
    legs = [[15.0, SPEED, 0], bends[0], [10 * length + 10, SPEED, 0], bends[1], [25.0, SPEED, 0]]
    places, headings = _route(legs)
    entry, along = places[56], headings[56]
    slots = shape_of(shape, followers, 0.7)
    ends = places[-1] + slots * (1 if frame == "fixed" else headings[-1])

    at = int(stream.choice([10, len(places) - 35]))
    direction = headings[at] * 1j * stream.choice([-1, 1]) * cmath.rect(1, uniform(-0.4, 0.4))
    walk = places[at] + direction * np.linspace(-3, 3, 61)

    def wall(*corners: complex) -> list[float]:
        return [part for c in corners for part in (float(c.real), float(c.imag))]

    walls, boxes = [], []
    middle, half = entry + 1j * along * uniform(-0.1, 0.1), uniform(0.8, 1.1) / 2
    across = 1j * along * cmath.rect(1, uniform(-0.3, 0.3) * (kind == "a door"))
    for side in (across, -across) if kind != "scattered boxes" else ():
        walls.append(wall(middle + half * side, middle + 3 * side))
        if kind == "a corridor":
            first = middle + (half + 0.05) * side
            walls.append(wall(first, first + length * along))
    while kind == "scattered boxes" and len(boxes) < 8:
        place = entry + along * complex(uniform(-0.5, length + 0.5), uniform(-1.8, 1.8))
        size, yaw = complex(*uniform(0.2, 0.6, 2)), uniform(0, math.pi)
        kept = (places, 0.35), (ends, 0.5), (slots, 0.7), (walk, PERSON)
        if all(distance_to([(place, size, yaw)], p) > gap for each, gap in kept for p in each):
            boxes.append([*wall(place, size), float(yaw)])

    robots: dict[str, Any] = {"tb0": {"origin": [0, 0, 0], "drive": legs}}
    for number, slot in enumerate(slots, 1):
        origin = [*wall(slot + complex(*uniform(-0.1, 0.1, 2))), float(uniform(-1, 1))]
        robots[f"tb{number}"] = {"origin": origin, "plant": {"lag": float(uniform(0.1, 0.4))}}
    del document["arena"]
    document |= {"seed": seed, "robots": robots, "world": {"walls": walls, "boxes": boxes}}
    document["formation"] |= {"shape": shape, "frame": frame}
    return Room(document, slots, places[at], direction, uniform(0.5, 1.5))


class Referee:
    """Watches the true poses twenty times a second, and has the person walk."""

    def __init__(self, sim: RealtimeSimulation, case: Room) -> None:
        self.to_wall = self.between = math.inf
        self.touched: dict[str, float] = {}
        """Each robot that the person has met, and its speed towards them just then."""
        self._sim, self._case, self._walls = sim, case, rectangles_of(case.document)
        self._crosses_at = math.inf
        self._last = {name: sim.pose(name).centre for name in sim.bases}
        self._passed = False
        sim.passers_by = lambda now: [(at.real, at.imag, PERSON) for at in self._person(now)]
        sim.every(0.05, self._look)

    def _person(self, now: float) -> list[complex]:
        way = WALKING * (now - self._crosses_at)
        return [self._case.crossing + way * self._case.direction] if abs(way) < 3 else []

    def _look(self) -> None:
        sim, case = self._sim, self._case
        centres = {name: sim.pose(name).centre for name in sim.bases}
        away = abs(centres["tb0"] - case.crossing)
        if math.isinf(self._crosses_at):  # They set off 3 m away, while the leader drives 0.6 m.
            self._passed |= away < 0.15
            if self._passed and away >= case.ahead - 0.6:
                self._crosses_at = sim.now + 3 / WALKING
        pairs = itertools.combinations(centres.values(), 2)
        self.between = min(self.between, *(abs(a - b) for a, b in pairs))
        self.to_wall = min(self.to_wall, *(distance_to(self._walls, c) for c in centres.values()))
        for person, name in itertools.product(self._person(sim.now), sim.team.followers):
            if abs(towards := person - centres[name]) < PERSON + RADIUS:
                velocity = (centres[name] - self._last[name]) / 0.05
                self.touched.setdefault(name, float((velocity / towards).real * abs(towards)))
        self._last = centres


class Trial(NamedTuple):
    """``said`` is what the team says at the end, if it has not formed again."""

    seed: int
    formed: bool
    said: str
    error: float
    to_wall: float
    between: float
    touches: list[float]
    waited: float

    @property
    def crashed(self) -> bool:
        """A simulated base stops at a wall, a few millimetres short of it."""
        hit_person = any(speed > CREEPING for speed in self.touches)
        return self.to_wall < RADIUS + 0.01 or self.between < 2 * RADIUS or hit_person

    @property
    def silent(self) -> bool:
        """Whether it has not formed again, and no robot says that it is stuck."""
        return not self.formed and not (STALLED in self.said and "blocks" in self.said)


def cross(seed: int) -> Trial:
    """Learn, follow through the room, and stand in formation for 3 s."""
    case = room(seed)
    sim = RealtimeSimulation(as_team(case.document))
    floor, referee, names = Floor(sim), Referee(sim, case), list(sim.team.followers)
    turns, outside_at = case.document["formation"]["frame"] != "fixed", 0.0

    def formed() -> bool:
        nonlocal outside_at
        if not (all_follow(sim) and floor.error(case.slots, names, turns=turns) < FORMED):
            outside_at = sim.now
        return sim.watcher.failed or sim.now - outside_at >= 3

    sim.run(600, lambda: sim.watcher.failed or sim.pilot.done(sim.now))
    driving = sum(leg[0] for leg in case.document["robots"]["tb0"]["drive"])
    outside_at, waited = sim.now, sim.now - sim.cue.began - driving
    together = sim.run(PATIENCE, formed) and not sim.watcher.failed
    said = "; ".join(f"{name}: {s.reason}" for name, s in sim.watcher.statuses.items() if s.reason)
    measures = floor.error(case.slots, names, turns=turns), referee.to_wall, referee.between
    return Trial(seed, together, said, *measures, list(referee.touched.values()), waited)


def _row(label: str, trials: list[Trial]) -> str:
    formed = [trial for trial in trials if trial.formed]
    cells = (
        label,
        f"{len(formed)} of {len(trials)}",
        sum(trial.silent for trial in trials),
        sum(trial.crashed for trial in trials),
        f"{min(trial.to_wall for trial in trials):.3f} m",
        f"{min(trial.between for trial in trials):.3f} m",
        sum(len(trial.touches) for trial in trials),
        f"{statistics.median([trial.waited for trial in formed] or [0]):.0f} s",
    )
    return f"| {' | '.join(map(str, cells))} |"


@click.command(help=__doc__)
@click.option("--first-seed", default=0, type=click.IntRange(0), show_default=True)
@click.option("--rooms", default=100, type=click.IntRange(3), show_default=True)
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes to use.")
def main(first_seed: int, rooms: int, jobs: int) -> None:
    """Print the table, and each case that fell short."""
    trials = run_seeds(cross, range(first_seed, first_seed + rooms), jobs)
    columns = "Room", "Formed again", "Others that are silent", "Drove into something"
    columns += "Centre to wall", "Centre to centre", "Walked into", "Leader's median wait"
    lines = header(columns)
    for number, kind in enumerate(KINDS):
        lines.append(_row(kind.capitalize(), [t for t in trials if t.seed % 3 == number]))
    lines.append(_row("All", trials))
    lines += (f"- {trial}" for trial in trials if trial.crashed or not trial.formed)
    click.echo("\n".join(lines))
    few = sum(trial.formed for trial in trials) < 0.9 * rooms
    raise SystemExit(few or any(trial.crashed or trial.silent for trial in trials))


if __name__ == "__main__":
    main()
