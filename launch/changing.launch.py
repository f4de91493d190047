"""A team that turns, changes its shape, takes in a robot and loses one."""

from launch import LaunchDescription

from ddc_consensus.nodes.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("changing.yaml")
