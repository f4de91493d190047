"""One robot's part in agreeing on a gain, and on the verdict about it.

Everything runs on one counter. A robot leaves round r only when every follower that it is linked
to has reached r, so one that has reached r knows that those d hops away have reached r - d. With D
the group's diameter and R the number of updates:

- rounds -D - 1 to -1 change nothing, and prove that every robot has a gain;
- rounds 0 to R - 1 update the gain, from the neighbours' values of exactly that round;
- a robot leaves round R only if its own data certify the gain;
- D more rounds prove that every robot did, and carry the worst rate.

A refusal means "I will never leave this round", and passes to whoever it blocks. Lost, late and
repeated messages can delay a round but not change it. A restart in mid-course would bend the
mean, so it raises the epoch and the group begins again. So does a robot that asks for a gentler
gain: the epoch then leaps, and counts in its high digits how often that has been asked.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.laws import Links, pack, update_gains
from ddc_consensus.consensus.messages import Array, Gain, message_problem, nothing, width_problem
from ddc_consensus.learning import Certificate

SHARES = 1.0, 0.7, 0.5
"""The shares of their gains that robots propose, at first and after each call for a gentler one."""

_EPOCHS_A_SHARE = 1_000_000
_CALLS_BETWEEN_REMINDERS = 10


def gain_peers(config: RobotConfig) -> tuple[str, ...]:
    """The robots whose ``gain`` messages this robot needs."""
    if config.is_leader:
        return ()
    followers = (name for name in config.role.linked if name != config.leader)
    return tuple(dict.fromkeys((*config.role.gain_sources, *followers)))


class Agreement:
    """Turns an initial gain and the neighbours' messages into an agreed, certified gain."""

    def __init__(self, config: RobotConfig, incarnation: int, send: Callable[[Gain], None]) -> None:
        self._config = config
        self._role = config.role
        self._incarnation = incarnation
        self._send = send
        self._peers = gain_peers(config)
        self._mixing = Links(self._role.mixing)
        self._size = config.inputs * config.width
        self._stack = np.empty((1 + len(self._role.gain_sources), self._size + 1))
        self._rows = [(row[:-1], row[-1:]) for row in self._stack[1:]]
        sources = set(self._role.gain_sources) - {config.leader}
        self._per_round = len(sources)
        self._other_peers = tuple(peer for peer in self._peers if peer not in sources)
        self._first = -self._role.diameter - 1
        self._last = self._role.rounds + 1 + self._role.diameter
        self._incarnations: dict[str, int] = {}
        self._initial: Array | None = None
        self._before = nothing()
        self._own_refusal = ""
        self._allowed = 0 if config.follows_early else self._role.rounds
        self._quiet_calls = 0
        self._begin(epoch=0)

    def _begin(self, epoch: int) -> None:
        self.epoch = epoch
        self.round = self._first - (self._initial is None)
        self.packed = self._proposal()
        """The gain and coupling of the present round."""
        self.rate = 0.0
        self.mixed_team = True
        self.refusal = self._own_refusal
        self._passed = False
        self._routine = True
        """No follower has refused or reached the last update, so only values can be missing."""
        self._latest: dict[str, Gain] = {}
        self._values: dict[int, dict[str, Gain]] = {}
        self._sent: deque[Gain] = deque(maxlen=2)
        if self._initial is not None or self.refusal:
            self._announce()

    def _proposal(self) -> Array | None:
        initial = self._initial
        return None if initial is None else pack(self.share * initial[:-1], initial[-1])

    @property
    def share(self) -> float:
        """The share of their own gains that the robots have proposed in this epoch."""
        return SHARES[min(self.epoch // _EPOCHS_A_SHARE, len(SHARES) - 1)]

    @property
    def agreed(self) -> bool:
        """Whether every robot of the group has certified the gain."""
        return self.round == self._last

    @property
    def needs_check(self) -> bool:
        """Whether the gain is final and waits for this robot's verdict."""
        return self.round == self._role.rounds and not self._passed and not self.refusal

    @property
    def waiting_for(self) -> tuple[str, ...]:
        """The robots that keep this one in its round."""
        return () if self.agreed else tuple(filter(self._is_behind, self._peers))

    def propose(self, packed: Array) -> None:
        """Enter the agreement with an initial gain."""
        self._initial = packed
        self.packed = self._proposal()
        self.round = self._first
        self._announce()
        self._advance()

    def withdraw(self, refusal: str) -> None:
        """Tell the group that this robot has no gain to propose."""
        self._own_refusal = refusal
        self.refuse(refusal)

    def refuse(self, refusal: str) -> None:
        """Stay in this round for good, and say why."""
        self.refusal = refusal
        if self._sent and self._sent[-1].round == self.round:
            self._sent.pop()
        self._announce()

    def soften(self) -> bool:
        """Have the group begin again with gentler gains, unless it has tried the gentlest."""
        if self.share == SHARES[-1]:
            return False
        self._begin((self.epoch // _EPOCHS_A_SHARE + 1) * _EPOCHS_A_SHARE)
        self._advance()
        return True

    def accept(self, certificate: Certificate | None) -> None:
        """Pass the final gain. A robot without data passes it on the leader's word."""
        self._passed = True
        if certificate is not None and certificate.rate is not None:
            self.rate = max(self.rate, certificate.rate)
            self.mixed_team &= certificate.mixed_team
        self._advance()

    def allow(self, updates: int) -> None:
        """Let the gain take this many updates, for a robot that takes one with every step."""
        if updates > self._allowed:
            self._allowed = updates
            self._advance()

    def receive(self, sender: str, message: Gain) -> str:
        """Take a peer's message. Returns what is wrong with it, if it had to be dropped."""
        gain, size = message.gain, self._size
        if problem := message_problem(message.team, self._role.fingerprint, (gain, size)):
            return width_problem(gain.size, size) or problem
        if not math.isfinite(message.coupling + message.rate):
            return "it holds a number that is not finite"

        from_leader = sender == self._config.leader
        if message.epoch > self.epoch and not from_leader:
            self._begin(message.epoch)
        if self._incarnations.setdefault(sender, message.incarnation) != message.incarnation:
            self._incarnations[sender] = message.incarnation
            if not self.agreed:
                self._begin(self.epoch + 1)

        if from_leader:  # Its gain never changes, so its last message serves every round.
            if message.agreed or message.refusal:
                self._latest[sender] = message
                self._routine &= not message.refusal
        elif message.epoch == self.epoch:
            self._keep(sender, message)
        self._advance()
        return ""

    def remind(self) -> None:
        """Call regularly: repeats what a neighbour may have lost, if nothing has moved since."""
        self._quiet_calls += 1
        if self.agreed or self.refusal:
            due = self._quiet_calls % _CALLS_BETWEEN_REMINDERS == 2
        else:
            due = self._quiet_calls > 1
        if due:
            for message in tuple(self._sent):
                self._send(message)

    def _keep(self, sender: str, message: Gain) -> None:
        latest, number = self._latest.get(sender), message.round
        if latest is None or (number, message.refusal) >= (latest.round, latest.refusal):
            self._latest[sender] = message
        if self.round <= number and (number <= self.round + 1 or number <= 1):
            self._values.setdefault(number, {})[sender] = message
        if number >= self._role.rounds or message.refusal:
            self._routine = False

    def _is_behind(self, peer: str) -> bool:
        latest = self._latest.get(peer)
        if latest is None:
            return True
        return not latest.agreed and (peer == self._config.leader or latest.round < self.round)

    def _advance(self) -> None:
        if self.packed is None:
            return
        while self.round != self._last and not self.refusal and self._leave_round(self.packed):
            self._announce()

    def _leave_round(self, packed: Array) -> bool:
        if self._routine and 0 <= self.round < self._role.rounds:
            complete = len(self._values.get(self.round, ())) >= self._per_round
            if not complete or self.round >= self._allowed:
                return False
            return not any(map(self._is_behind, self._other_peers)) and self._update(packed)
        if self.round < self._role.rounds and self._rejoin():
            return True
        if self.round == self._role.rounds and not self._passed:
            return False
        behind = self.waiting_for
        if behind:
            refusals = (self._latest[peer].refusal for peer in behind if peer in self._latest)
            if refusal := max(refusals, default=""):
                self.refuse(refusal)
            return False
        if 0 <= self.round < self._role.rounds:
            return self.round < self._allowed and self._update(packed)
        if self.round >= self._role.rounds:
            for latest in self._latest.values():
                self.rate = max(self.rate, latest.rate)
                self.mixed_team &= latest.mixed_team
        self._values.pop(self.round, None)
        self.round += 1
        return True

    def _rejoin(self) -> bool:
        """After a restart, take the gain that the group has agreed on, and go on to check it.

        A peer that has itself just rejoined holds that gain too, and waits for this robot.
        """
        for peer, latest in self._latest.items():
            final = latest.round >= max(self._role.rounds, self.round + 2)
            if final and peer != self._config.leader:
                self.packed = pack(latest.gain, latest.coupling)
                self.round = self._role.rounds
                return True
        return False

    def _update(self, packed: Array) -> bool:
        """Take one update, if this round's values are all here."""
        config = self._config
        values = self._values.get(self.round, {})
        for (gain, coupling), source in zip(self._rows, self._role.gain_sources, strict=True):
            message = (self._latest if source == config.leader else values).get(source)
            if message is None:
                return False
            gain[...], coupling[0] = message.gain, message.coupling
        self._stack[0] = packed
        past = self._before, self.round, self._role.momentum
        self.packed, self._before = update_gains(self._mixing, self._stack, *past), packed
        self._values.pop(self.round, None)
        self.round += 1
        return True

    def _announce(self) -> None:
        packed = self.packed
        if packed is None:
            packed = np.zeros(self._size + 1)
        header = self._role.fingerprint, self._incarnation, self.epoch, self.round
        verdict = self.rate, self.mixed_team, self.round == self._last, self.refusal
        message = Gain(*header, packed[:-1], packed.item(-1), *verdict)
        self._sent.append(message)
        self._quiet_calls = 0
        self._send(message)
