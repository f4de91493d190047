"""Bags of either storage, read with no ROS."""

import dataclasses
import re
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ddc_consensus.errors import LogError
from ddc_consensus.logs import log as limits
from ddc_consensus.logs import read_log
from support.logs import (
    COMMAND,
    EPOCH,
    SPEED,
    TYPES,
    as_text,
    drop_definitions,
    header,
    lagged,
    odometry,
    twist,
    write_bag,
)

TIMES, COMMAND_TIMES = np.arange(200) / 20, np.arange(100) / 10
COMMANDS = np.random.default_rng(0).normal(size=100)
SPEEDS = lagged(TIMES, COMMAND_TIMES, COMMANDS)
STORAGE = {"sqlite3": "*.db3", "mcap": "*.mcap"}


def drive(stamps=TIMES + 500, received=TIMES):
    return [
        *((t, "/odom", odometry(v, s)) for t, v, s in zip(received, SPEEDS, stamps, strict=True)),
        *((t, "/cmd_vel", twist(u)) for t, u in zip(COMMAND_TIMES, COMMANDS, strict=True)),
    ]


def assert_is_the_drive(path, state=SPEED, command=COMMAND):
    log = read_log(path, [state], [command], period=0.1)
    assert_array_equal(log.states[:, 0], SPEEDS[::2])
    assert_allclose(log.inputs[:-1, 0], COMMANDS[:-1], atol=1e-12)
    assert (log.state_names, log.input_names) == ((SPEED,), (COMMAND,))


@pytest.fixture(params=STORAGE)
def bag(request, tmp_path):
    folder = write_bag(tmp_path / "bag", drive(), request.param)
    return folder, next(folder.glob(STORAGE[request.param]))


def test_a_bag_is_named_by_its_folder_or_any_of_its_files(bag):
    folder, file = bag
    for path in folder, file, folder / "metadata.yaml":
        assert_is_the_drive(path)


def test_a_bag_without_its_metadata_is_read(bag):
    (bag[0] / "metadata.yaml").unlink()
    assert_is_the_drive(bag[0])


def test_split_files_without_metadata_are_read_in_the_order_of_their_numbers(tmp_path):
    (tmp_path / "split").mkdir()
    for number, part in (9, lambda t: t < 5), (10, lambda t: t >= 5):
        folder = write_bag(tmp_path / str(number), [each for each in drive() if part(each[0])])
        shutil.move(next(folder.glob("*.db3")), tmp_path / "split" / f"bag_{number}.db3")
    assert_is_the_drive(tmp_path / "split")


def test_a_humble_bag_needs_no_definitions_for_standard_types(tmp_path):
    drop_definitions(write_bag(tmp_path / "bag", drive()))
    assert_is_the_drive(tmp_path / "bag")


def test_columns_may_lack_the_slash_and_differ_in_case(bag):
    assert_is_the_drive(bag[0], SPEED[1:], COMMAND.upper())


@pytest.mark.parametrize("stamps", [TIMES * 0, TIMES / 2], ids=["zero", "slow simulated time"])
def test_stamps_that_do_not_keep_pace_give_way_to_the_time_of_receipt(tmp_path, stamps):
    assert_is_the_drive(write_bag(tmp_path / "bag", drive(stamps)))


def test_stamps_undo_the_bursts_of_a_network(tmp_path):
    received = TIMES.copy()
    for start in range(10, 190, 20):
        received[start : start + 4] = received[start + 3] + 1e-4 * np.arange(4)
    assert_is_the_drive(write_bag(tmp_path / "bag", drive(received=received)))


def test_items_of_arrays_are_columns_and_a_short_array_is_a_gap(tmp_path):
    def joints(step):
        velocity = np.array([0.0, step][: 1 if step == 3 else 2])
        kind = TYPES.types["sensor_msgs/msg/JointState"]
        return kind(header(step), ["left", "right"], np.zeros(0), velocity, np.array([-step, 0.0]))

    bag = write_bag(tmp_path / "bag", [(step, "/r1/joints", joints(step)) for step in range(6)])
    log = read_log(bag, ["/r1/joints.velocity[1]"], ["/r1/joints.effort.0"])
    assert_array_equal(log.states[:, 0], [0, 1, 2, np.nan, 4, 5])
    assert_array_equal(log.inputs[:-1, 0], [0, -1, -2, -3, -4])


def test_a_bags_own_type_is_read_and_is_named_if_undefined(tmp_path):
    types = get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg("float32 speed\nbool on", "lab/msg/Motor"))
    motor = types.types["lab/msg/Motor"]
    messages = [(step, "/motor", motor(step / 2, step % 2 == 0)) for step in range(5)]
    bag = write_bag(tmp_path / "bag", messages, types=types)
    log = read_log(bag, ["/motor.speed"], ["/motor.on"])
    assert np.hstack([log.states, log.inputs])[:3].tolist() == [[0, 1], [0.5, 0], [1, 1]]
    drop_definitions(bag)
    with pytest.raises(LogError, match="does not define `lab/msg/Motor`, the type of `/motor`"):
        read_log(bag, ["/motor.speed"], ["/motor.on"])


@pytest.mark.parametrize(
    "column", ["/odom.twist.linear.x", "/odometry.twist.twist.linear.x", "/odom.twist", "speed"]
)
def test_a_column_that_is_not_found_brings_the_list(bag, column):
    with pytest.raises(LogError) as caught:
        read_log(bag[0], [column], [COMMAND])
    assert f"no column `{column}`" in str(caught.value)
    assert "`/odom.pose.pose.position.y`" in str(caught.value)


