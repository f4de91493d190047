"""A table reads the same however it was saved, or is refused with the place and the cause."""

import gzip
import re
import tracemalloc
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ddc_consensus.errors import InputError, LogError
from ddc_consensus.logs import read_log
from ddc_consensus.logs.log import MAX_ROWS, MAX_TEXT_BYTES
from ddc_consensus.logs.tables import table
from support.logs import as_text, cart

ROWS = cart()
CLEAN = as_text(ROWS)
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def read(content, state=("pos", "vel"), input=("force",), time="time", period=None):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, state, input, time, period)

    return read


def assert_is_the_cart(log):
    assert_array_equal(log.states, ROWS[:, 1:3])
    assert_array_equal(log.inputs[:-1], ROWS[:-1, 3:])


def with_cell(line, column, cell):
    lines = [row.split(",") for row in CLEAN.splitlines()]
    lines[line - 1][column] = cell
    return "".join(",".join(row) + "\n" for row in lines)


def with_times(write, name="time", rows=ROWS):
    lines = [f"{write(k)},{','.join(map(repr, row[1:]))}\n" for k, row in enumerate(rows.tolist())]
    return f"{name},pos,vel,force\n" + "".join(lines)


def refusal(read, *arguments, **options):
    with pytest.raises(LogError) as caught:
        read(*arguments, **options)
    assert "log.csv" in str(caught.value)
    return caught.value


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "utf-16 little-endian, unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": f"Prüfstand, 20 °C\n{CLEAN}".encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "".join(
        "".join(cell.rjust(26) for cell in line.split(",")) + "\n" for line in CLEAN.splitlines()
    ),
    "padded": CLEAN.replace(",", " , "),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces, decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", lambda m: f'"{m[0]}"'.replace(".", ","), CLEAN),
    "title": f"Cart run 7\n\n{CLEAN}",
    "title with the names": f"Log of time pos vel force\n{CLEAN}",
    "title with numbers": f"Rate,10\nRun,3,of,4\n{CLEAN}",
    "title over spaces": "The cart on day 3\n" + CLEAN.replace(",", " "),
    "comments": f'# the "cart\n{HEADER}\n# pos, vel: SI\n{BODY}# end, "done\n',
    "commented header": f"# {CLEAN}",
    "commented header, spaces": "# " + CLEAN.replace(",", " "),
    "rostopic header": f"%{CLEAN}",
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "units row": f"{HEADER}\ns,m,m/s,N\n{BODY}",
    "capitals": CLEAN.upper(),
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "rows of separators": CLEAN.replace("\n", "\n,,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the header": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "text column": HEADER + ",mode\n" + BODY.replace("\n", ',"on, fast"\n'),
    "minus signs": CLEAN.replace("-", "−"),
    "total row": f"{CLEAN}Total,1,2,3\n",
}


@pytest.mark.parametrize("time", ["time", None])
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_reads_bit_for_bit_however_it_was_saved(read, way, time):
    assert_is_the_cart(read(SAVED_AS[way], time=time))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Höhe (µm)", "cp1252"), ("скорость", "cp1251"), ("位置", "cp932"), ("délka ř", "cp1250")],
)
def test_names_are_found_in_a_windows_code_page(read, name, encoding):
    log = read(CLEAN.replace("pos", name).encode(encoding), state=(name, "vel"))
    assert_is_the_cart(log)
    assert log.state_names == (name, "vel")


@pytest.mark.parametrize("header", ['time "cart pos" vel force', "time  cart pos  vel  force"])
def test_names_with_spaces_may_be_quoted_or_aligned(read, header):
    assert_is_the_cart(read(f"{header}\n{BODY.replace(',', ' ')}", state=("cart pos", "vel")))


def moment(k, start=datetime(2026, 1, 2, 23, 59, 55)):
    return start + timedelta(seconds=k / 10)


def across_a_clock_change(k):
    utc = moment(k).replace(tzinfo=timezone.utc)
    return utc.astimezone(timezone(timedelta(hours=2 if k < 60 else 1))).isoformat()


