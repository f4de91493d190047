"""Steps made from uneven times, judged by the plant that was recorded."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ddc_consensus.errors import LogError
from ddc_consensus.learning import Options, fit_model
from ddc_consensus.logs import read_log
from ddc_consensus.logs.log import Signal
from ddc_consensus.logs.resample import resample
from support.logs import A, B, as_text, cart, lagged

DECAY = np.exp(-0.1 / 0.4)


def read(tmp_path, rows, header="time,pos,vel,force", **options):
    (tmp_path / "log.csv").write_text(as_text(rows, header))
    return read_log(tmp_path / "log.csv", ["pos", "vel"], ["force"], **options)


def base(times, command_times, commands):
    speeds = lagged(times, command_times, commands)
    return [Signal("speed", times, speeds)], [Signal("command", command_times, commands)]


def assert_is_the_base(log, tolerance):
    model = fit_model(log.states, log.inputs, Options())
    assert_allclose([model.A.item(), model.B.item()], [DECAY, 1 - DECAY], rtol=tolerance)


def commands(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


@pytest.mark.parametrize("missing", [1, 2, 30])
def test_no_fit_crosses_missing_rows(tmp_path, missing):
    rows = np.delete(cart(noise=0), range(50, 50 + missing), axis=0)
    log = read(tmp_path, rows, time="time")
    model = fit_model(log.states, log.inputs, Options(noise="none"))
    assert_allclose(np.hstack([model.A, model.B]), np.hstack([A, B]), atol=1e-9)
    assert (model.gaps, model.samples) == (1, len(rows) - 2)


def test_a_clock_that_jumps_by_years_is_one_gap(tmp_path):
    rows = cart()
    rows[60:, 0] += 1.7e9
    log = read(tmp_path, rows, time="time", period=0.13)
    assert len(log.states) < len(rows)
    assert np.isnan(log.inputs[:-1]).sum() == 1


def test_jitter_in_the_stamps_leaves_the_rows_as_they_are(tmp_path):
    rows = cart()
    rows[:, 0] += np.random.default_rng(1).uniform(-0.01, 0.01, len(rows))
    log = read(tmp_path, rows, time="time", period=0.1)
    assert_array_equal(np.hstack([log.states, log.inputs])[:-1], rows[:-1, 1:])


def test_a_step_of_half_the_length_is_not_fitted(tmp_path):
    rows = cart()
    rows[31:, 0] -= 0.05
    assert np.flatnonzero(np.isnan(read(tmp_path, rows, time="time").inputs[:-1])).tolist() == [30]


def test_uneven_steps_give_the_plant_at_the_period():
    times = np.cumsum(np.random.default_rng(2).uniform(0.05, 0.15, 2000))
    log = resample(*base(times, times, commands(2000)), 0.1)
    assert_allclose(np.diff(log.times), 0.1)
    assert_is_the_base(log, 0.05)


@pytest.mark.parametrize(
    ("state_rate", "command_rate", "late"),
    [(50, 10, 0), (20, 15, 0), (33, 7, 0), (100, 100, 0), (10, 10, 0.001), (10, 10, 0.06)],
)
def test_signals_at_their_own_rates_give_the_plant(state_rate, command_rate, late):
    command_times = np.arange(300 * command_rate) / command_rate + late
    times = np.arange(300 * state_rate) / state_rate
    log = resample(*base(times, command_times, commands(len(command_times))), 0.1)
    assert_is_the_base(log, 0.05)


def test_a_slow_command_that_answers_each_state_is_the_input_of_that_step():
    times = np.arange(400) / 10
    values = np.repeat(commands(20), 20)
    log = resample(*base(times, times + 0.002, values), 0.1)
    assert_array_equal(log.inputs[:-1, 0], values[1:-1])


def test_the_default_period_waits_for_the_commands():
    signals = base(np.arange(400) / 20, np.arange(300) / 15, commands(300))
    assert resample(*signals, None).period == 0.1


def test_a_silence_in_the_commands_is_a_gap():
    command_times = np.delete(np.arange(200) / 10, range(100, 120))
    log = resample(*base(np.arange(400) / 20, command_times, commands(180)), 0.1)
    assert_allclose(log.times[:-1][np.isnan(log.inputs[:-1, 0])], np.arange(99, 120) / 10)


def test_a_hole_in_the_faster_state_is_a_gap():
    slow, fast = np.arange(100) / 10, np.delete(np.arange(500) / 50, range(201, 215))
    states = [Signal("slow", slow, slow), Signal("fast", fast, fast)]
    log = resample(states, [Signal("command", slow, commands(100))], 0.1)
    assert np.flatnonzero(np.isnan(log.inputs[:-1])).tolist() == [40, 41, 42]


def test_spikes_go_before_they_can_be_blended_into_true_values():
    states, inputs = base(np.arange(3300) / 33, np.arange(1500) / 15, commands(1500))
    clean = resample(states, inputs, 0.1)
    states[0].values[[700, 900]] = 125.0
    inputs[0].values[400:403] = 94.0
    log = resample(states, inputs, 0.1)
    assert log.spikes == (2, 3)
    spiked, clean = (np.hstack([each.states, each.inputs]) for each in (log, clean))
    kept = ~np.isnan(spiked)
    assert kept.mean() > 0.99
    assert_array_equal(spiked[kept], clean[kept])


def test_a_period_finds_the_time_column_of_a_faster_log(tmp_path):
    rows = cart(noise=0)
    log = read(tmp_path, rows, "Time [s],pos,vel,force", period=0.3)
    assert_array_equal(log.states, rows[::3, 1:3])
    assert "`Time [s]`" in log.notes[0]


@pytest.mark.parametrize("name", ["step", "t", "T"])
def test_without_a_time_column_each_row_lasts_one_period(tmp_path, name):
    rows = cart()
    rows[:, 0] = np.arange(len(rows))
    log = read(tmp_path, rows, f"{name},pos,vel,force", period=0.3)
    assert_array_equal(log.states, rows[:, 1:3])
    assert log.period == 0.3


def test_a_log_slower_than_the_period_is_refused(tmp_path):
    with pytest.raises(LogError, match=r"every 0\.1 s, too few for a period of 0\.05 s"):
        read(tmp_path, cart(), period=0.05)


def test_signals_that_never_overlap_are_refused():
    times = np.arange(50) / 10
    with pytest.raises(LogError, match="never recorded at the same time"):
        resample(*base(times, times + 60, commands(50)), 0.1)