@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.98])
def test_a_truncated_bag_is_refused(bag, kept):
    folder, file = bag
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    for path in folder, file:
        with pytest.raises(LogError, match=r"bag.*truncated or damaged"):
            read_log(path, [SPEED], [COMMAND])


def test_a_bag_with_fewer_messages_than_it_lists_is_refused(tmp_path):
    bag = write_bag(tmp_path / "bag", drive())
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM messages WHERE id > 250")
    with pytest.raises(LogError, match=r"lists 300 messages .* holds 250"):
        read_log(bag, [SPEED], [COMMAND])


def test_a_bag_past_the_limit_is_refused(bag, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 299)
    with pytest.raises(LogError, match="more than 299 messages"):
        read_log(bag[0], [SPEED], [COMMAND])


def test_a_folder_that_is_no_bag_is_refused(tmp_path):
    with pytest.raises(LogError, match=r"no metadata\.yaml"):
        read_log(tmp_path, [SPEED], [COMMAND])


@pytest.mark.parametrize("compression", ["message", "file"])
@pytest.mark.parametrize("storage", STORAGE)
def test_a_compressed_bag_is_read_with_or_without_its_metadata(tmp_path, storage, compression):
    folder = write_bag(tmp_path / "bag", drive(), storage, compression=compression)
    assert_is_the_drive(folder)
    (folder / "metadata.yaml").unlink()
    for path in folder, *folder.iterdir():
        assert_is_the_drive(path)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        ("version: 9", "version: 12"),
        ("storage_identifier: .*", "storage_identifier: ''"),
        (".", ""),
    ],
    ids=["a later version", "reindexed", "empty"],
)
def test_metadata_that_rosbags_does_not_know_leave_a_bag_readable(bag, pattern, replacement):
    metadata = bag[0] / "metadata.yaml"
    text, changes = re.subn(pattern, replacement, metadata.read_text())
    assert changes
    metadata.write_text(text)
    assert_is_the_drive(bag[0])


def test_a_file_that_the_metadata_list_is_missed_by_name(bag):
    bag[1].unlink()
    with pytest.raises(LogError, match=f"lacks `{bag[1].name}`"):
        read_log(bag[0], [SPEED], [COMMAND])


def ros1_drive():
    """The same drive in ROS 1's types, whose header has a sequence number."""
    types = get_typestore(Stores.ROS1_NOETIC)

    def convert(value):
        if not dataclasses.is_dataclass(value):
            return value
        kind = types.types[value.__msgtype__]
        names = [each.name for each in dataclasses.fields(kind) if each.name != "__msgtype__"]
        return kind(*(convert(getattr(value, name, 0)) for name in names))

    return [(time, topic, convert(message)) for time, topic, message in drive()], types


def test_a_ros_1_bag_is_read_whole_or_split_and_is_refused_if_cut(tmp_path):
    messages, types = ros1_drive()
    whole = write_bag(tmp_path / "drive.bag", messages, "ros1", types)
    assert_is_the_drive(whole)
    halves = [[each for each in messages if (each[0] < 5) == early] for early in (True, False)]
    parts = [write_bag(tmp_path / f"{k}.bag", halves[k], "ros1", types) for k in (1, 0)]
    assert_is_the_drive(parts)
    whole.write_bytes(whole.read_bytes()[:50_000])
    with pytest.raises(LogError, match=r"damaged.*`rosbag reindex`"):
        read_log(whole, [SPEED], [COMMAND])


def test_a_bag_is_joined_with_a_csv_file(tmp_path):
    folder = write_bag(tmp_path / "bag", [each for each in drive() if each[1] == "/odom"])
    rows = np.column_stack([EPOCH / 1e9 + COMMAND_TIMES, COMMANDS])
    (tmp_path / "sent.csv").write_text(as_text(rows, "when,u"))
    log = read_log([folder, tmp_path / "sent.csv"], [SPEED], ["u"], "when", 0.1)
    assert_array_equal(log.states[:, 0], SPEEDS[::2])
    assert_allclose(log.inputs[:-1, 0], COMMANDS[:-1], atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_joint_is_followed_by_name_wherever_it_stands(tmp_path, seed):
    random, kind = np.random.default_rng(seed), TYPES.types["sensor_msgs/msg/JointState"]
    messages = [(t, "/cmd_vel", twist(u)) for t, u in zip(COMMAND_TIMES, COMMANDS, strict=True)]
    for time, speed in zip(TIMES, SPEEDS, strict=True):
        for delay, joints in (-0.01, {"grip": 7.0}), (0, {"left.wheel": speed, "right": 9.0}):
            names = random.permutation(list(joints)).tolist()
            speeds = np.array([joints[name] for name in names])
            message = kind(header(500 + time + delay), names, np.zeros(0), speeds, np.zeros(0))
            messages.append((time + delay, "/joints", message))
    folder = write_bag(tmp_path / "bag", messages)
    log = read_log(folder, ["/joints.velocity[left.wheel]"], [COMMAND], period=0.1)
    assert_array_equal(log.states[:, 0], SPEEDS[::2])
    for index in 0, 1:
        with pytest.raises(LogError, match="Choose by name"):
            read_log(folder, [f"/joints.velocity[{index}]"], [COMMAND])
