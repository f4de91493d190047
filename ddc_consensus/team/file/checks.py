"""Refusals that concern the team as a whole: settings that are each fine, but not together."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ddc_consensus.learning.fit.noisy_fit import SPARE_STEPS
from ddc_consensus.learning.fit.record import MAX_SIGNALS
from ddc_consensus.learning.history.fit import steps_needed
from ddc_consensus.learning.memory import Memory
from ddc_consensus.learning.options import NEEDS_AUTO
from ddc_consensus.learning.proofs.lmi import MAX_SIZE
from ddc_consensus.team.file.document import Mistake, Node
from ddc_consensus.team.file.plants import can_rest_at
from ddc_consensus.team.model import MOVES_UNPROVEN, Robot, Team
from ddc_consensus.team.settings import LinearPlant
from ddc_consensus.team.shapes import sideways, too_close
from ddc_consensus.text import first_few

_OWN_TOPICS = ("measurement", "command", "state", "gain", "status")


def check_team(team: Team, root: Node, nodes: Mapping[str, Node]) -> None:
    """Raise the first Mistake. ``nodes`` holds each robot's entry."""
    if team.follow_when == "learned" and (team.has_drivers or not team.simulated):
        line = root.find("follow_when").line
        raise Mistake("unsafe", line, f"`follow_when: learned` {MOVES_UNPROVEN}")
    _check_identical(team, root, nodes)
    _check_positions(team, root)
    (_check_history if team.memory.history else _check_learning)(team, nodes)
    if team.has_drivers:
        _check_drivers(team, root, nodes)
        _check_spacing(team, root, nodes)
    elif team.min_distance is not None:
        raise root.find("min_distance").wrong(
            "conflict", "would not be kept: only robots with a `driver` are filtered. Remove it."
        )


def warnings(team: Team) -> Iterator[str]:
    """Sentences about settings that are allowed, but probably not meant."""
    blind = [n for n in team.followers if (d := team.robots[n].driver) and not d.scan]
    if team.world is not None and blind:
        yield f"Without `driver.scan`, {first_few(blind)} will not see the `world`."
    if team.ignores_offsets:
        yield "`formation.shape` gives the slots, so each `offset` is ignored."
    for name, robot in team.robots.items():
        if abs(yaw := robot.yaw) > math.tau + 0.02:
            yield (
                f"The yaw in the `origin` of {name} is {yaw:g} radians, so it faces "
                f"{math.degrees(math.remainder(yaw, math.tau)):.0f}°. For {yaw:g}°, write "
                f"{math.radians(yaw):.4f}."
            )


def differing_plants(robots: Mapping[str, Robot]) -> tuple[str, str] | None:
    """Two robots whose linear plants have other dynamics, if there are such. Noise may differ."""
    plants = list(_linear_plants(robots).items())
    for plant, name in plants[1:]:
        first, first_name = plants[0]
        keys = "A", "B", "outputs", "delay_steps"
        if not all(np.array_equal(getattr(plant, key), getattr(first, key)) for key in keys):
            return first_name, name
    return None


def _linear_plants(robots: Mapping[str, Robot]) -> dict[LinearPlant, str]:
    """Each distinct linear plant, with the first robot that has it."""
    plants: dict[LinearPlant, str] = {}
    for name, robot in robots.items():
        if isinstance(robot.plant, LinearPlant):
            plants.setdefault(robot.plant, name)
    return plants


def _check_identical(team: Team, root: Node, nodes: Mapping[str, Node]) -> None:
    protocol = team.protocol
    pair = differing_plants(team.robots)
    if pair and (team.identical_robots or not protocol.followers_learn):
        remedy = "`identical_robots: true` would make the certificate false. Remove that"
        if not protocol.followers_learn:
            remedy = (
                f"under `protocol: {protocol.name}` the leader's data stand for every robot. "
                "Use `protocol: anchored`"
            )
        raise Mistake(
            "conflict",
            nodes[pair[1]].find("plant").line,
            f"The plants of `{pair[0]}` and `{pair[1]}` differ, so {remedy}, or make them equal.",
        )
    if not team.identical_robots and not (protocol.followers_learn and protocol.undirected):
        raise Mistake(
            "conflict",
            root.find("protocol").line,
            f"`protocol: {protocol.name}` cannot certify robots that differ: `mixed_team` needs "
            "every follower's data and an undirected graph. Set `identical_robots: true` if they "
            "are alike, or use `protocol: anchored`.",
        )


def _check_positions(team: Team, root: Node) -> None:
    """Learning takes these columns of A on trust, so a wrong one could certify a bad gain."""
    identity = np.eye(team.states)
    for plant, name in _linear_plants(team.robots).items():
        for column in team.positions:
            if not can_rest_at(plant, identity[column]):
                raise root.find("positions").wrong(
                    "conflict",
                    f"lists state {column}, but the plant of `{name}` depends on it: moved "
                    "along that state alone, it does not stay there. Take it off the list.",
                )


def _check_learning(team: Team, nodes: Mapping[str, Node]) -> None:
    """Refuse now what learning would refuse whatever the data."""
    signals = team.states + team.inputs * (1 + team.max_delay)
    # The first `max_delay` samples only fill the delay states.
    exact = signals + team.max_delay
    estimated = exact + 2 + team.states - len(team.positions) + team.inputs + SPARE_STEPS
    for name, robot in team.robots.items():
        if not team.learns(name):
            continue
        learning, node = robot.learning, nodes[name].find("learning")
        by_riccati = learning.noise == "none" and learning.solver == "riccati"
        if signals > (MAX_SIGNALS if by_riccati else MAX_SIZE):
            raise Mistake(
                "limit",
                node.line,
                f"The states, inputs and delayed inputs of `{name}` come to {signals}. The limit "
                f"is {MAX_SIZE}, or {MAX_SIGNALS} with `noise: none` and `solver: riccati`. Use "
                "fewer states, or a smaller `max_delay`.",
            )
        # With no sample to spare any data fit exactly, and noise or a delay would go unnoticed.
        spare = learning.noise != "none" or _inexact(robot, team.max_delay)
        least = estimated if learning.noise == "auto" else exact + spare
        if learning.log is None and learning.samples < least:
            raise Mistake(
                "samples",
                node.find("samples").line,
                f"`learning.samples` of `{name}` is {learning.samples}, too few for "
                f"{team.states} states and {team.inputs} inputs with `noise: {learning.noise}`. "
                f"Raise it to at least {least}.",
            )


