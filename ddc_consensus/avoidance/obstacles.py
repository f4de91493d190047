"""What must be kept away from, and how old that knowledge is."""

from typing import NamedTuple, Protocol

from ddc_consensus.consensus.messages import Array


class Obstacle(NamedTuple):
    """A centre and its velocity. ``doubt`` is how far from there it may be.

    ``berth`` is the distance to keep from something that is no team-mate.
    """

    name: str
    centre: Array
    speed: Array
    doubt: float = 0.0
    berth: float | None = None


class Hold(NamedTuple):
    """Why a robot may not move, and the robots that it waits for."""

    reason: str
    waiting_for: tuple[str, ...] = ()


def waiting_for(names: tuple[str, ...], what: str = "") -> Hold:
    """The hold of a robot that waits for others."""
    return Hold(f"waiting for {what}{', '.join(names)}", names)


def coordinates(place: Array) -> str:
    """A place as users read it."""
    return f"({', '.join([f'{value:.1f}' for value in place.tolist()])})".replace("-0.0", "0.0")


class ObstacleSource(Protocol):
    """One way to know of obstacles, for a robot at ``centre``."""

    capacity: int
    """The most obstacles that it usually gives at once."""

    def obstacles(self, centre: Array, now: float) -> list[Obstacle]:
        """Those that matter."""

    def hold(self, centre: Array, now: float) -> Hold | None:
        """Why it knows too little for the robot to move, if it does."""
