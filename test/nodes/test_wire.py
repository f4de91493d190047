"""Our message classes and the types of ddc_msgs stay in step."""

import dataclasses
import importlib

import pytest

from ddc_consensus.consensus import messages

pytestmark = [pytest.mark.ros, pytest.mark.lasts(0)]
pytest.importorskip("rclpy", reason="needs ROS 2")
ros_types = importlib.import_module("ddc_msgs.msg")


@pytest.mark.parametrize(
    "name", ["Measurement", "Command", "State", "Gain", "Position", "Data", "Status"]
)
def test_a_class_has_the_fields_of_its_message(name):
    fields = [field.name for field in dataclasses.fields(getattr(messages, name))]
    assert fields == list(getattr(ros_types, name).get_fields_and_field_types())
    assert [f"_{field}" for field in fields] == getattr(ros_types, name).__slots__[: len(fields)]


def test_the_phases_are_the_messages_constants():
    for phase in messages.Phase:
        assert getattr(ros_types.Status, phase.name) == phase
