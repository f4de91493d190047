"""The public API, as docs/python-api.md promises it and as a newcomer gets it wrong."""

import doctest
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import ddc_consensus as ddc

ROOT = Path(__file__).resolve().parent.parent
PAGE = (ROOT / "docs/python-api.md").read_text(encoding="utf-8")
TEAM_FILE = ROOT / "config/leader_only.yaml"
A, B = np.array([[0.9, 0.1], [0, 0.8]]), np.array([[0], [0.5]])
CART_A, CART_B = np.array([[1, 0.1], [0, 0.9]]), np.array([[0], [0.1]])
INPUTS = np.random.default_rng(0).normal(size=(40, 1))


def recorded(inputs):
    states = [np.zeros(2)]
    for applied in inputs:
        states.append(A @ states[-1] + B @ applied)
    return np.array(states)


STATES = recorded(INPUTS)


def riccati_gain(a, b):
    p = solve_discrete_are(a, b, np.eye(len(a)), np.eye(1))
    return -np.linalg.solve(np.eye(1) + b.T @ p @ b, b.T @ p @ a)


def listed(heading):
    """The names that open the items of the first list under a heading of the page."""
    section = re.split(rf"^#+ {re.escape(heading)}\n", PAGE, flags=re.M)[1]
    items = re.search(r"(^- .*\n(  .*\n)*)+", section, flags=re.M).group()
    openings = re.findall(r"^- ((?:`[^`]+`,?\s*)+)", items, flags=re.M)
    return re.findall(r"`(\w+)", " ".join(openings))


@pytest.fixture(scope="module")
def team():
    return ddc.load_team(TEAM_FILE)


