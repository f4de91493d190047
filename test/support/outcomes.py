"""Compares two runs by the objects that `--json` prints."""

import numpy as np
import pytest


def assert_same_run(result, expected):
    """The verdicts are equal, and the gains and states agree to 1e-8."""
    for key in "certified", "converged", "steps", "mixed_team":
        assert result[key] == expected[key], (key, result["reason"])
    assert result["rate"] == pytest.approx(expected["rate"], abs=1e-8)
    assert list(result["robots"]) == list(expected["robots"])
    for name, robot in result["robots"].items():
        wanted = expected["robots"][name]
        assert robot["certified"] == wanted["certified"], name
        assert (robot["reason"] is None) == (wanted["reason"] is None), (name, robot["reason"])
        for key in "initial_gain", "gain", "state":
            assert (robot[key] is None) == (wanted[key] is None), (name, key)
            if robot[key] is not None:
                np.testing.assert_allclose(robot[key], wanted[key], rtol=0, atol=1e-8, err_msg=name)
