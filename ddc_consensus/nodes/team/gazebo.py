"""The `gazebo` node: it runs Gazebo on the team's world, and a bridge between that and ROS."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from ddc_consensus.errors import InputError
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.processes.plan import Job
from ddc_consensus.nodes.team.gazebo_relay import Relay
from ddc_consensus.nodes.team.simulated_sensors import simulate_localisation
from ddc_consensus.nodes.team.vehicle_topics import (
    GAZEBO_NODES,
    LOOK_FOR_REAL_BASES,
    VehicleTopics,
    listen_to_poses,
)
from ddc_consensus.nodes.wire import best_effort
from ddc_consensus.simulation.gazebo.bridge import read_routes, true_odom
from ddc_consensus.simulation.gazebo.programs import Gazebo, ros_gz_bridge
from ddc_consensus.simulation.gazebo.world import BRIDGE, WORLD, renders, write_world
from ddc_consensus.team import Team
from ddc_consensus.vehicles.topics import Topics

_EXIT_TIMEOUT = 2.0
"""Seconds that a program gets to end."""
_SECONDS_BETWEEN_LINES = 5.0


class GazeboNode(HostedNode):
    """Refuses to run where a real base or another simulator has one of its topics."""

    def __init__(self, host: Host, team: Team, job: Job) -> None:
        super().__init__(host, GAZEBO_NODES[0])
        self._scratch = tempfile.TemporaryDirectory(prefix="ddc-world-")
        self._programs: dict[str, subprocess.Popen[bytes]] = {}
        self._gazebo = gazebo = Gazebo.find(window=job.window)
        if not job.window and renders(team, job.world):
            gazebo.require_rendering()
        self._folder = (job.world or Path(self._scratch.name)).absolute()
        if job.world is None:
            write_world(team, self._folder, job.speed)
        self._bases = [VehicleTopics(self, team, name) for name in team.robots]
        self._team = team
        self._began = self._said_at = host.steady.now()
        self._running = False
        self._ticks: Any = None
        headless = [] if job.window else ["--headless-rendering"]
        server = ["-s", "-r", str(self._folder / WORLD), *headless]
        self._programs["Gazebo"] = gazebo.start(gazebo.command, "sim", *server)
        if job.window:
            self._programs["window"] = gazebo.start(gazebo.command, "sim", "-g")
        self.say(f"starting Gazebo, with GZ_PARTITION={gazebo.environment['GZ_PARTITION']}")

    def tick(self, now: float) -> None:
        """Start the bridge once the topics have proved free, and watch the programs."""
        for name, program in self._programs.items():
            if name != "window" and program.poll() is not None:
                problem = f"{name} has ended with status {program.returncode}"
                raise InputError("gazebo", f"{problem}. Check {self._folder} and the lines above.")
        if not self._running and self.host.steady.now() - self._said_at >= _SECONDS_BETWEEN_LINES:
            self._said_at = self.host.steady.now()
            self.say(f"waiting for Gazebo to run the world ({self._said_at - self._began:.0f} s)")
        if self._running and self._ticks is not None:
            self.destroy_subscription(self._ticks)
            self._ticks = None
        if "The bridge" in self._programs:
            return
        for base in self._bases:
            base.simulated_odom(expected=0)
        if self.count_publishers("/clock"):
            problem = "/clock already has a publisher, so another simulator is running"
            raise InputError("taken", f"{problem}. End it, or use another ROS_DOMAIN_ID.")
        if self.host.steady.now() - self._began > LOOK_FOR_REAL_BASES:
            self._programs["The bridge"] = self._start_bridge(self._folder / BRIDGE)
            self._await_clock()
            for name, robot in self._team.robots.items():
                if robot.driver is not None and robot.driver.localisation:
                    self._localise(name, Topics(name, robot.driver).localisation)

    def close(self) -> Sequence[Any]:
        """End the programs."""
        for program in self._programs.values():
            program.terminate()
        for program in self._programs.values():
            try:
                program.wait(_EXIT_TIMEOUT)
            except subprocess.TimeoutExpired:
                program.kill()
        self._scratch.cleanup()
        return ()

    def _await_clock(self) -> None:
        """Note the world's first tick. The monitor goes by those, and says nothing until then."""

        def take(message: Any) -> None:
            if not self._running:
                self._running = True
                self.say("Gazebo is running")

        self._ticks = self.create_subscription(Clock, "/clock", take, best_effort(1))

    def _localise(self, name: str, topic: str) -> None:
        """Stand in for AMCL, unless the user runs one."""
        if self.count_publishers(topic):
            self.say(f"{topic} has a publisher, so it is not simulated")
            return
        take = simulate_localisation(self, self._team, name)
        listen_to_poses(self, Odometry, true_odom(name), lambda pose, _, stamp: take(pose, stamp))

    def _start_bridge(self, configuration: Path) -> subprocess.Popen[bytes]:
        if (bridge := ros_gz_bridge()) is None:
            return Relay(self, self._gazebo, read_routes(configuration)).process
        quoted = "'{}'".format(str(configuration).replace("'", "''"))  # ROS reads it as YAML.
        name = f"__node:={GAZEBO_NODES[1]}"
        return self._gazebo.start(bridge, "--ros-args", "-r", name, "-p", f"config_file:={quoted}")
