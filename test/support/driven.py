"""Teams with drivers on real processes: their files, their data, and a judge of their formation."""

import copy
import math

import numpy as np

from ddc_consensus.runs.writer import RunWriter
from ddc_consensus.simulation.realtime import RealtimeSimulation
from support.ros import wait_for
from support.teams import example, make_team

STANDING, DRIVEN = 0.03, 0.05
"""Metres from its slot that a follower may be, behind a standing leader and a driven one."""


def turtlebots(robots=None, *, patient=True, **driver):
    """The example. A `patient` team takes no stall of a busy test machine for a fault."""
    content = example("turtlebots")
    content["robots"] = copy.deepcopy(robots) or content["robots"]
    if patient:
        content["safety"] = {"neighbour_timeout": 3, "growth_threshold": 10, "max_stray": 10}
        content["defaults"]["driver"] |= {"odom_timeout": 2, "command_timeout": 2}
        content["defaults"]["driver"] |= {"max_jump": 2, "max_heading_jump": 20}
    content["defaults"]["driver"] |= driver
    return content


def record_in_memory(folder, content):
    """Let the simulator excite the team, and return the run that `--reuse` takes."""
    folder.mkdir(parents=True)
    team = make_team(folder, content)
    writer = RunWriter(folder / "run", team)
    room = RealtimeSimulation(team, listener=writer)
    for driver in room.drivers.values():
        driver.start(room.now)
    files = [writer.directory / "robots" / name / "data.csv" for name in team.followers]
    assert room.run(300, lambda: all(path.exists() for path in files))
    writer.close(None)
    return writer.directory


def with_logs(content, run):
    """The team with each follower's data in `run` as its log, which real robots may learn from."""
    content = copy.deepcopy(content)
    columns = {"state": ["x0", "x1", "x2", "x3"], "input": ["u0", "u1"]}
    for path in run.glob("robots/*/data.csv"):
        content["robots"][path.parent.name]["learning"] = {"log": {"path": str(path)} | columns}
    return content


def odom_tracks(wire, names, topic="odom"):
    """Growing lists of time, x, y and yaw, from the `odom` of bases that share one clock."""
    from nav_msgs.msg import Odometry

    def follow(name):
        def take(message):
            stamp, pose = message.header.stamp, message.pose.pose
            yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
            track.append((stamp.sec + stamp.nanosec / 1e9, pose.position.x, pose.position.y, yaw))

        track = []
        wire.node.create_subscription(Odometry, f"/{name}/{topic}", take, 100)
        return track

    return {name: follow(name) for name in names}


class Statuses:
    """Each robot's statuses, as they appear on the wire."""

    def __init__(self, wire, names):
        from ddc_msgs.msg import Status

        self._kind = Status
        self.of = {name: wire.record(Status, f"/{name}/status") for name in names}

    def __getitem__(self, name):
        return self.of[name][-1] if self.of[name] else self._kind(reason="not heard from")

    def __str__(self):
        return "; ".join(f"{n}: phase {self[n].phase}, {self[n].reason!r}" for n in self.of)

    def wait_for(self, name, phase, reason=""):
        """Wait for a status in `phase`, such as "HOLDING", whose reason holds this text."""

        def reached():
            status = self[name]
            assert status.phase != self._kind.FAILED or phase == "FAILED", status.reason
            return status.phase == getattr(status, phase) and reason in status.reason and status

        return wait_for(reached, lambda: f"{name} {phase} {reason!r}; {self}")


class Formation:
    """Works out the distances from the slots, from the team file's text and the bases' tracks."""

    def __init__(self, content, tracks):
        self._content, self._tracks = content, tracks

    @property
    def now(self):
        """The last time of which every track knows."""
        return min(track[-1][0] if track else -math.inf for track in self._tracks.values())

    def errors(self, since, until):
        """The largest distance of a follower from its slot, twenty times a second."""
        times = np.arange(since, until, 0.05)
        slots = {name: self._slot(name, times) for name in self._tracks}
        leader = slots.pop(self._content["leader"])
        return np.abs(np.array(list(slots.values())) - leader).max(axis=0)

    def leader_motion(self, since, until):
        """The leader's mean speed and turn rate."""
        times = np.linspace(since, until, 11)
        centre, yaw = self._pose(self._content["leader"], times)
        return np.array([np.abs(np.diff(centre)).sum(), yaw[-1] - yaw[0]]) / (until - since)

    def wait_until_within(self, distance, seconds, leader=(0.0, 0.0), explain=""):
        """Wait until the team has kept its slots for `seconds`, with the leader moving as given."""
        seen, judged = "no odometry", -math.inf

        def kept():
            nonlocal seen, judged
            now = self.now
            if now <= judged + 0.5 or any(t[0][0] > now - seconds for t in self._tracks.values()):
                return False
            window, judged = (now - seconds, now), now
            error, motion = self.errors(*window).max(), self.leader_motion(*window)
            seen = f"the error is {error:.3f} m, and the leader's motion {motion}"
            return error < distance and np.allclose(motion, leader, rtol=0.1, atol=0.01)

        wait_for(kept, lambda: f"{seen}; {explain}")

    def _pose(self, name, times):
        stamps, x, y, yaw = np.array(self._tracks[name][:]).T
        return np.interp(times, stamps, x + 1j * y), np.interp(times, stamps, np.unwrap(yaw))

    def _slot(self, name, times):
        """Where the leader's steered point should be, going by this robot's."""
        robot = self._content["robots"][name]
        driver = self._content["defaults"]["driver"] | robot.get("driver", {})
        centre, yaw = self._pose(name, times)
        point = centre + driver["look_ahead"] * (driver["type"] == "diff_drive") * np.exp(1j * yaw)
        x, y, turn = robot["origin"]
        return complex(x, y) + point * np.exp(1j * turn) - complex(*robot.get("offset", (0, 0)))
