"""Seeded logs of each kind: whatever the form, the steps that are read are those that happened."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from ddc_consensus.errors import LogError
from ddc_consensus.logs import list_columns, read_log
from ddc_consensus.logs.log import MAX_LINE_BYTES, MAX_WIDTH

SEEDS = range(4)
UNIX = 1_767_889_378


def drive(seed, steps=300, hold=2):
    """The speed and the command of v⁺ = 0.8v + 0.2u, with no noise."""
    commands = np.repeat(np.random.default_rng(seed).uniform(-1, 1, steps), hold)[:steps]
    return lfilter([0, 0.2], [1, -0.8], commands), commands


@pytest.fixture
def save(tmp_path):
    def save(header, rows, name="log.csv"):
        lines = [header] * bool(header) + [",".join(map(str, row)) for row in rows]
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return save


def assert_true_steps(log, least, a=0.8, b=0.2):
    """Every step that a fit would use is one of the plant's, and there are enough."""
    errors = log.states[1:, 0] - a * log.states[:-1, 0] - b * log.inputs[:-1, 0]
    assert np.nanmax(np.abs(errors)) < 1e-5
    assert np.count_nonzero(~np.isnan(errors)) >= least


def refusal(code, *arguments, **options):
    with pytest.raises(LogError) as caught:
        read_log(*arguments, **options)
    assert caught.value.code == code, caught.value
    return str(caught.value)


def late_evening(k):
    return datetime(2026, 1, 31, 23, 59, 45) + timedelta(seconds=k / 10)


CLOCKS = {
    "time": lambda k: k / 10,
    "t": lambda k: k / 10,
    "sim_time": lambda k: 12.3 + k / 10,
    "Zeit [s]": lambda k: k / 10,
    "時刻": lambda k: k / 10,
    "%time": lambda k: UNIX * 10**9 + k * 10**8,
    "recv": lambda k: UNIX + k / 10,
    "TimeUS": lambda k: 5_123_456 + k * 10**5,
    "time_boot_ms": lambda k: 5123 + k * 100,
    "millis": lambda k: 5123 + k * 100,
    "timestamp": lambda k: 5_123_456 + k * 10**5 + k % 3 * 40,
    "when": late_evening,
    "wall": lambda k: f"{late_evening(k):%H:%M:%S.%f}",
    "Time": lambda k: f"{k * 100} ms",
    "duration": lambda k: f"PT{k // 600}M{k % 600 / 10}S",
    "delta": lambda k: f"{(k + 863_900) // 864_000} days {timedelta(0, (k - 100) % 864_000 / 10)}",
    "header.stamp.sec,header.stamp.nanosec": lambda k: f"{UNIX + k // 10},{k % 10 * 10**8}",
    "tv_sec,tv_usec": lambda k: f"{k // 10},{k % 10 * 10**5}",
    "Ts": lambda k: k / 10,
    "nanosec,sec": lambda k: f"{k % 10 * 10**8},{UNIX + k // 10}",
}


@pytest.mark.sweep(dropped=[0.2])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("dropped", [0, 0.2, 0.55])
@pytest.mark.parametrize("name", CLOCKS)
def test_time_that_is_not_named_shows_the_order_and_the_holes(save, name, dropped, newest_first):
    seed = list(CLOCKS).index(name)
    kept = np.flatnonzero(np.random.default_rng(seed).random(300) >= dropped).tolist()
    speeds, commands = drive(seed)
    rows = [(CLOCKS[name](k), speeds[k], commands[k]) for k in kept]
    path = save(f"{name},v,u", rows[:: -1 if newest_first else 1])
    time = None
    if name == "時刻" and newest_first:
        assert "name it as the time column" in refusal("time_backwards", path, "v", "u")
        time = name
    log = read_log(path, "v", "u", time)
    assert log.period == 0.1
    assert_true_steps(log, np.sum(np.diff(kept) == 1))


@pytest.mark.parametrize("name", CLOCKS)
def test_time_that_is_not_named_brings_the_log_to_the_period(save, name):
    rows = zip(map(CLOCKS[name], range(300)), *drive(1), strict=True)
    assert_true_steps(read_log(save(f"{name},v,u", rows), "v", "u", period=0.2), 149, 0.64, 0.36)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("name", ["step", "", "seq", "t"])
def test_a_count_of_the_rows_shows_their_order_and_holes_but_no_time(save, name, way):
    rows = [row for row in zip(range(300), *drive(0), strict=True) if row[0] % 17 != 5]
    path = save(f"{name},v,u", rows[::way])
    for period in None, 0.25:
        log = read_log(path, "v", "u", period=period)
        assert log.period == period
        assert_true_steps(log, 260)


