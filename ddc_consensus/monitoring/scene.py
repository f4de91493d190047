"""The team on its floor, for consoles. ``Scene`` mirrors the ``ddc_msgs`` type of that name."""

from dataclasses import dataclass

import numpy as np

from ddc_consensus.consensus.messages import Array
from ddc_consensus.monitoring.watcher import Watcher
from ddc_consensus.vehicles.kinds import vehicle_for


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """A monitor to consoles."""

    leader: str
    names: tuple[str, ...]
    followers: tuple[str, ...]
    points: Array
    slots: Array
    reaches: Array
    radii: Array
    links: tuple[int, ...]
    in_metres: bool
    flies: bool
    period: float
    tolerance: float
    certified: bool
    by_margin: bool
    converged: bool

    @property
    def well_formed(self) -> bool:
        """Whether its parts fit together. A message may hold anything."""
        count = len(self.names)
        sizes = self.points.size, self.slots.size, 3 * self.reaches.size, 3 * self.radii.size
        pairs = len(self.links) % 2 == 0 and all(0 <= index < count for index in self.links)
        sized = set(sizes) == {3 * count} and 0 < self.period < 1e6
        return pairs and sized and self.leader in self.names


def places_of(watcher: Watcher) -> tuple[dict[str, Array], dict[str, Array]]:
    """The x, y and z of each robot that has been seen, and of each follower's slot.

    They are a state's `positions`, or its first two entries if there are none.
    """
    team, lineup = watcher.team, watcher.lineup
    axes = list(team.positions or range(min(team.states, 2)))[:3]
    names = team.revision.by_name if team.revision else team.robots

    def known(states: Array) -> dict[str, Array]:
        rows = np.pad(states[:, axes], ((0, 0), (0, 3 - len(axes))))
        pairs = ((name, lineup.index[name]) for name in names)
        return {name: rows[row] for name, row in pairs if np.isfinite(states[row]).all()}

    slots = known(lineup.offsets + watcher.latest[lineup.index[team.leader]])
    slots.pop(team.leader, None)
    return known(watcher.latest), slots


def scene_of(watcher: Watcher) -> Scene:
    """What ``watcher`` sees now."""
    team, unknown = watcher.team, np.full(3, np.nan)
    names = tuple(team.revision.by_name if team.revision else team.robots)
    index = {name: row for row, name in enumerate(names)}
    seen, lost = places_of(watcher), set(watcher.lost)
    fresh = (
        {name: at for name, at in each.items() if not lost & {name, team.leader}} for each in seen
    )
    points, slots = (np.ravel([each.get(name, unknown) for name in names]) for each in fresh)
    drivers = (team.robots[name].driver for name in names)
    pairs = ((name, heard) for name, links in team.links.items() for heard in links)
    return Scene(
        leader=team.leader,
        names=names,
        followers=team.followers,
        points=points,
        slots=slots,
        reaches=np.array([vehicle_for(driver).reach if driver else 0.0 for driver in drivers]),
        radii=np.array([team.radius_of(name) for name in names]),
        links=tuple(index[end] for pair in pairs for end in pair),
        in_metres=team.has_drivers,
        flies=team.flies,
        period=team.period,
        tolerance=team.tolerance,
        certified=watcher.certified and not watcher.failed,
        by_margin=bool(team.memory.history),
        converged=bool(watcher.converged),
    )
