"""Teams that change, in virtual time, and a judge of their slots that shares no code with them."""

import cmath
import copy
import math

import numpy as np

from benchmarks.changes import Floor, Terminal, all_follow, document_of
from benchmarks.starts import as_team
from ddc_consensus.revisions.messages import Action
from ddc_consensus.simulation.realtime import RealtimeSimulation
from support.bases import Wire, recorded

ORIGINS = [[0, 0, 0], [-0.7, 0.4, 0], [-0.7, -0.4, 0], [-1.3, 0, 0]]
WEDGE = 0.7 * np.array([-math.sqrt(3) + 1j, -math.sqrt(3) - 1j, -2 * math.sqrt(3)]) / 2
COLUMN = -0.7 * np.arange(1, 9) + 0j


def document(robots=4, *, frame="fixed", driver=None, **top):
    content = document_of(
        copy.deepcopy(ORIGINS[:robots]), formation={"shape": "wedge", "frame": frame}
    )
    content["defaults"]["driver"] |= driver or {}
    return content | top


def with_robot(content, name, **entry):
    content = copy.deepcopy(content)
    content["robots"][name] = entry
    return content


def samples_for(names):
    """Saved samples, which suit any base like the example's."""
    saved = list(recorded().values())
    return {name: saved[number % len(saved)] for number, name in enumerate(names)}


class Room:
    """A team that has begun to follow, from saved samples."""

    def __init__(self, content, *, follows=True, **options):
        self.content, self.lines = content, []
        team = as_team(content)
        self.sim = sim = RealtimeSimulation(
            team, saved=samples_for(team.robots), say=self.lines.append, **options
        )
        self.floor, self.wire = Floor(sim), Wire(sim)
        assert not follows or sim.run(10, lambda: all_follow(sim))

    @property
    def followers(self):
        return list(self.sim.watcher.team.followers)

    @property
    def number(self):
        return self.sim.bulletin.number

    def reason(self, name):
        return self.sim.watcher.statuses[name].reason

    def ask(self, action, **fields):
        return Terminal(self.sim, Action[action], **fields).wait()

    def apply(self, content):
        return self.ask("APPLY", file=as_team(content).revision)

    def kill(self, name, *, driver=False):
        del self.sim.robots[name]
        if driver:
            del self.sim.drivers[name]

    def forms(self, slots, seconds=60, *, turns=False):
        """Whether the followers come within 30 mm of different ones of `slots`."""
        return self.sim.run(
            seconds,
            lambda: (
                all_follow(self.sim) and self.floor.error(slots, self.followers, turns=turns) < 0.03
            ),
        )


def on_circle(slot, centre, yaw, frame, radius=0.7, look_ahead=0.15):
    """Where a slot lies while the leader's centre goes round a circle to its left."""
    heading = cmath.rect(1, yaw)
    if frame == "turning":
        return centre + (look_ahead + slot) * heading
    middle = centre + 1j * radius * heading
    return middle - 1j * heading * (radius - slot.imag) * cmath.rect(
        1, (slot.real + look_ahead) / radius
    )