@pytest.mark.parametrize("name", ["cycle_time", "t", "T", "th", "lap time", "time_left", "index"])
def test_a_column_that_only_sounds_like_time_is_not_taken_for_it(save, name):
    speeds, commands = drive(0)
    other = 50 - np.arange(300) / 10 if name == "time_left" else drive(1)[0]
    log = read_log(save(f"v,u,{name}", zip(speeds, commands, other, strict=True)), "v", "u")
    assert log.period is None
    assert_array_equal(log.states[:, 0], speeds)


@pytest.mark.sweep(seed=SEEDS[:1])
@pytest.mark.parametrize("name", ["x", "T1", "Ts", "T_h", "th", "ticks"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_signal_that_rises_steadily_is_not_the_time(save, name, seed):
    speeds, commands = drive(seed)
    rising = np.cumsum(1 + speeds / 5)
    rising = np.round(2e9 + 500 * rising) if name == "ticks" else rising
    path = save(f"{name},v,u", zip(rising, speeds, commands, strict=True))
    assert read_log(path, "v", "u").period is None
    assert_array_equal(read_log(path, name, "u").states[:, 0], rising)


@pytest.mark.parametrize("step", [10, 30, 60, 3600, 12.25])
def test_a_slow_log_in_seconds_keeps_its_step(save, step):
    path = save("time,v,u", zip(step * np.arange(300), *drive(0), strict=True))
    assert read_log(path, "v", "u", "time").period == pytest.approx(step, rel=0.01)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("time", lambda k: round(0.08 * k, 1)),
        ("time", lambda k: k / 10 + 0.03 * np.sin(k**2)),
        ("time", lambda k: "" if k % 10 else k / 10),
        ("cpu_time", lambda k: k / 100 + 0.004 * np.sin(k**2) + k**2 / 1e4),
        ("battery", lambda k: 12 - k / 1000),
    ],
    ids=["rounded", "jitter", "seldom stamped", "a solver's", "a ramp"],
)
def test_a_poor_clock_that_was_not_asked_for_leaves_each_row_a_step(save, name, write):
    speeds, commands = drive(0)
    path = save(f"{name},v,u", zip(map(write, range(300)), speeds, commands, strict=True))
    log = read_log(path, "v", "u")
    assert_array_equal(log.states[:, 0], speeds)
    assert_true_steps(log, 299)


@pytest.mark.parametrize("every", [3, 4, 7, 150])
def test_rows_that_are_dropped_regularly_are_not_taken_for_jitter(save, every):
    rows = zip(np.arange(299) / 10, *drive(0, 299), strict=True)
    kept = [row for k, row in enumerate(rows) if k % every != every - 1]
    assert_true_steps(read_log(save("time,v,u", kept), "v", "u"), 99)


@pytest.mark.parametrize("first", [0, "about 0"])
@pytest.mark.parametrize("name", ["time", "step"])
def test_a_remark_in_a_time_that_was_not_asked_for_is_a_gap(save, name, first):
    times = [first, *("restart" if k == 250 else k for k in range(1, 300))]
    path = save(f"{name},v,u", zip(times, *drive(0), strict=True))
    assert_true_steps(read_log(path, "v", "u"), 296 if first else 297)
    code, line = ("not_a_time", 2) if first else ("not_a_number", 252)
    assert f"Line {line}," in refusal(code, path, "v", "u", name)


@pytest.mark.parametrize("name", ["time", "step"])
def test_many_short_trials_are_parted(save, name):
    rows = [row for seed in range(20) for row in zip(range(15), *drive(seed, 15), strict=True)]
    assert_true_steps(read_log(save(f"{name},v,u", rows), "v", "u"), 20 * 14)


@pytest.mark.parametrize("period", [None, 0.1])
@pytest.mark.parametrize(
    ("name", "values"), [("time", drive(1)[0]), ("level", -np.arange(300) / 8)]
)
def test_the_remedy_for_a_column_that_is_no_time_works(save, name, values, period):
    path = save(f"{name},v,u", zip(values, *drive(0), strict=True))
    assert "give `none`" in refusal("time_backwards", path, "v", "u", period=period)
    assert_true_steps(read_log(path, "v", "u", "none", period), 299)


def test_a_remark_below_the_last_row_costs_no_step(save):
    rows = [*zip(np.arange(300) / 10, *drive(0), strict=True), ["end of log"]]
    assert_true_steps(read_log(save("time,v,u", rows), "v", "u"), 299)


def test_a_stamp_that_was_never_set_gives_way_to_the_next_time(save):
    rows = [(0, UNIX + k / 10, *row) for k, row in enumerate(zip(*drive(0), strict=True))]
    assert read_log(save("stamp,log_time,v,u", rows), "v", "u").period == 0.1


