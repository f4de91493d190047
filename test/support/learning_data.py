"""Plants, records and model-based answers against which learning is judged."""

import numpy as np
from scipy.linalg import solve_discrete_are

PAPER_A = np.array([[0.707, 0.707], [-0.707, 0.707]])
PAPER_B = 0.2 * np.eye(2)
PAPER_LAPLACIAN = np.array(
    [
        [3, -1, -2, 0, 0],
        [-1, 10, -1, -3, 0],
        [-2, -1, 10, 0, -2],
        [0, -3, 0, 10, -2],
        [0, 0, -2, -2, 4],
    ]
)
PAPER_COUPLING = PAPER_LAPLACIAN / (1 + np.diag(PAPER_LAPLACIAN))[:, None]
PAPER_EIGENVALUES = np.sort(np.linalg.eigvals(PAPER_COUPLING).real)


def double_integrator(period=0.1, axes=2):
    A, B = [[1, period], [0, 1]], [[period**2 / 2], [period]]
    return np.kron(A, np.eye(axes)), np.kron(B, np.eye(axes))


def lagging_base(lag, period=0.1, axes=2):
    """Position and velocity of a base whose velocity follows its command with a time constant."""
    keep = np.exp(-period / lag)
    A = [[1, lag * (1 - keep)], [0, keep]]
    B = [[period - lag * (1 - keep)], [1 - keep]]
    return np.kron(A, np.eye(axes)), np.kron(B, np.eye(axes))


def random_plant(rng, radius):
    states = int(rng.integers(1, 6))
    A = rng.normal(size=(states, states))
    return A * radius / radius_of(A), rng.normal(size=(states, int(rng.integers(1, states + 1))))


def record(
    A, B, samples, seed=0, *, process=0, sensor=0, delay=0, hold=1, limit=np.inf, constant=0
):
    """States (samples + 1, n) from rest, and inputs (samples, p) that last ``hold`` steps."""
    rng = np.random.default_rng(seed)
    A, B = np.atleast_2d(A), np.atleast_2d(B)
    inputs = rng.uniform(-1, 1, (samples, B.shape[1])).repeat(hold, axis=0)[:samples]
    applied = np.vstack([np.zeros((delay, B.shape[1])), np.clip(inputs, -limit, limit)])
    states = np.zeros((samples + 1, len(A)))
    driven = applied[:samples] @ B.T + constant + process * rng.normal(size=states[1:].shape)
    for step in range(samples):
        states[step + 1] = A @ states[step] + driven[step]
    return states + sensor * rng.normal(size=states.shape), inputs


def response(A, B, inputs, sensor=0, seed=0):
    """The states (T + 1, n) that inputs (T, p) give from rest."""
    states = [np.zeros(len(A))]
    for each in inputs:
        states.append(A @ states[-1] + B @ each)
    return states + sensor * np.random.default_rng(seed).normal(size=(len(states), len(A)))


def delayed(A, B, delay, max_delay):
    """The plant with ``delay`` steps of delay, on the state [x, u(t − 1), …, u(t − max_delay)]."""
    states, inputs = B.shape
    both = np.zeros((states + inputs * max_delay, states + inputs * (1 + max_delay)))
    both[:states, :states] = A
    both[:states, states + inputs * delay :][:, :inputs] = B
    both[states:, states:] = np.eye(inputs * max_delay, inputs * (1 + max_delay))
    now = np.s_[states : states + inputs]
    return np.delete(both, now, axis=1), both[:, now]


def riccati(A, B, state_cost, input_cost):
    """The optimal gain for u = Kx, and the Riccati solution, for matrix costs."""
    P = solve_discrete_are(A, B, state_cost, input_cost)
    return -np.linalg.solve(input_cost + B.T @ P @ B, B.T @ P @ A), P


def radius_of(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def true_rate(A, B, gain, eigenvalues=(1,)):
    """A gain narrower than the state ignores the last states."""
    A, B, gain = np.atleast_2d(A, B, gain)
    padded = np.pad(gain, ((0, 0), (0, len(A) - gain.shape[1])))
    return max(radius_of(A + value * B @ padded) for value in eigenvalues)


def team_rate(plants, gain, coupling):
    """The spectral radius of a whole team, whose robots may differ."""
    return radius_of(
        np.block(
            [
                [A * (i == j) + weight * B @ gain for j, weight in enumerate(row)]
                for i, ((A, B), row) in enumerate(zip(plants, coupling, strict=True))
            ]
        )
    )


def random_coupling(rng, *, directed):
    """(I + D)⁻¹L of a chain behind the leader, with more links at random."""
    count = int(rng.integers(2, 7))
    links = (np.eye(count, k=-1) + (rng.random((count, count)) < 0.3)) * (1 - np.eye(count))
    links = links if directed else links + links.T
    degrees = links.sum(axis=1) + 3 * ((rng.random(count) < 0.6) | (np.arange(count) == 0))
    return (np.diag(degrees) - links) / (1 + degrees[:, None])


def models_on_the_edge(model, count, seed=0):
    """Plants on the boundary of a fitted set."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        shape = model.spread.shape[1], len(model.sensitivity)
        left, _, right = np.linalg.svd(rng.normal(size=shape), full_matrices=False)
        both = np.hstack([model.A, model.B]) + model.spread @ left @ right @ model.sensitivity
        yield np.hsplit(both, [len(model.A)])


def distance_from_centre(model, A, B):
    """Where a plant lies in a fitted set: 0 at the best fit, and 1 on the boundary."""
    error = np.hstack([A - model.A, B - model.B])
    return np.linalg.norm(
        np.linalg.pinv(model.spread) @ error @ np.linalg.pinv(model.sensitivity), 2
    )
