"""One robot's way to a certified gain in one role: learn, agree, and check."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from ddc_consensus.consensus.agreement import Agreement
from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.learner import Learned, check, learn, objection
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.learning import Certificate, Model

Result = TypeVar("Result")


class Outbox(Protocol):
    """How a robot reaches the world. No method calls back into the robot before it returns."""

    def send(self, message: object) -> None:
        """Publish a message on the robot's topic for its type."""

    def work(self, job: Callable[[], Result], done: Callable[[Result], None]) -> None:
        """Run a slow job aside, and later call ``done`` as if a message had come."""


class Certification:
    """``changed`` is called after each slow job. ``suspicion`` adds a likely cause to a refusal."""

    def __init__(
        self,
        config: RobotConfig,
        incarnation: int,
        outbox: Outbox,
        changed: Callable[[], None],
        suspicion: Callable[[], str],
    ) -> None:
        self.config = config
        self.agreement = Agreement(config, incarnation, outbox.send)
        self.learned = None if config.needs_gain else learn(config, None)
        self.certificate: Certificate | None = None
        self.objects = False
        """The agreement's refusal is this robot's own."""
        self.abandoned = False
        """Set it, and the jobs under way come to nothing."""
        self._outbox, self._changed, self._suspicion = outbox, changed, suspicion
        self._checked_epoch = -1

    def begin(self, samples: Samples | None, model: Model | None = None) -> None:
        """Learn from the samples. Their ``model`` spares a new fit for a gain that is kept."""
        config = self.config
        if model is not None and config.role.gain is not None:
            self._take_learned(Learned(config.role.gain, model))
        else:
            self._work(lambda: learn(config, samples), self._take_learned)

    def check_if_due(self) -> None:
        """Test the gain against the robot's own data, once it is final."""
        config, agreement, learned = self.config, self.agreement, self.learned
        if not agreement.needs_check or self._checked_epoch == agreement.epoch:
            return
        epoch, packed = agreement.epoch, agreement.packed
        assert learned is not None
        assert packed is not None
        self._checked_epoch = epoch

        def take(certificate: Certificate | None) -> None:
            if epoch != agreement.epoch:
                return
            self.certificate = certificate
            if not (refusal := objection(config, certificate, packed)):
                agreement.accept(certificate)
            elif not (config.may_soften and config.role.gain is None and agreement.soften()):
                self.objects = True
                agreement.refuse(refusal + self._suspicion())

        self._work(lambda: check(config, learned, packed), take)

    def _take_learned(self, learned: Learned) -> None:
        self.learned = learned
        if learned.refusal:
            self.objects = True
            self.agreement.withdraw(learned.refusal + self._suspicion())
        else:
            self.agreement.propose(learned.packed(self.config))

    def _work(self, job: Callable[[], Result], done: Callable[[Result], None]) -> None:
        def take(result: Result) -> None:
            if not self.abandoned:
                done(result)
                self._changed()

        self._outbox.work(job, take)
