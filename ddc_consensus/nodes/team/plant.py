"""The `plant` node of a linear robot."""

from ddc_consensus.consensus.messages import Command, Measurement
from ddc_consensus.errors import InputError
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.wire import Sender, listen, topic
from ddc_consensus.simulation.linear import LockstepPlant
from ddc_consensus.team import Team

_REMINDER = 0.2
"""Seconds between repeats of a measurement that nobody has answered."""
_COUNT_INTERVAL = 1.0
"""Seconds between looks for another publisher, each of which reads the whole graph."""


class PlantNode(HostedNode):
    """Answers each `command` with the next `measurement`."""

    def __init__(self, host: Host, team: Team, name: str) -> None:
        super().__init__(host, "plant", name)
        self._topic = topic(Measurement, name)
        self._plant = LockstepPlant(team, name, Sender(self, Measurement))
        self._problem = ""
        self._reminded_at = self._counted_at = -_COUNT_INTERVAL
        listen(self, Command, name, self._take)

    def tick(self, now: float) -> None:
        """Repeat the measurement while the plant stands, unless another node publishes it."""
        if now - self._reminded_at < _REMINDER:
            return
        self._reminded_at = now
        if not self._plant.remind() or now - self._counted_at < _COUNT_INTERVAL:
            return
        self._counted_at = now
        if self.count_publishers(self._topic) > 1:
            raise InputError(
                "taken",
                f"Another node publishes {self._topic}. End the other run, give this one its own "
                "ROS_DOMAIN_ID, or pass `--no-sim` (`sim:=false`) to use that node as the plant.",
            )

    def _take(self, name: str, command: Command, now: float) -> None:
        problem = self._plant.on_command(command)
        if problem and problem != self._problem:
            self._problem = problem
            self.say(f"/{name}/plant dropped a command: {problem}")
