"""The control law and the gain update of every protocol.

All arrays have a leading batch axis: a node passes one robot, the simulator all of them.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ddc_consensus.control.messages import Array


class Links:
    """The weights (robots x heard robots, dense or sparse) with which robots hear others."""

    def __init__(self, weights: Any) -> None:
        self._weights = weights
        self._degree = np.asarray(weights.sum(axis=1)).reshape(-1, 1)

    def disagreement(self, own: Array, heard: Array) -> Array:
        """Σⱼ wᵢⱼ (ownᵢ - heardⱼ) for ``own`` (robots, k) and ``heard`` (heard robots, k)."""
        result: Array = self._degree * own - self._weights.dot(heard)
        return result


def pack(gain: Array, coupling: float) -> Array:
    """A gain and its coupling factor as one row, so that one update spreads both."""
    return np.append(gain, coupling)


def update_gains(mixing: Links, own: Array, heard: Array) -> Array:
    """One round of (3b), or of its like in Theorems 4 and 5, on packed gains."""
    return own - mixing.disagreement(own, heard)


def feedback(packed: Array, disagreement: Array) -> Array:
    """The law (3a): inputs (robots, p) from packed gains and disagreements (robots, n)."""
    robots, width = disagreement.shape
    gains = packed[:, :-1].reshape(robots, -1, width)
    result: Array = packed[:, -1:] * np.einsum("rpn,rn->rp", gains, disagreement)
    return result


def remember_input(past: Array, applied: Array) -> Array:
    """Shift ``applied`` (..., p) into the past inputs (..., max_delay * p), newest first."""
    return np.concatenate([applied, past], axis=-1)[..., : past.shape[-1]]


def formation_errors(states: Array, offsets: Array, leader: int) -> Array:
    """‖xᵢ - hᵢ - x₀‖ for every row of ``states``; ``leader`` is the leader's row."""
    slots = states - offsets
    result: Array = np.linalg.norm(slots - slots[leader], axis=1)
    return result