def _check_history(team: Team, nodes: Mapping[str, Node]) -> None:
    """The same for a gain with history."""
    memory = team.memory
    shorter = [replace(memory, history=history) for history in range(memory.history, 0, -1)]
    allowed = [each for each in shorter if each.width + each.inputs <= MAX_SIGNALS]
    for name, robot in team.robots.items():
        learning, node = robot.learning, nodes[name].find("learning")
        if learning.noise != "auto":
            raise Mistake("conflict", node.find("noise").line, NEEDS_AUTO)
        if memory not in allowed:
            remedy = f"Use at most {allowed[0].history}" if allowed else "Use fewer states"
            raise node.find("history").wrong(
                "limit",
                f"is {memory.history}, so the present and past states and inputs come to "
                f"{memory.width + memory.inputs}, and the limit is {MAX_SIGNALS}. {remedy}.",
            )
        enough = [each for each in allowed if _samples_needed(each) <= learning.samples]
        if team.learns(name) and learning.log is None and memory not in enough:
            instead = f", or use `learning.history: {enough[0].history}`" if enough else ""
            raise Mistake(
                "samples",
                node.find("samples" if node.has("samples") else "history").line,
                f"`learning.samples` of `{name}` is {learning.samples}, too few for `history: "
                f"{memory.history}`. Raise it to at least {_samples_needed(memory)}{instead}.",
            )


def _samples_needed(memory: Memory) -> int:
    return steps_needed(memory) + memory.depth


def _inexact(robot: Robot, max_delay: int) -> bool:
    """Whether the robot's linear plant gives data that its model cannot explain exactly."""
    plant = robot.plant
    if not isinstance(plant, LinearPlant):
        return False
    noises = plant.process_noise, plant.sensor_noise, plant.learning_noise
    return any(noises) or plant.delay_steps > max_delay or plant.C is not None


def _check_drivers(team: Team, root: Node, nodes: Mapping[str, Node]) -> None:
    def too_short(key: str, seconds: float, node: Node) -> Mistake:
        return Mistake(
            "conflict",
            node.line,
            f"`{key}` is {seconds:g} s, so it would run out between two steps of "
            f"{team.period:g} s. Make it longer than `period`.",
        )

    for key in ("neighbour_timeout", "growth_window"):
        if getattr(team.safety, key) <= team.period:
            raise too_short(f"safety.{key}", getattr(team.safety, key), root.find("safety", key))
    users = {f"/{name}/{key}": f"`{key}` of `{name}`" for name in nodes for key in _OWN_TOPICS}
    for name, robot in team.robots.items():
        driver, node = robot.driver, nodes[name].find("driver")
        assert driver is not None
        if driver.command_timeout <= team.period:
            key = "command_timeout"
            raise too_short(f"driver.{key}", driver.command_timeout, node.find(key))
        if driver.type == "diff_drive" and driver.look_ahead < 1e-3:
            raise node.find("look_ahead").wrong(
                "value", "must be at least 0.001 for `diff_drive`, whose axle cannot move sideways."
            )
        limits_wheels = driver.type == "diff_drive" and math.isfinite(driver.max_wheel_speed)
        if limits_wheels and driver.wheel_separation is None:
            raise node.find("max_wheel_speed").wrong(
                "missing_key", "needs `wheel_separation`. Add the metres between the wheels."
            )
        for key in ("odom", "cmd_vel", "scan", "localisation"):
            if (topic := getattr(driver, key)) is None:
                continue
            resolved = topic if topic.startswith("/") else f"/{name}/{topic}"
            if resolved in users:
                raise Mistake(
                    "conflict",
                    node.find(key).line,
                    f"`{key}` of `{name}` and {users[resolved]} are the same topic, "
                    f"`{resolved}`. Give each its own; one without a leading `/` lies under the "
                    "robot's name.",
                )
            users[resolved] = f"`{key}` of `{name}`"


def _check_spacing(team: Team, root: Node, nodes: Mapping[str, Node]) -> None:
    if team.min_distance is None:
        return
    shared_frame = root.find("defaults", "origin")
    # Motion capture, and odometry in a shared frame, put no robot at the frame's origin.
    placed = {
        name: robot.centre
        for name, robot in team.robots.items()
        if robot.starts_at_origin
        and (robot.plant is not None or nodes[name].find("origin") is not shared_frame)
    }
    slots = {name: robot.offset[: team.inputs] for name, robot in team.robots.items()}
    if team.formation and team.formation.shape:  # Those were checked as they were made.
        slots = {}
    for key, noun, points in (("offset", "slots", slots), ("origin", "origins", placed)):
        if close := too_close(points, team.min_distance):
            first, second, distance = close
            instead = ", or name a `formation.shape`" * (key == "offset")
            raise Mistake(
                "unsafe",
                nodes[second].find(key).line,
                f"The {noun} of `{first}` and `{second}` are {distance:.3g} m apart"
                f"{sideways(team.inputs)}, closer than `min_distance` ({team.min_distance:g} m). "
                f"Move one of them with `{key}`{instead}.",
            )
