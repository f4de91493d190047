"""How many rounds of a gain update shrink any disagreement by AGREEMENT."""

import math

import numpy as np
from scipy import sparse

from ddc_consensus.team.graph import Sparse
from ddc_consensus.team.spectrum import least_eigenvalue

AGREEMENT = 1e-9
MAX_ROUNDS = 100_000
"""The most that a team waits for under `follow_when: agreed`."""

_WORK = 3e8
_NEVER = 1e-16


def rounds_at(gap: float, shrink: float = AGREEMENT) -> int:
    """The rounds needed when each removes the share ``gap`` of the disagreement."""
    return 1 if gap >= 1 else math.ceil(math.log(shrink) / math.log1p(-max(gap, _NEVER)))


def rounds_to_spread(laplacian: Sparse) -> int:
    """The rounds of e⁺ = (I - L̄)e after which every follower has the leader's value.

    The spectral radius would not do: along a directed chain nothing shrinks until the value has
    arrived. I - L̄ is not negative, so the worst e is all ones, and that one is followed.
    """
    update = (sparse.identity(laplacian.shape[0]) - laplacian).tocsr()
    error = np.ones(laplacian.shape[0])
    followed = int(min(MAX_ROUNDS, _WORK / update.nnz))
    for done in range(1, followed + 1):
        error = np.maximum(update @ error, 1e-100)  # Subnormal numbers are slow.
        if error.max() <= AGREEMENT:
            return done
    gap, vector = least_eigenvalue(laplacian)
    return followed + rounds_at(gap, AGREEMENT / float((error / vector).max()))
