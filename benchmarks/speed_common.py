"""What the speed benchmarks share."""

from __future__ import annotations

from typing import NamedTuple


class Row(NamedTuple):
    """One line of the table."""

    work: str
    measured: str
    baseline: str
    result: str
    target: str
    met: bool


def ring(followers: int, follow_when: str = "learned") -> str:
    """The team file of a ring of double integrators that all hear the leader.

    Their costs differ, so each learns a gain of its own.
    """
    lines = [
        f"format: 1\nperiod: 0.1\nleader: leader\npositions: [0, 1]\nfollow_when: {follow_when}",
        "defaults:\n  plant: {type: double_integrator}",
        "  learning: {samples: 40, noise: none, input_cost: 0.1, solver: riccati}",
        "robots:\n  leader: {start: [0, 0, 0.2, 0.1]}",
    ]
    for number in range(followers):
        before, after = (number - 1) % followers, (number + 1) % followers
        lines.append(
            f"  f{number}: {{hears: {{leader: 1, f{before}: 1, f{after}: 1}}, "
            f"start: [{number % 7}, {number % 11}, 0, 0], offset: [{number % 5}, {number % 3}], "
            f"learning: {{state_cost: {1 + number / followers:.6f}}}}}"
        )
    return "\n".join(lines) + "\n"
