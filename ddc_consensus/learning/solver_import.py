"""Imports CVXPY, also in the one release that accepts Ubuntu 24.04's SciPy but fails on it."""

import functools
from types import ModuleType
from typing import Any


@functools.cache
def import_cvxpy() -> ModuleType:
    """CVXPY 1.7.0 calls two constructors that SciPy 1.11 has only in their matrix form."""
    from scipy import sparse

    def as_array(matrix: Any) -> Any:
        return getattr(sparse, f"{matrix.format}_array")(matrix)

    if not hasattr(sparse, "eye_array"):
        sparse.eye_array = lambda *args, **options: as_array(sparse.eye(*args, **options))
    if not hasattr(sparse, "diags_array"):
        sparse.diags_array = lambda *args, **options: as_array(sparse.diags(*args, **options))
    import cvxpy

    module: ModuleType = cvxpy
    return module