TIMES = {
    "unix seconds": ("time", lambda k: 1767889378.4 + k / 10),
    "unix milliseconds": ("time", lambda k: 1767889378417 + 100 * k),
    "unix nanoseconds": ("time", lambda k: 1767889378417446714 + 10**8 * k),
    "nanoseconds": ("time", lambda k: 10**8 * k),
    "unit in the name": ("time (ms)", lambda k: 100 * k),
    "iso": ("time", lambda k: moment(k).isoformat() + "Z"),
    "iso with a space": ("time", moment),
    "clock change": ("time", across_a_clock_change),
    "day first": ("time", lambda k: f"{moment(k):%d.%m.%Y %H:%M:%S.%f}"),
    "month first": ("time", lambda k: f"{moment(k):%m/%d/%Y %I:%M:%S.%f %p}"),
    "month name": ("time", lambda k: f"{moment(k):%d %b %Y %H:%M:%S.%f}"),
    "time of day": ("time", lambda k: f"{moment(k):%H:%M:%S.%f}"),
    "spreadsheet days": ("date", lambda k: 46024.5 + k / 864000),
}


@pytest.mark.parametrize("period", [None, 0.1])
@pytest.mark.parametrize("way", TIMES)
def test_time_may_be_written_in_any_usual_way(read, way, period):
    name, write = TIMES[way]
    log = read(with_times(write, name), time=name, period=period)
    assert_is_the_cart(log)
    assert log.period == 0.1
    assert_allclose(log.times, ROWS[:, 0], atol=1e-5)


def test_dates_survive_spaces_as_the_separator(read):
    assert_is_the_cart(read(with_times(moment).replace(",", " ")))


@pytest.mark.parametrize("time", ["time", None])
@pytest.mark.parametrize("cell", ["", " ", "nan", "-inf", "1e999", "N/A", "null", "#DIV/0!"])
def test_an_empty_or_non_finite_cell_is_one_gap(read, cell, time):
    log = read(with_cell(12, 2, cell), time=time)
    assert np.argwhere(np.isnan(log.states)).tolist() == [[10, 1]]


@pytest.mark.parametrize("cell", ["", "#N/A"])
def test_a_row_without_a_time_is_a_gap(read, cell):
    log = read(with_cell(12, 0, cell))
    assert np.flatnonzero(np.isnan(log.states).all(axis=1)).tolist() == [10]
    assert_array_equal(log.states[11:], ROWS[11:, 1:3])


@pytest.mark.parametrize("between", [HEADER, "logger restarted"])
def test_a_repeated_header_or_a_remark_parts_the_rows_around_it(read, between):
    log = read(f"{CLEAN}{between}\n{BODY}", time=None)
    assert np.flatnonzero(np.isnan(log.states).any(axis=1)).tolist() == [len(ROWS)]


def test_a_last_line_that_was_cut_off_is_a_gap(read):
    log = read(CLEAN + "12.0,0.5,0.", time=None)
    assert np.isnan(log.states[-1]).all()


def test_a_recorded_runs_data_read_back_bit_for_bit(read):
    values = np.random.default_rng(1).normal(size=(50, 3)) * [1e-300, 1.0, 1e17]
    lines = [f"{step},{x0!r},{x1!r},{u!r}" for step, (x0, x1, u) in enumerate(values.tolist())]
    text = "\n".join(["step,x0,x1,u0", *lines, "50,0.1,0.2,\n"])
    for time, period in (None, None), ("step", None), (None, 0.1):
        log = read(text, ("x0", "x1"), ("u0",), time, period)
        assert_array_equal(log.states, [*values[:, :2], [0.1, 0.2]])
        assert_array_equal(log.inputs[:, 0], [*values[:, 2], np.nan])


def test_thousands_are_read_where_the_cell_leaves_no_doubt(read):
    log = read("x;u\n1.234,5;0,5\n12 345,25;1\n1.234.567;2\n", ("x",), ("u",), None)
    assert log.states[:, 0].tolist() == [1234.5, 12345.25, 1234567]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('x,u\n"1,234",0.5\n987,0.25\n', ["`x`", "`1,234` (line 2)"]),
        ("x;u\n987;0,5\n1.234;0,25\n", ["`x`", "`1.234` (line 3)"]),
        ("x;u\n0,5;1\n0.25;2\n", ["`x`", "line 2", "line 3"]),
        ("x,u\n0,5,1,5\n0,25,2,5\n", ["Line 2 has 4 cells", "decimal commas"]),
        ("x,u,x\n1,2,3\n4,5,6\n", ["column 1", "column 3"]),
        ("wheel speed x u\n1 2 3\n4 5 6\n", ["4 names", "Quote"]),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_place(read, text, words):
    error = refusal(read, text, ("x",), ("u",), None)
    assert error.code == "ambiguous"
    assert all(word in str(error) for word in words), error


