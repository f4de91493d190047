"""Team files for tests: the examples, variations of them, and seeded random ones."""

from pathlib import Path

import numpy as np
import yaml

from ddc_consensus.team import load_team

ROOT = Path(__file__).resolve().parents[2]
CONFIG = ROOT / "config"


def example(name):
    """An example of config/ as a dictionary that a test may change."""
    return yaml.safe_load((CONFIG / f"{name}.yaml").read_text(encoding="utf-8"))


def write_team(folder, content, name="team.yaml"):
    path = Path(folder) / name
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return path


def make_team(folder, content):
    return load_team(write_team(folder, content))


def two_groups():
    """a1 and a2 are linked to b1 through the leader alone."""
    content = example("five_followers")
    content["robots"] = {
        "leader": {"start": [0, 0, 0.2, 0.1]},
        "a1": {"hears": {"leader": 2, "a2": 1}, "start": [1, 2, 0, 0], "offset": [-1, 1]},
        "a2": {"hears": {"a1": 1}, "start": [-2, 1, 0, 0], "learning": {"state_cost": 3}},
        "b1": {"hears": {"leader": 1}, "start": [3, -1, 0, 0], "learning": {"state_cost": 0.3}},
    }
    return content


def random_team(seed, protocol="average", follow_when="agreed"):
    """A nearly marginal plant with exact data, on a random graph that the leader reaches."""
    random = np.random.default_rng(seed)
    states, followers = int(random.integers(1, 4)), int(random.integers(2, 6))
    A = random.normal(size=(states, states))
    A *= random.uniform(0.9, 1.0) / np.abs(np.linalg.eigvals(A)).max()
    B = np.eye(states) + 0.2 * random.normal(size=(states, states))
    robots = {"boss": {"start": random.normal(size=states).tolist()}}
    for number in range(followers):
        name = f"r{number}"
        robots[name] = {
            "start": random.normal(size=states).tolist(),
            "hears": {},
            "learning": {"state_cost": float(random.uniform(0.3, 3))},
        }
        others = list(robots)[:-1]
        for other in random.choice(others, min(2, len(others)), replace=False).tolist():
            robots[name]["hears"][other] = weight = int(random.integers(1, 4))
            if other != "boss" and protocol != "leader":
                robots[other]["hears"][name] = weight
    return {
        "format": 1,
        "period": 0.1,
        "seed": seed,
        "protocol": protocol,
        "follow_when": follow_when,
        "leader": "boss",
        "defaults": {
            "plant": {"type": "linear", "A": A.tolist(), "B": B.tolist()},
            "learning": {"samples": 20, "noise": "none"},
        },
        "robots": robots,
    }


def true_rate(team, outcome):
    """The spectral radius of the followers' whole closed loop, from the true plants."""
    names, network = team.followers, team.network
    rows = [network.index[name] for name in names]
    weights = network.weights.toarray()
    laplacian = (np.diag(weights.sum(axis=1)) - weights)[np.ix_(rows, rows)]
    blocks = []
    for row, name in zip(network.coupling * laplacian, names, strict=True):
        plant = team.robots[name].plant
        drift = np.kron([[other == name for other in names]], plant.A)
        blocks.append(drift + np.kron([row], plant.B @ outcome.robots[name].gain))
    return float(np.abs(np.linalg.eigvals(np.vstack(blocks))).max())
