"""What a follower's supervisor makes of commands and motions whose cause is known."""

import numpy as np
import pytest

from ddc_consensus.avoidance.motion import Motion
from ddc_consensus.consensus.config import configure
from ddc_consensus.robot.stall import Step
from ddc_consensus.robot.supervisor import Supervisor
from ddc_consensus.vehicles.kinds import vehicle_for
from support.bases import pair, team_of

PERIOD = 0.1
TIMES = np.arange(600) * PERIOD
FORWARD = np.array([1.0, 0.0])


def failure(commands, acceleration=np.inf, errors=None, hint="", *, driven=False):
    """The first failure of a base that goes straight, and gains at most ``acceleration``."""
    config = configure(team_of(pair()), "tb1")
    supervisor = Supervisor(config, vehicle_for(config.driver))
    place = speed = 0.0
    for number, command in enumerate(commands):
        speed += np.clip(command - speed, -acceleration * PERIOD, acceleration * PERIOD)
        place += speed * PERIOD
        own = Motion(*np.outer([place, speed, place, speed], FORWARD), np.eye(2))
        error = 0.0 if errors is None else errors[number]
        unheard = np.full(2, np.nan)
        step = Step(error * FORWARD, error, own, command * FORWARD, "", False, unheard, driven)
        supervisor.withholds(step.applied, step)
        if found := supervisor.failure(step, 0 * FORWARD, number * PERIOD, lambda: hint):
            return found
    return ""


@pytest.mark.parametrize("cycle", [0.3, 0.4, 0.55, 0.8])
def test_a_tremble_is_stopped_with_the_acceleration_that_bounds_it(cycle):
    found = failure(0.06 * np.sin(2 * np.pi * TIMES / cycle), acceleration=0.25)
    assert "it trembles" in found
    assert "0.25 m/s²" in found


@pytest.mark.parametrize(
    "commands",
    [
        pytest.param(np.random.default_rng(0).normal(0, 0.05, len(TIMES)), id="noise"),
        pytest.param(np.diff(np.random.default_rng(1).normal(0, 0.05, 300)), id="differences"),
        pytest.param(0.015 * np.sin(4 * np.pi * TIMES), id="within the tolerance"),
        pytest.param(0.2 * np.exp(-TIMES / 12) * np.sin(4 * np.pi * TIMES), id="dying down"),
        pytest.param(0.15 * np.sin(2 * TIMES), id="slow"),
    ],
)
def test_other_restless_commands_are_no_tremble(commands):
    assert failure(commands) == ""


def test_following_a_leader_that_is_driven_to_and_fro_is_no_tremble():
    assert failure(0.06 * np.sin(2 * np.pi * TIMES), driven=True) == ""


def test_a_base_that_strays_while_it_turns_back_is_called_sluggish_and_a_blocked_one_is_not():
    commands = np.concatenate([np.linspace(0, 0.22, 50), np.full(40, -0.22)])
    assert "it is too sluggish" in failure(commands, acceleration=0.055)
    assert "it does not go where it is told" in failure(commands, acceleration=0)


def test_a_growing_error_comes_with_what_the_excitation_showed():
    found = failure(0 * TIMES, errors=0.2 * TIMES, hint=" Its acceleration is limited.")
    assert found.startswith("its error kept growing")
    assert found.endswith("when it learned. Its acceleration is limited.")
