"""Teams with lasers among walls, in virtual time, judged by their true poses."""

import copy
import math

from benchmarks.changes import Floor, all_follow, shape_of
from benchmarks.rooms import RADIUS, distance_to, doorway, rectangles_of
from benchmarks.starts import as_team
from ddc_consensus.consensus.messages import FallenBehind
from ddc_consensus.simulation.realtime import RealtimeSimulation
from support.bases import Wire
from support.changing import samples_for

DOOR = [[1.2, 0.4, 1.2, 3], [1.2, -0.4, 1.2, -3]]


def hall(followers=2, *, walls=(), boxes=(), drive=None, shape="wedge", spacing=0.7, **changes):
    """The doorway example with other walls, and its followers in their slots.

    `driver`, `plant` and `learning` change the defaults, and anything else the top level.
    """
    content = doorway()
    del content["arena"]
    content["world"] = {"walls": copy.deepcopy(list(walls)), "boxes": list(boxes)}
    content["formation"] |= {"shape": shape, "spacing": spacing}
    content["robots"] = {"tb0": {"origin": [0, 0, 0]} | ({"drive": drive} if drive else {})}
    for number, slot in enumerate(shape_of(shape, followers, spacing).tolist(), 1):
        content["robots"][f"tb{number}"] = {"origin": [slot.real, slot.imag, 0]}
    for section in "driver", "plant", "learning":
        content["defaults"][section] |= changes.pop(section, {})
    return content | changes


class Hall:
    """A team that follows from saved samples, unless it `learns`."""

    def __init__(self, content, *, learns=False):
        self.content, self.lines, self.words = content, [], []
        self.to_wall = math.inf
        self.reasons = {name: set() for name in content["robots"]}
        team, self._walls = as_team(content), rectangles_of(content)
        saved = None if learns else samples_for(team.followers)
        sim = self.sim = RealtimeSimulation(team, saved=saved, say=self.lines.append)
        self.floor, self.wire = Floor(sim), Wire(sim)
        publish = sim.publish

        def overhear(sender, message):
            if isinstance(message, FallenBehind):
                self.words.append(message.data)
            publish(sender, message)

        sim.publish = overhear
        sim.every(0.1, self._look)

    def reason(self, name):
        return self.sim.robots[name].status().reason

    def centre(self, name):
        return self.sim.pose(name).centre

    def follows(self):
        return self.sim.run(90, lambda: all_follow(self.sim))

    def arrives(self):
        """Whether the leader gets to the end of its `drive`."""
        return self.sim.run(600, lambda: self.sim.pilot.done(self.sim.now))

    def forms(self, within=0.08, seconds=60):
        formation, names = self.content["formation"], list(self.sim.watcher.team.followers)
        slots = shape_of(formation["shape"], len(names), formation["spacing"])
        turns = formation["frame"] != "fixed"
        return self.sim.run(seconds, lambda: self.floor.error(slots, names, turns=turns) < within)

    @property
    def unharmed(self):
        """Whether every base has kept half of `safety.clearance`, and none has failed."""
        apart = self.to_wall > RADIUS + 0.05 and self.floor.closest > 2 * RADIUS
        return apart and not self.sim.watcher.failed

    def __repr__(self):
        robots = (f"{n} at {self.centre(n):.2f}: {self.reason(n)}" for n in self.sim.robots)
        return "\n".join([*robots, f"{self.to_wall=:.3f}, {self.floor.closest=:.3f}"])

    def _look(self):
        for name in self.sim.team.followers:
            self.to_wall = min(self.to_wall, distance_to(self._walls, self.centre(name)))
        for name in self.sim.robots:
            self.reasons[name].add(self.reason(name))