def test_the_examples_on_the_page_give_what_it_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = doctest.DocTestParser().get_doctest(PAGE, {}, "python-api.md", "python-api.md", 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.failed == 0
    assert result.attempted == PAGE.count("\n>>> ") > 0


def cart(inputs, disturbances):
    """The states of the page's cart."""
    states = [np.zeros(2)]
    for applied, disturbance in zip(inputs, disturbances, strict=True):
        states.append(CART_A @ states[-1] + CART_B @ applied + disturbance)
    return np.array(states)


@pytest.fixture
def noisy_cart():
    """The page's states and inputs, and its random numbers from there on."""
    random = np.random.default_rng(1)
    inputs = random.uniform(-1, 1, (400, 1))
    return cart(inputs, np.zeros((400, 2))) + random.normal(0, 0.002, (401, 2)), inputs, random


def test_the_certified_rate_bounds_the_true_one(noisy_cart):
    result = ddc.design(*noisy_cart[:2], positions=[0])
    assert result.certificate.certified
    true_rate = np.abs(np.linalg.eigvals(CART_A + CART_B @ result.gain)).max()
    assert true_rate <= result.certificate.rate


def test_a_position_alone_gives_a_gain_with_a_margin(noisy_cart):
    states, inputs, _ = noisy_cart
    alone = ddc.design(states[:, 0], inputs, positions=[0], history=6)
    assert (alone.gain.shape, alone.history, alone.certificate.kind) == ((1, 13), 6, "margin")


def test_a_noise_bound_can_hold_a_known_gust(noisy_cart):
    _, inputs, random = noisy_cart
    gust = np.zeros((2, 400))
    gust[1, :100] = 0.004
    states = cart(inputs, gust.T + random.uniform(-0.002, 0.002, (400, 2)))
    bound = ddc.NoiseBound(n11=0.002 * np.eye(2) - gust @ gust.T, n12=gust, n22=-1)
    certificate = ddc.design(states, inputs, noise=bound, positions=[0]).certificate
    assert (certificate.certified, round(certificate.rate, 2)) == (True, 0.95)


def test_a_transposed_record_is_named_with_its_remedy(noisy_cart):
    states, inputs, _ = noisy_cart
    with pytest.raises(ddc.InputError) as raised:
        ddc.design(states.T, inputs.T)
    assert raised.value.code == "argument"
    assert str(raised.value) == (
        "`states` has the shape (2, 401), with more columns than rows. Give one row a step: "
        "transpose it, or record more steps."
    )


def test_every_exported_name_exists_and_is_on_the_page():
    assert dir(ddc) == sorted(ddc.__all__)
    for name in ddc.__all__:
        assert getattr(ddc, name).__name__ == name
        assert f"`{name}`" in PAGE
    assert not hasattr(ddc, "parse_team")


def test_the_page_lists_the_arguments_of_design():
    assert listed("`design`") == list(inspect.signature(ddc.design).parameters)


def test_every_promised_attribute_exists(team):
    result = ddc.design(STATES, INPUTS, noise="none")
    for value in result, result.certificate, ddc.NoiseBound(1), team, ddc.simulate(team):
        promised = listed(f"`{type(value).__name__}`")
        assert promised
        assert [name for name in promised if not hasattr(value, name)] == []


def test_every_refusal_that_learning_can_give_is_on_the_page():
    source = "".join(p.read_text("utf-8") for p in (ROOT / "ddc_consensus/learning").rglob("*.py"))
    codes = re.findall(r'(?:LearningError|Finding)\(\s*"(\w+)"', source)
    assert set(codes) == set(listed("Refusals"))


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, ddc_consensus; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def with_row(value):
    states = STATES.copy()
    states[20] = value
    return states


@pytest.mark.parametrize(
    ("states", "inputs"),
    [
        pytest.param(STATES.tolist(), INPUTS.tolist(), id="lists"),
        pytest.param(STATES, INPUTS.ravel(), id="flat inputs"),
        pytest.param(STATES[:-1], INPUTS, id="as many inputs as states"),
        pytest.param(with_row(np.nan), INPUTS, id="NaN"),
        pytest.param(with_row(np.inf), INPUTS, id="infinity"),
        pytest.param(np.ma.masked_equal(with_row(99), 99), INPUTS, id="masked"),
        pytest.param(STATES.astype(str), INPUTS.astype(str), id="numbers as text"),
    ],
)
def test_every_way_of_passing_the_data_gives_the_riccati_gain(states, inputs):
    result = ddc.design(states, inputs, noise="none")
    assert result.certificate.certified
    np.testing.assert_allclose(result.gain, riccati_gain(A, B), atol=1e-4)


def test_flat_arrays_are_a_robot_with_one_state_and_one_input():
    gain = ddc.design(STATES[:, 1], INPUTS[:, 0], noise="none").gain
    np.testing.assert_allclose(gain, riccati_gain(A[1:, 1:], B[1:]), atol=1e-4)


def test_the_callers_arrays_keep_their_spikes():
    states = np.asfortranarray(with_row(1e6))
    assert ddc.design(states, INPUTS).certificate.certified
    np.testing.assert_array_equal(states, with_row(1e6))


@pytest.mark.parametrize(
    ("states", "inputs", "options", "code"),
    [
        ([], [], {}, "samples"),
        (STATES[:4], INPUTS[:4], {}, "samples"),
        (STATES * np.nan, INPUTS, {}, "samples"),
        (STATES, INPUTS * 0, {}, "constant_column"),
        (STATES.round(3), INPUTS, {"noise": "none"}, "inexact"),
        (STATES.round(1), INPUTS, {"noise": 1e-9}, "bound"),
        (STATES, INPUTS, {"noise": "none", "eigenvalues": [1, 30]}, "unstable"),
    ],
)
def test_a_refusal_has_a_reason_and_no_gain(states, inputs, options, code):
    result = ddc.design(states, inputs, **options)
    certificate = result.certificate
    assert (certificate.certified, certificate.code, certificate.rate) == (False, code, None)
    assert result.gain is None
    assert certificate.reason.endswith(".")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("states", v) for v in (STATES.T, STATES[None], STATES[:9], STATES + 1j, [[1, 2], [3]])),
        *(("states", v) for v in ("drive.csv", TEAM_FILE, None, {"x": [1]}, 3)),
        *(("inputs", v) for v in (INPUTS.T, "force", None)),
        *(("eigenvalues", v) for v in ([], [0, 1], "real", None, np.nan, [[1], [1, 2]])),
        ("eigenvalues", [[2, 1], [1, 2]]),
        ("eigenvalues", [np.ones((2, 2)), np.ones((2, 3))]),
        *(("noise", v) for v in (None, 0, np.nan, True, "0.1", np.eye(2))),
        *(("max_delay", v) for v in (-1, 1.5, "1")),
        *(("positions", v) for v in (0, "0", [2], iter([2]), [-1])),
        *(("state_cost", v) for v in (0, [1, 2, 3], "high", [[1, 2], [0, 1]])),
        *(("input_cost", v) for v in (-1, np.nan)),
        *(("objective", v) for v in ("speed", None, np.ones(2))),
        *(("identical_robots", v) for v in ("false", None, [True])),
    ],
)
def test_a_wrong_argument_of_design_is_named(name, value):
    with pytest.raises(ddc.InputError, match=f"`{name}`") as caught:
        ddc.design(**{"states": STATES, "inputs": INPUTS, name: value})
    assert caught.value.code == "argument"


