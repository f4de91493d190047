"""Logs of a known plant, written as CSV files and as bags."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from rosbags import rosbag1
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ddc_consensus.cli.main import ddc

A = np.array([[1.0, 0.1], [0.0, 0.8]])
B = np.array([[0.01], [0.3]])
EPOCH = 1_767_889_378 * 10**9
SPEED, COMMAND = "/odom.twist.twist.linear.x", "/cmd_vel.linear.x"
SHARED = Path(__file__).parents[3] / "shared" / "logs"
TYPES = get_typestore(Stores.ROS2_HUMBLE)


def cart(steps=120, noise=0.002, seed=0):
    """Rows [time, position, velocity, force] of the plant (A, B), 0.1 s apart."""
    random = np.random.default_rng(seed)
    rows, state = np.empty((steps, 4)), np.zeros(2)
    for step in range(steps):
        force = random.normal(size=1)
        rows[step] = step / 10, *state, *force
        state = A @ state + B @ force + noise * random.normal(size=2)
    return rows


def as_text(rows, header="time,pos,vel,force"):
    return "".join(
        f"{line}\n" for line in [header, *(",".join(map(repr, r)) for r in rows.tolist())]
    )


def lagged(times, command_times, commands, lag=0.4):
    """The exact speed at ``times`` of a base that follows held commands with a first-order lag."""
    moments = np.union1d(times, command_times)
    held = np.append(commands, 0.0)[np.searchsorted(command_times, moments, side="right") - 1]
    speeds = np.zeros(len(moments))
    for index, decay in enumerate(np.exp(-np.diff(moments) / lag)):
        speeds[index + 1] = decay * speeds[index] + (1 - decay) * held[index]
    return speeds[np.searchsorted(moments, times)]


def twist(speed):
    vector = TYPES.types["geometry_msgs/msg/Vector3"]
    return TYPES.types["geometry_msgs/msg/Twist"](vector(speed, 0.0, 0.0), vector(0.0, 0.0, 0.0))


def header(seconds):
    time = TYPES.types["builtin_interfaces/msg/Time"](*divmod(round(seconds * 1e9), 10**9))
    return TYPES.types["std_msgs/msg/Header"](time, "odom")


def odometry(speed, stamp):
    def make(name, *values):
        return TYPES.types[f"geometry_msgs/msg/{name}"](*values)

    pose = make("Pose", make("Point", 0.0, 0.0, 0.0), make("Quaternion", 0.0, 0.0, 0.0, 1.0))
    return TYPES.types["nav_msgs/msg/Odometry"](
        header(stamp),
        "base",
        make("PoseWithCovariance", pose, np.zeros(36)),
        make("TwistWithCovariance", twist(speed), np.zeros(36)),
    )


def write_bag(path, messages, storage="sqlite3", types=TYPES, compression="none"):
    """``messages`` are (seconds of receipt, topic, message). The storage `ros1` is ROS 1's."""
    if storage == "ros1":
        writer, serialize = rosbag1.Writer(path), types.serialize_ros1
    else:
        writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage.upper()])
        writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
        serialize = types.serialize_cdr
    with writer:
        connections = {}
        for seconds, topic, message in sorted(messages, key=lambda each: each[0]):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=types)
            data = serialize(message, kind)
            writer.write(connections[topic], EPOCH + round(seconds * 1e9), data)
    return path


def drop_definitions(bag):
    """Leave an sqlite3 bag as Humble records it."""
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")


def real_log(name):
    """Other people recorded these logs, so they are not kept in the repository."""
    if not (SHARED / name).exists():
        pytest.skip(f"the hardware log {name} is not in {SHARED}")
    return SHARED / name


def run_design(*arguments):
    return CliRunner().invoke(ddc, ["design", *map(str, arguments)], catch_exceptions=False)


def design_json(*arguments):
    """The exit status, and the object on the first line of the output."""
    result = run_design(*arguments, "--json")
    assert result.exit_code in (0, 1), result.output
    return result.exit_code, json.loads(result.stdout.splitlines()[0])
