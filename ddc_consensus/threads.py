"""Keeps the numerical libraries from crowding out the control loops."""

import os


def use_one_math_thread() -> None:
    """Call before NumPy is imported. On matrices this small, thread pools only spin."""
    for variable in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS":
        os.environ.setdefault(variable, "1")