def test_recordings_pasted_together_are_parted_and_shuffled_rows_are_refused(save):
    rows = [row for seed in SEEDS for row in zip(np.arange(300) / 10, *drive(seed), strict=True)]
    assert_true_steps(read_log(save("time,v,u", rows), "v", "u"), 4 * 299)
    by_speed = save("time,v,u", sorted(rows, key=lambda row: row[1]))
    assert "Sort the rows" in refusal("time_backwards", by_speed, "v", "u")


def test_time_in_whole_seconds_still_shows_that_the_newest_row_is_first(save):
    path = save("time,v,u", [*zip(np.arange(300) // 10, *drive(0), strict=True)][::-1])
    assert_true_steps(read_log(path, "v", "u"), 299)
    assert "more digits" in refusal("time_stands_still", path, "v", "u", period=0.2)


@pytest.mark.parametrize(
    ("write", "step"),
    [
        (lambda k: 10**5 * k, 0.1),
        (lambda k: 5123 + 20 * k, 0.02),
        (lambda k: f"{9 + k // 60}:{k % 60:02}", 60),
    ],
)
def test_a_unit_that_is_in_doubt_is_asked_for(save, write, step):
    path = save("time,v,u", zip(map(write, range(300)), *drive(0), strict=True))
    assert "`time_us`" in refusal("ambiguous", path, "v", "u", "time")
    assert_true_steps(read_log(path, "v", "u", "time", step), 299)
    assert read_log(path, "v", "u").period is None


@pytest.mark.parametrize(
    "write",
    [
        lambda k: f"{late_evening(600 * k):%d/%m/%Y %H:%M}",
        lambda k: f"{late_evening(600 * k):%I:%M %p}",
        lambda k: f"{k} min",
        lambda k: 46053.375 + k / 1440,
    ],
)
def test_minutes_are_minutes(save, write):
    path = save("time,v,u", zip(map(write, range(300)), *drive(0), strict=True))
    assert read_log(path, "v", "u").period == 60


def messages(seed):
    """(time, series, value): the speed at 10 Hz, its command at 5 Hz, and another's topic."""
    speeds, commands = drive(seed)
    rows = [(UNIX + k / 10, "v", speeds[k]) for k in range(300)]
    rows += [(UNIX + k / 10, "u", commands[k]) for k in range(0, 300, 2)]
    return rows + [(UNIX + k / 31, "volts", 12.0) for k in range(900 * (seed % 2))]


@pytest.mark.parametrize("order", ["by series", "by time", "newest first"])
@pytest.mark.parametrize("form", ["a row a message", "one column"])
@pytest.mark.parametrize("seed", SEEDS)
def test_each_signal_of_an_export_is_a_stream(save, seed, form, order):
    rows = messages(seed)
    rows = rows if order == "by series" else sorted(rows, reverse=order == "newest first")
    if form == "one column":
        path = save("timestamp,name,value", rows)
    else:
        wide = [(t, *(x if s == name else "" for name in ("u", "v", "volts"))) for t, s, x in rows]
        path = save("__time,u,v,volts", wide)
    assert_true_steps(read_log(path, "v", "u", period=0.1), 298)


@pytest.mark.parametrize("odd", [[(UNIX - 0.1, "v", "")], [(UNIX - 0.1, "v", 0), (), ("", "", "")]])
def test_an_odd_first_row_of_a_series_is_not_taken_for_the_header(save, odd):
    path = save("timestamp,name,value", odd + messages(0))
    assert_true_steps(read_log(path, "v", "u", period=0.1), 298)


def test_a_series_without_values_is_refused_by_name(save):
    path = save("timestamp,name,value", [(time, name, "") for time, name, _ in messages(0)])
    assert "`v` holds no number" in refusal("no_data", path, "v", "u")


@pytest.mark.parametrize("share", [0.02, 0.3])
@pytest.mark.parametrize("seed", SEEDS)
def test_values_that_were_lost_stay_gaps_and_are_not_held(save, seed, share):
    speeds, commands = drive(seed, hold=1)
    commands[np.random.default_rng(seed + 9).random(300) < share] = np.nan
    path = save("time,v,u", zip(np.arange(300) / 10, speeds, commands, strict=True))
    assert_true_steps(read_log(path, "v", "u"), 150)


@pytest.mark.parametrize("seed", SEEDS)
def test_files_with_their_own_starts_and_ways_to_write_time_are_joined(save, seed):
    speeds, commands = drive(seed)
    dated = datetime(1970, 1, 1) + timedelta(seconds=UNIX)
    write = [lambda k: UNIX * 10**9 + k * 10**8, lambda k: dated + timedelta(0, k / 10)][seed % 2]
    first = save("Time,v", [(UNIX + k / 10, speeds[k]) for k in range(7 * seed, 300)], "a.csv")
    rows = [((k - 10) / 10, write(k), commands[k]) for k in range(10, 280, 2)]
    second = save("elapsed,stamp,u", rows, "b.csv")
    assert_true_steps(read_log([first, second], "v", "u", period=0.1), 250)


def test_a_recording_that_is_split_over_files_is_one(save):
    rows = list(zip(np.arange(300) / 10, *drive(0), strict=True))
    paths = [save("time,v,u", rows[170:], "b.csv"), save("time,v,u", rows[:170], "a.csv")]
    assert_true_steps(read_log(paths, "v", "u"), 299)


def test_files_that_share_no_clock_are_refused(save):
    speeds, commands = drive(0)
    timed = save("time,v", zip(np.arange(300) / 10, speeds, strict=True), "a.csv")
    untimed = save("u,w", zip(commands, commands, strict=True), "b.csv")
    assert "b.csv: Files are joined by time" in refusal("not_a_time", [timed, untimed], "v", "u")
    later = save("time,u", zip(UNIX + np.arange(300) / 10, commands, strict=True), "c.csv")
    assert "one clock" in refusal("no_overlap", [timed, later], "v", "u")


@pytest.mark.parametrize("title", ["", "# a drive on 3 May", "0,1,2"])
def test_columns_are_given_by_number_unless_numbers_are_their_names(save, title):
    speeds, commands = drive(0)
    commands = np.round(3 * commands).astype(int)  # so some cells spell a column's number
    speeds = lfilter([0, 0.2], [1, -0.8], commands)
    path = save(title, zip(np.arange(300) / 10, speeds, commands, strict=True))
    assert_true_steps(read_log(path, *("12" if title == "0,1,2" else "23")), 299)


def test_the_stamp_of_a_topic_that_was_echoed_as_csv_is_found(save):
    rows = [
        (UNIX + k // 10, k % 10 * 10**8, "odom", *row)
        for k, row in enumerate(zip(*drive(0), strict=True))
    ]
    assert_true_steps(read_log(save("", rows), "4", "5", period=0.2), 149, 0.64, 0.36)


def test_an_exported_joint_whose_name_changes_is_refused(save):
    rows = [(k / 20, ["wheel", "arm"][k % 2], k % 7, k % 5) for k in range(50)]
    path = save("%time,field.name0,field.velocity0,u", rows)
    assert "`arm` at line 3" in refusal("ambiguous", path, "field.velocity0", "u")


@pytest.mark.parametrize("shift", [1, 3])
@pytest.mark.parametrize("name", ["time", "step", "files"])
def test_a_late_input_is_shifted_and_never_across_a_hole(save, name, shift):
    speeds, commands = drive(shift, hold=1)
    times = np.arange(300) / (1 if name == "step" else 10)
    rows = list(zip(times, speeds, np.roll(commands, shift), strict=True))
    paths = [save(f"{name},v,u", rows[:100] + rows[104:])]
    if name == "files":
        paths = [save("time,v,a", rows, "v.csv"), save("time,b,u", rows, "u.csv")]
    assert_true_steps(read_log(paths, "v", "u", input_shift=shift), 285)


@pytest.mark.parametrize("period", [0.1, 0.13, 0.5])
@pytest.mark.parametrize("modulus", [2 * np.pi, 360, 4096])
def test_a_wrap_is_undone_before_values_are_blended(save, modulus, period):
    speeds, commands = drive(3, 900)
    angles = np.cumsum(0.4 + speeds) * modulus / 20

    def read(angles):
        rows = zip(np.arange(900) / 30, angles, speeds, commands, strict=True)
        return read_log(save("time,a,v,u", rows), ["a", "v"], "u", period=period)

    log = read(angles % modulus)
    assert [(wrap.name, wrap.modulus) for wrap in log.unwrapped] == [("a", modulus)]
    assert_allclose(log.states, read(angles).states, atol=1e-9)


def test_a_file_at_the_limit_of_width_is_read_and_one_past_it_is_refused(save):
    def wide(width):
        header = ",".join(f"/a/long/topic/name/{index}" for index in range(width))
        return save(header, np.random.default_rng(0).normal(size=(3, width)).round(5))

    assert len(list_columns(wide(MAX_WIDTH))) == MAX_WIDTH
    assert f"limit is {MAX_WIDTH:,}" in refusal("too_large", wide(MAX_WIDTH + 1), "1", "2")
    path = save("v,u", [(1, 2), (3, "4" * MAX_LINE_BYTES)])
    assert "Line 3 is longer" in refusal("too_large", path, "v", "u")
