"""A team that is kept on the move on foreign bases, for the tests and the benchmark of stopping."""

import copy
import math
import signal
import time

from std_srvs.srv import Trigger

from support.driven import Statuses, record_in_memory, turtlebots, with_logs
from support.foreign_bases import ForeignBase, Joystick
from support.ros import wait_for
from support.teams import write_team

PAIR = {
    "tb0": {"origin": [0, 0, 0]},
    "tb1": {"origin": [-0.6, 0.6, 0], "offset": [-0.6, 0.6], "hears": {"tb0": 2}},
}
TRIO = PAIR | {
    "tb1": PAIR["tb1"] | {"hears": {"tb0": 2, "tb2": 1}},
    "tb2": {"origin": [-0.6, -0.6, 0], "offset": [-0.6, -0.6], "hears": {"tb0": 2, "tb1": 1}},
}


def logged_team(folder, robots, *, patient=True):
    """A team that takes plain `Twist`, and learns from logs in place of exciting."""
    content = turtlebots(robots, patient=patient, stamped=False)
    del content["min_distance"]
    return with_logs(content, record_in_memory(folder / "logs", content))


def never_limited(content):
    """The team with the default growth threshold, and with limits that it does not reach."""
    content = copy.deepcopy(content)
    content.get("safety", {}).pop("growth_threshold", None)
    content["defaults"]["driver"] |= {"max_speed": 5, "max_turn_rate": 30, "max_wheel_speed": 10}
    return content


class Rig:
    """The bases, with a leader that is driven round a circle, so that no follower ever rests."""

    def __init__(self, ros, content):
        self.ros, self.team = ros, write_team(ros.folder, content)
        self.names = list(content["robots"])
        self.followers = self.names[1:]
        node = ros.wire.node
        self.bases = {name: ForeignBase(node, name) for name in self.names}
        self.statuses = Statuses(ros.wire, self.followers)
        self.joystick = Joystick(node, "tb0")
        self._switches = {
            (verb, name): node.create_client(Trigger, f"/{name}/ddc_{verb}")
            for verb in ("start", "stop")
            for name in self.names
        }
        self.processes = {}

    def as_launched(self, *options):
        """Start whatever is not running. The last robot's nodes have a process each."""
        *others, last = self.names
        wanted = {"driver": ("driver", last), "robot": ("robot", last)}
        wanted |= {"drivers": ("driver", *others), "robots": ("robot", *others)}
        for key, (executable, *names) in wanted.items():
            if key not in self.processes or not self.processes[key].running:
                flags = ["--no-sim", *options]
                self.processes[key] = self.ros.node(executable, self.team, *names, options=flags)
        return self.set_going()

    def as_ddc_run(self):
        self.processes["run"] = self.ros.ddc("run", self.team, "--no-sim")
        return self.set_going()

    def set_going(self):
        for name in self.followers:
            self.switch("start", name)
        for name in self.followers:
            self.statuses.wait_for(name, "FOLLOWING")
        self.joystick.push(0.1, 0.2)
        return self.wait_until_moving()

    def wait_until_moving(self):
        self._wait_for_commands(self.followers, 3, moving=True)
        return self

    def wait_until_held(self, *names):
        """Wait for ten zeros in a row, although the leader moves on."""
        self._wait_for_commands(names or self.followers, 10, moving=False)

    def wait_until_abandoned(self, *names):
        """Wait until these robots' drivers have gone, and their last commands have come."""
        count = self.ros.wire.node.count_publishers
        for name in names or self.followers:
            self._wait(lambda n=name: not count(f"/{n}/cmd_vel"), f"the end of {name}'s driver")
            self.wait_until_still(name)

    def wait_until_still(self, name):
        self._wait(lambda: not self.bases[name].moving, f"a zero for {name}")

    def stopped_at(self, name):
        """When the zero came after which nothing else has."""
        commands = self.bases[name].commands[:]
        last_move = max(index for index, (_, moves) in enumerate(commands) if moves)
        return commands[last_move + 1][0]

    def signal(self, process, number):
        """Signal a process's group, and return the time."""
        now = time.monotonic()
        self.processes[process].signal(number)
        if number == signal.SIGKILL:
            self.processes[process].popen.wait()
        return now

    def let_the_leader_slip(self):
        """Carry it away ever faster, with neither its commands nor its twist showing that."""
        self.joystick.push(0, 0)
        began = time.monotonic()
        self.bases["tb0"].slip = lambda now: 0.04 * max(now - began, 0.0)

    def _wait_for_commands(self, names, count, *, moving):
        since = time.monotonic()

        def seen(name):
            last = self.bases[name].commands[-count:]
            return len(last) == count and all(at > since and m == moving for at, m in last)

        self._wait(lambda: all(map(seen, names)), f"{names} {'moving' if moving else 'held'}")

    def switch(self, verb, name):
        """Ask a driver to "start" or "stop" until it answers, and return when it was last asked."""
        client, answers, asked = self._switches[verb, name], [], -math.inf

        def answered():
            nonlocal asked
            if any(answer.done() for answer in answers):
                return True
            if time.monotonic() > asked + 2 and client.service_is_ready():
                asked = time.monotonic()
                answers.append(client.call_async(Trigger.Request()))
            return False

        self._wait(answered, f"an answer from {client.srv_name}")
        return asked

    def _wait(self, condition, what):
        def explain():
            logs = "".join(process.stderr for process in self.processes.values())
            return f"{what}; {self.statuses}\n{logs}"

        wait_for(condition, explain)
