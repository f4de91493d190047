"""Judges tracks of true time, x, y and yaw. This module imports nothing of ours."""

import itertools

import numpy as np


def formation_error(tracks, leader, slots, since, until, look_ahead=0.15):
    """The farthest that a steered point is from its slot, in a shape that turns with the leader.

    Each follower has a slot of its own, whichever that is.
    """
    times, points, headings = np.arange(since, until, 0.05), {}, {}
    for name, track in tracks.items():
        stamps, x, y, yaw = np.array(track[:]).T
        headings[name] = np.exp(1j * np.interp(times, stamps, np.unwrap(yaw)))
        points[name] = np.interp(times, stamps, x + 1j * y) + look_ahead * headings[name]
    lead = points.pop(leader)
    seen = (np.array(list(points.values())) - lead) / headings[leader]
    orders = itertools.permutations(slots)
    return min(float(abs(seen - np.array(order)[:, np.newaxis]).max()) for order in orders)


def nearest_wall(tracks, walls):
    """The least distance of a centre from rectangles, each a lowest and a highest corner."""
    centres = np.vstack([np.array(track[:])[:, 1:3] for track in tracks.values()])
    gaps = (centres - centres.clip(low, high) for low, high in walls)
    return min(float(np.hypot(*gap.T).min()) for gap in gaps)
