"""The node behind the console: it fills the board, and carries out what pages ask for."""

import math
import os
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from ddc_consensus.consensus.messages import Helm, Measurement, Status, Stick
from ddc_consensus.console.board import Board, Recent
from ddc_consensus.console.orders import Drive, Order, Reshape, Switch
from ddc_consensus.monitoring.scene import Scene
from ddc_consensus.nodes.clients.roster import namespaces
from ddc_consensus.nodes.clients.switch import Errand, switch_client
from ddc_consensus.nodes.host import Host, HostedNode
from ddc_consensus.nodes.shared import listen_shared, shared_sender
from ddc_consensus.nodes.wire import Sender, listen, topic
from ddc_consensus.revisions.messages import Action, Bulletin, Request, Result
from ddc_consensus.revisions.petition import Petition
from ddc_consensus.team import Revision

_SURVEY_INTERVAL = 0.5
_PICTURE_INTERVAL = 0.09
_SWITCH_TIME = 5.0
"""Seconds for which a start is repeated, and a stop passed on to robots that turn up."""
_MEMORY = 60.0
"""Seconds for which a robot that is out of reach is still owed a stop."""
_NEWS_TIME = 15.0
"""Seconds for which its answers are shown."""
_CHANGE_TIME = 10.0
"""Seconds without progress after which a change is called undecided."""


@dataclass
class _Contact:
    """The console's ends of one robot's topics and services."""

    switches: dict[bool, Any]
    subscriptions: dict[type, Any] = field(default_factory=dict)
    stick: Sender | None = None


