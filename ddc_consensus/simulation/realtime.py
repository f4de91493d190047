"""A team with drivers, without ROS: robots, drivers and plants on one bus, in virtual time."""

import dataclasses
import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

from ddc_consensus.avoidance.sightings import Sightings
from ddc_consensus.consensus.config import RobotConfig, configure, random_stream
from ddc_consensus.consensus.messages import (
    TICK,
    Command,
    Data,
    FallenBehind,
    Gain,
    Measurement,
    Position,
    Ranges,
    Slots,
    State,
    Station,
    Status,
)
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.monitoring.listener import RunListener
from ddc_consensus.monitoring.outcome import Outcome
from ddc_consensus.monitoring.watcher import Watcher
from ddc_consensus.revisions.messages import Ballot, Bulletin, Request
from ddc_consensus.robot.certification import Result
from ddc_consensus.robot.changing import realtime_robot
from ddc_consensus.robot.core import Hearing
from ddc_consensus.robot.realtime import RealtimeRobot
from ddc_consensus.simulation.multirotor import Drone
from ddc_consensus.simulation.pilot import Pilot
from ddc_consensus.simulation.script import Cue, Script
from ddc_consensus.simulation.sensors import SCAN_RATE, Disc, SimulatedLaser, SimulatedLocalisation
from ddc_consensus.simulation.unicycle import Unicycle
from ddc_consensus.team import Revision, Team
from ddc_consensus.vehicles.driver import VehicleDriver
from ddc_consensus.vehicles.drivers import driver_for
from ddc_consensus.vehicles.kinds import vehicle_for
from ddc_consensus.vehicles.vehicle import Setpoint

LATENCY = 0.002
"""Seconds that a message takes, unless a ``Link`` says otherwise."""

SETTLING = 3.0
"""Seconds for which the error must stay within the tolerance before a run ends by itself."""

STALLED = 120.0
"""Seconds without a sample, a round or a step after which a group is given up."""

_REASONS = 6

Link = Callable[[str, str, Any], Iterable[float]]
"""Gives the delay of each copy of a message from a sender to a receiver; none loses it."""


def _perfect(sender: str, receiver: str, message: Any) -> Iterable[float]:
    return (LATENCY,)


class Plant(Protocol):
    """A simulated machine behind a driver."""

    odom_rate: float

    def on_cmd_vel(self, setpoint: Setpoint, now: float, /) -> None:
        """Take a command."""

    def odometry(self, now: float) -> tuple[Any, Any]:
        """The pose and the twist that it reports."""

    def true_pose(self, now: float) -> Any:
        """Where it is in the team's frame."""


def simulated(team: Team, name: str, now: float) -> Unicycle | Drone:
    """The machine that a robot's `plant` describes."""
    return (Drone if team.flies else Unicycle)(team, name, now)


