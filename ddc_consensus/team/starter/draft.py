"""The text of a first team file."""

import json
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import yaml

from ddc_consensus.team.settings import UNKNOWN
from ddc_consensus.team.shapes import SHAPES
from ddc_consensus.team.starter.kinds import RobotKind, Settings, Value
from ddc_consensus.text import counted, printable

MAX_FOLLOWERS = 10
"""Of a made-up team, whose simulation a small computer must keep up with."""

_WIDTH, _REMARKS_AT = 100, 28


@dataclass(frozen=True)
class Entry:
    """One robot. ``driver`` holds what differs from the others', and ``remarks`` are comments."""

    name: str
    origin: list[float] | None
    driver: Mapping[str, Value] = field(default_factory=dict)
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Draft:
    """A team whose first robot leads. It is ``real`` if its robots were found running."""

    kind: RobotKind
    robots: Sequence[Entry]
    real: bool = False

    @property
    def title(self) -> str:
        """Such as `a leader and 3 followers, all TurtleBot4s`."""
        return f"a leader and {counted(len(self.robots) - 1, 'follower')}, all {self.kind.title}"

    def text(self, shape: str) -> str:
        """The file."""
        parts = self._top(), self._formation(shape), self._defaults(), self._robots()
        return "\n\n".join("\n".join(part) for part in parts) + "\n"

    def _top(self) -> Iterator[str]:
        yield from _comment(f"This team is {self.title}.")
        yield "# Units are metres, seconds and radians. docs/team-file.md has every setting."
        if self.real:
            yield f"# FILL IN each `{UNKNOWN}`. Until then, every command refuses this file."
        apart = "sideways, out of the downwash" if self.kind.flies else "more than a robot's width"
        yield from _settings(
            {
                "format": (1, ""),
                "period": (0.1, "from one command to the next"),
                "max_delay": (2, "periods from a command to its first effect, at most"),
                "leader": (self.robots[0].name, ""),
                "min_distance": (self.kind.min_distance, f"kept between centres: {apart}"),
            }
        )
        yield "# For a stop button, name a std_msgs/Bool on which `true` stops the team:"
        yield "# safety: {stop_topic: /stop}"

    def _formation(self, shape: str) -> Iterator[str]:
        kind = self.kind
        yield "formation:"
        yield from _settings(
            {
                "shape": (shape, f"{', '.join(SHAPES)}, or one of your own"),
                "spacing": (kind.spacing, "between neighbours in a built-in shape"),
                "frame": ("fixed", "or `turning` with the leader, or along its `trail`"),
            },
            depth=1,
        )
        step = round(0.75 * kind.spacing, 1)
        slots = [[-n * step, n * step, 0][: 2 + kind.flies] for n in range(1, len(self.robots))]
        slot = "[x, y, z]" if kind.flies else "[x, y]"
        yield f"  # For your own, write `shape: mine`, and list each slot's {slot} from the leader:"
        yield f"  # shapes: {{mine: {_value(slots)}}}"

    def _defaults(self) -> Iterator[str]:
        kind = self.kind
        plant = {"type": "multirotor" if kind.flies else "unicycle", **kind.plant}
        yield _remarked("defaults:", "for every robot")
        yield "  driver:"
        yield from _settings(kind.driver, depth=2)
        yield "  # What stands in for a robot in simulation. `--no-sim` leaves it out."
        yield f"  plant: {_mapping(plant)}"
        yield "  # This needs no edit. While it learns, a follower moves about within `radius`."
        yield f"  learning: {_mapping({'radius': kind.reach, **kind.learning})}"

    def _robots(self) -> Iterator[str]:
        kind = self.kind
        if kind.flies:
            meaning = "[east, north, up]: the point from which a drone's odometry counts"
        else:
            meaning = "[x, y, yaw]: where a robot stands, and faces, when its odometry reads zero"
        yield from _comment(f"`origin` is {meaning}.")
        if self.real:
            yield from _comment(
                "Measure each from the leader's: robots with wrong origins can collide. If all "
                "odometry is in one frame already, add `odom_frame: team` under `driver`; origins "
                "then only place simulated robots."
            )
        else:
            yield from _comment(
                "For real robots, use their namespaces as names, measure their origins (wrong ones "
                "can make them collide), and run with `--no-sim`."
            )
        yield from _comment(kind.advice)
        yield "robots:"
        for robot in self.robots:
            leads = robot is self.robots[0]
            if not (leads or self.real):
                yield f"  {robot.name}: {{origin: {_value(robot.origin or UNKNOWN)}}}"
                continue
            yield f"  {_value(robot.name)}:"
            origin = (robot.origin, "") if robot.origin else (UNKNOWN, "FILL IN")
            yield from _settings({"origin": origin}, depth=2)
            if robot.driver:
                yield f"    driver: {_mapping(robot.driver)}"
            for remark in robot.remarks:
                yield from _comment(remark, depth=2)
            if leads:
                legs: list[list[float]] = [[20, 0, 0], [15, kind.speed, 0], [20, kind.speed, 0.05]]
                yield "    # To move a simulated leader, give it legs of [seconds, m/s, rad/s]:"
                yield f"    # drive: {_value(legs)}"


def made_up(kind: RobotKind, followers: int) -> Draft:
    """A team that stands in rows behind its leader, with room for each robot to learn."""
    gap = math.ceil(2 * (kind.min_distance + 2 * kind.reach)) / 2
    abreast = followers if followers <= 5 else math.ceil(followers / 2)
    robots = [Entry(f"{kind.prefix}0", [0, 0, 0])]
    for number in range(followers):
        row, place = divmod(number, abreast)
        origin = [-gap * (row + 1), gap * ((abreast - 1) / 2 - place), 0]
        robots.append(Entry(f"{kind.prefix}{number + 1}", origin))
    return Draft(kind, robots)


def _value(value: Value) -> str:
    """A value as YAML. Text is quoted unless any reader would take it for the same text."""
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        plain = value.isascii() and value.replace("/", "_").isidentifier()
        return value if plain and yaml.safe_load(value) == value else json.dumps(value)
    return json.dumps(value) if isinstance(value, bool) else f"{value:g}"


def _mapping(values: Mapping[str, Value]) -> str:
    return "{" + ", ".join(f"{key}: {_value(value)}" for key, value in values.items()) + "}"


def _settings(settings: Settings, depth: int = 0) -> Iterator[str]:
    for key, (value, remark) in settings.items():
        yield _remarked(f"{'  ' * depth}{key}: {_value(value)}", remark)


def _remarked(line: str, remark: str) -> str:
    return f"{line:{_REMARKS_AT - 2}}  # {remark}" if remark else line


def _comment(text: str, depth: int = 0) -> list[str]:
    """Lines of comment, which nothing in ``text`` can end."""
    start = "  " * depth + "# "
    return textwrap.wrap(printable(text), _WIDTH, initial_indent=start, subsequent_indent=start)
