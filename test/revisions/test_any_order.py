"""Revisions under lost, late and repeated messages, with a node restarted at any point.

The judge sees the wire, and each call of `certify`. It works out the graph's eigenvalues itself.
"""

import random

import numpy as np
import pytest

from benchmarks.changes import Terminal, all_follow
from benchmarks.starts import as_team
from ddc_consensus.consensus import learner
from ddc_consensus.consensus.messages import Command, Gain, Slots, State
from ddc_consensus.revisions.messages import Action, Result, Shared
from ddc_consensus.simulation.realtime import LATENCY
from ddc_consensus.team import Revision
from ddc_consensus.vehicles.planar.kinematics import Twist
from support.changing import Room, document, samples_for, with_robot

STORM = 20.0
GRAPHS = [
    {"tb1": {"tb0": 2, "tb2": 1}, "tb2": {"tb1": 1, "tb3": 1}, "tb3": {"tb0": 2, "tb2": 1}},
    {"tb1": {"tb0": 0.1}, "tb2": {"tb0": 0.1}, "tb3": {"tb0": 0.1}},
    {"tb1": {"tb0": 1}, "tb2": {"tb0": 2, "tb3": 1}, "tb3": {"tb0": 2, "tb2": 1}},
    {"tb1": {"tb0": 2, "tb3": 1}, "tb2": {"tb0": 3}, "tb3": {"tb0": 2, "tb1": 1}},
    {},
]


def linked(hears, **top):
    content = document(**top)
    for name, links in hears.items():
        content["robots"][name]["hears"] = links
    return content


def group_and_eigenvalues(hears, name):
    group = {name}
    for _ in hears:
        group |= {other for each in group for other in hears[each]} - {"tb0"}
    rows = np.array(
        [[hears[each].get(other, 0.0) for other in sorted(group)] for each in sorted(group)]
    )
    degrees = np.array([sum(hears[each].values()) for each in sorted(group)])
    return group, np.sort(
        np.linalg.eigvals((np.diag(degrees) - rows) / (1 + degrees[:, None])).real
    )


class Storm:
    """The link of a simulation, and the judge of what crosses it."""

    def __init__(self, seed, monkeypatch):
        self.stream = stream = random.Random(seed)
        self.loss, self.delay = stream.choice([0, 0.1, 0.3]), stream.choice([0.02, 0.2, 0.7])
        self.raging, self.deaf = False, set()
        self.passed, self.steering, self.judged, self.steps = [], {}, set(), 0
        monkeypatch.setattr("ddc_consensus.robot.certification.check", self.check)
        self.options = {"on_loss": stream.choice(["hold", "continue"])}
        self.room = Room(linked(stream.choice(GRAPHS), **self.options))
        self.sim, first = self.room.sim, self.room.sim.team.revision
        self.links = {first.digest: first.links}
        self.sim.link = self

    def check(self, config, learned, packed):
        certificate = learner.check(config, learned, packed)
        if certificate.certified and certificate.mixed_team:
            self.passed.append((config.name, packed, config.role.own_spectrum.eigenvalues))
        return certificate

    def __call__(self, sender, receiver, message):
        if isinstance(message, Revision):
            self.links[message.digest] = message.links
        if isinstance(message, Command):
            self.steering.pop(sender, None)
            if message.input.any() and not message.recording:
                self.judge(sender)
        if not (self.raging and isinstance(message, Shared | State | Gain | Slots)):
            return (LATENCY,)
        if sender != receiver and self.deaf & {sender, receiver}:
            return ()
        copies = sum(
            self.stream.random() > self.loss for _ in range(1 + (self.stream.random() < 0.2))
        )
        return [LATENCY + self.delay * self.stream.random() ** 4 for _ in range(copies)]

    def judge(self, name):
        robot = self.sim.robots[name]
        digest, packed = robot.config.role.fingerprint, robot.agreement.packed
        hears, self.steps = self.links[digest], self.steps + 1
        if (name, digest, packed.tobytes()) not in self.judged:
            group, values = group_and_eigenvalues(hears, name)
            certified = {
                who
                for who, gain, covered in self.passed
                if np.allclose(gain, packed, atol=1e-6)
                and len(covered) == len(values)
                and np.allclose(covered, values)
            }
            assert group <= certified
            self.judged.add((name, digest, packed.tobytes()))
        for other, theirs in self.steering.items():
            if other in hears[name] or name in self.links[theirs][other]:
                assert theirs == digest, (name, other)
        self.steering[name] = digest

    def ask(self):
        stream, sim = self.stream, self.sim
        kind = stream.choice(["shape", "graph", "graph", "drop", "newcomer"])
        if kind == "shape":
            return Terminal(sim, Action.FORMATION, shape=stream.choice(["line", "column", "grid"]))
        if kind == "drop":
            return Terminal(sim, Action.DROP, names=(stream.choice(["tb1", "tb2"]),))
        content = linked(stream.choice(GRAPHS), **self.options)
        if kind == "newcomer":
            content = with_robot(document(**self.options), "tb9", origin=[-1.5, -1.5, 0])
            if "tb9" not in sim.robots:
                sim.add(as_team(content), "tb9", samples_for(["tb9"])["tb9"])
        return Terminal(sim, Action.APPLY, file=as_team(content).revision)

    def restart(self, name, node):
        if node == "driver":
            self.sim.start_driver(name)
        else:
            self.steering.pop(name, None)
            self.sim.start_robot(name, samples_for(self.sim.team.robots)[name])


@pytest.mark.slow
@pytest.mark.sweep(seed=range(8))
@pytest.mark.parametrize("seed", range(120))
def test_nobody_steers_uncertified_or_beside_another_revision_and_all_resume(seed, monkeypatch):
    storm, terminals = Storm(seed, monkeypatch), []
    sim, stream = storm.sim, storm.stream
    storm.room.floor.twist, storm.raging = Twist(0.02), True
    times = [stream.uniform(0, STORM / 2) for _ in range(3)]
    for time in *times, times[0]:
        sim.after(time, lambda: terminals.append(storm.ask()))
    victim = stream.choice(["tb0", "tb0", "tb0", "tb1", "tb2", "tb3"])
    node = stream.choice(["robot"] * 5 + ["driver"])
    sim.after(stream.choice(times) + stream.uniform(0, 1.2), storm.restart, victim, node)
    if stream.random() < 0.5:
        began = stream.choice(times) + stream.uniform(0, 1)
        sim.after(began, storm.deaf.add, stream.choice(list(sim.team.robots)))
        sim.after(began + stream.uniform(0.5, 9), storm.deaf.clear)
    sim.run(STORM)
    storm.raging = False

    def resumed():
        running = {robot.voter.running.digest for robot in sim.robots.values()}
        settled = "lost" not in sim.bulletin.summary and "joining" not in sim.bulletin.summary
        return (
            all(each.decided for each in terminals)
            and len(running) == 1
            and settled
            and all_follow(sim)
        )

    assert sim.run(40, resumed), (sim.bulletin, [r.status().reason for r in sim.robots.values()])
    before = storm.steps
    sim.run(1)
    assert storm.steps > before
    carried_out = sim.robots["tb0"].voter.running.requests
    for each in terminals:
        assert carried_out.count(each.request.id) == (each.answer.result is Result.DONE), (
            each.answer
        )
