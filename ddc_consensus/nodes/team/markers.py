"""RViz markers: the robots, their slots in the formation, who hears whom, and the surroundings."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ddc_consensus.consensus.messages import Phase
from ddc_consensus.monitoring.scene import places_of
from ddc_consensus.monitoring.watcher import Watcher
from ddc_consensus.team import Team

FRAME = "map"
"""The name under which the team's frame is drawn."""

_DRONE = 0.4
"""A drone's width, as a share of `min_distance`."""

_Colour = tuple[float, float, float]
_GREY, _BLUE, _WHITE = (0.6, 0.6, 0.6), (0.3, 0.55, 0.95), (1.0, 1.0, 1.0)
_YELLOW = (0.9, 0.8, 0.3)
_COLOURS: dict[Phase, _Colour] = {
    Phase.WAITING: _GREY,
    Phase.EXCITING: _BLUE,
    Phase.LEARNING: _BLUE,
    Phase.AGREEING: _BLUE,
    Phase.FOLLOWING: (0.2, 0.75, 0.35),
    Phase.HOLDING: (0.95, 0.65, 0.1),
    Phase.STOPPED: _GREY,
    Phase.FAILED: (0.9, 0.2, 0.2),
}


def team_markers(watcher: Watcher, stamp: Any) -> Any:
    """Draw each robot that has been seen."""
    team = watcher.team
    size = (team.min_distance or 0.2) * (_DRONE if team.flies else 1)
    floor = team.arena.min[2] if team.arena and len(team.arena.min) > 2 else 0.0

    places, slots = places_of(watcher)
    revision, inside = team.revision, team.network.index
    markers = [Marker(action=Marker.DELETEALL)]

    def add(space: str, number: int, shape: int, scale: float, colour: _Colour) -> Any:
        markers.append(_marker(space, number, shape, scale, colour))
        return markers[-1]

    for name, where in places.items():
        number, status = watcher.lineup.index[name], watcher.statuses.get(name)
        shape = Marker.CUBE if name == team.leader else Marker.SPHERE
        colour = _COLOURS[status.phase] if status and name in inside else _GREY
        body = add("robots", number, shape, size, colour)
        body.pose.position = _point(where)
        if len(team.positions) >= 3:
            foot = np.array([*where[:2], floor])
            drop = add("drops", number, Marker.LINE_LIST, 0.05 * size, colour)
            drop.points = [_point(where), _point(foot)]
            height = add("heights", number, Marker.TEXT_VIEW_FACING, 0.5 * size, _WHITE)
            height.text = f"{where[2]:.1f}" + "m" * team.flies
            height.pose.position = _point(np.add(where, [0, -size, -size]))
            if team.flies and team.min_distance:
                body.scale.z = 0.3 * size
                # Two columns overlap just when their drones are too close, whatever the heights.
                column = add("columns", number, Marker.CYLINDER, team.min_distance, colour)
                column.pose.position = _point((where + foot) / 2)
                column.scale.z, column.color.a = max(abs(float(where[2]) - floor), 0.01), 0.15
        label = add("names", number, Marker.TEXT_VIEW_FACING, 0.7 * size, _WHITE)
        label.text = name if name in inside else f"{name} (outside)"
        label.pose.position = _point(np.add(where, [0, size, size]))
        if name in slots:
            slot = add("slots", number, Marker.CYLINDER, 1.5 * size, _WHITE)
            slot.pose.position = _point(slots[name])
            slot.scale.z, slot.color.a = 0.01, 0.3
    pairs = ((name, heard) for name in places for heard in team.links.get(name, ()))
    if ends := [_point(places[end]) for pair in pairs if pair[1] in places for end in pair]:
        add("links", 0, Marker.LINE_LIST, 0.08 * size, _GREY).points = ends
    if revision is not None and revision.slots_move and team.leader in places:
        title = add("revision", 0, Marker.TEXT_VIEW_FACING, 0.5 * size, _WHITE)
        title.text = f"revision {revision.number}: {revision.summary}"
        title.pose.position = _point(np.add(places[team.leader], [0, 2 * size, 2 * size]))
    for marker in markers:
        marker.header.frame_id, marker.header.stamp = FRAME, stamp
    return MarkerArray(markers=markers)


def surroundings_markers(team: Team) -> Any:
    """The world's rectangles and the arena's edges. They hold at any time."""
    markers = []
    if team.world is not None and len(team.world.boxes):
        markers.append(walls := _marker("walls", 0, Marker.TRIANGLE_LIST, 1, _GREY))
        corners = team.world.corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 2)
        walls.points = [_point((x, y, 0)) for x, y in corners.tolist()]
    if team.arena is not None and len(team.arena.min) > 2:
        markers.append(box := _marker("arena", 0, Marker.LINE_LIST, 0.03, _YELLOW))
        sides = zip(team.arena.min[:3], team.arena.max[:3], strict=True)
        pairs = itertools.combinations(itertools.product(*sides), 2)
        box.points = [
            _point(end) for ends in pairs if np.not_equal(*ends).sum() == 1 for end in ends
        ]
    elif team.arena is not None:
        markers.append(edge := _marker("arena", 0, Marker.LINE_STRIP, 0.03, _YELLOW))
        (left, low, *_), (right, high, *_) = (*team.arena.min, 0), (*team.arena.max, 0)
        ring = (left, low), (right, low), (right, high), (left, high), (left, low)
        edge.points = [_point((x, y, 0)) for x, y in ring]
    for marker in markers:
        marker.header.frame_id = FRAME
    return MarkerArray(markers=markers)


def _marker(space: str, number: int, shape: int, scale: float, colour: _Colour) -> Any:
    marker = Marker(ns=space, id=number, type=shape, action=Marker.ADD)
    marker.scale.x = marker.scale.y = marker.scale.z = float(scale)
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    return marker


def _point(values: Iterable[float]) -> Any:
    x, y, z = map(float, values)
    return Point(x=x, y=y, z=z)
