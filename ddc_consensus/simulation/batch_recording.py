"""Excites many linear plants at once, and gives each robot the samples it would have recorded."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ddc_consensus.consensus.config import RobotConfig
from ddc_consensus.consensus.recording import Samples
from ddc_consensus.robot.lockstep import escape_size, excitation
from ddc_consensus.simulation.linear import LinearPlants
from ddc_consensus.team import Team

_SAMPLES_AT_ONCE = 200_000
"""Bounds the memory: robots are excited in batches of about this many samples."""


def record(
    team: Team, configs: Sequence[RobotConfig], saved: Mapping[str, Samples]
) -> Iterator[list[tuple[RobotConfig, Samples | None]]]:
    """Batches of robots, each with samples that are saved or recorded, or None."""
    size = max(_SAMPLES_AT_ONCE // max(each.learning.samples for each in configs), 1)
    for first in range(0, len(configs), size):
        batch = configs[first : first + size]
        excited = [each for each in batch if each.learns and each.name not in saved]
        recorded = _excite(team, excited) if excited else {}
        yield [(each, recorded.get(each.name) or saved.get(each.name)) for each in batch]


def _excite(team: Team, configs: Sequence[RobotConfig]) -> dict[str, Samples]:
    plants = LinearPlants(team, [config.name for config in configs])
    longest = max(config.learning.samples for config in configs)
    inputs = np.zeros((longest + 1, len(configs), team.inputs))
    for column, config in enumerate(configs):
        inputs[: config.learning.samples, column] = excitation(config)
    states = np.empty((longest + 1, *plants.measured.shape))
    states[0] = plants.measured
    with np.errstate(over="ignore", invalid="ignore"):  # What follows an escape is cut off below.
        for step in range(longest):
            plants.step(inputs[step], recording=True)
            states[step + 1] = plants.measured

    recorded = {}
    for column, config in enumerate(configs):
        own = states[: config.learning.samples + 1, column]
        escaped = np.abs(own).max(axis=1) > escape_size(config, own[0])
        rows = int(escaped.argmax()) + 1 if escaped.any() else len(own)
        samples = Samples(own[:rows].copy(), inputs[:rows, column].copy())
        samples.inputs[-1] = np.nan
        recorded[config.name] = samples
    return recorded
