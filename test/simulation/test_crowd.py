"""Stacks of robots, judged by SciPy, by the true plants, and by the same robots taken singly."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from ddc_consensus.consensus.config import configure
from ddc_consensus.consensus.laws import pack
from ddc_consensus.consensus.learner import check, learn
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.learning.algebra.riccati import solve_riccati
from ddc_consensus.simulation import crowd
from ddc_consensus.team import spectrum
from support.teams import make_team

SIZE, STEPS = 24, 40


def ring_of(folder, random, **settings):
    robots = {"leader": {}}
    for n in range(SIZE):
        hears = {"leader": 3, f"f{(n - 1) % SIZE}": 1, f"f{(n + 1) % SIZE}": 1}
        costs = {"state_cost": random.uniform(0.3, 3), "input_cost": [0.1, 1, 0][n % 3]}
        robots[f"f{n}"] = {"hears": hears, "learning": costs}
    defaults = {"learning": {"noise": "none", "solver": "riccati", "samples": STEPS}}
    content = {"period": 0.1, "leader": "leader", "states": 3, "inputs": 2, "defaults": defaults}
    team = make_team(folder, content | settings | {"robots": robots})
    return [configure(team, name) for name in team.followers]


def plant(random):
    A = random.normal(size=(3, 3))
    A *= random.uniform(0.7, 1.1) / np.abs(np.linalg.eigvals(A)).max()
    return A, random.normal(size=(3, 2))


def recorded(A, B, random, constant=0.0):
    inputs, states = random.uniform(-1, 1, (STEPS + 1, 2)), np.ones((STEPS + 1, 3))
    for step in range(STEPS):
        states[step + 1] = A @ states[step] + B @ inputs[step] + constant
    inputs[-1] = np.nan
    return Samples(states, inputs)


@pytest.mark.parametrize("listed", [True, False], ids=["eigenvalues", "an interval"])
@pytest.mark.parametrize("identical", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_stack_gives_each_robot_its_optimum_and_its_own_verdict(
    tmp_path, monkeypatch, seed, identical, listed
):
    monkeypatch.setattr(spectrum, "DENSE_LIMIT", 500 if listed else 5)
    random = np.random.default_rng(seed)
    configs = ring_of(tmp_path, random, identical_robots=identical, max_delay=seed // 2)
    plants = [plant(random) for _ in configs]
    jobs = [(config, recorded(*p, random)) for config, p in zip(configs, plants, strict=True)]
    singly = []
    monkeypatch.setattr(crowd, "learn", lambda *job: singly.append(job) or learn(*job))
    monkeypatch.setattr(crowd, "check", lambda *job: singly.append(job) or check(*job))

    learned = list(crowd.learn_all(jobs))
    for config, (A, B), each in zip(configs, plants, learned, strict=True):
        Q, R = config.learning.state_cost * np.eye(3), config.learning.input_cost * np.eye(2)
        P = solve_discrete_are(A, B, Q, R)
        optimum = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        np.testing.assert_allclose(each.gain[:, :3], optimum, atol=1e-8)
    assert not singly

    factors = np.resize([1, 1, 1, 1.6, -3], SIZE)
    gains = [pack(factor * each.gain, 1) for factor, each in zip(factors, learned, strict=True)]
    proposals = list(zip(configs, learned, gains, strict=True))
    certificates = list(crowd.check_all(proposals))
    for proposal, (A, B), found in zip(proposals, plants, certificates, strict=True):
        alone = check(*proposal)
        assert vars(found) == vars(alone) | {"rate": pytest.approx(alone.rate, abs=1e-9)}
        if found.certified and not proposal[0].options.max_delay:
            push, points = B @ proposal[2][:-1].reshape(2, 3), proposal[0].role.own_spectrum.points
            assert (
                max(abs(np.linalg.eigvals(A + n * push)).max() for n in points) < found.rate + 1e-9
            )
    refused = sum(not each.certified for each in certificates)
    assert 0 < refused <= len(singly) < SIZE


def spoiled(fault, random):
    A, B = plant(random)
    if fault == "unreachable":
        A[2], B[2] = [0, 0, 1.02], 0
    if fault == "deaf":
        B[:] = 0
    if fault == "runs away":
        A *= 1.5
    if fault == "wraps":
        A, B = np.diag([1, 0.5, 0.2]), B + np.eye(3, 2)
    states, inputs = recorded(A, B, random, constant=0.9 * (fault in ("constant", "wraps")))
    if fault == "wraps":
        states[:, 0] %= 2 * np.pi
    if fault == "noisy":
        states += 1e-4 * random.normal(size=states.shape)
    if fault == "gap":
        states[7, 1] = np.nan
    if fault == "dead":
        states[:, 1] = 2
    if fault == "no excitation":
        inputs[:, 1] = inputs[:, 0]
    rows = {"short": 4, "few": 8}.get(fault)
    return Samples(states[:rows], inputs[:rows])


@pytest.mark.parametrize("seed", range(3))
def test_bad_records_among_good_ones_get_what_they_get_alone(tmp_path, seed):
    random = np.random.default_rng(seed)
    faults = ["unreachable", "deaf", "runs away", "wraps", "constant", "noisy", "gap", "dead"]
    faults = 2 * [*faults, "no excitation", "short", "few", "none"]
    records = [spoiled(fault, random) for fault in faults]
    jobs = list(zip(ring_of(tmp_path, random), records, strict=True))
    results = list(crowd.learn_all(jobs))
    for fault, job, found in zip(faults, jobs, results, strict=True):
        alone = learn(*job)
        assert found.refusal == alone.refusal, fault
        if not found.refusal:
            np.testing.assert_allclose(found.gain, alone.gain, rtol=1e-9, atol=1e-9, err_msg=fault)
            assert found.model.assumptions == alone.model.assumptions
            assert found.model.record.wraps == alone.model.record.wraps
            assert found.model.gaps == alone.model.gaps
    assert 8 <= sum(bool(each.refusal) for each in results) <= 14


def test_a_riccati_equation_without_a_solution_spoils_no_other():
    random = np.random.default_rng(0)
    A, B = map(np.array, zip(*(plant(random) for _ in range(6)), strict=True))
    A[2], B[2] = 2 * np.eye(3), 0
    A[4], B[4] = 0.9999 * np.eye(3), 1e-5 * B[4]  # Too slow for doubling.
    solutions = solve_riccati(A, B, np.eye(3), np.eye(2))
    assert np.isnan(solutions[2]).all()
    for n in 0, 1, 3, 4, 5:
        expected = solve_discrete_are(A[n], B[n], np.eye(3), np.eye(2), balanced=False)
        np.testing.assert_allclose(solutions[n], expected, rtol=0, atol=1e-9 * expected.max())