def test_names_that_differ_only_in_case_are_told_apart(read):
    assert read("t,T,u\n0,20,1\n1,21,2\n", ("T",), ("u",), "t").states[:, 0].tolist() == [20, 21]


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (with_cell(40, 0, "1.0"), "time_backwards", ["line 40", "`time`", "line 39"]),
        (with_times(lambda k: k // 10), "time_stands_still", ["`time`"]),
        (with_times(moment).replace("01-03 00:00:01.5", "13-45 00:00:01.5"), "not_a_time", ["67"]),
        (with_cell(7, 2, "=1+1"), "not_a_number", ["Line 7", "`vel`", "`=1+1`"]),
        (with_cell(7, 2, '"0.5'), "malformed", ["Line 7", "quotation"]),
        (CLEAN.replace("vel", "vel_x"), "no_column", ["mean `vel_x`", "`time`, `pos`, `vel_x`"]),
        (CLEAN.replace("vel", "v").replace(",", ";"), "no_column", ["`pos`, `v`, `force`"]),
        (BODY, "no_header", ["column names"]),
        (HEADER, "no_header", ["rows of numbers"]),
        ("", "empty", ["empty"]),
        (gzip.compress(CLEAN.encode()), "not_text", ["compressed"]),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "",
)
def test_a_bad_file_is_refused_with_the_cause_and_the_place(read, content, code, words):
    error = refusal(read, content)
    assert error.code == code
    assert all(word in str(error) for word in words), error


def test_a_files_control_characters_do_not_reach_the_terminal(read):
    assert "\x1b" not in str(refusal(read, with_cell(7, 2, "\x1b[2Jx")))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(LogError, match=r"absent\.csv: Cannot read it"):
        read_log(tmp_path / "absent.csv", ["x"], ["u"])


@pytest.mark.parametrize(
    "options",
    [
        {"state": ()},
        {"state": ("pos", "POS")},
        {"state": [f"x{index}" for index in range(200)]},
        {"period": 0},
        {"period": float("nan")},
    ],
)
def test_wrong_arguments_are_refused(read, options):
    with pytest.raises(InputError):
        read(CLEAN, **options)


def test_limits_are_applied_before_anything_is_parsed(read, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "find_layout", lambda *_: pytest.fail("the file was parsed"))
    assert "5,000,000 rows" in str(refusal(read, b"x,u\n" + b"1,2\n" * (MAX_ROWS + 1)))
    with (tmp_path / "log.csv").open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(LogError, match="1 GiB"):
        read_log(tmp_path / "log.csv", ["x"], ["u"])


@pytest.mark.slow
def test_memory_grows_with_the_numbers_and_not_with_the_text(tmp_path):
    def peak(rows):
        path = tmp_path / f"{rows}.csv"
        lines = (f"{k / 10},{k % 7}.25,{k % 5}.5,{'remark ' * 40}\n" for k in range(rows))
        path.write_text("time,x,u,note\n" + "".join(lines))
        tracemalloc.start()
        try:
            assert len(read_log(path, ["x"], ["u"], "time").states) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert (peak(34_000) - peak(17_000)) / 17_000 < 200


def test_damaged_files_are_read_or_refused_and_never_crash(read):
    random = np.random.default_rng(5)
    sources = [as_text(ROWS[:12]), with_times(moment, rows=ROWS[:12])]
    sources += [source.replace(",", " ") for source in sources]
    outcomes = set()
    for _ in range(400):
        content = bytearray(sources[random.integers(4)].encode())
        for place in random.integers(len(content), size=random.integers(1, 5)):
            content[place] = random.choice(list(b'\n\r\0\xff ,;."#e-:9'))
        try:
            log = read(bytes(content), period=[None, 0.1, 0.25][random.integers(3)])
        except LogError as error:
            outcomes.add(error.code)
        else:
            assert len(log.states) == len(log.inputs) == len(log.times)
            outcomes.add("read")
    assert {"read", "not_a_number", "no_column"} <= outcomes
