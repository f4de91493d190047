"""Wraps are undone or refused by name, and ordinary data are left alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from benchmarks.soundness_cases import make_case
from ddc_consensus.learning import Options, design
from ddc_consensus.learning.fit.record import read_record

TURN = 2 * np.pi
A, B = np.array([[1, 0.09], [0, 0.8]]), np.array([[0.01], [0.2]])
RANGES = {
    "±π": (-np.pi, TURN),
    "0 to 2π": (0, TURN),
    "±180": (-180, 360),
    "0 to 360": (0, 360),
    "int8": (-128, 256),
    "uint16": (0, 2**16),
    "int32": (-(2**31), 2**32),
    "a thousand ticks": (0, 1000),
    "a belt": (0.5, 2.37),
}


def record(states, inputs, **options):
    return read_record(states, inputs, Options(**options))


def folded(values, low=-np.pi, modulus=TURN):
    return (values - low) % modulus + low


def held(random, count, length):
    return np.repeat(random.uniform(-1, 1, count), length)[:count]


def turning(seed, steps=400, noise=0.002, spin=1.0, start=3.0):
    """The heading and the turn rate of the plant (A, B), and its input."""
    random = np.random.default_rng(seed)
    inputs = spin + held(random, steps, 1 + seed % 5)
    rate = lfilter([0, 0.2], [1, -0.8], inputs)
    heading = start + lfilter([0, 1], [1, -1], 0.09 * rate + 0.01 * inputs)
    return np.column_stack([heading, rate]) + noise * random.normal(size=(steps, 2)), inputs


def assert_restored(found, true, modulus):
    """Equal but for whole turns, to a small share of one."""
    shift = np.nanmedian(found - true)
    assert abs(shift / modulus - round(shift / modulus)) < 0.01
    assert np.nanmax(np.abs(found - true - shift)) < 0.01 * modulus


@pytest.mark.sweep(spin=[0, -1, 45])
@pytest.mark.parametrize("spin", [0, 0.2, -1, 8, 25, 45])
@pytest.mark.parametrize("kept_in", RANGES)
def test_any_modulus_is_found_at_any_pace(kept_in, spin):
    low, modulus = RANGES[kept_in]
    for seed in range(5):
        states, inputs = turning(seed, spin=spin, start=0)
        true = low + (states[:, 0] - states[200, 0] + 1e-4) * modulus / TURN
        states[:, 0] = folded(true, low, modulus)
        result = record(states, inputs)
        [wrap] = result.unwrapped
        assert wrap.modulus == pytest.approx(modulus, rel=2e-3)
        assert_restored(result.states[:, 0], true, modulus)
        assert_array_equal(result.states[:, 1], record(states[:, 1], inputs).states[:, 0])


@pytest.mark.parametrize("noise", ["auto", "none"])
@pytest.mark.parametrize("seed", range(4))
def test_the_gain_is_that_of_the_unwrapped_record(seed, noise):
    states, inputs = turning(seed, noise=0.002 * (noise == "auto"))
    wrapped = np.column_stack([folded(states[:, 0]), states[:, 1]])
    result = design(wrapped, inputs, noise=noise, state_names=["yaw", "rate"])
    assert result.certificate.certified
    assert np.abs(np.linalg.eigvals(A + B @ result.gain)).max() < 1
    assert_allclose(result.gain, design(states, inputs, noise=noise).gain, rtol=1e-3)
    assert "`yaw` wraps at 2π" in result.model.record.unwrapped[0].sentence
    assert np.abs(wrapped[:, 0]).max() <= np.pi, "the caller's array was changed"


@pytest.mark.parametrize("bits", [8, 16, 32])
def test_two_wheels_whole_counts_overflow_a_step_apart(bits):
    inputs = 20 + 10 * held(np.random.default_rng(bits), 300, 3)
    travel = np.cumsum(lfilter([0, 0.3], [1, -0.7], inputs))
    true = np.round(np.column_stack([travel, travel + 20]) - 3000)
    result = record(true % 2**bits, inputs)
    assert [wrap.modulus for wrap in result.unwrapped] == [2**bits] * 2
    assert_array_equal(np.diff(result.states, axis=0), np.diff(true, axis=0))


def test_a_negative_speed_read_as_unsigned_gets_its_sign_back():
    inputs = held(np.random.default_rng(1), 300, 4)
    speed = np.round(lfilter([0, 200], [1, -0.8], inputs))
    assert_array_equal(record(speed % 2**16, inputs).states[:, 0], speed)


def test_one_sample_beyond_the_wrap_is_no_spike():
    states, inputs = turning(2, spin=0)
    true = states[:, 0] + np.pi - np.sort(states[:, 0])[-2:].mean()
    result = record(np.column_stack([folded(true), states[:, 1]]), inputs)
    assert result.spikes == 0
    assert_allclose(result.states[:, 0], true)


def test_spikes_and_gaps_do_not_hide_a_wrap():
    states, inputs = turning(3)
    true = states[:, 0].copy()
    states[:, 0] = folded(true)
    states[1:][np.abs(np.diff(states[:, 0])) > 3, 1] = -125  # as a TurtleBot3 reports it
    states[77, 0], states[150:153], inputs[::17] = 900, np.nan, np.nan
    assert_restored(record(states, inputs).states[:, 0], true, TURN)


@pytest.mark.parametrize("seed", range(5))
def test_a_setpoint_is_unwrapped_with_its_state(seed):
    random = np.random.default_rng(seed)
    wanted = np.cumsum(random.normal(0.05, 0.2, 500))
    heading = lfilter([0, 0.2], [1, -0.8], wanted) + 0.001 * random.normal(size=500)
    result = record(folded(heading), folded(wanted))
    assert_allclose(np.hstack([result.states, result.inputs]).T, [heading, wanted], atol=1e-9)


def test_jumps_that_no_modulus_undoes_are_refused_by_name():
    states, inputs = turning(1, start=0)
    for reset in 90, 170, 265, 335:
        states[reset:, 0] -= states[reset, 0]
    certificate = design(states, inputs, state_names=["yaw", "rate"]).certificate
    assert (certificate.certified, certificate.code) == (False, "wraps")
    assert "`yaw` wraps or is reset" in certificate.reason


@pytest.mark.sweep(noise=[0, 0.03])
@pytest.mark.parametrize("noise", [0, 1e-3, 0.03, 0.3])
@pytest.mark.parametrize("pole", [-0.9, -0.1, 0, 0.03, 0.3, 0.9, 1])
def test_a_quick_robot_that_jumps_across_its_range_is_left_alone(pole, noise):
    for seed in range(60):
        random = np.random.default_rng(seed)
        steps, delay = random.choice([15, 40, 300]), random.choice([0, 0, 2, 9])
        inputs = held(random, steps, random.choice([1, 3, 12]))
        inputs = [inputs, np.sign(inputs), inputs > 0, np.arange(steps) % 16 / 16][seed % 4]
        inputs = inputs * random.choice([1, np.pi, 180, 256])
        if seed % 4 == 3:  # a sawtooth that comes too late to be seen as the cause is a wrap
            delay = min(delay, 2) * (steps > 100)
        states = lfilter([0] * (1 + delay) + [1], [1, -pole], inputs)
        states += noise * inputs.std() * random.normal(size=steps)
        assert record(states, inputs).wraps == (), seed


@pytest.mark.parametrize("name", ["/odom.pose.pose.orientation.z", "qz"])
def test_a_quaternion_that_changes_sign_is_not_unwrapped(name):
    states, inputs = turning(1)
    states[:, 0] = np.sin(folded(states[:, 0]) / 2)
    certificate = design(states, inputs, state_names=[name, "rate"]).certificate
    assert (certificate.certified, certificate.code) == (False, "wraps")
    assert "Give the angle itself" in certificate.reason


def test_a_restart_after_a_gap_is_no_wrap():
    states, inputs = turning(0, steps=70, start=0)
    inputs[-1] = np.nan
    assert record(np.tile(states, (4, 1)), np.tile(inputs, 4)).wraps == ()


@pytest.mark.acceptance
def test_no_record_of_the_soundness_study_wraps():
    assert [seed for seed in range(300) if record(*make_case(seed).record(0)).wraps] == []
