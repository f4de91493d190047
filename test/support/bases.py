"""Teams of simulated bases for the real-time tests."""

import functools

from benchmarks.starts import Judge, as_team, turtlebots
from ddc_consensus.consensus.messages import Phase
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.simulation.realtime import LATENCY, RealtimeSimulation
from ddc_consensus.vehicles.planar.kinematics import Twist

CURVE = [[4, 0.1, 0], [16, 0.1, 0.2], [10, 0.1, -0.2]]

LEARNING = {}
"""Changes to every team of a test. The `history` fixture sets them."""


def team_of(robots=None, *, driver=None, plant=None, learning=None, **top):
    """The TurtleBots with other settings. ``robots`` replaces the example's."""
    document, learning = turtlebots() | top, LEARNING | (learning or {})
    for key, changes in (("driver", driver), ("plant", plant), ("learning", learning)):
        document["defaults"][key] |= changes or {}
    document["robots"] = robots or document["robots"]
    return as_team(document)


def near_slots(**changes):
    """The example's robots, each 0.3 m behind its slot, with changes by name."""
    robots = turtlebots()["robots"]
    for name, robot in robots.items():
        if "offset" in robot:
            robot["origin"] = [robot["offset"][0] - 0.3, robot["offset"][1], 0]
        robot.update(changes.get(name, {}))
    return robots


def pair(**follower):
    """A leader and one follower."""
    tb1 = {"origin": [-1.3, 0, 0], "offset": [-1, 0], "hears": {"tb0": 1}}
    return {"tb0": {"origin": [0, 0, 0]}, "tb1": tb1 | follower}


class Samples(RunListener):
    def __init__(self):
        self.of = {}

    def samples(self, name, samples):
        self.of[name] = samples


@functools.cache
def recorded():
    """The example's samples, for tests that are not about excitation."""
    listener = Samples()
    assert RealtimeSimulation(team_of(), listener=listener).run(60, lambda: len(listener.of) == 3)
    return listener.of


class Wire:
    """A link that notes every twist, and loses what ``cut`` picks."""

    def __init__(self, room):
        self.room = room
        self.twists = {name: [] for name in room.team.robots}
        self.cut = lambda sender, receiver, message: False
        room.link = self

    def __call__(self, sender, receiver, message):
        if isinstance(message, Twist):
            self.twists[sender].append((self.room.now, message))
        return () if self.cut(sender, receiver, message) else (LATENCY,)

    def last_moved(self, name):
        """When a robot was last told to move."""
        return max((time for time, twist in self.twists[name] if any(twist)), default=None)

    def rests(self, name):
        """Whether the last command on a robot's wire is zero."""
        return not any(self.twists[name][-1][1])


def status(room, name):
    return room.watcher.statuses[name]


def all_in(room, phase):
    statuses = room.watcher.statuses
    return all(name in statuses and statuses[name].phase is phase for name in room.team.followers)


def following(team, steps=None):
    """A room whose robots have just begun to follow, from saved samples."""
    room = RealtimeSimulation(team, steps, saved=recorded())
    judge, wire = Judge(room), Wire(room)
    assert room.run(10, lambda: all_in(room, Phase.FOLLOWING))
    return room, judge, wire
