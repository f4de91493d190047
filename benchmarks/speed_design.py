"""How long one design takes, on a planar double integrator.

Gains are compared with SciPy's Riccati solution. The printed programme goes to CVXPY's default
solver, SCS, because Clarabel fails on it, and its time depends much on the plant.
"""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_discrete_are

from benchmarks.speed_common import ROOT, Row, first_release
from ddc_consensus import design

A = np.kron([[1, 0.1], [0, 1]], np.eye(2))
B = np.kron([[0.005], [0.1]], np.eye(2))
_DESIGNER = """
import functools, sys
from benchmarks.speed_design import _median, _record, design
record = functools.cache(_record)
for line in sys.stdin:
    data = record(int(line), 1e-3)
    print(_median(lambda: design(*data, positions=(0, 1)), 1)[0])
"""


def exact() -> Iterator[Row]:
    """Against Theorem 1's programme with the whole of Γ as its unknown, as the paper prints it."""
    states, inputs = _record(10_000, noise=0)
    riccati = solve_discrete_are(A, B, np.eye(4), np.zeros((2, 2)))
    optimum = -np.linalg.solve(B.T @ riccati @ B, B.T @ riccati @ A)
    ours, result = _median(lambda: design(states, inputs, noise="none", input_cost=0), 15)
    printed, gain = _median(lambda: _as_printed(states, inputs), 3)
    error, printed_error = (np.abs(each - optimum).max() for each in (result.gain, gain))
    yield Row(
        "One exact design, 4 states, T = 10,000",
        f"{1e3 * ours:.0f} ms, gain off by {error:.0e}",
        f"Theorem 1 as printed: {printed:.1f} s, gain off by {printed_error:.0e}",
        f"{printed / ours:.0f} times faster",
        "100 times, gain right to 1e-3",
        printed / ours >= 100 and error <= 1e-3,
    )


def noisy() -> Iterator[Row]:
    """A hundred times the samples, with process and sensor noise."""
    records, seconds = (_record(1000, noise=1e-3), _record(100_000, noise=1e-3)), ([], [])
    for _ in range(31):  # By turns, so that a change in the machine's speed meets both alike.
        for data, times in zip(records, seconds, strict=True):
            taken, result = _median(lambda data=data: design(*data, positions=(0, 1)), 1)
            assert result.certificate.certified, result.certificate.reason
            times.append(taken)
    short, long = map(statistics.median, seconds)
    yield Row(
        "One noisy design with its certificate, T = 100,000",
        f"{1e3 * long:.0f} ms",
        f"T = 1,000: {1e3 * short:.0f} ms",
        f"{long / short:.2f} times the time",
        "At most 2",
        long <= 2 * short,
    )


def release_1() -> Iterator[Row]:
    """What the long model costs: against the first release."""
    with first_release() as folder, _designer(folder) as released, _designer(ROOT) as ours:
        for samples in 300, 1000, 100_000:
            turns = [(released(samples), ours(samples)) for _ in range(31)]
            before, now = map(statistics.median, zip(*turns, strict=True))
            yield Row(
                f"One noisy design with its certificate, T = {samples:,}",
                f"{1e3 * now:.0f} ms",
                f"Release 1: {1e3 * before:.0f} ms",
                f"{now / before:.2f} times the time",
                "At most 2",
                now <= 2 * before,
            )


@contextmanager
def _designer(checkout: Path) -> Iterator[Callable[[int], float]]:
    """A function from a number of samples to the seconds that a checkout's design takes."""
    command = [sys.executable, "-uc", _DESIGNER]
    with subprocess.Popen(command, cwd=checkout, stdin=PIPE, stdout=PIPE, text=True) as process:

        def seconds(samples: int) -> float:
            print(samples, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def _record(samples: int, noise: float) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(1)
    inputs, states = random.uniform(-1, 1, (samples, 2)), np.zeros((samples + 1, 4))
    for step, push in enumerate(inputs @ B.T + noise * random.normal(size=(samples, 4))):
        states[step + 1] = A @ states[step] + push
    return states + noise * random.normal(size=states.shape), inputs


def _as_printed(states: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    gamma, identity = cp.Variable((len(inputs), 4)), np.eye(4)
    before, after = states[:-1].T @ gamma, states[1:].T @ gamma
    constraints = [
        cp.bmat([[before - identity, after], [after.T, before]]) >> 0,
        before >> identity,
    ]
    cp.Problem(cp.Minimize(cp.trace(before)), constraints).solve()  # Clarabel fails on it.
    return inputs.T @ gamma.value @ np.linalg.inv(before.value)


def _median(work: Callable[[], object], repeats: int) -> tuple[float, object]:
    """The median time, which leaves out the imports of the first call, and the last result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), result
