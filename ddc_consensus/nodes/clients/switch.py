"""The services behind `ddc start` and `ddc stop`."""

import functools
from collections import Counter
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.errors import DdcError
from ddc_consensus.nodes.clients.roster import Roster
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.stop_button import StopButton

_RETRY = 0.5
"""Seconds after which a request is repeated, as DDS can lose the first to a new service."""


def _service(robot: str, started: bool) -> str:
    return f"/{robot}/ddc_{'start' if started else 'stop'}"


def offer_switch(
    node: HostedNode, config: RobotConfig, switch: Callable[[bool], str | None]
) -> None:
    """Call ``switch(True)`` on `ddc start`, and ``switch(False)`` on `ddc stop` or its button.

    What it returns is shown to the user. It raises a DdcError to refuse.
    """
    if config.safety.stop_topic:
        switch = StopButton(node, config.safety.stop_topic, switch).switch

    def answer(started: bool, request: Any, response: Any) -> Any:
        try:
            response.success, response.message = True, switch(started) or ""
        except DdcError as refusal:
            response.success, response.message = False, str(refusal)
        return response

    for started in True, False:
        name = _service(config.name, started)
        node.create_service(Trigger, name, functools.partial(answer, started))


def switch_client(node: Node, robot: str, started: bool) -> Any:
    """A client of one of a robot's two services."""
    return node.create_client(Trigger, _service(robot, started))


def ask_switch(node: Node, robot: str) -> Callable[[], bool]:
    """What asks a robot to start, and returns whether it has obeyed an earlier call."""
    client, answers = switch_client(node, robot, True), list[Any]()

    def ask() -> bool:
        answered = any(answer.done() and answer.result().success for answer in answers)
        if not answered and client.service_is_ready():
            answers.append(client.call_async(Trigger.Request()))
        return answered

    return ask


class Errand:
    """One start or stop, for which each robot is asked until it answers.

    ``heard`` is called with the errand and the robot's name at every answer, repeated ones too.
    """

    def __init__(
        self, started: bool, heard: Callable[["Errand", str], None] = lambda errand, name: None
    ) -> None:
        self.started, self._heard = started, heard
        self.answered: dict[str, str] = {}
        """The robots that have answered, each with its remark."""
        self.refused: set[str] = set()
        self._asked_at: dict[str, float] = {}
        self._turn: Counter[str] = Counter()

    def ask(self, name: str, client: Any, now: float) -> None:
        """Call often."""
        due = now - self._asked_at.get(name, -_RETRY) >= _RETRY
        if name not in self.answered and due and client.service_is_ready():
            self._asked_at[name] = now
            answer = client.call_async(Trigger.Request())
            answer.add_done_callback(functools.partial(self._take, name, self._turn[name]))

    def ask_again(self, name: str) -> None:
        """Forget a robot's answer, and those that are on their way."""
        self._turn[name] += 1
        self.answered.pop(name, None)
        self._asked_at.pop(name, None)

    def _take(self, name: str, turn: int, answer: Any) -> None:
        if name not in self.answered and turn == self._turn[name]:
            self.answered[name] = answer.result().message
            self.refused |= set() if answer.result().success else {name}
        self._heard(self, name)


class SwitchClient(HostedNode):
    """Starts or stops each robot of the domain as soon as it is discovered."""

    def __init__(self, host: Host, *, started: bool) -> None:
        super().__init__(host, "ddc_start" if started else "ddc_stop")
        self.roster, self._errand = Roster(self), Errand(started)
        self.answered, self.refused = self._errand.answered, self._errand.refused
        self._services_of: dict[str, Any] = {}

    def tick(self, now: float) -> None:
        """Ask every robot that has not answered."""
        for name in self.roster.discover():
            self._services_of[name] = switch_client(self, name, self._errand.started)
        for name, client in self._services_of.items():
            self._errand.ask(name, client, now)
