"""The control law and the gain update of every protocol.

Arrays may have a leading batch axis: a node passes one robot, the simulator all of them.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ddc_consensus.consensus.messages import Array
from ddc_consensus.learning import Memory
from ddc_consensus.learning.arrays import column_norms


class Links:
    """Rows of the graph's Laplacian L, which act on values with a row for each robot.

    ``weights`` is the whole team's sparse matrix, or one robot's weights for those it hears. That
    robot's own values then come first, and theirs after.
    """

    def __init__(self, weights: Any) -> None:
        if weights.ndim == 1:
            self.laplacian = np.append(weights.sum(), -weights)
            self.averaging = np.eye(1, len(weights) + 1)[0] - self.laplacian
        else:
            self.laplacian = sparse.csr_array(csgraph.laplacian(weights, use_out_degree=True))
            self.averaging = sparse.csr_array(sparse.identity(weights.shape[0]) - self.laplacian)

    def disagreement(self, values: Array) -> Array:
        """Σⱼ wᵢⱼ (valueᵢ - valueⱼ)."""
        result: Array = self.laplacian.dot(values)
        return result


def pack(gain: Array, coupling: float) -> Array:
    """A gain and its coupling factor as one row, so that one update spreads both."""
    return np.append(gain, coupling)


def update_gains(mixing: Links, packed: Array, before: Array, done: int, momentum: float) -> Array:
    """One round of (3b), or of its like in Theorems 4 and 5: (I - L) times the packed gains.

    With ``momentum``, it is Chebyshev's recurrence after ``done`` rounds: it goes further that way,
    as seen from the own gains of the round ``before``. The mean stays, as all go alike.
    """
    result: Array = mixing.averaging.dot(packed)
    if momentum and done:
        further = (1 + momentum) * (1 + momentum**done) / (1 + momentum ** (done + 1))
        return before + further * (result - before)
    return result


def feedback(packed: Array, disagreement: Array) -> Array:
    """The law (3a): inputs (..., p) from packed gains and disagreements (..., n)."""
    gains = packed[..., :-1].reshape(*packed.shape[:-1], -1, disagreement.shape[-1])
    if packed.ndim == 1:
        pushes: Array = gains.dot(disagreement)
    else:
        pushes = np.einsum("rij,rj->ri", gains, disagreement)
    return packed[..., -1:] * pushes


def moved_on(stacked: Array, ages: Array, memory: Memory, period: float) -> Array:
    """Vehicles' stacked states (robots, width), moved by what each covers in ``ages`` seconds.

    All of a robot's past positions move alike, so they still show how it was moving.
    """
    axes = memory.inputs
    positions = np.flatnonzero(memory.columns[1] < axes)
    if memory.states > axes:
        velocities = stacked[:, axes : memory.states]
    else:
        velocities = (stacked[:, :axes] - stacked[:, positions[-axes:]]) / (memory.history * period)
    moved = stacked.copy()
    moved[:, positions] += np.tile(ages[:, np.newaxis] * velocities, 1 + memory.history)
    return moved


def formation_errors(states: Array, offsets: Array, leader: int) -> Array:
    """‖xᵢ - hᵢ - x₀‖ for every row of ``states``; ``leader`` is the leader's row.

    Only as many leading entries count as ``offsets`` has.
    """
    slots = states[:, : offsets.shape[1]] - offsets
    return column_norms((slots - slots[leader]).T)
