"""A last check on a `learned` run that ended while its robots still held different gains.

Each robot can only prove its gain as if all used it, and such gains may be unstable together.
"""

from collections.abc import Mapping

import numpy as np

from ddc_consensus.consensus.messages import Status
from ddc_consensus.team import Team

_LARGEST_GROUP = 1000
"""States in all, past which a group's eigenvalues take too long."""


def held_rate(team: Team, statuses: Mapping[str, Status]) -> float:
    """The worst spectral radius, on the robots' fits, of a certified group that has not agreed."""
    if team.follow_when == "agreed":
        return 0.0
    network, width = team.network, team.width
    worst = 0.0
    for group in network.groups:
        members = [statuses[name] for name in group.members]
        fits = [s if s.fitted_a.size else statuses.get(team.leader, s) for s in members]
        known = all(status.gain.size for status in members) and all(s.fitted_b.size for s in fits)
        if members[0].round >= network.rounds or not known or len(members) * width > _LARGEST_GROUP:
            continue
        rows = [network.index[name] for name in group.members]
        weights = network.weights[rows]
        laplacian = np.diag(np.ravel(weights.sum(axis=1))) - weights[:, rows].toarray()
        loop = []
        identity = np.eye(len(rows))
        for own, links, status, fit in zip(identity, laplacian, members, fits, strict=True):
            push = fit.fitted_b.reshape(width, -1) @ status.gain.reshape(-1, width)
            drift = np.kron(own, fit.fitted_a.reshape(width, width))
            loop.append(drift + status.coupling * np.kron(links, push))
        worst = max(worst, float(np.abs(np.linalg.eigvals(np.vstack(loop))).max()))
    return worst