class ConsoleNode(HostedNode):
    """``show`` takes a kind of news and its content. Nothing here is needed by any robot."""

    def __init__(
        self, host: Host, leader: str, show: Callable[[str, dict[str, Any]], None]
    ) -> None:
        super().__init__(host, f"ddc_console_{os.getpid()}")
        self._board, self._show = Board(leader), show
        self._contacts: dict[str, _Contact] = {}
        self._surveyed_at = self._shown_at = self._switched_at = self._progressed_at = -math.inf
        self._errand: Errand | None = None
        self._wanted: set[str] = set()
        self._petition: Petition | None = None
        self._driving: dict[str, str] = {}
        self._known: Recent[None] = Recent(_MEMORY)
        self._has_walls = False
        self._request = shared_sender(self, Request)
        listen_shared(self, Scene, self._board.on_scene)
        listen_shared(self, Revision, self._board.on_revision)
        listen_shared(self, Bulletin, self._on_bulletin)
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(MarkerArray, "/surroundings", self._on_surroundings, kept)

    def obey(self, order: Order) -> None:
        """Carry out a page's order, at once."""
        now = self.host.steady.now()
        if isinstance(order, Switch):
            self._errand, self._wanted = Errand(order.started, self._answered), set()
            self._switched_at = now
            self._switch(now)
        elif isinstance(order, Reshape):
            self._reshape(order, now)
        else:
            self._drive(order)

    def tick(self, now: float) -> None:
        """Look for robots, repeat what is unanswered, and show the picture."""
        now = self.host.steady.now()
        if now - self._surveyed_at >= _SURVEY_INTERVAL:
            self._surveyed_at = now
            self._survey(now)
        self._switch(now)
        self._press_for_change(now)
        if now - self._shown_at >= _PICTURE_INTERVAL:
            self._shown_at = now
            self._show("picture", self._board.picture(set(self._contacts), now))

    def close(self) -> Sequence[Any]:
        """Let go of the leader."""
        for source, leader in list(self._driving.items()):
            self._drive(Drive(leader, Stick(source)))
        return ()

    def _survey(self, now: float) -> None:
        """Listen to the robots that are there alone: `ddc stop` takes any other for missing."""
        present = {
            name
            for name in set(namespaces(self).values())
            if any(self.count_publishers(topic(kind, name)) for kind in (Status, Measurement))
        }
        for name in present:
            self._known.put(name, None, now)
        for name, status in self._board.statuses.at(now).items():
            if status.finished:  # It has said goodbye.
                self._known.put(name, None, -math.inf)
        for name in set(self._contacts) - present:
            self._forget(self._contacts.pop(name))
        for name in present - set(self._contacts):
            switches = {started: switch_client(self, name, started) for started in (True, False)}
            self._contacts[name] = _Contact(switches)
            self._listen(name, Status, self._board.statuses.put)
        for bulletin in self._board.bulletins.at(now).values():  # Only teams with drivers have one.
            for name in present.intersection(bulletin.members):
                self._listen(name, Measurement, self._board.measurements.put)
        leader = self._board.leader(now)
        if (contact := self._contacts.get(leader)) and Measurement in contact.subscriptions:
            contact.stick = contact.stick or Sender(self, Stick, leader)
            self._listen(leader, Helm, lambda _, m, at: self._board.helms.put(m.source, m, at))
        if self._has_walls and not self.count_publishers("/surroundings"):
            self._on_surroundings(MarkerArray())

    def _listen(self, name: str, kind: type, take: Callable[[str, Any, float], None]) -> None:
        held = self._contacts[name].subscriptions
        if kind not in held:
            held[kind] = listen(self, kind, name, take)

    def _forget(self, contact: _Contact) -> None:
        for subscription in contact.subscriptions.values():
            self.destroy_subscription(subscription)
        for client in contact.switches.values():
            self.destroy_client(client)
        if contact.stick is not None:
            self.destroy_publisher(contact.stick.publisher)

    def _switch(self, now: float) -> None:
        """A stop is repeated until it is answered, as its robot may be out of reach for long."""
        if (errand := self._errand) is None:
            return
        young = now - self._switched_at < _SWITCH_TIME
        if young:
            self._wanted |= {*self._contacts, *self._board.expected(now)}
            self._wanted |= set() if errand.started else set(self._known.at(now))
        if young or not errand.started:
            for name in self._wanted.intersection(self._contacts):
                errand.ask(name, self._contacts[name].switches[errand.started], now)
        self._board.note_switch(errand.started, self._wanted, errand.answered, errand.refused)
        settled = errand.started or self._wanted.issubset(errand.answered)
        if settled and now - self._switched_at > _NEWS_TIME:
            self._errand, self._board.switched = None, []

    def _answered(self, errand: Errand, name: str) -> None:
        """A start that is answered after a stop was sent may have overtaken it."""
        if errand.started and self._errand is not None and not self._errand.started:
            self._errand.ask_again(name)

    def _drive(self, order: Drive) -> None:
        contact, stick = self._contacts.get(order.leader), order.stick
        if contact is not None and contact.stick is not None:
            contact.stick(stick)
        self._driving[stick.source] = order.leader
        if not stick.pushed:
            del self._driving[stick.source]

    def _reshape(self, order: Reshape, now: float) -> None:
        request = Request(
            id=secrets.token_hex(8),
            leader=order.leader,
            action=Action.FORMATION,
            shape=order.shape,
            frame=order.frame,
        )
        self._petition, self._progressed_at = Petition(request), now
        self._board.changed = f"Asking for {order.shape or order.frame}…"

    def _on_bulletin(self, news: Bulletin, now: float) -> None:
        self._board.bulletins.put(news.leader, news, now)
        if (petition := self._petition) is None:
            return
        petition.on_bulletin(news)
        if (answer := petition.answer) is None or answer not in news.answers:
            return
        refused = answer.result >= Result.REFUSED
        self._board.changed = "Refused: " * refused + (answer.reason or self._board.changed)
        if answer.result is Result.WORKING:
            self._progressed_at = now
        if petition.decided:
            self._petition = None

    def _press_for_change(self, now: float) -> None:
        if self._petition is None:
            return
        if now - self._progressed_at > _CHANGE_TIME:
            answer, self._petition = self._petition.answer, None
            reason = (answer and answer.reason) or "the leader does not answer"
            self._board.changed = f"Undecided: {reason}. The change may still take place."
        elif (request := self._petition.repeat(now)) is not None:
            self._request(request)

    def _on_surroundings(self, message: Any) -> None:
        """The walls are triangles, and the arena is the box round its points."""
        drawn: dict[str, list[tuple[float, float]]] = {"walls": [], "arena": []}
        for marker in message.markers:
            points = [(round(point.x, 3), round(point.y, 3)) for point in marker.points]
            if marker.ns in drawn and all(math.isfinite(x + y) for x, y in points):
                drawn[marker.ns] = points
        self._has_walls = bool(message.markers)
        self._show("surroundings", drawn)
