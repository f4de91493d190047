"""How a machine moves, in plain vectors with one entry for each of its axes."""

import math
from typing import NamedTuple, Protocol

from ddc_consensus.consensus.messages import Array, Measurement, Position

FARTHEST = 1e9
"""No real position or speed is this large, and arithmetic below it cannot overflow."""


class Motion(NamedTuple):
    """The steered point and the body's centre, each with its velocity, in the team's frame."""

    point: Array
    velocity: Array
    centre: Array
    speed: Array
    axes: Array
    """The body's own axes, one a row. The first points forward."""

    def in_body(self, vector: Array) -> Array:
        """A vector of the team's frame, along the body's axes."""
        turned: Array = self.axes.dot(vector)
        return turned

    def in_team(self, vector: Array) -> Array:
        """A vector along the body's axes, in the team's frame."""
        turned: Array = vector.dot(self.axes)
        return turned


class Body(Protocol):
    """What avoidance asks of a vehicle. Commands are velocities of its steered point."""

    max_speed: float
    reach: float
    """Metres from the centre to the steered point."""

    def motion(self, report: Measurement | Position) -> Motion:
        """The motion that its driver has reported."""

    def limited(self, velocity: Array, own: Motion) -> Array:
        """A command, slowed to the limits with its direction kept."""

    def limits(self) -> tuple[Array, Array]:
        """Rows n and bounds b, such that a command v in the body frame may have |n·v| ≤ b."""

    def approaches(self, towards: Array, own: Motion, seconds: float) -> Array:
        """Rows n, whose largest n·v is how fast v may take the centre that way within ``seconds``.

        ``towards`` holds unit vectors (ways, axes), and the result is (rows, ways, axes). They and
        the command v are in the body frame.
        """

    def heading(self, direction: Array, speed: float, own: Motion, seconds: float) -> Array:
        """The command that takes the centre along a unit vector, turning within ``seconds``."""


def length(vector: Array) -> float:
    """The Euclidean norm, several times as fast as NumPy's on so few entries."""
    return math.hypot(*vector.tolist())


def capped(vector: Array, most: float) -> Array:
    """The vector, shortened to ``most`` if it is longer."""
    size = length(vector)
    return vector * (most / size) if size > most else vector
