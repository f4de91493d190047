"""Drones in virtual time, with a pilot at hand, judged by their true positions and the wire."""

import functools

import numpy as np

from benchmarks.changes import all_follow
from benchmarks.drones import OFFSETS, Referee, drones
from benchmarks.starts import as_team
from ddc_consensus.simulation.multirotor import Drone
from ddc_consensus.simulation.realtime import LATENCY, RealtimeSimulation
from ddc_consensus.vehicles.multirotor.kinematics import Velocity
from support.bases import Samples


class Flown(Drone):
    """While its pilot's `stick` is set, it ignores our setpoints. `drift` adds to those."""

    stick, drift, sign, reset = None, (0, 0, 0), 1, 0.0

    def on_cmd_vel(self, setpoint, now):
        if self.stick is None:
            linear = self.sign * setpoint.linear + self.drift
            super().on_cmd_vel(Velocity(*linear, setpoint.turn), now)

    def odometry(self, now):
        if self.stick is not None:
            super().on_cmd_vel(Velocity(*self.stick), now)
        pose, twist = super().odometry(now)
        return pose._replace(x=pose.x + self.reset), twist


def flight(followers=1, *, driver=(), plant=(), **top):
    """A team file whose followers hover in their slots."""
    content = drones() | top
    content["defaults"]["driver"] |= driver
    content["defaults"]["plant"] |= plant
    content["robots"] = {"d0": {"origin": [0, 0, 0]}}
    for name, (x, y, z) in list(OFFSETS.items())[:followers]:
        content["robots"][name] = {"origin": [x, y, 0], "offset": [x, y, z]}
    return content


@functools.cache
def recorded():
    listener = Samples()
    assert RealtimeSimulation(as_team(flight()), listener=listener).run(90, lambda: listener.of)
    return listener.of["d1"]


class Sky:
    """A team with saved samples, unless it `learns`."""

    def __init__(self, content, *, learns=False):
        team = as_team(content)
        saved = None if learns else dict.fromkeys(team.robots, recorded())
        self.sim = sim = RealtimeSimulation(team, saved=saved, plant=Flown)
        self.drones, self.referee, sim.link = sim.bases, Referee(sim), self._link
        self.place, self.run = self.referee.place, sim.run
        self.offsets = {name: team.robots[name].offset[:3] for name in team.followers}
        self._setpoints = {name: [] for name in team.robots}

    def follows(self, seconds=20):
        return self.run(seconds, lambda: all_follow(self.sim))

    def forms(self, seconds=40):
        return self.referee.forms(seconds, self.offsets)

    def reason(self, name):
        return self.sim.robots[name].status().reason

    def says(self, name, words, seconds=10):
        return self.run(seconds, lambda: words in self.reason(name))

    def sent(self, name, since=0.0):
        """Rows of time, x, y and z."""
        return np.reshape([row for row in self._setpoints[name] if row[0] >= since], (-1, 4))

    def wander(self, name, seconds):
        """The farthest that a drone gets from where it is now."""
        start, distances = self.place(name), []
        self.run(seconds, lambda: distances.append(np.linalg.norm(self.place(name) - start)))
        return max(distances)

    def __repr__(self):
        return "\n".join(f"{n} at {self.place(n)}: {self.reason(n)}" for n in self.sim.robots)

    def _link(self, sender, receiver, message):
        if isinstance(message, Velocity):
            self._setpoints[sender].append((self.sim.now, *message[:3]))
        return (LATENCY,)
