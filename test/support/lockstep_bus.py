"""Lockstep robots and their plants, joined by an in-memory network that can misbehave."""

import heapq
import itertools

import numpy as np

from ddc_consensus.consensus.agreement import gain_peers
from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.messages import TICK, Command, Gain, State, Status
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.watcher import Watcher
from ddc_consensus.robot.lockstep import LockstepRobot
from ddc_consensus.simulation.linear import LockstepPlant


class _Outbox:
    def __init__(self, bus, name):
        self._bus, self._name = bus, name

    def send(self, message):
        self._bus.publish(self._name, message)

    def work(self, job, done):
        bus, name = self._bus, self._name

        def finish():
            if bus.outboxes.get(name) is self:
                done(job())

        bus.after(bus.random.uniform(0, 0.3), finish)


class Bus:
    """States and gains are lost with `loss`, else late by up to `lateness`, and may be repeated."""

    def __init__(self, team, steps, *, seed=0, loss=0.0, lateness=0.001, repeats=0.0, saved=None):
        self._saved = saved or {}
        self.team, self.steps, self.now = team, steps, 0.0
        self.random = np.random.default_rng(seed)
        self.robots, self.outboxes, self.lines, self.commands = {}, {}, [], []
        self.watcher = Watcher(team, RunListener(), self.lines.append)
        self._faults = loss, lateness, repeats
        self._events, self._order = [], itertools.count()
        self.plants = {name: self._plant(name) for name in team.robots}
        self._tick(0)

    def start(self, *names):
        for name in names or self.team.robots:
            self.outboxes[name] = outbox = _Outbox(self, name)
            config = configure(self.team, name, self.steps)
            self.robots[name] = LockstepRobot(
                config, outbox, next(self._order), self._saved.get(name)
            )
        return self

    def kill(self, name):
        del self.robots[name], self.outboxes[name]

    def run(self, until=None, seconds=600):
        """Run until the condition holds, by default until all have finished."""
        until, deadline = until or (lambda: self.watcher.finished), self.now + seconds
        while not until():
            assert self.now < deadline, {n: r.status().reason for n, r in self.robots.items()}
            self.now, _, action = heapq.heappop(self._events)
            action()
        return self.watcher.outcome()

    def wait(self, seconds):
        end = self.now + seconds
        self.run(lambda: self.now >= end)

    def after(self, delay, action):
        heapq.heappush(self._events, (self.now + delay, next(self._order), action))

    def publish(self, sender, message):
        if isinstance(message, Command):
            self.commands.append((sender, message))
            self.after(0.001, lambda: self.plants[sender].on_command(message))
        elif isinstance(message, Status):
            self.watcher.on_status(sender, message, self.now)
        elif isinstance(message, State):
            self.watcher.on_state(sender, message, self.now)
        for name, robot in self.robots.items():
            if isinstance(message, State) and sender in robot.config.role.linked:
                self._carry(name, "on_state", sender, message)
            elif isinstance(message, Gain) and sender in gain_peers(robot.config):
                self._carry(name, "on_gain", sender, message)

    def _carry(self, name, method, *arguments):
        loss, lateness, repeats = self._faults
        for _ in range((self.random.random() >= loss) + (self.random.random() < repeats)):
            delay = self.random.uniform(0, lateness)
            self.after(delay, lambda: self._call(name, method, *arguments))

    def _call(self, name, method, *arguments):
        if name in self.robots:
            getattr(self.robots[name], method)(*arguments, self.now)

    def _plant(self, name):
        def send(measurement):
            self.after(0.001, lambda: self._call(name, "on_measurement", measurement))

        return LockstepPlant(self.team, name, send)

    def _tick(self, count):
        for name in self.robots:
            self._call(name, "tick")
        for plant in self.plants.values() if count % 4 == 0 else ():
            plant.remind()
        self.watcher.tick(self.now)
        self.after(TICK, lambda: self._tick(count + 1))