@pytest.mark.parametrize(
    ("name", "value"),
    [("n11", "small"), ("n11", -1), ("n12", np.zeros((40, 2))), ("n22", 1), ("n22", -np.eye(3))],
)
def test_a_wrong_part_of_a_noise_bound_is_named(name, value):
    with pytest.raises(ddc.InputError, match=f"`{name}`"):
        ddc.design(STATES, INPUTS, noise=ddc.NoiseBound(**{"n11": 1, name: value}))


@pytest.mark.parametrize("path", [None, 3, {"period": 1}, b"team.yaml", "period: 1\nleader: a\n"])
def test_load_team_refuses_what_is_no_path(path):
    with pytest.raises(ddc.InputError, match="`path`") as caught:
        ddc.load_team(path)
    assert caught.value.code == "argument"


def test_a_missing_team_file_is_a_team_file_error(tmp_path):
    with pytest.raises(ddc.TeamFileError, match="does not exist") as caught:
        ddc.load_team(tmp_path / "team.yaml")
    assert caught.value.code == "unreadable"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("team", v) for v in (TEAM_FILE, str(TEAM_FILE), None)),
        *(("steps", v) for v in (-1, 2.5, "10", True)),
        *(("seed", v) for v in (-1, "1", np.nan)),
    ],
)
def test_a_wrong_argument_of_simulate_is_named(team, name, value):
    with pytest.raises(ddc.InputError, match=f"`{name}`") as caught:
        ddc.simulate(**{"team": team, name: value})
    assert caught.value.code == "argument"


def test_a_missing_log_is_a_log_error(tmp_path):
    log = "log: {path: gone.csv, state: [a, b], input: [c, d]}"
    path = tmp_path / "team.yaml"
    path.write_text(TEAM_FILE.read_text().replace("samples: 20, amplitude: 1.0", log))
    with pytest.raises(ddc.LogError, match=r"gone\.csv") as caught:
        ddc.simulate(ddc.load_team(path))
    assert caught.value.code == "unreadable"


def test_a_run_that_is_too_short_is_an_outcome_with_a_reason(team):
    outcome = ddc.simulate(team, steps=np.int64(3))
    assert (outcome.certified, outcome.converged, outcome.steps) == (True, False, 3)
    assert "tolerance" in outcome.reason


def test_simulate_is_silent_and_gives_what_the_command_prints(team, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    outcome = ddc.simulate(team, steps=25, seed=7)
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())
    arguments = ["simulate", TEAM_FILE, "--steps", "25", "--seed", "7", "--json"]
    command = [sys.executable, "-m", "ddc_consensus", *arguments]
    printed = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    assert printed.keys() == outcome.as_json().keys()
    for name, robot in outcome.robots.items():
        np.testing.assert_allclose(printed["robots"][name]["state"], robot.state)