class RealtimeSimulation:
    """The processes of a team. A robot or a driver that is not in its dictionary is dead."""

    def __init__(
        self,
        team: Team,
        steps: int | None = None,
        listener: RunListener | None = None,
        saved: Mapping[str, Samples] | None = None,
        say: Callable[[str], None] = lambda line: None,
        plant: Callable[[Team, str, float], Plant] = simulated,
    ) -> None:
        self.team = team
        self.now = 0.0
        self.link: Link = _perfect
        self.watcher = Watcher(team, listener or RunListener(), say)
        self.cue = Cue(team)
        self.pilot, self.script = Pilot(team, self.cue), Script(team, self.cue)
        self.bulletin: Bulletin | None = None
        """The last that the leader's node has sent."""
        self.bases: dict[str, Plant] = {}
        self.drivers: dict[str, VehicleDriver] = {}
        self.robots: dict[str, RealtimeRobot] = {}
        self.configs: dict[str, RobotConfig] = {}
        self.lasers: dict[str, SimulatedLaser] = {}
        self.localisations: dict[str, SimulatedLocalisation] = {}
        self.passers_by: Callable[[float], list[Disc]] = lambda now: []
        """What else the lasers see at a time."""
        self._radii: dict[str, float] = {}
        self._steps, self._say, self._plant = steps, say, plant
        self._hearing: dict[str, Hearing] = {}
        self._listeners: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._serial = itertools.count()
        self._sightings: Sightings | None = Sightings()
        """While all robots would hear the same positions, the leader's node hears them for all."""
        self._phases = random_stream(team.seed, "", "room")
        for name in team.robots:
            self.add(team, name, (saved or {}).get(name))
        self.every(team.period, self._play)
        self.every(team.period, lambda: self.watcher.tick(self.now))

    def add(self, team: Team, name: str, saved: Samples | None = None) -> None:
        """Put a robot on the floor, and start its nodes on the file of ``team``."""
        self.configs[name] = configure(team, name, self._steps)
        base = self.bases[name] = self._plant(team, name, self.now)
        if isinstance(base, Unicycle):
            base.say = self._say
        self.every(1 / self.bases[name].odom_rate, self._report_odometry, name)
        self.every(team.period, self._call, self.drivers, name, "tick")
        self.every(TICK, self._tick, name)
        self._radii[name], driver = team.radius_of(name), team.robots[name].driver
        if self.configs[name].scans:
            self.lasers[name] = SimulatedLaser(team, name)
            self.every(1 / SCAN_RATE, self._report_scan, name)
        if driver is not None and driver.localisation:
            self.localisations[name] = SimulatedLocalisation(team, name)
        self.start_driver(name)
        self.start_robot(name, saved)

    def start_driver(self, name: str) -> None:
        """Start a robot's driver afresh."""
        self.drivers[name] = driver_for(self.configs[name])(
            self.configs[name],
            lambda message: self.publish(name, message),
            lambda line: self._say(f"{name}: {line}"),
            self.now,
        )

    def start_robot(self, name: str, saved: Samples | None = None) -> None:
        """Start a robot's node afresh."""
        outbox = _Outbox(self, name)
        self.robots[name] = realtime_robot(self.configs[name], outbox, next(self._serial), saved)
        self._subscribe(name)
        if self.configs[name].fingerprint != self.team.fingerprint:
            self._stop_sharing()
        elif self._sightings is not None:
            self.robots[name].teammates.share(self._sightings)

    def pose(self, name: str) -> Any:
        """A plant's true pose in the team's frame."""
        return self.bases[name].true_pose(self.now)

    def after(self, seconds: float, action: Callable[..., None], *arguments: Any) -> None:
        """Do something later."""
        heapq.heappush(self._events, (self.now + seconds, next(self._serial), action, arguments))

    def every(self, seconds: float, action: Callable[..., None], *arguments: Any) -> None:
        """Do something regularly, out of step with everything else."""

        def repeat() -> None:
            self.after(seconds, repeat)
            action(*arguments)

        self.after(seconds * self._phases.uniform(), repeat)

    def run(self, seconds: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Let up to ``seconds`` pass. Returns whether ``until`` held; it is asked every period."""
        end = self.now + seconds
        while self.now < end and not until():
            pause = min(self.now + self.team.period, end)
            while self._events[0][0] <= pause:
                self.now, _, action, arguments = heapq.heappop(self._events)
                action(*arguments)
            self.now = pause
        return until()

    def publish(self, sender: str, message: Any) -> None:
        """Send a message of robot ``sender``, or of its driver, to whoever subscribes to it."""
        match message:
            case Command():
                self._post(sender, sender, message, self.drivers, "on_command", message)
            case Station():
                self._post(sender, sender, message, self.drivers, "on_station", message)
            case Measurement():
                self._post(sender, sender, message, self.robots, "on_measurement", message)
            case Ranges():
                self._post(sender, sender, message, self.robots, "on_ranges", message)
            case FallenBehind():
                self.pilot.on_fallen_behind(message.data, self.now)
            case Position():
                self._tell_position(sender, message)
            case State():
                self._tell(sender, "states", "on_state", message)
                self.watcher.on_state(sender, message, self.now)
            case Gain():
                self._tell(sender, "gains", "on_gain", message)
                self.watcher.on_gain(sender, message, self.now)
            case Slots():
                self._tell(sender, "slots", "on_slots", message)
                self.watcher.on_slots(sender, message, self.now)
            case Ballot() | Request():
                self._post(sender, message.leader, message, self.robots, "on_shared", message)
            case Revision() | Bulletin():
                for name in self.configs:
                    self._post(sender, name, message, self.robots, "on_shared", message)
                self.watcher.on_shared(message, self.now)
                if isinstance(message, Bulletin):
                    self.bulletin = message
                    self.script.on_bulletin(message)
            case Status():
                self.watcher.on_status(sender, message, self.now)
                self.cue.on_status(sender, message, self.now)
            case Data():
                self.watcher.on_data(sender, message, self.now)
            case _:
                if not self.script.has_power(sender, self.now):
                    message = vehicle_for(self.configs[sender].driver).stop
                self._post(sender, sender, message, self.bases, "on_cmd_vel", message)
                if sender == self.team.leader:
                    self._post(sender, sender, message, self.drivers, "on_cmd_vel", message)

    def _tick(self, name: str) -> None:
        if name in self.robots:
            self.robots[name].tick(self.now)
            self._subscribe(name)

    def _subscribe(self, name: str) -> None:
        old, new = self._hearing.get(name), self.robots[name].hearing
        if old is not new:
            self._hearing[name] = new
            for kind in Hearing._fields:
                for sender in getattr(old, kind, ()):
                    del self._listeners[kind, sender][name]
                for sender in getattr(new, kind):
                    self._listeners[kind, sender][name] = None

    def _tell(self, sender: str, kind: str, method: str, message: Any) -> None:
        for receiver in self._listeners[kind, sender]:
            self._post(sender, receiver, message, self.robots, method, sender, message)

    def _tell_position(self, sender: str, message: Position) -> None:
        leader = self.team.leader
        if self.link is not _perfect or leader not in self.robots:
            self._stop_sharing()
        if self._sightings is None or sender == leader:
            self._tell(sender, "positions", "on_position", message)
        elif leader in self._listeners["positions", sender]:
            self._post(sender, leader, message, self.robots, "on_position", sender, message)

    def _stop_sharing(self) -> None:
        if self._sightings is not None:
            self._sightings = None
            for robot in self.robots.values():
                robot.teammates.stop_sharing()

    def _post(
        self, sender: str, receiver: str, message: Any, hosts: Mapping[str, Any], *call: Any
    ) -> None:
        for delay in self.link(sender, receiver, message):
            self.after(delay, self._call, hosts, receiver, *call)

    def _call(self, hosts: Mapping[str, Any], name: str, method: str, *arguments: Any) -> None:
        if name in hosts:
            getattr(hosts[name], method)(*arguments, self.now)

    def _report_odometry(self, name: str) -> None:
        if not self.script.has_power(name, self.now):
            return
        pose, twist = self.bases[name].odometry(self.now)
        settings = self.configs[name].driver
        assert settings is not None
        reported = twist if settings.odom_type == "odometry" else None
        for delay in self.link(name, name, pose):
            self.after(delay, self._deliver_odometry, name, pose, reported, self.now)
        localisation = self.localisations.get(name)
        if localisation and (fix := localisation.fix(self.pose(name), self.now)):
            self._post(name, name, fix, self.drivers, "on_fix", fix)
        if self.team.has_true_poses and not self.team.gazebo and name in self.watcher.team.robots:
            self.watcher.truth.add(name, self.pose(name), twist, self.now, self.now)

    def _deliver_odometry(self, name: str, pose: Any, twist: Any, stamp: float) -> None:
        if name in self.drivers:
            self.drivers[name].on_odometry(pose, twist, self.now, stamp)

    def _report_scan(self, name: str) -> None:
        if name in self.lasers and self.script.has_power(name, self.now):
            others = (n for n in self.bases if n != name and self.script.on_floor(n, self.now))
            discs = [(self.pose(n).x, self.pose(n).y, self._radii[n]) for n in others]
            discs += self.passers_by(self.now)
            scan = self.lasers[name].scan(self.pose(name), discs, self.now)
            self._post(name, name, scan, self.drivers, "on_scan", scan)

    def _play(self) -> None:
        twist = self.pilot.twist(self.now)
        if twist is not None:
            self.publish(self.team.leader, twist)
        if (request := self.script.request(self.now)) is not None:
            self.publish("", request)


class _Outbox:
    """A robot's way into the simulation. Slow jobs take one period of virtual time."""

    def __init__(self, sim: RealtimeSimulation, name: str) -> None:
        self._sim = sim
        self._name = name

    def send(self, message: object) -> None:
        self._sim.publish(self._name, message)

    def work(self, job: Callable[[], Result], done: Callable[[Result], None]) -> None:
        sim, robot = self._sim, self._sim.robots[self._name]

        def finish() -> None:
            if sim.robots.get(self._name) is robot:
                done(job())

        sim.after(sim.team.period, finish)


class _Progress:
    """Notices the groups that will get no further, whatever the other groups do."""

    def __init__(self, sim: RealtimeSimulation) -> None:
        self._sim = sim
        self._marks: dict[tuple[str, ...], tuple[object, float]] = {}
        self.stalled: list[str] = []
        """The robots of the groups that have long taken no sample, round or step."""

    def look(self) -> None:
        """Call every period."""
        sim, self.stalled = self._sim, []
        statuses = sim.watcher.statuses
        leader = statuses.get(sim.team.leader)
        for members in (group.members for group in sim.watcher.team.network.groups):
            heard = [statuses[name] for name in members if name in statuses]
            progress = [(status.samples, status.round, status.step) for status in heard]
            mark = sim.watcher.team.fingerprint, leader and leader.samples, progress
            if members not in self._marks or mark != self._marks[members][0]:
                self._marks[members] = mark, sim.now
            if sim.now - self._marks[members][1] >= STALLED:
                self.stalled += members

    def ended(self, *, to_consensus: bool) -> bool:
        """Whether no group can go on, or consensus is out of reach and the rest have a verdict."""
        statuses, followers = self._sim.watcher.statuses, self._sim.watcher.team.followers
        if self._sim.team.on_loss == "continue":  # A robot that has failed may yet be dropped.
            return len(self.stalled) == len(followers)
        over = {*self.stalled, *(name for name, status in statuses.items() if status.finished)}
        others = [statuses.get(name) for name in followers if name not in over]
        if not others:
            return bool(self.stalled)
        judged = all(status is not None and status.certified for status in others)
        return to_consensus and judged and len(others) < len(followers)


def play(sim: RealtimeSimulation, *, to_consensus: bool) -> Outcome:
    """Start the team, and run until it has finished or stalled, or settled if ``to_consensus``."""
    watcher, pilot, progress = sim.watcher, sim.pilot, _Progress(sim)
    unstarted = list(sim.drivers.values())
    unsettled = sim.now
    driven_from = 0
    while not watcher.finished and not progress.ended(to_consensus=to_consensus):
        for driver in [each for each in unstarted if not each.objection(sim.now)]:
            driver.start(sim.now)
            unstarted.remove(driver)
        sim.run(sim.team.period)
        progress.look()
        changing = not sim.script.done(sim.now) or watcher.lineup.expects_a_robot
        driving = not pilot.done(sim.now) or (changing and sim.now < sim.script.end + 5 * STALLED)
        if driving or not watcher.converged:
            unsettled = sim.now
        if driving:
            driven_from = watcher.step
        overdue = watcher.overdue and watcher.step - driven_from > STALLED / sim.team.period
        if to_consensus and (overdue or sim.now - unsettled >= SETTLING):
            break
    watcher.tick(sim.now + sim.team.period)
    outcome = watcher.outcome()
    if outcome.reason and progress.stalled:
        statuses = (watcher.statuses.get(name) for name in (sim.team.leader, *progress.stalled))
        causes = dict.fromkeys(s.reason for s in statuses if s and s.waiting_for and not s.finished)
        lines = [outcome.reason, *(f"Stalled: {cause}" for cause in causes)]
        return dataclasses.replace(outcome, reason="\n".join(lines[:_REASONS]))
    return outcome
