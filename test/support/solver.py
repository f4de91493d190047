"""Clarabel, solving each problem once however many tests pose it."""

import hashlib
import pickle
from types import SimpleNamespace

from clarabel import DefaultSolver

_solutions = {}


def remembering_solver(*problem):
    """Stands in for `DefaultSolver`. A problem is the same only if every bit of it is."""
    *arrays, cones, settings = problem
    key = hashlib.sha256(pickle.dumps((arrays, repr(cones), repr(settings)))).digest()

    def solve():
        if key not in _solutions:
            _solutions[key] = DefaultSolver(*problem).solve()
        return _solutions[key]

    return SimpleNamespace(solve=solve)
