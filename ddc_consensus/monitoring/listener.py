"""The hooks through which a run can be watched and recorded."""

from collections.abc import Sequence

from ddc_consensus.consensus.messages import Array, Status
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.team import Team


class RunListener:
    """Ignores a run; a subclass takes what it wants. ``time`` is seconds since the run began."""

    def samples(self, name: str, samples: Samples) -> None:
        """A robot has its data."""

    def status(self, time: float, name: str, status: Status) -> None:
        """A robot has reported. Most reports repeat the last."""

    def gains(self, round_number: int, names: Sequence[str], gains: Array) -> None:
        """Robots hold ``gains`` (robots, p * width) after this many updates. Rounds may repeat."""

    def revision(self, time: float, team: Team) -> None:
        """The team has switched. Robots that it brings come after those that were known."""

    def refusal(self, time: float, reason: str) -> None:
        """A change was refused."""

    def slots(self, offsets: Array) -> None:
        """The offsets (robots, width) for the ``states`` to come; NaN for a robot with no slot."""

    def states(self, time: float, step: int, states: Array) -> None:
        """The team's states (robots, width) in the file's order, NaN where not known.

        ``step`` counts steps of following, and is -1 before.
        """

    def true_error(self, time: float, step: int, error: float) -> None:
        """The largest distance from a slot by a simulator's true poses."""
