"""Five simulated double integrators form a wedge behind a coasting leader."""

from launch import LaunchDescription

from ddc_consensus.nodes.launching import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch("five_followers.yaml")
