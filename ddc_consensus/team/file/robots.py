"""From the entries to robots whose plants, vectors and costs all have matching shapes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ddc_consensus.learning.memory import USUAL_HISTORY, Memory
from ddc_consensus.team.file.document import Mistake, Node
from ddc_consensus.team.file.kinds import Array, frozen
from ddc_consensus.team.file.plants import by, can_rest_at, linear_plant
from ddc_consensus.team.flight import settings as flight
from ddc_consensus.team.flight.checks import check_kinds
from ddc_consensus.team.model import Robot
from ddc_consensus.team.settings import (
    DRIVER_AXES,
    MAX_STATES,
    Learning,
    LinearPlant,
    RobotEntry,
    TeamEntry,
    UnicyclePlant,
)

_LEARNING = Learning()
_NO_ORIGIN = frozen(np.zeros(3))
_NO_DRIVE = frozen(np.zeros((0, 3)))
_DRIVEN: dict[type, str] = {UnicyclePlant: "unicycle", flight.MultirotorPlant: "multirotor"}

_Plant = LinearPlant | UnicyclePlant | flight.MultirotorPlant


def _with_presets(entry: RobotEntry, node: Node) -> RobotEntry:
    if entry.driver is None or entry.driver.autopilot is None:
        return entry
    presets = flight.DRIVER | flight.AUTOPILOTS[entry.driver.autopilot]
    driver = flight.preset(entry.driver, presets, node.find("driver"))
    learning = flight.preset(entry.learning or _LEARNING, flight.LEARNING, node.find("learning"))
    return replace(entry, driver=driver, learning=learning)


class RobotBuilder:
    """Works out the team's dimensions, then builds each robot to them."""

    def __init__(
        self,
        top: TeamEntry,
        root: Node,
        entries: Mapping[str, RobotEntry],
        nodes: Mapping[str, Node],
        folder: Path,
    ) -> None:
        check_kinds(entries, nodes, top.leader)
        entries = {name: _with_presets(entry, nodes[name]) for name, entry in entries.items()}
        self._top, self._root, self._entries, self._nodes = top, root, entries, nodes
        self._folder = folder
        self._has_drivers = any(entry.driver for entry in entries.values())
        self._shared: dict[Any, Any] = {}
        for name in entries:
            self._check_role(name)
        self._check_alike()
        self._plants = {name: self._plant(name) for name in entries}
        self.states, self.inputs = self._size("states"), self._size("inputs")
        self.positions = self._positions()
        self._zeros = frozen(np.zeros(self.states))

    def build(self, name: str) -> Robot:
        """One robot, with its defaults filled in."""
        entry, node = self._entries[name], self._nodes[name]
        learning, plant = self._learning(entry, node.find("learning")), self._plants[name]
        memory = Memory(self.states, self.inputs, self._top.max_delay, learning.history)
        shape = self.inputs, memory.width
        if entry.initial_gain is not None and entry.initial_gain.shape != shape:
            raise node.find("initial_gain").wrong(
                "shape",
                f"is {by(entry.initial_gain.shape)}, and must be {by(shape)}: a row for each "
                "input, and a column for each state and each delayed input"
                f"{', and for those of `learning.history`' * bool(learning.history)}.",
            )
        return Robot(
            name=name,
            hears=entry.hears or {},
            start=self._start(name),
            offset=self._offset(name),
            initial_gain=entry.initial_gain,
            learning=learning,
            plant=plant,
            driver=entry.driver,
            origin=_NO_ORIGIN if entry.origin is None else entry.origin,
            drive=_NO_DRIVE if entry.drive is None else entry.drive,
            origin_given=entry.origin is not None,
        )

    def _check_role(self, name: str) -> None:
        """Refuse settings that this kind of robot would silently ignore."""
        entry, node, leads = self._entries[name], self._nodes[name], name == self._top.leader

        def refuse(key: str, predicate: str) -> Mistake:
            return node.find(key).wrong("conflict", predicate)

        if self._has_drivers and entry.driver is None:
            raise node.wrong(
                "conflict", "has no `driver`, though others do. Put `driver` under `defaults`."
            )
        flies = bool(entry.driver and entry.driver.flies)
        given = _DRIVEN.get(type(entry.plant))
        if (
            entry.plant
            and entry.driver
            and given != (needed := "multirotor" if flies else "unicycle")
        ):
            problem = "does not suit" if given else "has no `odom` for"
            raise refuse("plant", f"{problem} the `driver`. Use `type: {needed}`.")
        if given and not entry.driver:
            raise refuse("plant", f"is a {given}, which needs a `driver`. Add one.")
        if self._has_drivers and entry.start is not None:
            raise refuse("start", "is for linear plants. Place a robot with a driver by `origin`.")
        if not self._has_drivers and entry.origin is not None:
            raise refuse("origin", "is for robots with a `driver`. Use `start`.")
        if entry.drive is not None:
            if not (leads and self._has_drivers):
                raise refuse("drive", "is for a leader with a `driver` alone. Remove it.")
            if entry.drive.shape[1] > 3 and not flies:
                raise node.find("drive").wrong("shape", "needs 3 numbers a row. Only drones climb.")
            if (entry.drive[:, 0] <= 0).any():
                raise refuse("drive", "has a leg of no time. Each begins with positive seconds.")
        if leads and entry.hears:
            raise refuse("hears", "cannot be: the leader hears nobody. Remove it.")
        if leads and entry.offset is not None and entry.offset.any():
            raise refuse("offset", "cannot be: offsets are measured from the leader. Remove it.")

    def _check_alike(self) -> None:
        """Robots share their states and one gain, so all must measure and remember the same."""

        def measure(entry: RobotEntry) -> str:
            return entry.driver.measure if entry.driver else "state"

        def history(name: str) -> int:
            entry = self._entries[name]
            unset = measure(entry) == "position" and not self._nodes[name].has(
                "learning", "history"
            )
            return USUAL_HISTORY if unset else (entry.learning or _LEARNING).history

        leader = self._top.leader
        for name, entry in self._entries.items():
            for place, own, leaders in (
                (("driver", "measure"), measure(entry), measure(self._entries[leader])),
                (("learning", "history"), history(name), history(leader)),
            ):
                if own != leaders:
                    line = self._nodes[name if self._nodes[name].has(*place) else leader]
                    raise Mistake(
                        "conflict",
                        line.find(*place).line,
                        f"`{'.'.join(place)}` is {own} for `{name}`, and {leaders} for `{leader}`, "
                        "so their gains would have different widths. Set it once, under "
                        "`defaults`.",
                    )

    def _plant(self, name: str) -> _Plant | None:
        """The robot's plant. Equal plants become one object."""
        given = self._entries[name].plant
        if given is None:
            return None
        if given not in self._shared:
            plant = given
            if not isinstance(plant, UnicyclePlant | flight.MultirotorPlant):
                plant = linear_plant(plant, self._top.period, self._nodes[name].find("plant"))
            key = tuple(np.asarray(value).tobytes() for value in vars(plant).values())
            self._shared[given] = self._shared.setdefault(key, plant)
        shared: _Plant = self._shared[given]
        return shared

    def _size(self, what: str) -> int:
        """The number of states or inputs, on which everything that implies one must agree."""
        claims = self._claims(what)
        size, source = next(claims, (0, None))
        if source is None:
            raise self._root.wrong(
                "missing_key",
                f"does not say how many {what} a robot has. Add `{what}: N` at the top level, "
                "or give the robots a `plant` or a `driver`.",
            )
        if not 1 <= size <= MAX_STATES:
            raise source.wrong("limit", f"gives {size} {what}. Use 1 to {MAX_STATES}.")
        for other, node in claims:
            if other != size:
                raise node.wrong(
                    "shape",
                    f"is for {other} {what}, but `{source.place}` on line {source.line} gives "
                    f"the robots {size}. Make them agree.",
                )
        return size

    def _claims(self, what: str) -> Iterator[tuple[int, Node]]:
        states = what == "states"
        for name, entry in self._entries.items():
            if entry.driver:
                axes = DRIVER_AXES[entry.driver.type]
                with_velocity = states and entry.driver.measure == "state"
                yield axes * (1 + with_velocity), self._nodes[name].find("driver")
        for name, plant in self._plants.items():
            if isinstance(plant, LinearPlant):
                yield len(plant.outputs if states else plant.B.T), self._nodes[name].find("plant")
        if declared := getattr(self._top, what):
            yield declared, self._root.find(what)
        for name, entry in self._entries.items():
            key, value = ("start", entry.start) if states else ("initial_gain", entry.initial_gain)
            if value is not None and not (states and isinstance(self._plants[name], LinearPlant)):
                yield len(value), self._nodes[name].find(key)
            if entry.learning and entry.learning.log:
                columns = getattr(entry.learning.log, what[:-1])
                yield len(columns), self._nodes[name].find("learning", "log", what[:-1])

    def _positions(self) -> tuple[int, ...]:
        given, node = self._top.positions, self._root.find("positions")
        if self._has_drivers:
            axes = tuple(range(self.inputs))
            if given not in (None, axes):
                raise node.wrong("conflict", f"is always {list(axes)} with drivers. Remove it.")
            return axes
        if given and max(given) >= self.states:
            raise node.wrong(
                "shape", f"names state {max(given)}, but they run from 0 to {self.states - 1}."
            )
        return given or ()

    def _start(self, name: str) -> Array:
        given, plant = self._entries[name].start, self._plants[name]
        size = len(plant.A) if isinstance(plant, LinearPlant) else self.states
        if given is None:
            return self._zeros if size == self.states else frozen(np.zeros(size))
        if len(given) != size:
            node = self._nodes[name].find("start")
            raise node.wrong(
                "shape", f"is for {len(given)} states, but its plant has {size}. Make them agree."
            )
        return given

    def _offset(self, name: str) -> Array:
        given, node = self._entries[name].offset, self._nodes[name].find("offset")
        if given is None:
            return self._zeros
        if len(given) == len(self.positions):
            offset = np.zeros(self.states)
            offset[list(self.positions)] = given
        elif len(given) == self.states:
            offset = given
        else:
            short = f"{len(self.positions)}, one for each of `positions`"
            raise node.wrong(
                "shape",
                f"has {len(given)} numbers. Give {self.states} for a whole state, or "
                f"{short if self.positions else 'list the states that it moves in `positions`'}.",
            )
        plant = self._plants[name]
        if isinstance(plant, LinearPlant):
            key = plant, offset.tobytes()
            if key not in self._shared:
                self._shared[key] = not can_rest_at(plant, offset)
            drifts = self._shared[key]
        else:  # Without a plant or a driver, the robot checks this against its data.
            drifts = self._has_drivers and offset[self.inputs :].any()
        if drifts:
            raise node.wrong(
                "offset",
                "cannot be held by the dynamics: a robot placed there drifts away (Ah ≠ h). "
                "Offset only states that stay as they are, such as positions.",
            )
        return frozen(offset)

    def _learning(self, entry: RobotEntry, node: Node) -> Learning:
        learning = entry.learning or _LEARNING
        key = (learning, entry.driver)
        if key not in self._shared:
            if entry.driver and entry.driver.measure == "position":
                learning = self._for_positions(learning, node)
            for name, size in (("state_cost", self.states), ("input_cost", self.inputs)):
                shape = np.shape(getattr(learning, name))
                if shape and shape[0] != size:
                    raise node.find(name).wrong(
                        "shape",
                        f"has size {shape[0]}. Give one number, or {size}: one a {name[:5]}.",
                    )
            if not np.any(learning.state_cost):
                raise node.find("state_cost").wrong("value", "must be positive for some state.")
            if learning.log:
                learning = replace(learning, log=learning.log.within(self._folder))
            if entry.driver and not node.has("amplitude"):
                learning = replace(learning, amplitude=entry.driver.max_speed / 2)
            self._shared[key] = learning
        shared: Learning = self._shared[key]
        return shared

    def _for_positions(self, learning: Learning, node: Node) -> Learning:
        """A cost may still list the velocities, so that `measure` can be changed by itself."""
        if not node.has("history"):
            learning = replace(learning, history=USUAL_HISTORY)
        if not learning.history:
            raise node.find("history").wrong(
                "conflict",
                "is 0, but under `driver.measure: position` only past positions show how a robot "
                f"moves. Use {USUAL_HISTORY}, or remove it.",
            )
        cost = np.asarray(learning.state_cost)
        if cost.shape[:1] == (2 * self.states,):
            return replace(learning, state_cost=cost[(slice(self.states),) * cost.ndim])
        return learning
