"""What must be kept away from, and how old that knowledge is."""

from typing import NamedTuple, Protocol

from ddc_consensus.consensus.messages import Array


class Obstacle(NamedTuple):
    """A centre and its velocity. ``doubt`` is how far from there it may be."""

    name: str
    centre: Array
    speed: Array
    doubt: float = 0.0


class ObstacleSource(Protocol):
    """One way to know of obstacles."""

    capacity: int
    """The most obstacles that it gives at once."""

    def obstacles(self, now: float) -> list[Obstacle]:
        """All that it knows of."""

    def unseen(self, centre: Array, now: float) -> tuple[str, ...]:
        """Name what it knows too little of, for a robot at ``centre`` to move."""
