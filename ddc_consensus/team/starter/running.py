"""A first team of the robots that were found running.

No topic tells where one robot's odometry begins in another's, and frames of the same name need not
be the same frame. So the followers' origins are left for the user, whatever their poses say.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ddc_consensus.errors import InputError
from ddc_consensus.team.file.document import quote
from ddc_consensus.team.file.entries import RESERVED_NAMES, is_name
from ddc_consensus.team.settings import MAX_CHANGING
from ddc_consensus.team.starter.draft import Draft, Entry
from ddc_consensus.team.starter.found import ODOMETRY, Found, natural
from ddc_consensus.team.starter.kinds import ANY_BASE, ANY_DRONE, RobotKind, Value
from ddc_consensus.text import counted, first_few

_AT_ZERO = 0.02
"""Metres and radians within which odometry counts as just reset."""
_USUAL = ("odom", "odom"), ("cmd_vel", "cmd_vel")


def team_of(robots: Sequence[Found], kind: RobotKind | None) -> Draft:
    """Two or more robots, led by the first by name. Without a ``kind``, limits are cautious."""
    if len({robot.flies for robot in robots}) > 1:
        raise InputError(
            "robots",
            "Both drones and wheeled bases are running, and they cannot share a gain. Say which "
            "you mean, with --robot KIND --running.",
        )
    if len(robots) > MAX_CHANGING:
        raise InputError(
            "limit",
            f"{len(robots):,} robots are running, and `ddc init` takes up to {MAX_CHANGING}. Give "
            "each team a ROS_DOMAIN_ID of its own.",
        )
    named = dict(sorted(zip(_names(robots), robots, strict=True), key=lambda n: natural(n[0])))
    drivers = {name: _driver(name, robot, guess=kind is None) for name, robot in named.items()}
    kind = kind or (ANY_DRONE if robots[0].flies else ANY_BASE)
    shared = dict(kind.driver)
    for key in "type", "odom", "odom_type", "cmd_vel", "stamped":
        values = [driver.get(key) for driver in drivers.values()]
        if values[0] is not None and values.count(values[0]) == len(values):
            shared[key] = values[0], "as found"
            for driver in drivers.values():
                del driver[key]
        elif None not in values:
            shared.pop(key, None)
    entries: list[Entry] = []
    for name, robot in named.items():
        leads = not entries
        own = {key: value for key, value in drivers[name].items() if (key, value) not in _USUAL}
        remarks = list(_remarks(name, robot, leads=leads))
        entries.append(Entry(name, [0, 0, 0] if leads else None, own, remarks))
    return Draft(replace(kind, driver=shared), entries, real=True)


def of_kind(robots: Sequence[Found], kind: RobotKind | None) -> tuple[list[Found], list[str]]:
    """The robots that can be of a ``kind``, and a sentence on any others."""
    kept = [robot for robot in robots if kind is None or robot.flies == kind.flies]
    others = [quote(robot.namespace) for robot in robots if robot not in kept]
    if not (others and kind):
        return kept, []
    return kept, [f"Left out {first_few(others)}: the topics are not those of {kind.title}."]


def _names(robots: Sequence[Found]) -> list[str]:
    """The last word of each namespace, or all of them if others share it, or else a number."""
    words = [robot.namespace.split("/")[1:] for robot in robots]
    uses = Counter(each[-1].lower() for each in words)
    wishes = [each[-1] if uses[each[-1].lower()] == 1 else "_".join(each) for each in words]
    wished = {wish.lower() for wish in wishes}
    spare = (name for n in range(1, 2 * len(robots) + 1) if (name := f"robot{n}") not in wished)
    taken, names = set(RESERVED_NAMES), []
    for wish in wishes:
        names.append(wish if is_name(wish) and wish.lower() not in taken else next(spare))
        taken.add(wish.lower())
    return names


def _driver(name: str, robot: Found, *, guess: bool) -> dict[str, Value]:
    driver: dict[str, Value] = {
        "odom": robot.odom.name.removeprefix(f"/{name}/"),
        "cmd_vel": robot.cmd_vel.name.removeprefix(f"/{name}/"),
        "stamped": robot.stamped,
    }
    if ODOMETRY not in robot.odom.published:
        driver["odom_type"] = "pose"
    if guess and robot.holonomic:
        driver["type"] = "holonomic"
    return driver


def _remarks(name: str, robot: Found, *, leads: bool) -> Iterator[str]:
    reading = robot.odom.reading
    if reading is None:
        yield "No odometry came from it. Check that its base is switched on."
    elif not max(math.hypot(reading.x, reading.y), abs(reading.yaw) * (not robot.flies)) < _AT_ZERO:
        frame = f" in {quote(reading.frame)}" if reading.frame else ""
        yield (
            f"It does not stand on its origin: its odometry reads x {reading.x:.2f}, y "
            f"{reading.y:.2f} and yaw {reading.yaw:.2f}{frame}. Unless all robots share one "
            "frame, reset it before you measure."
        )
    if robot.type_is_unclear:
        yield "Both Twist and TwistStamped have listeners on its `cmd_vel`. Check `stamped`."
    if not leads and (others := len(robot.cmd_vel.published)):
        yield (
            f"Its `cmd_vel` already has {counted(others, 'publisher')}. A follower must have no "
            "other: end it, or if it is a multiplexer, name one of its inputs as `cmd_vel`."
        )
    for scan in robot.scans[: not robot.flies]:
        setting = quote(f"scan: {scan.removeprefix(f'/{name}/')}", 150)
        yield f"To steer clear of what its laser sees, add {setting} to its `driver`."
